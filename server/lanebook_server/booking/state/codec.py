"""Stores a named tuple in the journal's message of the same name and fields, and reads it back.

A field that the message lacks is an error, so nothing can be left out of the store unnoticed.
"""

import functools
from collections.abc import Callable
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")


def encoded(value: Any) -> Any:
    """Returns what a message's constructor takes: a dict for a named tuple, a list for a tuple."""
    if not isinstance(value, tuple):
        return value
    items = map(encoded, value)
    names = getattr(value, "_fields", None)
    return dict(zip(names, items, strict=True)) if names else list(items)


def decoded(kind: type[T], message: object) -> T:
    value: T = _reader(kind)(message)  # type: ignore[arg-type]
    return value


@functools.cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    if get_origin(kind) is tuple:
        read_item = _reader(get_args(kind)[0])
        return lambda items: tuple(map(read_item, items[:]))
    if not hasattr(kind, "_fields"):
        convert: Callable[[Any], Any] = kind
        return convert
    readers = [_field_reader(name, hint) for name, hint in get_type_hints(kind).items()]
    return lambda message: kind._make([read(message) for read in readers])


def _field_reader(name: str, hint: Any) -> Callable[[Any], Any]:
    is_optional = NoneType in get_args(hint)
    read = _reader(get_args(hint)[0] if is_optional else hint)
    if is_optional:
        return lambda message: read(getattr(message, name)) if message.HasField(name) else None
    return lambda message: read(getattr(message, name))

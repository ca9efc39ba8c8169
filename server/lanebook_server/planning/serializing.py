"""Serializes a submit request of any size, and lets other threads run meanwhile.

Protobuf's serializer keeps the interpreter's lock until it is done, which takes seconds for
millions of names.
"""

from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from lanebook.v1._columns import field_header, int64s

_ROWS_AT_ONCE = 10_000


def serialize(message: Any) -> bytes:
    """Returns what `SerializeToString(deterministic=True)` does, without unknown fields."""
    return b"".join(_pieces(message))


def _pieces(message: Any) -> Iterator[bytes]:
    for field, value in message.ListFields():
        if field.is_repeated and field.type == FieldDescriptor.TYPE_SFIXED64:
            yield field_header(field.number, 8 * len(value))
            column = int64s(value).astype("<i8", copy=False)
            for first in range(0, len(column), _ROWS_AT_ONCE):
                yield column[first : first + _ROWS_AT_ONCE].tobytes()
        elif field.is_repeated:
            for first in range(0, len(value), _ROWS_AT_ONCE):
                rows = value[first : first + _ROWS_AT_ONCE]
                yield type(message)(**{field.name: rows}).SerializeToString()
        elif field.message_type:
            pieces = list(_pieces(value))
            yield field_header(field.number, sum(map(len, pieces)))
            yield from pieces
        else:
            yield type(message)(**{field.name: value}).SerializeToString()

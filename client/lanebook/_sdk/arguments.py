"""Turns the caller's single values into the API's, and the API's times back."""

import enum
import operator
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Protocol, SupportsIndex, TypeAlias, TypeVar

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lanebook import _units
from lanebook._sdk.errors import InvalidArgument, invalid

if TYPE_CHECKING:
    from numpy import datetime64, timedelta64
else:
    # Importing NumPy would double the time that a simple call takes from a new process.
    datetime64, timedelta64 = datetime, timedelta

Quantity: TypeAlias = SupportsIndex | float | str
"""A rate in bit/s or a size in bytes: a whole number, or text with a unit."""
Span: TypeAlias = timedelta | timedelta64 | float | str
"""A duration: a timedelta, seconds, or text with a unit."""
Moment: TypeAlias = datetime | datetime64 | timedelta | str
"""A time: an aware datetime, a datetime64 (which is UTC), RFC 3339, or an offset from now."""
Zone: TypeAlias = tzinfo | str
"""A time zone with an IANA name: a ZoneInfo, UTC, or the name itself."""

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
T = TypeVar("T")
Member = TypeVar("Member", bound=enum.Enum)


class Resource(Protocol):
    @property
    def name(self) -> str: ...


Named: TypeAlias = str | Resource
"""A bare id, a full resource name, or a result that has one."""


class Code(enum.IntEnum):
    """One of the API's enums. It prints as its name, and compares with arrays of its numbers."""

    def __str__(self) -> str:
        return self.name

    def __format__(self, spec: str) -> str:
        return format(self.name, spec)


def new_id() -> str:
    return os.urandom(12).hex()


def text(value: object, field: str) -> str:
    if not isinstance(value, str):
        raise invalid(field, f"must be a string, not {value!r}")
    return value


def several(values: object) -> list[Any]:
    """Returns the values of an argument that takes one or many. A string is one."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


@contextmanager
def inside(field: str) -> Iterator[None]:
    """Names a bad value by its place in a larger argument, as in `steps[2].rate`."""
    try:
        yield
    except InvalidArgument as error:
        raise invalid(f"{field}.{error.field}", error.problem) from None


def zone_name(zone: Zone) -> str:
    return str(zone) if isinstance(zone, tzinfo) else text(zone, "timezone")


def own_or_new_id(value: str | None, field: str = "request_id") -> str:
    """A call always carries an id, which is what makes its retry safe."""
    return ("" if value is None else text(value, field)) or new_id()


def resource_name(value: Named, collection: str) -> str:
    name = value if isinstance(value, str) else getattr(value, "name", None)
    if not isinstance(name, str) or not name:
        raise invalid(collection.removesuffix("s"), f"must be an id or a name, not {value!r}")
    return name if name.startswith(f"{collection}/") else f"{collection}/{name}"


def bare_id(name: str) -> str:
    return name.partition("/")[2]


def member(kind: type[Member], value: object, field: str) -> Member:
    """Returns the member of an enum that is given as itself, its number or its name."""
    try:
        return kind[value.upper().replace("-", "_")] if isinstance(value, str) else kind(value)
    except (KeyError, ValueError):
        choices = ", ".join(each.name.lower() for each in kind)
        raise invalid(field, f"must be one of {choices}, not {value!r}") from None


def integer(value: Any, field: str, bits: int = 64) -> int:
    """Returns a number that is whole and fits its field."""
    try:
        whole = operator.index(value) if hasattr(value, "__index__") else int(value)
    except (TypeError, ValueError, OverflowError):
        whole = None
    if whole is None or whole != (Decimal(value) if isinstance(value, str) else value):
        raise invalid(field, f"must be a whole number, not {value!r}")
    if not -(1 << bits - 1) <= whole < 1 << bits - 1:
        raise invalid(field, f"must fit in {bits} bits, which {whole} does not")
    return whole


def parsed(parse: Callable[[str], T], text: str, field: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise invalid(field, str(error)) from None


def rate(value: Quantity, field: str) -> int:
    bps = parsed(_units.parse_rate, value, field) if isinstance(value, str) else value
    return integer(bps, field)


def size(value: Quantity, field: str) -> int:
    count = parsed(_units.parse_size, value, field) if isinstance(value, str) else value
    return integer(count, field)


def _loaded_numpy() -> Any:
    """A caller can only have passed one of NumPy's values if NumPy is loaded already."""
    return sys.modules.get("numpy")


def span(value: Any, field: str) -> timedelta:
    if isinstance(value, str):
        return parsed(_units.parse_duration, value, field)
    try:
        if (np := _loaded_numpy()) and isinstance(value, np.timedelta64):
            # As a float, it would be a count of its own unit.
            return timedelta(seconds=float(value / np.timedelta64(1, "s")))
        return value if isinstance(value, timedelta) else timedelta(seconds=float(value))
    except (TypeError, ValueError, OverflowError):
        raise invalid(field, f"must be a duration, not {value!r}") from None


def since_epoch(value: Moment, field: str) -> timedelta:
    if isinstance(value, timedelta):
        return datetime.now(UTC) - EPOCH + value
    moment: object = value
    with suppress(ValueError):
        if isinstance(value, str):
            moment = datetime.fromisoformat(value)
        elif (np := _loaded_numpy()) and isinstance(value, np.datetime64):
            moment = datetime.fromisoformat(np.datetime_as_string(value, "us", "UTC"))
    if not isinstance(moment, datetime):
        kinds = "a datetime, RFC 3339 text, or a timedelta from now"
        raise invalid(field, f"must be {kinds}, not {value!r}")
    if moment.utcoffset() is None:
        example = "Z" if isinstance(value, str) else "tzinfo=datetime.UTC"
        raise invalid(field, f"{value} has no time zone; give it one, such as {example}")
    return moment - EPOCH


def _set(target: Timestamp | Duration, length: timedelta) -> None:
    target.seconds = length.days * 86_400 + length.seconds
    target.nanos = length.microseconds * 1000


def set_time(target: Timestamp, value: Moment | None, field: str) -> None:
    if value is not None:
        _set(target, since_epoch(value, field))


def set_span(target: Duration, value: Span | None, field: str) -> None:
    if value is not None:
        _set(target, span(value, field))


def set_range(request: Any, start: Moment | None, end: Moment | None) -> None:
    set_time(request.start_time, start, "start")
    set_time(request.end_time, end, "end")


def to_span(length: Timestamp | Duration) -> timedelta:
    return timedelta(0, length.seconds, length.nanos // 1000)


def to_time(time: Timestamp) -> datetime:
    return EPOCH + to_span(time)


def optional_time(message: Any, field: str) -> datetime | None:
    return to_time(getattr(message, field)) if message.HasField(field) else None

"""The two units of time, and rounding between them.

A time on a slot boundary is `Seconds` since the Unix epoch. Any other, such as `now`, is `Micros`.
Both are plain ints when the program runs, and only the type checker tells them apart.
"""

from datetime import UTC, datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Self, overload

if TYPE_CHECKING:

    class _MicrosPerSecond(int): ...

    class _Time(int):
        def __add__(self, other: Self) -> Self: ...  # type: ignore[override]
        def __sub__(self, other: Self) -> Self: ...  # type: ignore[override]
        def __mod__(self, other: Self) -> Self: ...  # type: ignore[override]
        def __neg__(self) -> Self: ...
        def __rmul__(self, other: int) -> Self: ...

    class Micros(_Time):
        @overload
        def __floordiv__(self, other: _MicrosPerSecond) -> "Seconds": ...
        @overload
        def __floordiv__(self, other: int) -> int: ...
        def __floordiv__(self, other: int) -> int: ...

    class Seconds(_Time):
        @overload
        def __mul__(self, other: _MicrosPerSecond) -> Micros: ...
        @overload
        def __mul__(self, other: int) -> int: ...
        def __mul__(self, other: int) -> int: ...

else:
    Seconds = Micros = _MicrosPerSecond = int

MICROS = _MicrosPerSecond(10**6)
EPOCH, FOREVER = Seconds(0), Seconds(2**62)
DAY = Seconds(24 * 3600)


def floor_to(slot: Seconds, time: Micros) -> Seconds:
    return time // (slot * MICROS) * slot


def ceil_to(slot: Seconds, time: Micros) -> Seconds:
    return -(-time // (slot * MICROS) * slot)


def outward(slot: Seconds, start: Seconds, end: Seconds) -> tuple[Seconds, Seconds]:
    """Returns the whole slots that a range touches."""
    return start - start % slot, end + -end % slot


def inward(slot: Seconds, start: Seconds, end: Seconds) -> tuple[Seconds, Seconds]:
    """Returns the whole slots that a range contains. If there is none, the end is not later."""
    return start + -start % slot, end - end % slot


def spelled(seconds: int) -> str:
    """Returns RFC 3339. A batch's refusals spell thousands of times, on few days and slots."""
    return _date(seconds // DAY) + _time_of_day(seconds % DAY)


@lru_cache(maxsize=4096)
def _date(day: int) -> str:
    return datetime.fromtimestamp(day * DAY, UTC).strftime("%Y-%m-%d")


@lru_cache(maxsize=4096)
def _time_of_day(seconds: int) -> str:
    return f"T{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}Z"

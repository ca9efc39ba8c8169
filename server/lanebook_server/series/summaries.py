"""The sum, the mean and the extremes of a range of a series, whole or period by period."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from enum import IntEnum
from typing import NamedTuple

from lanebook_server.blocks import Op, Series, SeriesOverflowError
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.series.ranges import Timing

_HOUR, _DAY = 3600, 86_400
_CELLS_SCANNED = 2**13


class Period(IntEnum):
    """The numbers are those of lanebook.v1.Period."""

    HOUR = 1
    DAY = 2
    WEEK = 3
    MONTH = 4


_USUAL_SECONDS = {
    Period.HOUR: _HOUR,
    Period.DAY: _DAY,
    Period.WEEK: 7 * _DAY,
    Period.MONTH: 28 * _DAY,
}


class RangeValue(NamedTuple):
    """A value, and the cells that it comes from. A sum that overflows is None."""

    value: int | float | None
    start: int
    end: int


class Summary(NamedTuple):
    sum: RangeValue
    mean: float
    min: RangeValue
    max: RangeValue


def summarize(series: Series, start: int, end: int) -> Summary:
    """The range may not be empty."""
    try:
        total = series.query(Op.SUM, start, end)
        mean = total / (end - start)
    except SeriesOverflowError:
        total, mean = None, float((series.read(start, end) / (end - start)).sum())
    least, most = (_first_extreme(series, op, start, end) for op in (Op.MIN, Op.MAX))
    return Summary(RangeValue(total, start, end), mean, least, most)


def _first_extreme(series: Series, op: Op, start: int, end: int) -> RangeValue:
    """Halves a long range until it is quick to scan."""
    value = series.query(op, start, end)
    while end - start > _CELLS_SCANNED:
        middle = (start + end) // 2
        start, end = (start, middle) if series.query(op, start, middle) == value else (middle, end)
    cell = start + int((series.read(start, end) == value).argmax())
    return RangeValue(value, cell, cell + 1)


def periods(
    timing: Timing, start: int, end: int, period: Period, zone: tzinfo
) -> Iterator[tuple[int, int]]:
    """Cuts a range into the cells that begin in each period."""
    if timing.step > _USUAL_SECONDS[period]:
        problem = f"is shorter than the series' step of {timing.step:,} seconds"
        raise InvalidArgument("period", f"one {period.name.lower()} {problem}")
    while start < end:
        following = timing.cell_from(_next_period(timing.time_of(start), period, zone))
        # Clocks that go back over midnight can put the next day's start behind this cell.
        stop = min(max(following, start + 1), end)
        yield start, stop
        start = stop


def _next_period(second: int, period: Period, zone: tzinfo) -> int:
    """Returns when the period after the one that holds a second begins."""
    local = datetime.fromtimestamp(second, zone)
    day = local.date()
    match period:
        case Period.HOUR:
            return second + _HOUR - 60 * local.minute - local.second
        case Period.DAY:
            day += timedelta(days=1)
        case Period.WEEK:
            day += timedelta(days=7 - day.weekday())
        case Period.MONTH:
            day = (day.replace(day=28) + timedelta(days=4)).replace(day=1)
    return int(datetime.combine(day, time(), zone).timestamp())

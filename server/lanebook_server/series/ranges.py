"""Ranges of a series, given as cells or as times."""

from typing import NamedTuple

from lanebook_server.booking.model.times import MICROS, spelled
from lanebook_server.calls.errors import InvalidArgument, OutOfRange

_YEAR_9000 = 221_845_392_000


class Timing(NamedTuple):
    """When a series' first cell begins, and how long each cell lasts, in seconds."""

    start: int
    step: int

    def time_of(self, cell: int) -> int:
        return self.start + cell * self.step

    def cell_at(self, second: int) -> int:
        """Returns the cell that holds a second."""
        return (second - self.start) // self.step

    def cell_from(self, second: int) -> int:
        """Returns the first cell that begins at or after a second."""
        return -((self.start - second) // self.step)


class Range(NamedTuple):
    """A range as a caller gave it. A time is in microseconds, and stands in place of a cell."""

    start: int = 0
    end: int | None = None
    start_time: int | None = None
    end_time: int | None = None

    def bounds(self, timing: Timing | None, length: int) -> tuple[int, int | None]:
        """Returns the range with cells in place of its times. Only the times are checked."""
        start, end = self.start, self.end
        if self.start_time is not None:
            second = self.start_time // MICROS
            start = _covering(timing, length, second, "start_time").cell_at(second)
        if self.end_time is not None:
            second = (self.end_time - 1) // MICROS
            end = _covering(timing, length, second, "end_time").cell_at(second) + 1
        return start, end

    def cells(self, timing: Timing | None, length: int) -> tuple[int, int]:
        """Returns the first cell and the one after the last. With no end, that is the length."""
        start, end = self.bounds(timing, length)
        end = length if end is None else end
        if not 0 <= start <= length:
            raise InvalidArgument("start", f"must be from 0 to the length, {length}, not {start}")
        if not start <= end <= length:
            problem = f"must be from the start to the length, {length}, not {end}"
            raise InvalidArgument("end", problem)
        return start, end


def required(timing: Timing | None, field: str) -> Timing:
    if timing is None:
        raise InvalidArgument(field, "needs a series that was created with a start and a step")
    return timing


def check_end(timing: Timing | None, length: int, field: str) -> None:
    if timing and timing.time_of(length) > _YEAR_9000:
        raise InvalidArgument(field, "would take the series past the year 9000")


def _covering(timing: Timing | None, length: int, second: int, field: str) -> Timing:
    timing = required(timing, field)
    if not 0 <= timing.cell_at(second) < length:
        span = f"{spelled(timing.start)} to {spelled(timing.time_of(length))}"
        raise OutOfRange(field, f"is outside the series, which reaches from {span}")
    return timing

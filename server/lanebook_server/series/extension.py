"""Adds cells to the end of a series."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import BlocksError, CellType, Series
from lanebook_server.booking.model.times import MICROS, spelled
from lanebook_server.calls.errors import FailedPrecondition, InvalidArgument
from lanebook_server.series.ranges import Timing, required


class Extension(NamedTuple):
    """Values that begin at a time, in microseconds, or else at the series' end."""

    values: NDArray[Any]
    start_time: int | None
    replace: bool

    def first_cell(self, timing: Timing | None, length: int) -> int:
        """Returns the cell that the first value is for."""
        if self.start_time is None:
            return length
        timing = required(timing, "start_time")
        first, end = timing.cell_at(self.start_time // MICROS), timing.time_of(length)
        if first < 0:
            problem = f"is before the series, which begins at {spelled(timing.start)}"
            raise InvalidArgument("start_time", problem)
        if timing.time_of(first) * MICROS != self.start_time:
            problem = f"lies inside the cell that begins at {spelled(timing.time_of(first))}"
            raise InvalidArgument("start_time", problem)
        if first > length:
            raise FailedPrecondition(
                f"the series ends at {spelled(end)}, and the values begin at "
                f"{spelled(timing.time_of(first))}, which would leave a gap",
                cause="SERIES_GAP",
            )
        return first

    def changes(self, series: Series, timing: Timing | None, first: int) -> bool:
        """Checks the values, and returns whether any is new or differs from its cell."""
        if self.values.dtype == np.float64 and series.cell_type is not CellType.DOUBLE:
            problem = f"does not apply to {series.cell_type.name.lower()} cells"
            raise InvalidArgument("values.double_values", problem)
        try:
            values = Series(series.cell_type, len(self.values), self.values).read()
        except BlocksError as error:
            raise InvalidArgument(f"values[{error.row}]", error.reason) from None
        held = series.read(first, min(first + len(values), len(series)))
        differing = np.flatnonzero(held != values[: len(held)])
        if len(differing) and not self.replace:
            row = int(differing[0])
            when = spelled(required(timing, "start_time").time_of(first + row))
            raise FailedPrecondition(
                f"the series has {held[row]} at {when}, not {values[row]}; "
                "to change its values, extend it with replace",
                cause="NEEDS_REPLACE",
            )
        return len(differing) > 0 or len(values) > len(held)


def extended(
    series: Series, first: int, values: NDArray[Any], block_size: int | None = None
) -> Series:
    """Returns a new series, with the values from cell `first` on."""
    after = series.read(min(first + len(values), len(series)))
    cells = np.concatenate([series.read(0, first), values, after])
    return Series(series.cell_type, len(cells), cells, block_size)

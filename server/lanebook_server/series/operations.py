"""A batch of operations on a series, and how it is run."""

import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import Answers, BlocksError, CellType, Op, Series, SeriesOverflowError
from lanebook_server.calls.errors import FieldError, InvalidArgument, OutOfRange
from lanebook_server.calls.limits import Limits

_FEW_ROWS = 16
# The rows to start with, by whether any may have to scan its range.
_FIRST_PART = {True: 256, False: 16_384}
_SECONDS_PER_PART = 0.2
_COLUMNS = {"op": "ops", "start": "starts", "end": "ends", "value": "values"}


class Operations(NamedTuple):
    ops: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    values: NDArray[Any]
    # Errors then name the fields of one operation, not the rows of columns.
    single: bool = False

    def updates(self) -> NDArray[np.bool_]:
        return (self.ops >= Op.SET) & (self.ops < Op.GET)

    def is_quick(self) -> bool:
        """Whether it is sure to take microseconds, and so may run on the event loop."""
        return len(self.ops) <= _FEW_ROWS and not self._may_scan()

    def _may_scan(self) -> bool:
        return not {Op.PRODUCT, Op.MAX_SEGMENT}.isdisjoint(self.ops.tolist())

    def run(self, series: Series, limits: Limits) -> Answers:
        """Runs it in parts, to give up on one that would hold the series for too long.

        The caller takes back the earlier parts if this raises.
        """
        if self.values.dtype == np.float64 and series.cell_type is not CellType.DOUBLE:
            field = "double_value" if self.single else "values.double_values"
            raise InvalidArgument(field, f"does not apply to {series.cell_type.name.lower()} cells")
        parts: list[Answers] = []
        first, size, began = 0, _FIRST_PART[self._may_scan()], time.monotonic()
        while first < len(self.ops) or not parts:
            part_began = time.monotonic()
            limits.check("batch_seconds", int(part_began - began))
            rows = slice(first, first + size)
            try:
                parts.append(series.apply(*(column[rows] for column in self[:4])))
            except BlocksError as error:
                raise self._field_error(error, first) from None
            first += size
            if time.monotonic() - part_began < _SECONDS_PER_PART:
                size *= 4
        if len(parts) == 1:
            return parts[0]
        return Answers(*map(np.concatenate, zip(*parts, strict=True)))

    def _field_error(self, error: BlocksError, first_row: int) -> FieldError:
        kind = OutOfRange if isinstance(error, SeriesOverflowError) else InvalidArgument
        if self.single:
            return kind(error.field, error.reason)
        row = "" if error.row is None else f"[{first_row + error.row}]"
        return kind(_COLUMNS[error.field] + row, error.reason)

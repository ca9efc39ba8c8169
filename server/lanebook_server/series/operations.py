"""A batch of operations on a series, and how it is run."""

import threading
import time
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import Answers, BlocksError, CellType, Op, Series, SeriesOverflowError
from lanebook_server.calls.errors import FieldError, InvalidArgument, OutOfRange, Unavailable
from lanebook_server.calls.limits import Limits
from lanebook_server.series.ranges import Range, Timing

_FEW_ROWS = 16
_COLUMNS = {"op": "ops", "start": "starts", "end": "ends", "value": "values"}


class Budget:
    """Ends work on a thread once its call is cancelled, or it has held a series for too long."""

    def __init__(self, limits: Limits) -> None:
        self.stop = threading.Event()
        self._limits = limits
        self._began = time.monotonic()

    def check(self) -> None:
        if self.stop.is_set():
            raise Unavailable("the call was cancelled")
        self._limits.check("batch_seconds", int(time.monotonic() - self._began))


class Operations(NamedTuple):
    ops: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    values: NDArray[Any]
    # For a single operation, its range. Errors then name its fields, not the rows of columns.
    single: Range | None = None

    @classmethod
    def one(cls, op: int, asked: Range, value: float) -> Self:
        """Its `starts` and `ends` are filled in by `located`."""
        ops = np.array([op], np.int64)
        return cls(ops, ops[:0], ops[:0], np.array([value]), asked)

    def located(self, timing: Timing | None, length: int) -> Self:
        """Turns the range of a single operation into cells. With no end it is one cell."""
        if self.single is None:
            return self
        start, end = self.single.bounds(timing, length)
        end = min(start + 1, 2**63 - 1) if end is None else end
        return self._replace(starts=np.array([start], np.int64), ends=np.array([end], np.int64))

    def updates(self) -> NDArray[np.bool_]:
        return (self.ops >= Op.SET) & (self.ops < Op.GET)

    def are_few(self) -> bool:
        """Whether there are few rows, and none that ordinarily scans cells."""
        scans = {Op.PRODUCT, Op.MAX_SEGMENT}
        return len(self.ops) <= _FEW_ROWS and scans.isdisjoint(self.ops.tolist())

    def run(self, series: Series, budget: Budget | None) -> Answers:
        """Runs all the rows, or raises and changes nothing."""
        if self.values.dtype == np.float64 and series.cell_type is not CellType.DOUBLE:
            field = "double_value" if self.single else "values.double_values"
            raise InvalidArgument(field, f"does not apply to {series.cell_type.name.lower()} cells")
        check = budget.check if budget else None
        try:
            return series.apply(self.ops, self.starts, self.ends, self.values, check)
        except BlocksError as error:
            raise self._field_error(error) from None

    def _field_error(self, error: BlocksError) -> FieldError:
        kind = OutOfRange if isinstance(error, SeriesOverflowError) else InvalidArgument
        if self.single:
            return kind(error.field, error.reason)
        row = "" if error.row is None else f"[{error.row}]"
        return kind(_COLUMNS[error.field] + row, error.reason)

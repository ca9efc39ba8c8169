"""A linear program that grows by columns, solved by HiGHS in floating point."""

from collections.abc import Generator
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._instance import Floats

_Bounds = Floats | Ints | float

_SECONDS_A_TURN = 0.25


class Solution(NamedTuple):
    """The objective, each column's amount, and each row's dual price."""

    value: float
    amounts: Floats
    prices: Floats


class LinearProgram:
    """Maximises its columns' gains, with each row's total at most its limit."""

    def __init__(self, limits: ArrayLike, clock: Clock, **options: float) -> None:
        self._clock = clock
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        upper, none = np.asarray(limits, np.float64), np.zeros(0, np.int32)
        self._highs.addRows(len(upper), upper - np.inf, upper, 0, none, none, np.zeros(0))

    def add_columns(self, gains: ArrayLike, rows: ArrayLike, coefficients: ArrayLike) -> None:
        """Adds columns of equal length, with an amount from 0 up. `rows` lists them end to end."""
        costs, indices = -np.asarray(gains, np.float64), np.asarray(rows, np.int32)
        starts = np.arange(0, len(indices), len(indices) // len(costs), dtype=np.int32)
        zeros, values = np.zeros(len(costs)), np.full(len(indices), coefficients, np.float64)
        self._highs.addCols(
            len(costs), costs, zeros, zeros + np.inf, len(indices), starts, indices, values
        )

    def bound_columns(self, columns: ArrayLike, lower: _Bounds, upper: _Bounds) -> None:
        indices = np.asarray(columns, np.int32)
        lows, highs = (np.full(len(indices), each, np.float64) for each in (lower, upper))
        self._highs.changeColsBounds(len(indices), indices, lows, highs)

    def set_limits(self, limits: ArrayLike) -> None:
        upper = np.asarray(limits, np.float64)
        for row, limit in enumerate(upper.tolist()):
            self._highs.changeRowBounds(row, -np.inf, limit)

    def solve(self) -> Generator[None, None, Solution | None]:
        """Yields between short runs. Returns None if HiGHS fails."""
        status = highspy.HighsModelStatus.kTimeLimit
        while status == highspy.HighsModelStatus.kTimeLimit:
            yield
            # HiGHS measures its limit against all its runs so far, and resumes from its basis.
            seconds = min(max(self._clock.remaining(), 0), _SECONDS_A_TURN)
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
            self._highs.run()
            status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        found = self._highs.getSolution()
        value = -self._highs.getObjectiveValue()
        return Solution(value, np.array(found.col_value), -np.array(found.row_dual))

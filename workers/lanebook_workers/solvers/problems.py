"""What the planners take and return, and which inputs they refuse.

Needs only NumPy, so that a server can refuse a bad problem without loading the compiler.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "DEFAULT_LINK",
    "CostPlan",
    "CostProblem",
    "InvalidProblem",
    "Method",
    "ProfitPlan",
    "ProfitProblem",
    "validate_cost",
    "validate_profit",
]

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

DEFAULT_LINK = -1
"""The provider of a stretch that no lease covers."""

INT64_MAX = 2**63 - 1

# The paper's two tables hold 8 bytes a cell, and one byte more for each file and cell.
_MAX_CELLS = 2**23
_MAX_CHOICES = 2**27


class InvalidProblem(ValueError):
    """A problem that cannot be solved as given. `row` counts from 0."""

    def __init__(self, field: str, row: int | None, reason: str) -> None:
        super().__init__(field, row, reason)
        self.field = field
        self.row = row
        self.reason = reason

    def __str__(self) -> str:
        place = self.field if self.row is None else f"{self.field}[{self.row}]"
        return f"{place}: {self.reason}"


class Method(IntEnum):
    """How to plan for profit. The API uses the same numbers."""

    AUTO = 0
    EXACT_DIVISIBLE = 1
    GENERAL = 2
    FILL_THEN_REPLACE = 3
    PATH_BY_PATH = 4
    FIRST_FIT_BY_DENSITY = 5
    FIRST_FIT_BY_PROFIT = 6
    FIRST_FIT_BY_SIZE = 7
    DYNAMIC_PROGRAM = 8


@dataclass(frozen=True, eq=False)
class ProfitProblem:
    """Files, each with a size and a profit, and paths, each with a capacity in the same unit."""

    sizes: Ints
    profits: Ints
    capacities: Ints

    def __post_init__(self) -> None:
        _normalise_columns(self)


@dataclass(frozen=True, eq=False)
class ProfitPlan:
    """A schedule: one entry of `files`, `paths` and `starts` a transfer, by path and then start.

    Each path's files lie end to end from 0. `rejected` holds the other files, ascending. No
    schedule earns more than `upper_bound`, and `optimal` says that this one earns as much.
    """

    files: Ints
    paths: Ints
    starts: Ints
    rejected: Ints
    total_profit: int
    upper_bound: int
    optimal: bool
    method: Method


@dataclass(frozen=True, eq=False)
class CostProblem:
    """Files sent one a time unit, each with a cost on the default link, and providers.

    A provider charges its price for each unit of one lease, which lasts at most `max_leases`,
    starts no later than `required_starts` and ends no earlier than `required_ends`.
    """

    link_costs: Ints
    prices: Ints
    max_leases: Ints
    required_starts: Ints
    required_ends: Ints

    def __post_init__(self) -> None:
        _normalise_columns(self)


@dataclass(frozen=True, eq=False)
class CostPlan:
    """One entry for each lease and each longest stretch on the default link, in time order.

    The last lease ends after the last file if its provider requires that.
    """

    providers: Ints
    starts: Ints
    ends: Ints
    costs: Ints
    total_cost: int
    link_only_cost: int


def validate_profit(problem: ProfitProblem, method: Method = Method.AUTO) -> Method:
    """Returns the method that will run, or raises InvalidProblem."""
    try:
        method = Method(method)
    except ValueError:
        raise InvalidProblem("method", None, f"{method!r} is not a method") from None
    _require_length("profits", problem.profits, "sizes", problem.sizes)
    for column in fields(problem):
        _require_not_negative(column.name, getattr(problem, column.name))
        _checked_total(column.name, getattr(problem, column.name))

    if method == Method.DYNAMIC_PROGRAM:
        _require_small_table(problem)
    elif method in (Method.AUTO, Method.EXACT_DIVISIBLE, Method.FILL_THEN_REPLACE):
        competing = competing_files(problem)
        sizes, counts = np.unique(problem.sizes[competing], return_counts=True)
        misfits = np.flatnonzero(sizes[1:] % sizes[:-1])
        if method == Method.AUTO:
            return Method.GENERAL if len(misfits) else Method.EXACT_DIVISIBLE
        if len(misfits):
            smaller, larger = sizes[misfits[0] : misfits[0] + 2]
            raise InvalidProblem(
                "sizes",
                int(np.argmax(competing & (problem.sizes == larger))),
                f"{method.name.lower()} needs divisible sizes, "
                f"and {larger} is not a multiple of {smaller}",
            )
        if method == Method.FILL_THEN_REPLACE and len(sizes):
            cells = int(sizes[-1] // sizes[0]) + 1
            rows = int(np.minimum(counts, sizes[-1] // sizes)[:-1].sum())
            _require_table_fits(method, "sizes", rows, cells)
    return method


def validate_cost(problem: CostProblem) -> None:
    """Raises InvalidProblem unless the problem can be solved."""
    for name in ("max_leases", "required_starts", "required_ends"):
        _require_length(name, getattr(problem, name), "prices", problem.prices)
    for column in fields(problem):
        _require_not_negative(column.name, getattr(problem, column.name))
    link_only = _checked_total("link_costs", problem.link_costs)

    windows = problem.required_ends - problem.required_starts
    if (row := _first(windows < 0)) is not None:
        raise InvalidProblem(
            "required_ends",
            row,
            f"the required window ends at {problem.required_ends[row]}, "
            f"before its start at {problem.required_starts[row]}",
        )
    if (row := _first(windows > problem.max_leases)) is not None:
        raise InvalidProblem(
            "max_leases",
            row,
            f"the required window lasts {windows[row]}, "
            f"longer than the longest lease of {problem.max_leases[row]}",
        )
    horizon = np.maximum(problem.required_ends, len(problem.link_costs))
    longest = np.minimum(problem.max_leases, horizon)
    affordable = (INT64_MAX - link_only) // np.maximum(longest, 1)
    if (row := _first(problem.prices > affordable)) is not None:
        raise InvalidProblem(
            "prices", row, "the longest lease and the link costs together overflow 64 bits"
        )


def competing_files(problem: ProfitProblem) -> Mask:
    """Marks the files that compete for capacity: they take some, earn something and can fit."""
    largest = int(problem.capacities.max(initial=0))
    return (problem.sizes > 0) & (problem.sizes <= largest) & (problem.profits > 0)


def common_unit(values: Ints) -> int:
    """Returns the greatest common divisor of positive values, or 1 if there are none."""
    # A few values usually settle it, and a division for each of a million is slow.
    return 1 if np.gcd.reduce(values[:16]) <= 1 else int(np.gcd.reduce(values))


def usable_units(sizes: Ints, capacities: Ints) -> tuple[int, Ints]:
    """Returns the sizes' common unit, and how many such units of each path the files could use."""
    unit = common_unit(sizes)
    usable = np.minimum(capacities, sizes.sum()) // unit
    return unit, np.where(capacities >= sizes.min(), usable, 0)


def _require_small_table(problem: ProfitProblem) -> None:
    sizes = problem.sizes[competing_files(problem)]
    if len(sizes):
        _, units = usable_units(sizes, problem.capacities)
        cells = 1
        for extent in units[units > 0]:
            cells *= int(extent) + 1
            _require_table_fits(Method.DYNAMIC_PROGRAM, "capacities", len(sizes), cells)


def _require_table_fits(method: Method, field: str, rows: int, cells: int) -> None:
    if cells > _MAX_CELLS or rows * cells > _MAX_CHOICES:
        raise InvalidProblem(
            field,
            None,
            f"the table of {method.name.lower()} is too large: at least {rows:,} rows of "
            f"{cells:,} cells, and the limits are {_MAX_CELLS:,} cells a row "
            f"and {_MAX_CHOICES:,} in all",
        )


def _normalise_columns(problem: ProfitProblem | CostProblem) -> None:
    # Compiled code is specialised on layout and writability too, so only one form may reach it.
    for column in fields(problem):
        values = np.asarray(getattr(problem, column.name))
        integral = values.dtype.kind == "i" or (
            values.dtype.kind == "u" and values.max(initial=0) <= INT64_MAX
        )
        if values.ndim != 1 or (len(values) and not integral):
            raise InvalidProblem(column.name, None, "must be a list of 64-bit integers")
        object.__setattr__(problem, column.name, np.require(values, np.int64, ["C", "A", "W"]))


def _first(faulty: Mask) -> int | None:
    return int(faulty.argmax()) if faulty.any() else None


def _require_length(field: str, values: Ints, other_field: str, others: Ints) -> None:
    if len(values) != len(others):
        raise InvalidProblem(
            field, None, f"has {len(values)} entries, but {other_field} has {len(others)}"
        )


def _require_not_negative(field: str, values: Ints) -> None:
    if (row := _first(values < 0)) is not None:
        raise InvalidProblem(field, row, f"must not be negative, but is {values[row]}")


def _checked_total(field: str, values: Ints) -> int:
    if int(values.max(initial=0)) * len(values) <= INT64_MAX:
        return int(values.sum())
    # No value is negative, so the first sum to wrap round is.
    totals = np.cumsum(values)
    if (row := _first(totals < 0)) is not None:
        raise InvalidProblem(field, row, "the total up to here overflows 64 bits")
    return int(totals[-1])

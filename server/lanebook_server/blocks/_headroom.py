"""The free rate of each slot of a path: range add, with minimum and the search for a window."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._algebra import Query, Update
from ._compiler import Kernel, compile_entry, inlined, kernel
from ._framework import (
    Blocks,
    balanced_size,
    bind_eager_update,
    bind_query,
    bind_update,
    partition,
)
from ._machine import trailing_zeros
from ._tables import Table, load, new_table

__all__ = ["Headroom", "Takings", "warm_up"]

_Column = NDArray[np.int64]


class Takings(NamedTuple):
    """A row for each request. The last three are as things stood at a row that was not taken."""

    taken: NDArray[np.bool_]
    short_at: _Column
    available: _Column
    next_fit: _Column


class Headroom:
    """Int64 cells within ±4e18. Ranges are half-open and not empty, and are NOT checked here."""

    __slots__ = ("_blocks", "_code", "_extremes")

    def __init__(self, values: _Column) -> None:
        """Takes ownership of `values`."""
        self._code = _compiled()
        self._blocks, self._extremes = _lay_out(np.require(values, np.int64, ["C", "A", "W"]))
        self._code.refresh(self._blocks, self._extremes, 0, self._extremes.shape[1])

    def __len__(self) -> int:
        return len(self._blocks.cells)

    def add(self, start: int, end: int, delta: int) -> None:
        self._code.add(self._blocks, self._extremes, start, end, delta)

    def add_many(self, starts: _Column, ends: _Column, deltas: _Column) -> None:
        self._code.add_many(self._blocks, self._extremes, *_columns(starts, ends, deltas))

    def minimum(self, start: int, end: int) -> int:
        least: int = self._code.minimum(self._blocks, self._extremes, start, end)
        return least

    def lowest(self, start: int, end: int) -> tuple[int, int]:
        """Returns the first index that holds the minimum, and the minimum."""
        found: tuple[int, int] = self._code.lowest(self._blocks, self._extremes, start, end)
        return found

    def read(self, start: int, end: int) -> _Column:
        """Returns a copy of the cells."""
        cells = np.empty(end - start, np.int64)
        self._code.read(self._blocks, start, cells)
        return cells

    def first_fit(self, start: int, end: int, length: int, amount: int) -> int:
        """Returns where the first window of `length` cells, each at least `amount`, starts.

        The window lies within the range, which may be empty. The answer is -1 if there is none.
        """
        at: int = self._code.first_fit(self._blocks, self._extremes, start, end, length, amount)
        return at

    def last_fit(self, start: int, end: int, length: int, amount: int) -> int:
        """Like `first_fit`, for the last such window."""
        at: int = self._code.last_fit(self._blocks, self._extremes, start, end, length, amount)
        return at

    def take_many(self, starts: _Column, ends: _Column, amounts: _Column, limit: int) -> Takings:
        """Subtracts each amount from its range, in order, if every cell there has it.

        A row that is not taken reports `lowest` of its range, and the `first_fit` of its length
        and amount between its start and `limit`. The GIL is released.
        """
        takings = _new_takings(len(starts))
        columns = _columns(starts, ends, amounts)
        self._code.take_many(self._blocks, self._extremes, *columns, limit, takings)
        return takings


def warm_up() -> None:
    """Compiles, or loads from disk, all that `Headroom` runs."""
    _compiled()


_NO_EXTREMES = (2**63 - 1, -(2**63))
_SMALLEST_BLOCK = 64  # Keeps the three words of a block under 5% of its cells.
_FORWARDS, _BACKWARDS = 0, -1

_ADD = bind_update(
    Update(
        identity=0,
        apply=lambda delta, cell: cell + delta,
        compose=lambda later, earlier: later + earlier,
    )
)
_EXTREMES = bind_query(
    _ADD,
    Query(
        empty=_NO_EXTREMES,
        lift=lambda cell: (cell, cell),
        combine=lambda left, right: (min(left[0], right[0]), max(left[1], right[1])),
        scale=lambda delta, extremes, length: (extremes[0] + delta, extremes[1] + delta),
    ),
)
_pending_of, _extremes_of = _ADD.pending_of, _EXTREMES.query_range
# Eager, because the searches read the digests directly.
_add = bind_eager_update(_ADD, _EXTREMES)


def _lay_out(cells: _Column) -> tuple[Blocks, Table]:
    size = max(_SMALLEST_BLOCK, balanced_size(len(cells), divisor=4))
    blocks = partition(cells, size, _ADD.identity)
    return blocks, new_table(_NO_EXTREMES, blocks.pending.shape[1])


def _columns(*columns: _Column) -> list[_Column]:
    if len({len(column) for column in columns}) != 1:
        raise ValueError("the columns differ in length")
    return [np.ascontiguousarray(column, np.int64) for column in columns]


def _new_takings(count: int) -> Takings:
    return Takings(np.zeros(count, np.bool_), *np.zeros((3, count), np.int64))


def _add_many(
    blocks: Blocks, extremes: Table, starts: _Column, ends: _Column, deltas: _Column
) -> None:
    for row in range(len(starts)):
        _add(blocks, extremes, starts[row], ends[row], deltas[row])


@inlined
def _minimum(blocks: Blocks, extremes: Table, start: int, end: int) -> int:
    least: int = _extremes_of(blocks, extremes, start, end)[0]
    return least


# The searches run in either direction. Backwards, position p stands for cell ~p, which is
# p ^ direction: that mirrors the array and, as the block size is a power of two, its blocks too.


@inlined
def _last_short(
    blocks: Blocks, extremes: Table, start: int, end: int, amount: int, direction: int
) -> int:
    """The last position in the range whose cell is below `amount`, or `start - 1`."""
    shift = trailing_zeros(blocks.size)
    position = end - 1
    while position >= start:
        block = (position >> shift) ^ direction
        stop = max(start, position >> shift << shift)
        pending = _pending_of(blocks, block)
        if load(extremes, block, _NO_EXTREMES)[0] + pending < amount:
            while position >= stop:
                if blocks.cells[np.uint64(position ^ direction)] + pending < amount:
                    return position
                position -= 1
        position = stop - 1
    return start - 1


@inlined
def _fit(
    blocks: Blocks, extremes: Table, start: int, end: int, length: int, amount: int, direction: int
) -> int:
    """The first position from which `length` cells have `amount`, or `end`."""
    shift = trailing_zeros(blocks.size)
    passed = start  # Positions [start, passed) are known to have the amount.
    while length <= end - start:
        block = (start >> shift) ^ direction
        if load(extremes, block, _NO_EXTREMES)[1] + _pending_of(blocks, block) < amount:
            start = passed = ((start >> shift) + 1) << shift
            continue
        short = _last_short(blocks, extremes, passed, start + length, amount, direction)
        if short < passed:
            return start
        start, passed = short + 1, start + length
    return end


@kernel
def _first_fit(
    blocks: Blocks, extremes: Table, start: int, end: int, length: int, amount: int
) -> int:
    found = _fit(blocks, extremes, start, end, length, amount, _FORWARDS)
    return -1 if found == end else found


def _last_fit(
    blocks: Blocks, extremes: Table, start: int, end: int, length: int, amount: int
) -> int:
    found = _fit(blocks, extremes, -end, -start, length, amount, _BACKWARDS)
    return -1 if found == -start else -found - length


@kernel
def _first_at_most(blocks: Blocks, extremes: Table, start: int, end: int, value: int) -> int:
    return ~_last_short(blocks, extremes, -end, -start, value + 1, _BACKWARDS)


def _lowest(blocks: Blocks, extremes: Table, start: int, end: int) -> tuple[int, int]:
    least = _minimum(blocks, extremes, start, end)
    return _first_at_most(blocks, extremes, start, end, least), least


def _take_many(
    blocks: Blocks,
    extremes: Table,
    starts: _Column,
    ends: _Column,
    amounts: _Column,
    limit: int,
    takings: Takings,
) -> None:
    for row in range(len(starts)):
        start, end, amount = starts[row], ends[row], amounts[row]
        least = _minimum(blocks, extremes, start, end)
        if least >= amount:
            _add(blocks, extremes, start, end, -amount)
            takings.taken[row] = True
        else:
            takings.short_at[row] = _first_at_most(blocks, extremes, start, end, least)
            takings.available[row] = least
            takings.next_fit[row] = _first_fit(blocks, extremes, start, limit, end - start, amount)


class _Code(NamedTuple):
    refresh: Kernel
    read: Kernel
    add: Kernel
    add_many: Kernel
    minimum: Kernel
    lowest: Kernel
    first_fit: Kernel
    last_fit: Kernel
    take_many: Kernel


@functools.cache
def _compiled() -> _Code:
    column = np.zeros(1, np.int64)
    blocks, extremes = _lay_out(column)
    rows = (blocks, extremes, column, column, column)
    span = (blocks, extremes, 0, 1)
    return _Code(
        refresh=compile_entry(_EXTREMES.refresh, *span),
        read=compile_entry(_ADD.read, blocks, 0, column),
        add=compile_entry(_add, *span, 0),
        add_many=compile_entry(_add_many, *rows, release_gil=True),
        minimum=compile_entry(_minimum, *span),
        lowest=compile_entry(_lowest, *span),
        first_fit=compile_entry(_first_fit, *span, 1, 0),
        last_fit=compile_entry(_last_fit, *span, 1, 0),
        take_many=compile_entry(_take_many, *rows, 1, _new_takings(1), release_gil=True),
    )

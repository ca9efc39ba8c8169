"""The compiled loops of `Headroom`: add to a range, and find a window of cells with enough in each.

A search tests a window from its far end, and starts again just past a cell that is short. On a
crowded path that alone takes linear time, so searches record their failures. The cells are divided
into regions of many blocks, and each region notes lengths and amounts for which no window starts in
it. A later search for at least that length and amount steps over the region.

Subtracting cannot make a window fit, so a booking leaves the notes true and pays nothing for them.
Only adding to the cells erases notes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_runtime.numba_internals import leading_zeros

from ._algebra import Query, Update
from ._compiler import inlined, kernel
from ._framework import (
    Blocks,
    balanced_size,
    bind_eager_update,
    bind_query,
    bind_update,
    block_count,
    partition,
)
from ._machine import trailing_zeros
from ._tables import Table, load, new_table

Column = NDArray[np.int64]

# Backwards, position p stands for cell ~p, which is p ^ BACKWARDS. That mirrors the array and, as
# the block size is a power of two, its blocks too. So one search serves both directions.
_FORWARDS, _BACKWARDS = 0, -1

_NO_EXTREMES = (2**63 - 1, -(2**63))
_SMALLEST_BLOCK = 64  # Keeps the three words of a block under 5% of its cells.
_SMALLEST_REGION, _BLOCKS_PER_REGION = 4096, 32
_CLASS_BITS = 4  # Lengths are in one class if they agree in this many bits after the highest.
_NO_FAILURE = 2**63 - 1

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
# The update is eager because the searches read the extremes directly.
_update = bind_eager_update(_ADD, _EXTREMES)
read = _ADD.read


class Failures(NamedTuple):
    """Windows that cannot start in a region. A column is a region, and a row a class of lengths."""

    lengths: NDArray[np.int32]
    amounts: Table
    region_size: int


class Index(NamedTuple):
    blocks: Blocks
    extremes: Table
    failures: Failures


class Requests(NamedTuple):
    """Each row asks for `amount` in `length` consecutive cells between `start` and `end`."""

    starts: Column
    ends: Column
    lengths: Column
    amounts: Column


class Takings(NamedTuple):
    """A row for each request, as things stood when it was decided.

    Attributes:
        taken: Whether its amount was subtracted.
        short_at: If not, the first cell that holds the minimum of its earliest window.
        available: That minimum. Both are 0 if the range is shorter than the window.
        next_fit: Where it was taken, or else its first fit beyond its range, or else -1.
    """

    taken: NDArray[np.bool_]
    short_at: Column
    available: Column
    next_fit: Column


def new_index(cells: Column) -> Index:
    """Takes ownership of the cells. Add 0 to them all first, which computes the extremes."""
    size = max(_SMALLEST_BLOCK, balanced_size(len(cells), divisor=4))
    blocks = partition(cells, size, _ADD.identity)
    region_size = max(_SMALLEST_REGION, size * _BLOCKS_PER_REGION)
    classes = ((region_size.bit_length() - _CLASS_BITS) << _CLASS_BITS) + 1
    shape = classes, block_count(len(cells), region_size)
    failures = Failures(np.zeros(shape, np.int32), np.full(shape, _NO_FAILURE), region_size)
    return Index(blocks, new_table(_NO_EXTREMES, blocks.pending.shape[1]), failures)


@inlined
def _length_class(length: int) -> int:
    """Numbers the classes from 1, by rising length. Each short length has a class to itself."""
    dropped = max(0, 63 - leading_zeros(length) - _CLASS_BITS)
    return (dropped << _CLASS_BITS) + (length >> dropped)


@inlined
def _note_failure(failures: Failures, region: int, length: int, amount: int) -> None:
    """Writes it in its own class, and in each longer class that has no lower amount."""
    own = _length_class(length)
    for row in range(own, len(failures.amounts)):
        if row > own and failures.amounts[row, region] < amount:
            break
        failures.lengths[row, region], failures.amounts[row, region] = length, amount


@kernel
def add(index: Index, start: int, end: int, delta: int) -> None:
    _update(index.blocks, index.extremes, start, end, delta)
    if delta > 0:
        # No noted window is longer than a region, so none from further back reaches these cells.
        shift, amounts = trailing_zeros(index.failures.region_size), index.failures.amounts
        for region in range(max((start >> shift) - 1, 0), ((end - 1) >> shift) + 1):
            if amounts[len(amounts) - 1, region] != _NO_FAILURE:
                for row in range(len(amounts)):
                    amounts[row, region] = _NO_FAILURE


def add_many(index: Index, starts: Column, ends: Column, deltas: Column) -> None:
    for row in range(len(starts)):
        add(index, starts[row], ends[row], deltas[row])


@inlined
def _last_short(index: Index, start: int, end: int, amount: int, direction: int) -> int:
    """The last position in the range whose cell is below `amount`, or `start - 1`."""
    blocks = index.blocks
    shift = trailing_zeros(blocks.size)
    position = end - 1
    while position >= start:
        block = (position >> shift) ^ direction
        stop = max(start, position >> shift << shift)
        pending = _pending_of(blocks, block)
        if load(index.extremes, block, _NO_EXTREMES)[0] + pending < amount:
            while position >= stop:
                if blocks.cells[np.uint64(position ^ direction)] + pending < amount:
                    return position
                position -= 1
        position = stop - 1
    return start - 1


@inlined
def _scan(index: Index, start: int, stop: int, length: int, amount: int, direction: int) -> int:
    """The first position before `stop` at which a window fits, or else the next one to try."""
    shift = trailing_zeros(index.blocks.size)
    passed = start  # Positions [start, passed) are known to have the amount.
    while start < stop:
        block = (start >> shift) ^ direction
        if load(index.extremes, block, _NO_EXTREMES)[1] + _pending_of(index.blocks, block) < amount:
            start = passed = ((start >> shift) + 1) << shift
            continue
        short = _last_short(index, passed, start + length, amount, direction)
        if short < passed:
            return start
        start, passed = short + 1, start + length
    return start


@kernel
def first_fit(index: Index, start: int, end: int, length: int, amount: int) -> int:
    failures, size = index.failures, index.failures.region_size
    shift, stop = trailing_zeros(size), end - length + 1
    if start >= stop:
        return -1
    row = _length_class(min(length, size))
    lengths, amounts = failures.lengths[row], failures.amounts[row]
    amounts_of_shorter = failures.amounts[row - 1]
    first_whole = (start + size - 1) >> shift
    for region in range(start >> shift, ((stop - 1) >> shift) + 1):
        at = np.uint64(region)
        if amounts_of_shorter[at] <= amount or (amounts[at] <= amount and lengths[at] <= length):
            continue
        region_end = (region + 1) << shift
        region_stop = min(region_end, stop)
        start = _scan(index, max(start, region << shift), region_stop, length, amount, _FORWARDS)
        if start < region_stop:
            return start
        # The search has failed for the whole region only if it has tried every start in it.
        is_whole = region >= first_whole and (region_end <= stop or end == len(index.blocks.cells))
        if is_whole and length <= size:
            _note_failure(failures, region, length, amount)
    return -1


def last_fit(index: Index, start: int, end: int, length: int, amount: int) -> int:
    stop = -start - length + 1
    found = _scan(index, -end, stop, length, amount, _BACKWARDS)
    return -found - length if found < stop else -1


@kernel
def lowest(index: Index, start: int, end: int) -> tuple[int, int]:
    least = _extremes_of(index.blocks, index.extremes, start, end)[0]
    return ~_last_short(index, -end, -start, least + 1, _BACKWARDS), least


def take_many(index: Index, requests: Requests, limit: int, takings: Takings) -> None:
    for row in range(len(requests.starts)):
        start, end = requests.starts[row], requests.ends[row]
        length, amount = requests.lengths[row], requests.amounts[row]
        found = first_fit(index, start, max(end, limit), length, amount)
        takings.next_fit[row] = found
        if 0 <= found <= end - length:
            add(index, found, found + length, -amount)
            takings.taken[row] = True
        elif length <= end - start:
            takings.short_at[row], takings.available[row] = lowest(index, start, start + length)

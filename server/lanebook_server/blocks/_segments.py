"""The maximum-sum segment of a range, under any mix of set, add and multiply.

This is Kadane's scan, which takes a whole block in one step if it knows the block's total and its
best prefix, suffix and segment. Those come from a formula if the cells share a sign, from the
digest if no update is pending, and otherwise from the hulls. The hull of all segments is by far
the costliest to build, so it is left to a second pass over the blocks that could still hold the
answer, and built only once a block has been scanned so often that the hull would have cost less.
"""

from typing import Any, NamedTuple

from ._affine import Numbers, image, scale_extremes, scale_sum
from ._batch import DirtyRow, Outcome
from ._compiler import Kernel, inlined, kernel
from ._framework import Blocks, Cells, bind_refresh, is_dirty, mark_clean, split
from ._hulls import (
    PREFIXES,
    SEGMENTS,
    SUFFIXES,
    Hulls,
    LastScan,
    best_run,
    build_ends,
    build_segments,
)
from ._machine import greater, quotient, times, view
from ._tables import Table, load, store

_END_HULLS, _SEGMENT_HULLS = DirtyRow.END_HULLS.value, DirtyRow.SEGMENT_HULLS.value
_OVERFLOWED = -1
_SCANS_BEFORE_HULL = 32  # About what the hull of all segments costs to build.


class Run(NamedTuple):
    total: Any
    length: int


class Best(NamedTuple):
    """The best segment so far. Of equal sums it is the shortest, and of those the first."""

    total: Any
    length: int  # Or _OVERFLOWED, which no other segment beats.
    end: int
    is_located: bool  # If not, it is somewhere in the block that ends at `end`.


@inlined
def _better_of(best: Best, total: Any, length: int, end: int, is_located: bool) -> Best:
    if total < best.total:
        return best
    # One that is not yet located cannot come after a segment that ends with its block.
    is_earlier = end < best.end or (end == best.end and not is_located)
    if total > best.total or length < best.length or (length == best.length and is_earlier):
        return Best(total, length, end, is_located)
    return best


@inlined
def _sign_and_row(factor: Any, dirty_row: int) -> tuple[int, int]:
    """The sign with which the hulls take the cells, and the row of dirty flags for that sign."""
    return (-1, dirty_row + 1) if factor < 0 else (1, dirty_row)


def bind_max_segment(numbers: Numbers) -> tuple[Any, Kernel]:
    """Returns an example digest, and the query."""
    zero, highest = numbers.zero, numbers.highest
    identity, pending_of = numbers.updater.identity, numbers.updater.pending_of
    no_extremes, refresh_extremes = numbers.extremes.like, numbers.extremes.refresh
    # Three sums of a block must add up in range, and so must a hull's cross products of doubles.
    sum_limit = 2**61 if isinstance(zero, int) else 2.0**960
    no_scan = LastScan(zero, zero, zero, 0)
    like = (zero, zero, 0, zero, 0, zero, 0)

    @kernel
    def scan_part(blocks: Blocks, start: int, end: int, open_run: Run, best: Best) -> Any:
        """Scans cells of one block. `open_run` is the best segment that ends at `start`."""
        if start == end:
            return open_run, best
        pending = pending_of(blocks, quotient(start, blocks.size))
        cells, (total, length) = view(blocks.cells, start, end), open_run
        for i in range(len(cells)):
            cell = image(pending, cells[i])
            if cell > highest - total:
                return Run(zero, 0), Best(highest, _OVERFLOWED, 0, True)
            total = greater(total + cell, zero)
            length = length + 1 if total > 0 else 0
            best = _better_of(best, total, length, start + i + 1, True)
        return Run(total, length), best

    def digest(cells: Cells) -> Any:
        total = prefix = suffix = best = zero
        prefix_length = suffix_length = best_length = 0
        for i in range(len(cells)):
            total += cells[i]
            prefix_length = i + 1 if total > prefix else prefix_length
            prefix = greater(prefix, total)
            suffix = greater(suffix + cells[i], zero)
            suffix_length = suffix_length + 1 if suffix > 0 else 0
            is_better = (suffix > best) | ((suffix == best) & (suffix_length < best_length))
            best_length = suffix_length if is_better else best_length
            best = greater(best, suffix)
        return total, prefix, prefix_length, suffix, suffix_length, best, best_length

    @kernel
    def best_total(cells: Cells, pending: Any) -> Any:
        """A quicker scan, for a block whose sums are known to fit."""
        best = total = zero
        for i in range(len(cells)):
            total = greater(total + image(pending, cells[i]), zero)
            best = greater(best, total)
        return best

    refresh = bind_refresh(DirtyRow.SEGMENTS.value, like, kernel(digest))

    @kernel
    def search_inside_blocks(
        blocks: Blocks, hulls: Hulls, first: int, last: int, best: Best
    ) -> Any:
        """The second pass. Returns whether there was room for its hulls, and the new best."""
        size = blocks.size
        for block in range(first, last):
            if hulls.ceilings[block] < best.total:
                continue
            block_start, block_end = block * size, (block + 1) * size
            factor, term = pending = pending_of(blocks, block)
            sign, row = _sign_and_row(factor, _SEGMENT_HULLS)
            if is_dirty(blocks, row, block):
                scanned = load(hulls.last_scans, block, no_scan)
                raised = greater(term - scanned.term, zero) * size
                if factor == scanned.factor and scanned.total + raised < best.total:
                    continue
                cells = view(blocks.cells, block_start, block_end)
                if scanned.scans < _SCANS_BEFORE_HULL:
                    scanned = LastScan(factor, term, best_total(cells, pending), scanned.scans + 1)
                    store(hulls.last_scans, block, no_scan, scanned)
                    if scanned.total >= best.total:
                        _, best = scan_part(blocks, block_start, block_end, Run(zero, 0), best)
                    continue
                if not build_segments(hulls, block, cells, sign):
                    return False, best
                mark_clean(blocks, row, block)
            inner = Run(*best_run(hulls, block, SEGMENTS, pending))
            best = _better_of(best, inner.total, inner.length, block_end, False)
        return True, best

    @kernel
    def max_segment(
        blocks: Blocks, extremes: Table, digests: Table, hulls: Hulls, start: int, end: int
    ) -> Any:
        size, limit = blocks.size, sum_limit // blocks.size
        head_end, first, last, tail_start = split(blocks, start, end)
        refresh_extremes(blocks, extremes, first, last)
        refresh(blocks, digests, first, last)
        no_run, nothing = Run(zero, 0), Best(zero, 0, start, True)
        open_run, best = scan_part(blocks, start, head_end, no_run, nothing)
        for block in range(first, last):
            block_start, block_end = block * size, (block + 1) * size
            pending, stored = pending_of(blocks, block), load(extremes, block, no_extremes)
            low, high = scale_extremes(pending, stored, size)
            hulls.ceilings[block] = -1
            if high <= 0 and open_run.total <= -float(high) * size / 2:
                open_run = no_run
                continue
            stored_fits = low == high or (-limit <= stored[0] and stored[1] <= limit)
            if not (stored_fits and -limit <= low and high <= limit):
                open_run, best = scan_part(blocks, block_start, block_end, open_run, best)
                if best.length == _OVERFLOWED:
                    return Outcome.OVERFLOW, zero, 0, 0
                continue

            kept = load(digests, block, like)
            stored_total, prefix, suffix = kept[0], Run(*kept[1:3]), Run(*kept[3:5])
            stored_best = Run(*kept[5:])
            total = times(low, size) if low == high else scale_sum(pending, stored_total, size)
            if low > 0 or high <= 0:
                prefix = suffix = Run(total, size) if low > 0 else no_run
            elif pending == identity:
                best = _better_of(best, stored_best.total, stored_best.length, block_end, False)
            else:
                factor, term = pending
                sign, row = _sign_and_row(factor, _END_HULLS)
                if is_dirty(blocks, row, block):
                    store(hulls.last_scans, block, no_scan, no_scan)
                    cells = view(blocks.cells, block_start, block_end)
                    if not build_ends(hulls, block, cells, sign):
                        return Outcome.NEEDS_HULLS, zero, 0, 0
                    mark_clean(blocks, row, block)
                prefix = Run(*best_run(hulls, block, PREFIXES, pending))
                suffix = Run(*best_run(hulls, block, SUFFIXES, pending))
                # A segment is a prefix plus a suffix, minus the whole block. An add raises the
                # best stored segment by at most the term times the block's size.
                ceiling = prefix.total + suffix.total - total
                if factor == 1:
                    ceiling = min(ceiling, stored_best.total + greater(term, zero) * size)
                hulls.ceilings[block] = ceiling

            if prefix.total > highest - open_run.total:
                return Outcome.OVERFLOW, zero, 0, 0
            joined = Run(open_run.total + prefix.total, open_run.length + prefix.length)
            best = _better_of(best, joined.total, joined.length, block_start + prefix.length, True)
            through = Run(open_run.total + total, open_run.length + size)
            open_run = through if through.total > suffix.total else suffix
        _, best = scan_part(blocks, tail_start, end, open_run, best)

        has_room, best = search_inside_blocks(blocks, hulls, first, last, best)
        if not has_room:
            return Outcome.NEEDS_HULLS, zero, 0, 0
        if not best.is_located:
            _, best = scan_part(blocks, best.end - size, best.end, no_run, nothing)
        outcome = Outcome.OVERFLOW if best.length == _OVERFLOWED else Outcome.DONE
        return outcome, best.total, best.end - best.length, best.end

    return like, max_segment

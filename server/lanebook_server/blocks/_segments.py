"""The maximum-sum segment of a range, under any mix of set, add and multiply.

This is Kadane's scan, which takes a whole block in one step if it knows the block's total and its
best prefix, suffix and segment. Those come from a formula if the cells share a sign, from the
digest if no update is pending, and otherwise from the hulls.
"""

from typing import Any, NamedTuple

from ._affine import Numbers, image, scale_extremes, scale_sum
from ._batch import DirtyRow, Outcome
from ._compiler import Kernel, inlined, kernel
from ._framework import Blocks, Cells, bind_refresh, bounds, is_dirty, mark_clean, split
from ._hulls import Hulls, bind_hulls
from ._machine import quotient, times, view
from ._tables import Table, load

_HULLS, _NEGATED_HULLS = DirtyRow.HULLS.value, DirtyRow.NEGATED_HULLS.value
_OVERFLOWED = -1


class Scan(NamedTuple):
    """Where the scan stands. Of equal sums it keeps the shortest, and of those the first."""

    open_sum: Any  # The best segment that ends here. It is never negative.
    open_length: int
    best_sum: Any
    best_length: int  # Or _OVERFLOWED.
    best_end: int  # Or ~block, if the segment lies somewhere inside that block.


@inlined
def _offer(scan: Scan, total: Any, length: int, end: int) -> Scan:
    if total > scan.best_sum or (total == scan.best_sum and length < scan.best_length):
        return Scan(scan.open_sum, scan.open_length, total, length, end)
    return scan


@inlined
def _reopen(scan: Scan, total: Any, length: int) -> Scan:
    return Scan(total, length, scan.best_sum, scan.best_length, scan.best_end)


def bind_max_segment(numbers: Numbers) -> tuple[Any, Kernel]:
    """Returns an example digest, and the query."""
    zero, highest = numbers.zero, numbers.highest
    identity, pending_of = numbers.updater.identity, numbers.updater.pending_of
    no_extremes, refresh_extremes = numbers.extremes.like, numbers.extremes.refresh
    build_hulls, best_runs = bind_hulls(zero)
    # A block's sums, their differences and, for doubles, a hull's cross products must be in range.
    roomy = 2**62 - 1 if isinstance(zero, int) else 2**960 * 1.0
    like = (zero, zero, 0, zero, 0, zero, 0)

    @inlined
    def step(scan: Scan, cell: Any, end: int) -> Scan:
        total = scan.open_sum + cell
        is_open = total > 0
        scan = _reopen(scan, max(total, zero), (scan.open_length + 1) * is_open)
        return _offer(scan, scan.open_sum, scan.open_length, end)

    @inlined
    def overflowed() -> Scan:
        """No later offer beats this."""
        return Scan(zero, 0, highest, _OVERFLOWED, 0)

    def digest(cells: Cells) -> Any:
        scan, total, prefix, prefix_length = Scan(zero, 0, zero, 0, 0), zero, zero, 0
        for i in range(len(cells)):
            scan = step(scan, cells[i], 0)
            total += cells[i]
            if total > prefix:
                prefix, prefix_length = total, i + 1
        suffix, suffix_length, best, best_length, _ = scan
        return total, prefix, prefix_length, suffix, suffix_length, best, best_length

    refresh = bind_refresh(DirtyRow.SEGMENTS.value, like, kernel(digest))

    @kernel
    def scan_cells(scan: Scan, blocks: Blocks, start: int, end: int) -> Scan:
        if start == end:
            return scan
        pending = pending_of(blocks, quotient(start, blocks.size))
        cells = view(blocks.cells, start, end)
        for i in range(len(cells)):
            cell = image(pending, cells[i])
            if cell > highest - scan.open_sum:
                return overflowed()
            scan = step(scan, cell, start + i + 1)
        return scan

    @inlined
    def leap(scan: Scan, block: int, size: int, total: Any, runs: Any) -> Scan:
        (prefix, prefix_length), (suffix, suffix_length), (best, best_length) = runs
        if prefix > highest - scan.open_sum:
            return overflowed()
        joined_length, joined_end = scan.open_length + prefix_length, block * size + prefix_length
        scan = _offer(scan, scan.open_sum + prefix, joined_length, joined_end)
        scan = _offer(scan, best, best_length, ~block)
        if scan.open_sum + total > suffix:
            return _reopen(scan, scan.open_sum + total, scan.open_length + size)
        return _reopen(scan, suffix, suffix_length)

    @kernel
    def max_segment(
        blocks: Blocks, extremes: Table, digests: Table, hulls: Hulls, start: int, end: int
    ) -> Any:
        size, limit = blocks.size, roomy // blocks.size
        head_end, first, last, tail_start = split(blocks, start, end)
        refresh_extremes(blocks, extremes, first, last)
        refresh(blocks, digests, first, last)
        scan = scan_cells(Scan(zero, 0, zero, 0, start), blocks, start, head_end)
        for block in range(first, last):
            pending, stored = pending_of(blocks, block), load(extremes, block, no_extremes)
            low, high = scale_extremes(pending, stored, size)
            if high <= 0 and scan.open_sum <= -float(high) * size / 2:
                scan = _reopen(scan, zero, 0)
                continue
            stored_fits = low == high or (-limit <= stored[0] and stored[1] <= limit)
            if not (stored_fits and -limit <= low and high <= limit):
                scan = scan_cells(scan, blocks, block * size, (block + 1) * size)
                continue
            kept = load(digests, block, like)
            total = times(low, size) if low == high else scale_sum(pending, kept[0], size)
            if low > 0 or high <= 0:
                run = (total, size) if low > 0 else (zero, 0)
                runs = (run, run, run)
            elif pending == identity:
                runs = (kept[1:3], kept[3:5], kept[5:7])
            else:
                factor, term = pending
                is_negated = factor < 0
                row, slot = _NEGATED_HULLS if is_negated else _HULLS, 2 * block + is_negated
                if is_dirty(blocks, row, block):
                    cells = view(blocks.cells, *bounds(blocks, block))
                    if not build_hulls(hulls, slot, cells, -1 if is_negated else 1):
                        return Outcome.NEEDS_HULLS, zero, 0, 0
                    mark_clean(blocks, row, block)
                runs = best_runs(hulls, slot, abs(factor), term)
            scan = leap(scan, block, size, total, runs)
        scan = scan_cells(scan, blocks, tail_start, end)
        if scan.best_end < 0:
            inside = ~scan.best_end * size
            scan = scan_cells(Scan(zero, 0, zero, 0, start), blocks, inside, inside + size)
        outcome = Outcome.OVERFLOW if scan.best_length == _OVERFLOWED else Outcome.DONE
        return outcome, scan.best_sum, scan.best_end - scan.best_length, scan.best_end

    return like, max_segment

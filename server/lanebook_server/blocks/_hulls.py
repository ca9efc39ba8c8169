"""Upper hulls of the points (length, sum) of a block's prefixes, suffixes and segments.

Under a pending x -> factor * x + term, a run of cells is worth factor * sum + term * length. For a
positive factor that is greatest at a vertex of the upper hull; a negative factor uses the hulls of
the negated cells. Collinear points are dropped, so the first best vertex is the shortest best run.

All hulls live in one table of points, and are named by a column. That column holds the end of the
hull in place of a length; the vertices follow it, from (0, 0) on, by increasing length.
"""

from typing import Any, NamedTuple

import numpy as np

from ._compiler import Kernel, inlined, kernel
from ._framework import Cells, block_count
from ._machine import greater, plus, steeper, times, view
from ._tables import Table, load, store

_LEAF = 32  # Up to this many cells, trying every segment is faster than halving again.
_SPARE = 2  # The columns of a hull beyond one for each cell: its header and the origin.
_PREFIXES, _SUFFIXES, _SEGMENTS = range(3)
_SHELVES = 8  # Three for the nodes of one level, three for their parents and two for merging.
_NO_SLOT = (0, 0, 0, 0)  # The columns of a block's three hulls, and the end of their room.


class Hulls(NamedTuple):
    points: Table  # Shelves to build on, then the finished hulls. Column 0 holds the first free.
    slots: Table  # Two for each block: for its cells and for their negations.
    sums: Cells  # Room to work out one leaf.


def new_hulls(dtype: Any, blocks: int, size: int) -> Hulls:
    """Room to build in. There is none for finished hulls until `with_more_room`."""
    points = np.empty((2, 1 + _SHELVES * block_count(size, _LEAF) * (_LEAF + _SPARE)), np.int64)
    points[0, 0] = points.shape[1]
    slots = np.zeros((len(_NO_SLOT), 2 * blocks), np.int64)
    return Hulls(points, slots, np.empty(3 * _LEAF if blocks else 0, dtype))


def with_more_room(hulls: Hulls) -> Hulls:
    used = hulls.points[0, 0]
    points = np.empty((2, 2 * hulls.points.shape[1]), np.int64)
    points[:, :used] = hulls.points[:, :used]
    return hulls._replace(points=points)


class HullKernels(NamedTuple):
    build: Kernel
    best_runs: Kernel


def bind_hulls(zero: Any) -> HullKernels:
    origin = (0, zero)

    @inlined
    def end_of(points: Table, hull: int) -> Any:
        return load(points, hull, 0)

    @inlined
    def begin(points: Table, hull: int) -> int:
        store(points, hull + 1, origin, origin)
        return hull + 2

    @inlined
    def push(points: Table, hull: int, end: int, length: int, total: Any) -> int:
        """Adds a point that is longer than all before it, and returns the new end."""
        last_length, last_total = load(points, end - 1, origin)
        while end > hull + 2:
            prior_length, prior_total = load(points, end - 2, origin)
            rise, run = last_total - prior_total, last_length - prior_length
            if steeper(rise, run, total - last_total, length - last_length):
                break
            end, last_length, last_total = end - 1, prior_length, prior_total
        store(points, end, origin, (length, total))
        return end + 1

    @inlined
    def copy(points: Table, source: int, target: int) -> Any:
        count = end_of(points, source) - source
        for i in range(1, count):
            store(points, target + i, origin, load(points, source + i, origin))
        store(points, target, 0, target + count)
        return target + count

    @kernel
    def wrap(points: Table, hull: int, totals: Cells) -> None:
        """The hull of one total for each length from 1 on."""
        end = begin(points, hull)
        for i in range(len(totals)):
            end = push(points, hull, end, i + 1, totals[i])
        store(points, hull, 0, end)

    @kernel
    def build_leaf(hulls: Hulls, node: int, shelf: int, cells: Cells, sign: int) -> None:
        count = len(cells)
        prefixes = view(hulls.sums, _PREFIXES * _LEAF, _PREFIXES * _LEAF + count)
        suffixes = view(hulls.sums, _SUFFIXES * _LEAF, _SUFFIXES * _LEAF + count)
        segments = view(hulls.sums, _SEGMENTS * _LEAF, _SEGMENTS * _LEAF + count)
        for longest in range(count):
            first = count - 1 - longest
            cell, from_first = sign * cells[first], view(prefixes, first, count)
            from_first[0] = zero
            segments[longest] = suffixes[longest] = from_first[longest] + cell
            for i in range(len(from_first)):
                from_first[i] += cell
                segments[i] = greater(segments[i], from_first[i])
        wrap(hulls.points, node + _PREFIXES * shelf, prefixes)
        wrap(hulls.points, node + _SUFFIXES * shelf, suffixes)
        wrap(hulls.points, node + _SEGMENTS * shelf, segments)

    @kernel
    def extend(points: Table, hull: int, near: int, far: int) -> None:
        """Prefixes or suffixes: those of the near half, then all of it and those of the far."""
        end = copy(points, near, hull)
        whole_length, whole_total = load(points, end - 1, origin)
        for at in range(far + 2, end_of(points, far)):
            length, total = load(points, at, origin)
            end = push(points, hull, end, whole_length + length, whole_total + total)
        store(points, hull, 0, end)

    @kernel
    def minkowski_sum(points: Table, hull: int, one: int, other: int) -> None:
        """Its vertices come from merging the edges of the two by slope."""
        end = begin(points, hull)
        i, i_last = one + 1, end_of(points, one) - 1
        j, j_last = other + 1, end_of(points, other) - 1
        while i < i_last or j < j_last:
            advance = j == j_last
            if i < i_last and j < j_last:
                a, a_next = load(points, i, origin), load(points, i + 1, origin)
                b, b_next = load(points, j, origin), load(points, j + 1, origin)
                advance = steeper(
                    a_next[1] - a[1], a_next[0] - a[0], b_next[1] - b[1], b_next[0] - b[0]
                )
            i, j = i + advance, j + 1 - advance
            a, b = load(points, i, origin), load(points, j, origin)
            store(points, end, origin, (a[0] + b[0], a[1] + b[1]))
            end += 1
        store(points, hull, 0, end)

    @kernel
    def unite(points: Table, hull: int, one: int, other: int) -> None:
        end = begin(points, hull)
        i, i_end = one + 2, end_of(points, one)
        j, j_end = other + 2, end_of(points, other)
        while i < i_end or j < j_end:
            # An exhausted hull offers the other's vertex.
            a = load(points, i if i < i_end else j, origin)
            b = load(points, j if j < j_end else i, origin)
            length = min(a[0], b[0])
            total = greater(a[1] if a[0] == length else b[1], b[1] if b[0] == length else a[1])
            end = push(points, hull, end, length, total)
            i, j = i + (a[0] == length), j + (b[0] == length)
        store(points, hull, 0, end)

    @kernel
    def join(points: Table, node: int, left: int, right: int, shelf: int) -> None:
        prefixes, suffixes, segments = _PREFIXES * shelf, _SUFFIXES * shelf, _SEGMENTS * shelf
        within, across = 1 + (_SHELVES - 2) * shelf, 1 + (_SHELVES - 1) * shelf
        extend(points, node + prefixes, left + prefixes, right + prefixes)
        extend(points, node + suffixes, right + suffixes, left + suffixes)
        unite(points, within, left + segments, right + segments)
        minkowski_sum(points, across, left + suffixes, right + prefixes)
        unite(points, node + segments, within, across)

    @kernel
    def keep(hulls: Hulls, slot: int, node: int, shelf: int) -> bool:
        """Moves finished hulls off the shelves, to the slot's old room if they fit there."""
        points, needed = hulls.points, 0
        for kind in range(3):
            needed += end_of(points, node + kind * shelf) - (node + kind * shelf)
        prefixes, _, _, limit = load(hulls.slots, slot, _NO_SLOT)
        if prefixes + needed > limit:
            # With half to spare, the rooms that a slot outgrows add up to twice its last at most.
            prefixes = end_of(points, 0)
            limit = prefixes + needed + needed // 2
            if limit > points.shape[1]:
                return False
            store(points, 0, 0, limit)
        suffixes = copy(points, node + _PREFIXES * shelf, prefixes)
        segments = copy(points, node + _SUFFIXES * shelf, suffixes)
        copy(points, node + _SEGMENTS * shelf, segments)
        store(hulls.slots, slot, _NO_SLOT, (prefixes, suffixes, segments, limit))
        return True

    @kernel
    def build(hulls: Hulls, slot: int, cells: Cells, sign: int) -> bool:
        """Builds by halving, from the leaves up. Returns False if there is no room."""
        leaves, width = (len(cells) + _LEAF - 1) // _LEAF, _LEAF + _SPARE
        shelf = leaves * width
        level, parents = 1, 1 + 3 * shelf
        for leaf in range(leaves):
            part = view(cells, leaf * _LEAF, min((leaf + 1) * _LEAF, len(cells)))
            build_leaf(hulls, level + leaf * width, shelf, part, sign)
        while width < shelf:
            for at in range(0, shelf, 2 * width):
                if at + width < shelf:
                    join(hulls.points, parents + at, level + at, level + at + width, shelf)
                    continue
                for kind in range(3):
                    copy(hulls.points, level + at + kind * shelf, parents + at + kind * shelf)
            level, parents, width = parents, level, 2 * width
        return keep(hulls, slot, level, shelf)

    @inlined
    def worth(points: Table, at: int, factor: Any, term: Any) -> Any:
        length, total = load(points, at, origin)
        return plus(times(factor, total), times(term, length))

    @inlined
    def best_run(points: Table, hull: int, factor: Any, term: Any) -> Any:
        at, count = hull + 1, end_of(points, hull) - hull - 1
        while count > 1:
            half = count >> 1
            middle = at + half
            rises = worth(points, middle, factor, term) > worth(points, middle - 1, factor, term)
            at, count = at + half * rises, count - half
        return worth(points, at, factor, term), load(points, at, 0)

    @inlined
    def best_runs(hulls: Hulls, slot: int, factor: Any, term: Any) -> Any:
        """The worth and length of the best prefix, suffix and segment, for a positive factor."""
        prefixes, suffixes, segments, _ = load(hulls.slots, slot, _NO_SLOT)
        return (
            best_run(hulls.points, prefixes, factor, term),
            best_run(hulls.points, suffixes, factor, term),
            best_run(hulls.points, segments, factor, term),
        )

    return HullKernels(build, best_runs)

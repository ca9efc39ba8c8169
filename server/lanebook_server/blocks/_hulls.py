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
from ._tables import CACHE_SKEW, Table, load, new_table, store

PREFIXES, SUFFIXES, SEGMENTS = range(3)

_LEAF = 32  # Up to this many cells, trying every segment is faster than halving again.
_SPARE = 2  # The columns of a hull beyond one for each cell: its header and the origin.
_SHELVES = 8  # Three for the nodes of one level, three for their parents and two for merging.
_NO_SLOT = (0, 0)  # The column of a hull, and the end of its room.
_KINDS = 3


class Probe(NamedTuple):
    """The worth of a block's best segment under one pending update."""

    factor: Any
    term: Any
    total: Any
    scans: int  # How many there have been since the block's cells changed.


class Hulls(NamedTuple):
    points: Table  # Shelves to build on, then the finished hulls. Column 0 holds the first free.
    slots: Table  # Six for each block: the three kinds, of its cells and of their negations.
    corners: Table  # For each slot, the vertex last found best, between its two neighbours.
    sums: Cells  # Room for a total of each length.
    probes: Table  # For each block, the `Probe` of its latest scan.
    ceilings: Cells  # For each block, a query's note of the most that a segment in it can be worth.


def new_hulls(dtype: Any, blocks: int, size: int) -> Hulls:
    """Room to build in. There is none for finished hulls until `with_more_room`."""
    points = np.empty((2, 1 + _SHELVES * block_count(size, _LEAF) * (_LEAF + _SPARE)), np.int64)
    points[0, 0] = points.shape[1]
    slots = 2 * _KINDS * blocks + CACHE_SKEW
    return Hulls(
        points=points,
        slots=new_table(_NO_SLOT, slots),
        corners=new_table((0, 0) * 3, slots),
        sums=np.empty(2 * size, dtype),
        probes=new_table(Probe(0, 0, 0, 0), blocks),
        ceilings=np.empty(blocks, dtype),
    )


@inlined
def _slot(hulls: Hulls, block: int, kind: int, sign: Any) -> int:
    return (kind + _KINDS if sign < 0 else kind) * len(hulls.ceilings) + block


def with_more_room(hulls: Hulls) -> Hulls:
    used = hulls.points[0, 0]
    points = np.empty((2, 2 * hulls.points.shape[1]), np.int64)
    points[:, :used] = hulls.points[:, :used]
    return hulls._replace(points=points)


class HullKernels(NamedTuple):
    """A builder takes (hulls, block, cells, sign), and returns False if there is no room."""

    build_ends: Kernel
    build_segments: Kernel
    best_run: Kernel


def bind_hulls(zero: Any) -> HullKernels:
    origin = (0, zero)
    no_corner = origin * 3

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

    @kernel
    def copy(points: Table, source: int, target: int) -> Any:
        count = end_of(points, source) - source
        for i in range(1, count):
            store(points, target + i, origin, load(points, source + i, origin))
        store(points, target, 0, target + count)
        return target + count

    @kernel
    def wrap(points: Table, hull: int, totals: Cells) -> None:
        """The hull of one total for each length from 1 on."""
        # A vertex has a greater mean than every longer run. Few points do, and they are gathered
        # at the far end of the hull's room, where the hull cannot overtake them.
        room_end = first = hull + _SPARE + len(totals)
        length, total = 0, zero
        for back in range(len(totals)):
            shorter = len(totals) - back
            candidate = totals[np.uint64(shorter - 1)]
            if back == 0 or steeper(candidate, shorter, total, length):
                first, length, total = first - 1, shorter, candidate
                store(points, first, origin, (length, total))
        end = begin(points, hull)
        for at in range(first, room_end):
            length, total = load(points, at, origin)
            end = push(points, hull, end, length, total)
        store(points, hull, 0, end)

    @kernel
    def wrap_ends(hulls: Hulls, node: int, shelf: int, cells: Cells, sign: int) -> None:
        count, prefix, suffix = len(cells), zero, zero
        prefixes, suffixes = view(hulls.sums, 0, count), view(hulls.sums, count, 2 * count)
        for i in range(count):
            prefix += sign * cells[i]
            suffix += sign * cells[np.uint64(count - 1 - i)]
            prefixes[i], suffixes[i] = prefix, suffix
        wrap(hulls.points, node + PREFIXES * shelf, prefixes)
        wrap(hulls.points, node + SUFFIXES * shelf, suffixes)

    @inlined
    def wrap_segments(hulls: Hulls, hull: int, cells: Cells, sign: int) -> None:
        count = len(cells)
        windows, best = view(hulls.sums, 0, count), view(hulls.sums, count, 2 * count)
        for i in range(count):
            windows[i] = zero
        for grown in range(count):
            added = view(cells, grown, count)
            most = windows[0] + sign * added[0]
            for i in range(len(added)):
                windows[i] += added[i] if sign > 0 else -added[i]
                most = greater(most, windows[i])
            best[grown] = most
        wrap(hulls.points, hull, best)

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
        prefixes, suffixes, segments = PREFIXES * shelf, SUFFIXES * shelf, SEGMENTS * shelf
        within, across = 1 + (_SHELVES - 2) * shelf, 1 + (_SHELVES - 1) * shelf
        extend(points, node + prefixes, left + prefixes, right + prefixes)
        extend(points, node + suffixes, right + suffixes, left + suffixes)
        unite(points, within, left + segments, right + segments)
        minkowski_sum(points, across, left + suffixes, right + prefixes)
        unite(points, node + segments, within, across)

    @kernel
    def mark_corner(hulls: Hulls, slot: int, at: int) -> None:
        """Notes a vertex between its neighbours. At an end of the hull it stands in for one."""
        points, hull = hulls.points, load(hulls.slots, slot, 0)
        before = load(points, max(at - 1, hull + 1), origin)
        after = load(points, min(at + 1, end_of(points, hull) - 1), origin)
        store(hulls.corners, slot, no_corner, before + load(points, at, origin) + after)

    @kernel
    def keep(hulls: Hulls, slot: int, hull: int) -> bool:
        """Moves a finished hull off the shelves, to the slot's old room if it fits there."""
        needed = end_of(hulls.points, hull) - hull
        room, limit = load(hulls.slots, slot, _NO_SLOT)
        if room + needed > limit:
            # Rooms grow by half at least, so those that a slot outgrows are a bounded waste.
            room = end_of(hulls.points, 0)
            limit = room + needed + needed // 2
            if limit > hulls.points.shape[1]:
                return False
            store(hulls.points, 0, 0, limit)
            store(hulls.slots, slot, _NO_SLOT, (room, limit))
        copy(hulls.points, hull, room)
        mark_corner(hulls, slot, room + 1)
        return True

    @kernel
    def build_ends(hulls: Hulls, block: int, cells: Cells, sign: int) -> bool:
        node, shelf = 1, len(cells) + _SPARE
        wrap_ends(hulls, node, shelf, cells, sign)
        has_room = keep(hulls, _slot(hulls, block, PREFIXES, sign), node + PREFIXES * shelf)
        return has_room and keep(
            hulls, _slot(hulls, block, SUFFIXES, sign), node + SUFFIXES * shelf
        )

    @kernel
    def build_segments(hulls: Hulls, block: int, cells: Cells, sign: int) -> bool:
        """Builds by halving, from the leaves up."""
        leaves, width = (len(cells) + _LEAF - 1) // _LEAF, _LEAF + _SPARE
        shelf = leaves * width
        level, parents = 1, 1 + 3 * shelf
        for leaf in range(leaves):
            part = view(cells, leaf * _LEAF, min((leaf + 1) * _LEAF, len(cells)))
            wrap_ends(hulls, level + leaf * width, shelf, part, sign)
            wrap_segments(hulls, level + leaf * width + SEGMENTS * shelf, part, sign)
        while width < shelf:
            for at in range(0, shelf, 2 * width):
                if at + width < shelf:
                    join(hulls.points, parents + at, level + at, level + at + width, shelf)
                    continue
                for kind in range(_KINDS):
                    copy(hulls.points, level + at + kind * shelf, parents + at + kind * shelf)
            level, parents, width = parents, level, 2 * width
        return keep(hulls, _slot(hulls, block, SEGMENTS, sign), level + SEGMENTS * shelf)

    @inlined
    def worth(vertex: Any, factor: Any, term: Any) -> Any:
        length, total = vertex
        return plus(times(factor, total), times(term, length))

    @kernel
    def search(points: Table, hull: int, factor: Any, term: Any) -> int:
        at, count = hull + 1, end_of(points, hull) - hull - 1
        while count > 1:
            half = count >> 1
            before, middle = load(points, at + half - 1, origin), load(points, at + half, origin)
            rises = worth(middle, factor, term) > worth(before, factor, term)
            at, count = at + half * rises, count - half
        return at

    @inlined
    def best_run(hulls: Hulls, block: int, kind: int, pending: Any) -> Any:
        """The worth and length of the best vertex. It seldom moves, so the last is tried first."""
        slot, factor, term = _slot(hulls, block, kind, pending[0]), abs(pending[0]), pending[1]
        corner = load(hulls.corners, slot, no_corner)
        before, vertex, after = corner[:2], corner[2:4], corner[4:]
        best = worth(vertex, factor, term)
        beats_before = (vertex[0] == 0) | (best > worth(before, factor, term))
        if not beats_before & (best >= worth(after, factor, term)):
            at = search(hulls.points, load(hulls.slots, slot, 0), factor, term)
            mark_corner(hulls, slot, at)
            vertex = load(hulls.points, at, origin)
        return worth(vertex, factor, term), vertex[0]

    return HullKernels(build_ends, build_segments, best_run)

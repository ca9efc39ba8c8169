"""Upper hulls of the points (length, sum) of a block's prefixes, suffixes and segments.

Under a pending x -> factor * x + term, a run of cells totals factor * sum + term * length. For a
positive factor that is greatest at a vertex of the upper hull; a negative factor uses the hulls of
the negated cells. Collinear points are dropped, so the first best vertex is the shortest best run.

This module builds a block's hulls, stores them and searches them. `_polygons` has the geometry.
"""

from typing import Any, NamedTuple

import numpy as np

from ._compiler import inlined, kernel
from ._framework import Cells, block_count
from ._machine import greater, plus, times, view
from ._polygons import (
    OVERHEAD,
    Points,
    concatenate,
    copy_hull,
    end_of,
    hull_of_totals,
    minkowski_sum,
    union,
    vertex,
)
from ._tables import CACHE_SKEW, Table, load, new_table, store

PREFIXES, SUFFIXES, SEGMENTS = range(3)

_KINDS = 3
_LEAF = 32  # Up to this many cells, trying every segment is faster than halving again.
# Hulls are built in scratch areas: three for the nodes of one level, three for their parents and
# two for merging. A node has a hull of each kind, at the same offset in three consecutive areas.
_SCRATCH_AREAS = 8
_NO_SLOT = (0, 0)  # The column of a stored hull, and the end of the space that it may grow into.


class LastScan(NamedTuple):
    """The total of a block's best segment, and the update that was pending during the scan."""

    factor: Any
    term: Any
    total: Any
    scans: int  # How many there have been since the block's cells changed.


class Hulls(NamedTuple):
    points: (
        Points  # The scratch areas, then the stored hulls. Column 0 holds the first free column.
    )
    slots: Table  # Six for each block: the three kinds, of its cells and of their negations.
    last_best: Table  # For each slot, the vertex last found best, between its two neighbours.
    sums: Cells  # Scratch space for a total of each length.
    last_scans: Table  # A `LastScan` for each block.
    ceilings: Cells  # For each block, an upper bound on its segments, set by the running query.


def new_hulls(dtype: Any, blocks: int, size: int) -> Hulls:
    """Allocates the scratch areas. There is no space for stored hulls until `with_more_room`."""
    columns = 1 + _SCRATCH_AREAS * block_count(size, _LEAF) * (_LEAF + OVERHEAD)
    table = np.empty((2, columns), np.int64)
    table[0, 0] = columns
    slots = 2 * _KINDS * blocks + CACHE_SKEW
    return Hulls(
        points=Points(table, zero=np.zeros((), dtype).item()),
        slots=new_table(_NO_SLOT, slots),
        last_best=new_table((0, 0) * 3, slots),
        sums=np.empty(2 * size, dtype),
        last_scans=new_table(LastScan(0, 0, 0, 0), blocks),
        ceilings=np.empty(blocks, dtype),
    )


def with_more_room(hulls: Hulls) -> Hulls:
    old = hulls.points.table
    used = old[0, 0]
    table = np.empty((2, 2 * old.shape[1]), np.int64)
    table[:, :used] = old[:, :used]
    return hulls._replace(points=hulls.points._replace(table=table))


@kernel
def build_ends(hulls: Hulls, block: int, cells: Cells, sign: int) -> bool:
    """Builds and stores the hulls of the prefixes and suffixes. False if there is no room."""
    node, area = 1, len(cells) + OVERHEAD
    _hulls_of_ends(hulls, node, area, cells, sign)
    has_room = _store_hull(hulls, _slot(hulls, block, PREFIXES, sign), node + PREFIXES * area)
    return has_room and _store_hull(
        hulls, _slot(hulls, block, SUFFIXES, sign), node + SUFFIXES * area
    )


@kernel
def build_segments(hulls: Hulls, block: int, cells: Cells, sign: int) -> bool:
    """Builds and stores the hull of all segments, from the leaves up. False if there is no room."""
    leaves, width = (len(cells) + _LEAF - 1) // _LEAF, _LEAF + OVERHEAD
    area = leaves * width
    level, parents = 1, 1 + _KINDS * area
    for leaf in range(leaves):
        part = view(cells, leaf * _LEAF, min((leaf + 1) * _LEAF, len(cells)))
        _hulls_of_ends(hulls, level + leaf * width, area, part, sign)
        _hull_of_segments(hulls, level + leaf * width + SEGMENTS * area, part, sign)
    while width < area:
        for at in range(0, area, 2 * width):
            if at + width < area:
                _join(hulls.points, parents + at, level + at, level + at + width, area)
                continue
            for kind in range(_KINDS):
                copy_hull(hulls.points, level + at + kind * area, parents + at + kind * area)
        level, parents, width = parents, level, 2 * width
    return _store_hull(hulls, _slot(hulls, block, SEGMENTS, sign), level + SEGMENTS * area)


@inlined
def best_run(hulls: Hulls, block: int, kind: int, pending: Any) -> Any:
    """The total and length of the best vertex. It seldom moves, so the last best is tried first."""
    slot, factor, term = _slot(hulls, block, kind, pending[0]), abs(pending[0]), pending[1]
    three = load(hulls.last_best, slot, _three_vertices(hulls.points))
    before, best, after = three[:2], three[2:4], three[4:]
    total = _total(best, factor, term)
    beats_before = (best[0] == 0) | (total > _total(before, factor, term))
    if not beats_before & (total >= _total(after, factor, term)):
        at = _search(hulls.points, load(hulls.slots, slot, 0), factor, term)
        _remember_best(hulls, slot, at)
        best = vertex(hulls.points, at)
    return _total(best, factor, term), best[0]


@kernel
def _hulls_of_ends(hulls: Hulls, node: int, area: int, cells: Cells, sign: int) -> None:
    count, prefix, suffix = len(cells), hulls.points.zero, hulls.points.zero
    prefixes, suffixes = view(hulls.sums, 0, count), view(hulls.sums, count, 2 * count)
    for i in range(count):
        prefix += sign * cells[i]
        suffix += sign * cells[np.uint64(count - 1 - i)]
        prefixes[i], suffixes[i] = prefix, suffix
    hull_of_totals(hulls.points, node + PREFIXES * area, prefixes)
    hull_of_totals(hulls.points, node + SUFFIXES * area, suffixes)


@inlined
def _hull_of_segments(hulls: Hulls, hull: int, cells: Cells, sign: int) -> None:
    """Tries every segment of a leaf."""
    count = len(cells)
    windows, best = view(hulls.sums, 0, count), view(hulls.sums, count, 2 * count)
    for i in range(count):
        windows[i] = 0
    for grown in range(count):
        added = view(cells, grown, count)
        most = windows[0] + sign * added[0]
        for i in range(len(added)):
            windows[i] += added[i] if sign > 0 else -added[i]
            most = greater(most, windows[i])
        best[grown] = most
    hull_of_totals(hulls.points, hull, best)


@kernel
def _join(points: Points, node: int, left: int, right: int, area: int) -> None:
    """Builds a node's three hulls from those of its two halves."""
    prefixes, suffixes, segments = PREFIXES * area, SUFFIXES * area, SEGMENTS * area
    within, across = 1 + (_SCRATCH_AREAS - 2) * area, 1 + (_SCRATCH_AREAS - 1) * area
    concatenate(points, node + prefixes, left + prefixes, right + prefixes)
    concatenate(points, node + suffixes, right + suffixes, left + suffixes)
    union(points, within, left + segments, right + segments)
    minkowski_sum(points, across, left + suffixes, right + prefixes)
    union(points, node + segments, within, across)


@inlined
def _slot(hulls: Hulls, block: int, kind: int, sign: Any) -> int:
    return (kind + _KINDS if sign < 0 else kind) * len(hulls.ceilings) + block


@kernel
def _store_hull(hulls: Hulls, slot: int, hull: int) -> bool:
    """Copies a hull out of the scratch areas, over the slot's old hull if it fits there."""
    points = hulls.points
    needed = end_of(points, hull) - hull
    target, limit = load(hulls.slots, slot, _NO_SLOT)
    if target + needed > limit:
        # A slot's space grows by at least half, so the spaces that it abandons are a bounded waste.
        target = end_of(points, 0)
        limit = target + needed + needed // 2
        if limit > points.table.shape[1]:
            return False
        store(points.table, 0, 0, limit)
        store(hulls.slots, slot, _NO_SLOT, (target, limit))
    copy_hull(points, hull, target)
    _remember_best(hulls, slot, target + 1)
    return True


@inlined
def _three_vertices(points: Points) -> Any:
    """An example record of `Hulls.last_best`."""
    return 0, points.zero, 0, points.zero, 0, points.zero


@kernel
def _remember_best(hulls: Hulls, slot: int, at: int) -> None:
    """Notes a vertex with its neighbours. At an end of the hull it is its own neighbour."""
    points, hull = hulls.points, load(hulls.slots, slot, 0)
    before = vertex(points, max(at - 1, hull + 1))
    after = vertex(points, min(at + 1, end_of(points, hull) - 1))
    store(hulls.last_best, slot, _three_vertices(points), before + vertex(points, at) + after)


@inlined
def _total(point: Any, factor: Any, term: Any) -> Any:
    length, stored_total = point
    return plus(times(factor, stored_total), times(term, length))


@kernel
def _search(points: Points, hull: int, factor: Any, term: Any) -> int:
    """The column of the first vertex with the greatest total, by binary search."""
    at, count = hull + 1, end_of(points, hull) - hull - 1
    while count > 1:
        half = count >> 1
        before, middle = vertex(points, at + half - 1), vertex(points, at + half)
        rises = _total(middle, factor, term) > _total(before, factor, term)
        at, count = at + half * rises, count - half
    return at

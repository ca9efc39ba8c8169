"""Builds upper hulls of points (length, total), and combines them.

All hulls live in one table, and each is named by a column. That column holds the end of the hull in
place of a length. The vertices follow it, from (0, 0) on, by increasing length. A function that
builds a hull takes its column as `hull`, and the caller leaves enough space after that column.
"""

from typing import Any, NamedTuple

import numpy as np

from ._compiler import inlined, kernel
from ._framework import Cells
from ._machine import greater, steeper
from ._tables import Table, load, store

OVERHEAD = 2  # The columns of a hull beyond one for each length: its header and the origin.


class Points(NamedTuple):
    table: Table
    zero: Any  # 0 or 0.0, which tells the compiler the type of the totals.


@inlined
def end_of(points: Points, hull: int) -> Any:
    return load(points.table, hull, 0)


@inlined
def vertex(points: Points, at: int) -> Any:
    return load(points.table, at, (0, points.zero))


@inlined
def _set_vertex(points: Points, at: int, point: Any) -> None:
    store(points.table, at, (0, points.zero), point)


@inlined
def _begin(points: Points, hull: int) -> int:
    """Writes the origin, and returns the end of a hull that has nothing else."""
    _set_vertex(points, hull + 1, (0, points.zero))
    return hull + OVERHEAD


@inlined
def _push(points: Points, hull: int, end: int, length: int, total: Any) -> int:
    """Adds a point that is longer than all before it, and returns the new end."""
    last_length, last_total = vertex(points, end - 1)
    while end > hull + OVERHEAD:
        prior_length, prior_total = vertex(points, end - 2)
        rise, run = last_total - prior_total, last_length - prior_length
        if steeper(rise, run, total - last_total, length - last_length):
            break
        end, last_length, last_total = end - 1, prior_length, prior_total
    _set_vertex(points, end, (length, total))
    return end + 1


@kernel
def copy_hull(points: Points, source: int, target: int) -> Any:
    """Returns the end of the copy."""
    count = end_of(points, source) - source
    for i in range(1, count):
        _set_vertex(points, target + i, vertex(points, source + i))
    store(points.table, target, 0, target + count)
    return target + count


@kernel
def hull_of_totals(points: Points, hull: int, totals: Cells) -> None:
    """Builds the hull of one total for each length from 1 on."""
    # A vertex has a greater mean than every longer run. Few points do, and they are gathered
    # at the far end of the hull's space, where the growing hull cannot overwrite them.
    space_end = first = hull + OVERHEAD + len(totals)
    length, total = 0, points.zero
    for back in range(len(totals)):
        shorter = len(totals) - back
        candidate = totals[np.uint64(shorter - 1)]
        if back == 0 or steeper(candidate, shorter, total, length):
            first, length, total = first - 1, shorter, candidate
            _set_vertex(points, first, (length, total))
    end = _begin(points, hull)
    for at in range(first, space_end):
        length, total = vertex(points, at)
        end = _push(points, hull, end, length, total)
    store(points.table, hull, 0, end)


@kernel
def concatenate(points: Points, hull: int, near: int, far: int) -> None:
    """Builds the hull of the prefixes, or suffixes, of two halves from the hull of each."""
    end = copy_hull(points, near, hull)
    whole_length, whole_total = vertex(points, end - 1)
    for at in range(far + OVERHEAD, end_of(points, far)):
        length, total = vertex(points, at)
        end = _push(points, hull, end, whole_length + length, whole_total + total)
    store(points.table, hull, 0, end)


@kernel
def minkowski_sum(points: Points, hull: int, one: int, other: int) -> None:
    """Builds the hull of all sums of a point from each, by merging their edges by slope."""
    end = _begin(points, hull)
    i, i_last = one + 1, end_of(points, one) - 1
    j, j_last = other + 1, end_of(points, other) - 1
    while i < i_last or j < j_last:
        advance = j == j_last
        if i < i_last and j < j_last:
            a, a_next = vertex(points, i), vertex(points, i + 1)
            b, b_next = vertex(points, j), vertex(points, j + 1)
            advance = steeper(
                a_next[1] - a[1], a_next[0] - a[0], b_next[1] - b[1], b_next[0] - b[0]
            )
        i, j = i + advance, j + 1 - advance
        a, b = vertex(points, i), vertex(points, j)
        _set_vertex(points, end, (a[0] + b[0], a[1] + b[1]))
        end += 1
    store(points.table, hull, 0, end)


@kernel
def union(points: Points, hull: int, one: int, other: int) -> None:
    """Builds the hull of the points of both."""
    end = _begin(points, hull)
    i, i_end = one + OVERHEAD, end_of(points, one)
    j, j_end = other + OVERHEAD, end_of(points, other)
    while i < i_end or j < j_end:
        # Once a hull has no vertices left, the other's vertex is used for both.
        a = vertex(points, i if i < i_end else j)
        b = vertex(points, j if j < j_end else i)
        length = min(a[0], b[0])
        total = greater(a[1] if a[0] == length else b[1], b[1] if b[0] == length else a[1])
        end = _push(points, hull, end, length, total)
        i, j = i + (a[0] == length), j + (b[0] == length)
    store(points.table, hull, 0, end)

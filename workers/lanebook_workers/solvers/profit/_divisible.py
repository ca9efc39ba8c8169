"""The exact method for divisible sizes, in O(n log n + kG) for G distinct sizes.

Each capacity is divided into places of each size, as a number is into digits. A level is one size,
and its candidates are its files and the bundles from the level below. Going up from the smallest
size, the most profitable candidates take the level's places. The others are grouped, in order, into
bundles of the next size.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_workers.solvers._compiled import compiled, leading_zeros
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._instance import REJECTED, Answer, Instance
from lanebook_workers.solvers.profit._order import falling

_Bytes = NDArray[np.uint8]

_BUNDLE = -1


class Levels(NamedTuple):
    """Files grouped by size. Level g is files[edges[g]:edges[g + 1]], by falling profit."""

    sizes: Ints
    edges: Ints
    files: Ints


def group_into_levels(instance: Instance) -> Levels:
    # Each size is at least twice the next smaller, so its bit length tells it from the others.
    lengths, sizes, counts = _count_by_bit_length(instance.sizes)
    files = _sort_by_level(falling(instance.profits), lengths, np.cumsum(counts) - counts)
    return Levels(sizes[counts > 0], np.append(0, np.cumsum(counts[counts > 0])), files)


def solve_divisible(instance: Instance) -> Answer:
    levels = group_into_levels(instance)
    path_of = _assign(levels, instance.profits[levels.files], instance.capacities)
    return Answer(path_of, instance.profit_of(path_of))


@compiled
def _count_by_bit_length(sizes: Ints) -> tuple[_Bytes, Ints, Ints]:
    """Returns each file's bit length, and the size and the number of files at each length."""
    # A byte a file stays in cache for the random reads of `_sort_by_level`.
    lengths = np.empty(len(sizes), np.uint8)
    size_at, counts = np.zeros(64, np.int64), np.zeros(64, np.int64)
    for file, size in enumerate(sizes):
        lengths[file] = length = 64 - leading_zeros(size)
        size_at[length] = size
        counts[length] += 1
    return lengths, size_at, counts


@compiled
def _sort_by_level(order: Ints, lengths: _Bytes, cursors: Ints) -> Ints:
    files = np.empty(len(order), np.int64)
    for file in order:
        files[cursors[lengths[file]]] = file
        cursors[lengths[file]] += 1
    return files


@compiled
def _places(level_sizes: Ints, level: int, capacity: int) -> int:
    if level + 1 < len(level_sizes):
        capacity %= level_sizes[level + 1]
    return int(capacity // level_sizes[level])


@compiled
def _assign(levels: Levels, profits: Ints, capacities: Ints) -> Ints:
    """Returns each file's path. `profits` runs parallel to `levels.files`."""
    count, depth = len(profits), len(levels.sizes)
    # Each level's candidates, best first. A level passes on at most half of them, rounded up.
    candidates = np.empty(2 * count + 2 * depth, np.int64)
    edges = np.zeros(depth + 1, np.int64)
    bundles, next_bundles = np.empty(count, np.int64), np.empty(count, np.int64)
    bundle_count = 0
    for level in range(depth):
        places = 0
        for capacity in capacities:
            places += _places(levels.sizes, level, capacity)
        per_bundle = levels.sizes[level + 1] // levels.sizes[level] if level + 1 < depth else count
        file, stop, bundle = levels.edges[level], levels.edges[level + 1], 0
        count_here = stop - file + bundle_count
        edges[level + 1] = edges[level] + count_here
        bundled = vacancies = 0
        for rank in range(count_here):
            if bundle == bundle_count or (file < stop and profits[file] >= bundles[bundle]):
                member, profit = levels.files[file], profits[file]
                file += 1
            else:
                member, profit = _BUNDLE, bundles[bundle]
                bundle += 1
            candidates[edges[level] + rank] = member
            if rank >= places:
                if vacancies == 0:
                    next_bundles[bundled] = 0
                    bundled, vacancies = bundled + 1, per_bundle
                next_bundles[bundled - 1] += profit
                vacancies -= 1
        bundles, next_bundles, bundle_count = next_bundles, bundles, bundled

    # Going down, the same two arrays hold the bundles' paths. The top level's is rejected.
    path_of = np.empty(count, np.int64)
    bundles[0] = REJECTED
    for level in range(depth - 1, -1, -1):
        per_bundle = levels.sizes[level + 1] // levels.sizes[level] if level + 1 < depth else count
        next_path = opened = found = vacancies = 0
        path = REJECTED
        for member in candidates[edges[level] : edges[level + 1]]:
            while vacancies == 0:
                if next_path < len(capacities):
                    path, vacancies = (
                        next_path,
                        _places(levels.sizes, level, capacities[next_path]),
                    )
                    next_path += 1
                else:
                    path, vacancies = bundles[opened], per_bundle
                    opened += 1
            vacancies -= 1
            if member == _BUNDLE:
                next_bundles[found] = path
                found += 1
            else:
                path_of[member] = path
        bundles, next_bundles = next_bundles, bundles
    return path_of

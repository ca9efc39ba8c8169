"""Branch and bound over a few whole files. Any other files may be sent in part.

The search decides which whole files to send, densest first, and accepts one only if an exact
packing finds room for it. Fractional files fill any gap, so with them the result is an upper bound.
Without them it is the optimum.
"""

from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled, share
from lanebook_workers.solvers.problems import INT64_MAX, Ints
from lanebook_workers.solvers.profit._instance import REJECTED, Instance

_PACKED, _IMPOSSIBLE, _UNDECIDED = range(3)


class Fractional(NamedTuple):
    """The files that may be sent in part, by falling density.

    `sizes` and `profits` are running totals from 0. `before` counts, for each whole file, the
    fractional ones that are denser.
    """

    sizes: Ints
    profits: Ints
    before: Ints


class Tree(NamedTuple):
    """A search that can be resumed.

    `path_of` and `rooms` are the packing at the present node, and `best_path_of` that of the best
    leaf. The three trial arrays are working space for repacking.
    """

    files: Instance
    fractional: Fractional
    path_of: Ints
    rooms: Ints
    best_path_of: Ints
    by_size: Ints
    trial: Ints
    trial_paths: Ints
    trial_rooms: Ints


class Position(NamedTuple):
    """`depth` files are decided, or it is FINISHED. No undecided branch earns over `unsettled`."""

    depth: int
    best: int
    unsettled: int


FINISHED = -1


@compiled
def new_tree(files: Instance, fractional: Fractional) -> Tree:
    count = len(files.sizes)
    by_size = np.empty(count, np.int64)
    for file in range(count):
        place = file
        while place and files.sizes[by_size[place - 1]] < files.sizes[file]:
            by_size[place] = by_size[place - 1]
            place -= 1
        by_size[place] = file
    path_of = np.full(count, REJECTED)
    rooms = files.capacities.copy()
    return Tree(
        files=files,
        fractional=fractional,
        path_of=path_of,
        rooms=rooms,
        best_path_of=path_of.copy(),
        by_size=by_size,
        trial=path_of.copy(),
        trial_paths=path_of.copy(),
        trial_rooms=rooms.copy(),
    )


@compiled
def explore(tree: Tree, position: Position, budget: int, packing_budget: int) -> Position:
    """Looks for leaves better than `position.best`, for about `budget` steps."""
    sizes, profits, _ = tree.files
    path_of, rooms, count = tree.path_of, tree.rooms, len(sizes)
    depth, best, unsettled = position
    free = profit = 0
    for room in rooms:
        free += room
    for file in range(depth):
        profit += profits[file] * (path_of[file] != REJECTED)

    while budget > 0:
        budget -= count
        bound = profit + _linear_bound(sizes, profits, tree.fractional, depth, free)
        if bound > best and depth < count:
            if sizes[depth] <= free and not _dominated(sizes, profits, path_of, depth):
                path = _tightest(rooms, sizes[depth])
                if path != REJECTED:
                    path_of[depth] = path
                    rooms[path] -= sizes[depth]
                else:
                    verdict, steps = _repack(tree, depth, free - sizes[depth], packing_budget)
                    budget -= steps
                    if verdict == _UNDECIDED:
                        unsettled = max(unsettled, bound)
                if path_of[depth] != REJECTED:
                    free -= sizes[depth]
                    profit += profits[depth]
            depth += 1
            continue

        if bound > best:
            best = bound
            for file in range(count):
                tree.best_path_of[file] = path_of[file]
        while depth and path_of[depth - 1] == REJECTED:
            depth -= 1
        if depth == 0:
            return Position(FINISHED, best, unsettled)
        dropped = depth - 1
        rooms[path_of[dropped]] += sizes[dropped]
        path_of[dropped] = REJECTED
        free += sizes[dropped]
        profit -= profits[dropped]
    return Position(depth, best, unsettled)


@compiled
def _linear_bound(sizes: Ints, profits: Ints, fractional: Fractional, depth: int, free: int) -> int:
    """Returns the most that parts of the fractional and undecided files earn in `free` capacity."""
    profit, room = 0, free
    for file in range(depth, len(sizes)):
        if sizes[file] > free:
            continue
        filled = fractional.before[file]
        left = room - fractional.sizes[filled]
        if left < 0:
            break
        if left < sizes[file]:
            return int(
                profit + fractional.profits[filled] + share(profits[file], left, sizes[file])
            )
        room -= sizes[file]
        profit += profits[file]

    filled, beyond = 0, len(fractional.sizes)
    while beyond - filled > 1:
        middle = (filled + beyond) // 2
        filled, beyond = (middle, beyond) if fractional.sizes[middle] <= room else (filled, middle)
    profit += fractional.profits[filled]
    if beyond < len(fractional.sizes):
        profit += share(
            fractional.profits[beyond] - fractional.profits[filled],
            room - fractional.sizes[filled],
            fractional.sizes[beyond] - fractional.sizes[filled],
        )
    return int(profit)


@compiled
def _dominated(sizes: Ints, profits: Ints, path_of: Ints, file: int) -> bool:
    """Whether a file already passed over could take this one's place and earn as much."""
    for other in range(file):
        if (
            path_of[other] == REJECTED
            and sizes[other] <= sizes[file]
            and profits[other] >= profits[file]
        ):
            return True
    return False


@compiled
def _tightest(rooms: Ints, needed: int) -> int:
    """Returns the path with the least room that is at least `needed`, or REJECTED."""
    tightest, least = REJECTED, INT64_MAX
    for path, room in enumerate(rooms):
        if needed <= room <= least:
            tightest, least = path, room
    return tightest


@compiled
def _repack(tree: Tree, added: int, slack: int, budget: int) -> tuple[int, int]:
    """Packs the accepted files and one more afresh. Returns the verdict and the steps taken."""
    sizes, _, capacities = tree.files
    files, paths, rooms = tree.trial, tree.trial_paths, tree.trial_rooms
    count = 0
    for file in tree.by_size:
        if file == added or tree.path_of[file] != REJECTED:
            files[count] = file
            count += 1
    smallest = sizes[files[count - 1]]
    # Room too small for any file is lost, and no more than the slack can be.
    for path, capacity in enumerate(capacities):
        rooms[path] = capacity
        slack -= capacity * (capacity < smallest)

    placed = steps = 0
    needed = sizes[files[0]]
    while placed < count:
        steps += len(rooms)
        if steps > budget:
            return _UNDECIDED, steps
        path = _tightest(rooms, needed) if slack >= 0 and needed > 0 else REJECTED
        if path != REJECTED:
            rooms[path] -= sizes[files[placed]]
            slack -= rooms[path] * (rooms[path] < smallest and placed < count - 1)
            paths[placed] = path
            placed += 1
            needed = sizes[files[min(placed, count - 1)]]
        elif placed == 0:
            return _IMPOSSIBLE, steps
        else:
            placed -= 1
            path = paths[placed]
            left = rooms[path]
            slack += left * (left < smallest)
            rooms[path] += sizes[files[placed]]
            # Paths with equal room are alike, and no path beats one that the file fills exactly.
            needed = rooms[path] + 1 if left else 0

    for place in range(count):
        tree.path_of[files[place]] = paths[place]
    for path, room in enumerate(rooms):
        tree.rooms[path] = room
    return _PACKED, steps

"""One step of a dive: gives the likeliest of some drawn patterns to their paths."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._general.pattern_table import PatternTable
from lanebook_workers.solvers.profit._instance import REJECTED, Floats

_SURE = math.log(0.9)
_CLOSED = -1


class Draws(NamedTuple):
    """A row for each pattern: its path, its files, the room that it leaves, and its chance."""

    paths: Ints
    taken: NDArray[np.bool_]
    rooms: Ints
    log_chances: Floats


@compiled
def weigh_draws(
    table: PatternTable, draws: Draws, cells: Ints, sizes: Ints, room_cost: float
) -> None:
    """Takes the files' `sizes` from the rooms, and writes the chances.

    Sizes were rounded for the table, so only the true ones say what fits. `cells` is the capacity
    of each row's path in the table.
    """
    for row in range(len(cells)):
        log_weight = 0.0
        for file in range(len(sizes)):
            if draws.taken[row, file]:
                draws.rooms[row] -= sizes[file]
                log_weight += math.log(table.weights[file])
        log_weight -= room_cost * draws.rooms[row]
        draws.log_chances[row] = log_weight - math.log(table.totals[-1, cells[row]])


@compiled
def fix_draws(
    draws: Draws, order: Ints, wanted: int, files: Ints, path_of: Ints, capacities: Ints
) -> None:
    """Fixes `wanted` patterns in order, and any more that are nearly sure, and closes their paths.

    `capacities` count cells, and a path is closed below none. One for which nothing drawn really
    fits loses a cell.
    """
    misfits = np.zeros(len(capacities), np.int64)
    for row in order:
        misfits[draws.paths[row]] = 1
    for row in order:
        path = draws.paths[row]
        if draws.rooms[row] < 0:
            continue
        misfits[path] = 0
        is_free = capacities[path] != _CLOSED and (wanted > 0 or draws.log_chances[row] >= _SURE)
        for file in range(len(files) if is_free else 0):
            is_free &= not draws.taken[row, file] or path_of[files[file]] == REJECTED
        if is_free:
            for file in range(len(files)):
                if draws.taken[row, file]:
                    path_of[files[file]] = path
            capacities[path] = _CLOSED
            wanted -= 1
    for path in range(len(capacities)):
        capacities[path] -= misfits[path]

"""The paper's dynamic program, with one dimension for each path's capacity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints, usable_units
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._instance import Instance

_CELLS_A_TURN = 2**22


class _Table(NamedTuple):
    """Each dimension's extent and stride, and the best profit in each cell."""

    extents: Ints
    strides: Ints
    best: Ints


def fill_table(instance: Instance, clock: Clock) -> tuple[Ints, bool]:
    """Returns the best schedule of as many files as there was time for, and whether that is all."""
    unit, units = usable_units(instance.sizes, instance.capacities)
    paths = np.flatnonzero(units)
    sizes, extents = instance.sizes // unit, units[paths] + 1
    strides = np.cumprod(extents) // extents
    best = np.zeros(extents.prod(), np.int64)
    # For each file and cell, 1 + the dimension that takes the file, or 0 if none does.
    choices = np.zeros((len(sizes), len(best)), np.uint8)

    done, step = 0, max(_CELLS_A_TURN // len(best), 1)
    while done < len(sizes) and not clock.expired():
        rows = slice(done, done + step)
        _add_files(
            sizes[rows], instance.profits[rows], _Table(extents, strides, best), choices[rows]
        )
        done += step
    path_of = instance.nothing_sent()
    _trace_back(sizes[:done], paths, strides, choices, path_of)
    return path_of, done >= len(sizes)


@compiled
def _add_files(sizes: Ints, profits: Ints, table: _Table, choices: NDArray[np.uint8]) -> None:
    extents, strides, best = table
    for file, size in enumerate(sizes):
        before, choice = best.copy(), choices[file]
        for dimension, stride in enumerate(strides):
            span, shift = stride * extents[dimension], stride * min(size, extents[dimension])
            for first in range(0, len(best), span):
                for cell in range(first + shift, first + span):
                    if before[cell - shift] + profits[file] > best[cell]:
                        best[cell] = before[cell - shift] + profits[file]
                        choice[cell] = dimension + 1


@compiled
def _trace_back(
    sizes: Ints, paths: Ints, strides: Ints, choices: NDArray[np.uint8], path_of: Ints
) -> None:
    cell = choices.shape[1] - 1
    for file in range(len(sizes) - 1, -1, -1):
        if choices[file, cell]:
            dimension = np.int64(choices[file, cell]) - 1
            path_of[file] = paths[dimension]
            cell -= sizes[file] * strides[dimension]

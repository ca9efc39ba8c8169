"""The paper's heuristic for divisible sizes.

Fill the paths by first fit, largest files first. Then, while it pays, replace one file with the
best set of files never yet sent that fits in its place.
"""

from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._divisible import Levels, group_into_levels
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._instance import REJECTED, Instance

_CELLS_A_TURN = 2**24


class _Sent(NamedTuple):
    """Which files of each level are sent. Both stages take a level's files best first.

    Those now sent form a stack in the level's part of `stacks`, with the least profitable on top,
    just below the level's entry in `tops`. Those never yet sent begin at its entry in `unsent`.
    """

    stacks: Ints
    tops: Ints
    unsent: Ints


def fill_then_replace(instance: Instance, clock: Clock) -> Ints:
    levels = group_into_levels(instance)
    groups = np.split(levels.files, levels.edges[1:-1])
    path_of = first_fit(instance, np.concatenate(groups[::-1]), instance.nothing_sent())
    sent = [np.count_nonzero(path_of[group] != REJECTED) for group in groups]
    tops = levels.edges[:-1] + np.array(sent, np.int64)
    sent_files = _Sent(levels.files.copy(), tops, tops.copy())
    levels = levels._replace(sizes=levels.sizes // levels.sizes[0])
    while not clock.expired() and _replace(levels, instance.profits, path_of, sent_files):
        pass
    return path_of


@compiled
def _replace(levels: Levels, profits: Ints, path_of: Ints, sent: _Sent) -> bool:
    """Makes a bounded number of replacements. Returns whether there may be more."""
    stacks, tops, unsent = sent
    sizes, edges, files = levels
    cells = 0
    while cells < _CELLS_A_TURN:
        highest = len(sizes) - 1
        while tops[highest] == edges[highest]:
            highest -= 1
        width = sizes[highest]
        counts = np.zeros(highest, np.int64)
        rows = 0
        for level in range(highest):
            counts[level] = min(edges[level + 1] - unsent[level], width // sizes[level])
            rows += counts[level]
        if rows == 0:
            return False
        cells += (rows + 1) * (width + 1) + 256

        best = np.zeros(width + 1, np.int64)
        takes = np.zeros((rows, width + 1), np.bool_)
        row = 0
        for level in range(highest):
            size = sizes[level]
            for file in files[unsent[level] : unsent[level] + counts[level]]:
                for room in range(width, size - 1, -1):
                    if best[room - size] + profits[file] > best[room]:
                        best[room] = best[room - size] + profits[file]
                        takes[row, room] = True
                row += 1

        gain, replaced = 0, -1
        for level in range(highest + 1):
            if tops[level] > edges[level]:
                difference = best[sizes[level]] - profits[stacks[tops[level] - 1]]
                if difference > gain:
                    gain, replaced = difference, level
        if gain == 0:
            return False

        tops[replaced] -= 1
        path, room = path_of[stacks[tops[replaced]]], sizes[replaced]
        path_of[stacks[tops[replaced]]] = REJECTED
        for level in range(highest - 1, -1, -1):
            for _ in range(counts[level]):
                row -= 1
                if takes[row, room]:
                    room -= sizes[level]
                    stacks[tops[level]] = files[unsent[level]]
                    path_of[files[unsent[level]]] = path
                    tops[level] += 1
                    unsent[level] += 1
    return True

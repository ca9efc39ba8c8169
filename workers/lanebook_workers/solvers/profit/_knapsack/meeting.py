"""Fills a path to the byte, by meeting in the middle.

When profit follows size, the bound is met only by an exact fill, and with real byte counts the
expanding core runs out of memory first. Two lists of 2^h states cover 4^h choices among the files
near the break. Those choices crowd round a few loads, so one swap among the other files steers
the room that is left into such a crowd.
"""

from collections.abc import Iterator

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import INT64_MAX, Ints, Mask
from lanebook_workers.solvers.profit._knapsack.linear import Knapsack, Prefix
from lanebook_workers.solvers.profit._knapsack.states import (
    PROFIT,
    SIZE,
    TRACE,
    branch,
    flips_of,
)
from lanebook_workers.solvers.profit._order import falling


def meetings(
    knapsack: Knapsack, prefix: Prefix, incumbent: Mask, half: int, aims: int
) -> Iterator[Mask | None]:
    """Yields choices that fit, re-deciding 2·`half` files, and None between stretches of work."""
    sizes, profits, capacity = knapsack
    first = max(min(prefix.length - half, len(sizes) - 2 * half), 0)
    core = np.arange(first, min(first + 2 * half, len(sizes)))
    halves = (core[::2], core[1::2])
    lists = []
    for files in halves:
        states = np.zeros((1, 3), np.int64)
        for bit, file in enumerate(files):
            states = branch(states, sizes[file], profits[file], 1 << bit)
            yield None
        lists.append(states)

    def completed(outside: Mask) -> Mask | None:
        room = capacity - int(sizes @ outside)
        if room < 0:
            return None
        taken = outside.copy()
        for files, trace in zip(halves, _best_pair(lists[0], lists[1], room), strict=True):
            taken[flips_of(trace, files)] = True
        return taken

    beyond_core = np.ones(len(sizes), np.bool_)
    beyond_core[core] = False
    dense = beyond_core & (np.arange(len(sizes)) < prefix.length)
    yield completed(incumbent & beyond_core)
    yield completed(dense)

    by_size = falling(sizes)
    by_size = by_size[beyond_core[by_size]]
    room = capacity - int(sizes @ dense)
    mean, deviation = sizes[core].mean(), sizes[core].std()
    random = np.random.default_rng(half)
    for offset in random.normal(size=aims) * deviation:
        for count in range(prefix.length - first, prefix.length - first + 3):
            load = min(max(int(count * mean + offset), 0), capacity)
            dropped, added = _best_swap(knapsack, by_size, dense, room - load)
            if dropped >= 0:
                steered = dense.copy()
                steered[dropped], steered[added] = False, True
                yield completed(steered)


@compiled
def _best_pair(first: Ints, second: Ints, room: int) -> tuple[int, int]:
    """Returns the traces of the richest two states that fit together."""
    best, traces = 0, (first[0, TRACE], second[0, TRACE])
    partner = len(second) - 1
    for state in range(len(first)):
        if first[state, SIZE] > room:
            break
        while second[partner, SIZE] > room - first[state, SIZE]:
            partner -= 1
        if first[state, PROFIT] + second[partner, PROFIT] > best:
            best = first[state, PROFIT] + second[partner, PROFIT]
            traces = (first[state, TRACE], second[partner, TRACE])
    return traces


@compiled
def _best_swap(knapsack: Knapsack, by_size: Ints, taken: Mask, growth: int) -> tuple[int, int]:
    """Returns the file to drop and the file to add that gain most and add at most `growth`."""
    sizes, profits, _ = knapsack
    best, swap = -INT64_MAX, (-1, -1)
    cheapest, scanned = -1, 0
    for added in by_size:
        if taken[added]:
            continue
        while scanned < len(by_size) and sizes[added] - sizes[by_size[scanned]] <= growth:
            file = by_size[scanned]
            if taken[file] and (cheapest < 0 or profits[file] < profits[cheapest]):
                cheapest = file
            scanned += 1
        if cheapest >= 0 and profits[added] - profits[cheapest] > best:
            best, swap = profits[added] - profits[cheapest], (cheapest, added)
    return swap

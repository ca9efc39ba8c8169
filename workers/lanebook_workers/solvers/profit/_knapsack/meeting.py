"""Fills a path to the byte, by meeting in the middle.

When profit follows size, the bound is met only by an exact fill, and with real byte counts the
expanding core runs out of memory first. Two lists of 2^h states cover 4^h choices.
"""

from collections.abc import Iterator

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import INT64_MAX, Ints, Mask
from lanebook_workers.solvers.profit._knapsack.linear import Knapsack, Prefix, take_greedily
from lanebook_workers.solvers.profit._knapsack.states import (
    PROFIT,
    SIZE,
    TRACE,
    branch,
    flips_of,
)
from lanebook_workers.solvers.profit._order import falling


class _Halves:
    """Every worthwhile choice among the files of `core`, as two lists."""

    def __init__(self, knapsack: Knapsack, core: Ints) -> None:
        self._knapsack = knapsack
        self._files = (core[::2], core[1::2])
        self._lists = [np.zeros((1, 3), np.int64)] * 2

    def build(self) -> Iterator[None]:
        sizes, profits, _ = self._knapsack
        for side, files in enumerate(self._files):
            for bit, file in enumerate(files):
                self._lists[side] = branch(self._lists[side], sizes[file], profits[file], 1 << bit)
                yield

    def complete(self, outside: Mask) -> Mask | None:
        """Adds the best of the core to a choice among the other files, if that choice fits."""
        room = self._knapsack.capacity - int(self._knapsack.sizes @ outside)
        if room < 0:
            return None
        taken = outside.copy()
        traces = _best_pair(self._lists[0], self._lists[1], room)
        for files, trace in zip(self._files, traces, strict=True):
            taken[flips_of(trace, files)] = True
        return taken


def meet_near_break(
    knapsack: Knapsack, prefix: Prefix, incumbent: Mask, half: int, targets: int
) -> Iterator[Mask | None]:
    """Re-decides 2·`half` files. Yields choices that fit, and None between stretches of work.

    Files near the break may be alike in size, so that their choices' loads fall in a few clusters.
    One swap among the other files moves the room that is left into a cluster.
    """
    sizes, _, capacity = knapsack
    first = max(min(prefix.length - half, len(sizes) - 2 * half), 0)
    core = np.arange(first, min(first + 2 * half, len(sizes)))
    halves = _Halves(knapsack, core)
    yield from halves.build()

    beyond_core = np.ones(len(sizes), np.bool_)
    beyond_core[core] = False
    dense = beyond_core & (np.arange(len(sizes)) < prefix.length)
    yield halves.complete(incumbent & beyond_core)
    yield halves.complete(dense)

    by_size = falling(sizes)
    by_size = by_size[beyond_core[by_size]]
    room = capacity - int(sizes @ dense)
    mean, deviation = sizes[core].mean(), sizes[core].std()
    for offset in np.random.default_rng(half).normal(size=targets) * deviation:
        for count in range(prefix.length - first, prefix.length - first + 3):
            load = min(max(int(count * mean + offset), 0), capacity)
            dropped, added = _best_swap(knapsack, by_size, dense, room - load)
            swapped = dense.copy()
            swapped[dropped], swapped[added] = False, True
            yield halves.complete(swapped) if dropped >= 0 else None


def meet_among_smallest(knapsack: Knapsack, prefix: Prefix, half: int) -> Iterator[Mask | None]:
    """Keeps room for half the smallest files as dense as the break file, and fills it exactly."""
    sizes, profits, capacity = knapsack
    densities = profits / sizes
    tied = np.flatnonzero(densities == densities[prefix.length])
    _, distinct = np.unique(sizes[tied], return_index=True)
    if len(distinct) < 2 * half:
        return
    core = tied[distinct[: 2 * half]]
    halves = _Halves(knapsack, core)
    yield from halves.build()
    others = np.delete(np.arange(len(sizes)), core)
    room = max(capacity - int(sizes[core].sum()) // 2, 0)
    outside = np.zeros(len(sizes), np.bool_)
    outside[others], _ = take_greedily(Knapsack(sizes[others], profits[others], room))
    yield halves.complete(outside)


@compiled
def _best_pair(first: Ints, second: Ints, room: int) -> tuple[int, int]:
    """Returns the traces of the most profitable two states that fit together."""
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

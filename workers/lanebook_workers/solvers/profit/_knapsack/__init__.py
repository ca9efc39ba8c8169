"""The best choice of files for one path."""

from collections.abc import Iterator
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers.problems import INT64_MAX, Mask, common_unit
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._knapsack.core import ExpandingCore, outwards
from lanebook_workers.solvers.profit._knapsack.linear import (
    Knapsack,
    cardinality_bound,
    fitting_prefix,
    linear_bound,
    take_greedily,
)
from lanebook_workers.solvers.profit._knapsack.meeting import meet_among_smallest, meet_near_break
from lanebook_workers.solvers.profit._order import falling

__all__ = ["Choice", "Effort", "Knapsack", "solve_knapsack"]


class Choice(NamedTuple):
    taken: Mask
    profit: int
    upper_bound: int


class Effort(IntEnum):
    """How many of the stages to go through."""

    QUICK = 1
    MODERATE = 2
    THOROUGH = 3
    EXHAUSTIVE = 4


class _Stage(NamedTuple):
    """The core grows for `steps`. Then two lists of `half` files meet, for `targets` loads."""

    steps: int
    half: int
    targets: int


_WIDE_SIZE_RATIO = 16
_STEPS_A_FILE = 8
_STAGES = (_Stage(2**13, 10, 1), _Stage(2**18, 16, 4), _Stage(2**22, 20, 8), _Stage(2**62, 21, 64))


def solve_knapsack(
    knapsack: Knapsack, clock: Clock, effort: Effort = Effort.EXHAUSTIVE, enough: int = INT64_MAX
) -> Choice:
    """Stops at a proof, at a profit of `enough`, or when the clock or the effort runs out."""
    fitting = knapsack.sizes <= knapsack.capacity
    if not fitting.all():
        files = np.flatnonzero(fitting)
        narrowed = Knapsack(knapsack.sizes[files], knapsack.profits[files], knapsack.capacity)
        choice = solve_knapsack(narrowed, clock, effort, enough)
        fitting[files] = choice.taken
        return choice._replace(taken=fitting)

    unit = common_unit(knapsack.sizes)
    search = _Search(knapsack._replace(capacity=knapsack.capacity // unit * unit), clock, enough)
    search.run(effort)
    return search.best


class _Search:
    def __init__(self, knapsack: Knapsack, clock: Clock, enough: int) -> None:
        self._knapsack = knapsack
        self._clock = clock
        self._enough = enough
        self._prefix = fitting_prefix(knapsack)
        taken, profit = take_greedily(knapsack)
        self.best = Choice(taken, profit, linear_bound(knapsack, self._prefix))

    def run(self, effort: Effort) -> None:
        if not self._over():
            for taken in self._candidates(effort):
                self._offer(taken)
                if self._over():
                    return

    def _candidates(self, effort: Effort) -> Iterator[Mask | None]:
        knapsack, prefix = self._knapsack, self._prefix
        count = len(knapsack.sizes)
        cores = [ExpandingCore(knapsack, prefix, outwards(count, prefix.length))]
        yield cores[0].advance(self.best.profit, self._goal())
        self._bound_by(cores[0].ceiling)
        yield None
        if (
            knapsack.sizes.max() // _WIDE_SIZE_RATIO
            > np.partition(knapsack.sizes, count // 2)[count // 2]
        ):
            # The gap then comes from the large files, and flipping small ones before those are
            # settled only multiplies the states.
            cores.append(ExpandingCore(knapsack, prefix, falling(knapsack.sizes)))
        for number, stage in enumerate(_STAGES[:effort], 1):
            steps = stage.steps + _STEPS_A_FILE * count
            while cores and (core := min(cores, key=attrgetter("steps"))).steps < steps:
                yield core.advance(self.best.profit, self._goal())
                self._bound_by(core.ceiling)
                yield None
                if core.out_of_memory:
                    cores.remove(core)
            if number == Effort.MODERATE:
                self._bound_by(cardinality_bound(knapsack, prefix, self.best.profit, self._clock))
                yield None
            yield from meet_near_break(knapsack, prefix, self.best.taken, stage.half, stage.targets)
            if 2 * stage.half >= count:
                # The two halves held every file, so every choice was tried.
                self._bound_by(self.best.profit)
                return
            yield from meet_among_smallest(knapsack, prefix, stage.half)

    def _bound_by(self, upper_bound: int) -> None:
        lowest = min(self.best.upper_bound, max(upper_bound, self.best.profit))
        self.best = self.best._replace(upper_bound=lowest)

    def _goal(self) -> int:
        return min(self.best.upper_bound, self._enough)

    def _over(self) -> bool:
        return self.best.profit >= self._goal() or self._clock.expired()

    def _offer(self, taken: Mask | None) -> None:
        if taken is not None and (profit := int(self._knapsack.profits @ taken)) > self.best.profit:
            self.best = Choice(taken, profit, self.best.upper_bound)

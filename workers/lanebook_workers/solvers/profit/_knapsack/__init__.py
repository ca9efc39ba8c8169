"""The best choice of files for one path."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import INT64_MAX, Mask, common_unit
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._knapsack.core import ExpandingCore
from lanebook_workers.solvers.profit._knapsack.linear import (
    Knapsack,
    cardinality_bound,
    fitting_prefix,
    linear_bound,
)
from lanebook_workers.solvers.profit._knapsack.meeting import meetings

__all__ = ["Choice", "Effort", "Knapsack", "solve_knapsack"]


class Choice(NamedTuple):
    taken: Mask
    profit: int
    upper_bound: int


class Effort(IntEnum):
    """How many of the stages to go through."""

    GLANCE = 1
    BRIEF = 2
    THOROUGH = 3
    EXHAUSTIVE = 4


class _Stage(NamedTuple):
    """The core grows until it has seen `states`; then two halves of `half` files meet."""

    states: int
    half: int
    aims: int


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
        taken, profit = _take_greedily(knapsack)
        self.best = Choice(taken, profit, linear_bound(knapsack, self._prefix))

    def run(self, effort: Effort) -> None:
        if self._over():
            return
        core: ExpandingCore | None = ExpandingCore(self._knapsack, self._prefix)
        for number, stage in enumerate(_STAGES[:effort], 1):
            while core and core.states_seen < stage.states:
                self._offer(core.advance(self.best.profit, self._goal()))
                if core.finished:
                    self.best = self.best._replace(upper_bound=self.best.profit)
                if self._over():
                    return
                if core.out_of_memory:
                    core = None
            if number == Effort.BRIEF:
                bound = cardinality_bound(
                    self._knapsack, self._prefix, self.best.profit, self._clock
                )
                self.best = self.best._replace(upper_bound=bound)
                if self._over():
                    return
            for taken in meetings(
                self._knapsack, self._prefix, self.best.taken, stage.half, stage.aims
            ):
                self._offer(taken)
                if self._over():
                    return
            if 2 * stage.half >= len(self._knapsack.sizes):
                # The two halves held every file, so every choice was tried.
                self.best = self.best._replace(upper_bound=self.best.profit)
                return

    def _goal(self) -> int:
        return min(self.best.upper_bound, self._enough)

    def _over(self) -> bool:
        return self.best.profit >= self._goal() or self._clock.expired()

    def _offer(self, taken: Mask | None) -> None:
        if taken is not None and (profit := int(self._knapsack.profits @ taken)) > self.best.profit:
            self.best = Choice(taken, profit, self.best.upper_bound)


@compiled
def _take_greedily(knapsack: Knapsack) -> tuple[Mask, int]:
    taken = np.zeros(len(knapsack.sizes), np.bool_)
    room, profit = knapsack.capacity, 0
    for file, size in enumerate(knapsack.sizes):
        if size <= room:
            taken[file] = True
            room -= size
            profit += knapsack.profits[file]
    return taken, profit

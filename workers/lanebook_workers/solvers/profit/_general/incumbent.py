"""The best schedule and the lowest bound so far, which all the strategies share."""

from collections.abc import Iterator

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._instance import REJECTED, Instance

Strategy = Iterator[None]
"""Works on an Incumbent, and yields between short stretches so that the others get their turn."""


class Incumbent:
    """The instance has its files by falling density, and its paths by rising capacity."""

    def __init__(self, instance: Instance, goal: int = 0) -> None:
        self.instance = instance
        self._goal = goal
        self.upper_bound = int(instance.profits.sum())
        self.path_of = instance.nothing_sent()
        self.profit = 0
        self._files = np.arange(len(instance.sizes))
        self.offer(instance.nothing_sent())

    @property
    def settled(self) -> bool:
        """Whether the schedule is the best, or a goal has been met or shown to be out of reach."""
        if self._goal:
            return not self.profit < self._goal <= self.upper_bound
        return self.profit >= self.upper_bound

    def offer(self, path_of: Ints) -> None:
        """Tops up a feasible schedule in place, and keeps it unless it is worse than the best."""
        first_fit(self.instance, self._files, path_of)
        if (profit := self.instance.profit_of(path_of)) >= self.profit:
            self.path_of, self.profit = path_of, profit

    def tighten(self, upper_bound: int) -> None:
        self.upper_bound = min(self.upper_bound, upper_bound)

    def break_density(self) -> float:
        """Returns the profit per size of the first file that the pooled capacity cannot hold."""
        sizes, profits, capacities = self.instance
        file = min(int(np.searchsorted(np.cumsum(sizes), capacities.sum())), len(sizes) - 1)
        return float(profits[file] / sizes[file])

    def large_files(self) -> int:
        """Counts the files sent, without the smallest, which hold a twentieth of the bytes."""
        loads = np.cumsum(np.sort(self.instance.sizes[self.path_of != REJECTED]))
        return int(np.count_nonzero(loads > loads[-1] // 20))

"""The form in which every method sees a problem, and the form of its answer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_workers.solvers.problems import Ints

Floats = NDArray[np.float64]

REJECTED = -1


class Instance(NamedTuple):
    """At least one file; every size and profit is positive, and every file fits some path."""

    sizes: Ints
    profits: Ints
    capacities: Ints

    def select(self, files: Ints) -> "Instance":
        return Instance(self.sizes[files], self.profits[files], self.capacities)

    def rooms(self, path_of: Ints) -> Ints:
        """Returns the capacity that a schedule leaves on each path."""
        rooms = np.append(self.capacities, 0)
        np.subtract.at(rooms, path_of, self.sizes)
        return rooms[:REJECTED]

    def profit_of(self, path_of: Ints) -> int:
        return int(self.profits @ (path_of != REJECTED))

    def nothing_sent(self) -> Ints:
        return np.full(len(self.sizes), REJECTED)


class Answer(NamedTuple):
    """Each file's path or REJECTED, and a profit that no schedule exceeds."""

    path_of: Ints
    upper_bound: int

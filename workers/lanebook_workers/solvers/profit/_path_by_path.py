"""The paper's greedy: give each path in turn the best choice of the files that are left."""

from collections.abc import Iterator

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack


def fill_path_by_path(
    instance: Instance, path_of: Ints, clock: Clock, effort: Effort
) -> Iterator[None]:
    """Writes into `path_of`, and yields before each path. Files come by falling density."""
    files = np.arange(len(path_of))
    for path, capacity in enumerate(instance.capacities):
        if len(files) == 0:
            return
        yield
        knapsack = Knapsack(instance.sizes[files], instance.profits[files], int(capacity))
        # A hard knapsack gets more than an even share, but leaves time for the later paths.
        fraction = (len(instance.capacities) - path) ** -0.5
        taken = solve_knapsack(knapsack, clock.portion(fraction), effort).taken
        path_of[files[taken]] = path
        files = files[~taken]

"""Bounds and schedules from treating ever more of the largest files exactly."""

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.branching import (
    FINISHED,
    Fractional,
    Position,
    explore,
    new_tree,
)
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._general.splitting import split
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import falling

_FEWEST_WHOLE = 16
_MOST_WHOLE = 256
_STEPS_A_TURN = 2**20
_PACKING_BUDGETS = (2**17, 2**21, 2**25)


def branch_on_largest(incumbent: Incumbent, clock: Clock) -> Strategy:
    if len(incumbent.instance.capacities) > _MOST_WHOLE:
        return
    by_size = falling(incumbent.instance.sizes)
    for packing_budget in _PACKING_BUDGETS:
        count = _FEWEST_WHOLE
        while count <= _MOST_WHOLE:
            yield
            yield from _branch(incumbent, np.sort(by_size[:count]), packing_budget, clock)
            if count >= len(by_size):
                break
            count += count // 2


def _branch(incumbent: Incumbent, whole: Ints, packing_budget: int, clock: Clock) -> Strategy:
    instance = incumbent.instance
    sizes, profits, _ = instance
    small = np.delete(np.arange(len(sizes)), whole)
    fractional = Fractional(
        np.concatenate(([0], np.cumsum(sizes[small]))),
        np.concatenate(([0], np.cumsum(profits[small]))),
        whole - np.arange(len(whole)),
    )
    tree = new_tree(instance.select(whole), fractional)
    position, floor = Position(0, incumbent.profit, 0), incumbent.profit
    while position.depth != FINISHED and position.best < incumbent.upper_bound:
        yield
        known = max(position.best, incumbent.profit)
        position = explore(tree, position._replace(best=known), _STEPS_A_TURN, packing_budget)
        if position.best > known and len(small) == 0:
            incumbent.offer(tree.best_path_of.copy())
    if position.depth == FINISHED:
        incumbent.tighten(max(position.best, position.unsettled))
    if position.best > floor and len(small):
        path_of = instance.nothing_sent()
        path_of[whole] = tree.best_path_of
        yield from _fill_gaps(instance, path_of, small, clock)
        incumbent.offer(path_of)


def _fill_gaps(instance: Instance, path_of: Ints, small: Ints, clock: Clock) -> Strategy:
    """Fills the room that the whole files leave with the best of the small ones."""
    yield
    rooms = instance.rooms(path_of)
    small = small[instance.sizes[small] <= rooms.max()]
    pooled = Knapsack(instance.sizes[small], instance.profits[small], int(rooms.sum()))
    chosen = np.zeros(len(path_of), np.bool_)
    chosen[small] = solve_knapsack(pooled, clock.portion(0.05), Effort.MODERATE).taken
    yield from split(instance, rooms, chosen, path_of, clock, Effort.MODERATE)

"""The method for any sizes: several strategies share the time until the bound is met."""

import heapq
import time
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers.problems import common_unit
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.diving import dive_repeatedly
from lanebook_workers.solvers.profit._general.equal_sizes import branch_on_counts
from lanebook_workers.solvers.profit._general.exact_cover import cover_with_triples
from lanebook_workers.solvers.profit._general.exchanging import exchange
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._general.largest_first import branch_on_largest
from lanebook_workers.solvers.profit._general.patterns import generate_patterns
from lanebook_workers.solvers.profit._general.splitting import choose_and_split, pack_densest
from lanebook_workers.solvers.profit._instance import REJECTED, Answer, Instance
from lanebook_workers.solvers.profit._knapsack import Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import by_density, falling
from lanebook_workers.solvers.profit._tiers import tiered_bound

__all__ = ["solve_general"]

# The strategies that most often finish the job run alone for this long before the others join.
_HEAD_START = 0.02


class _Turn(NamedTuple):
    spent: float
    rank: int
    weight: int
    strategy: Strategy


def solve_general(instance: Instance, clock: Clock, goal: int) -> Answer:
    sizes, profits, capacities = instance
    order = by_density(sizes, profits)
    # No schedule needs more paths than files, or a path that no file fits.
    usable = min(len(sizes), np.count_nonzero(capacities >= sizes.min()))
    paths = falling(capacities)[:usable][::-1]
    size_unit, profit_unit = common_unit(sizes), common_unit(profits)
    incumbent = Incumbent(
        Instance(
            sizes[order] // size_unit, profits[order] // profit_unit, capacities[paths] // size_unit
        ),
        -(-goal // profit_unit),
    )
    incumbent.tighten(tiered_bound(incumbent.instance)[0])
    _improve(incumbent, clock.less_time_spent())

    path_of = np.empty_like(order)
    path_of[order] = np.append(paths, REJECTED)[incumbent.path_of]
    return Answer(path_of, incumbent.upper_bound * profit_unit)


def _improve(incumbent: Incumbent, clock: Clock) -> None:
    if incumbent.settled or clock.expired():
        return
    sizes, profits, capacities = incumbent.instance
    if len(capacities) == 1:
        choice = solve_knapsack(Knapsack(sizes, profits, int(capacities[0])), clock)
        incumbent.offer(np.where(choice.taken, 0, REJECTED))
        incumbent.tighten(choice.upper_bound)
        return

    # The next turn goes to the strategy that has had the least time for its weight.
    turns = [
        _Turn(0, 0, 1, pack_densest(incumbent)),
        _Turn(0, 1, 1, choose_and_split(incumbent, clock)),
        _Turn(0, 2, 1, branch_on_largest(incumbent, clock)),
        _Turn(_HEAD_START, 3, 1, exchange(incumbent)),
        _Turn(_HEAD_START, 4, 4, generate_patterns(incumbent, clock)),
        _Turn(_HEAD_START, 5, 6, branch_on_counts(incumbent, clock)),
        _Turn(_HEAD_START, 6, 24, cover_with_triples(incumbent)),
        _Turn(_HEAD_START, 7, 20, dive_repeatedly(incumbent)),
    ]
    while not incumbent.settled and not clock.expired():
        turn = heapq.heappop(turns)
        began = time.monotonic()
        if next(turn.strategy, False) is None:
            spent = turn.spent + (time.monotonic() - began) / turn.weight
            heapq.heappush(turns, turn._replace(spent=spent))

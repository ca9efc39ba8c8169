"""Tiny problems that between them reach every compiled function, and never start HiGHS."""

import math

import numpy as np

from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem, Method, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.diving import Dive
from lanebook_workers.solvers.profit._general.exchanging import exchange
from lanebook_workers.solvers.profit._general.incumbent import Incumbent
from lanebook_workers.solvers.profit._general.largest_first import branch_on_largest
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._knapsack.core import ExpandingCore, outwards
from lanebook_workers.solvers.profit._knapsack.linear import Knapsack, fitting_prefix
from lanebook_workers.solvers.profit._knapsack.meeting import meet_near_break
from lanebook_workers.solvers.stretches import Stretches


def run_every_kernel() -> None:
    one = np.ones(1, np.int64)
    solve_cost(CostProblem(2 * one, one, one, one, one))
    for method in Method:
        solve_profit(ProfitProblem(one, one, one), method, math.inf)
    stretches = Stretches([[(0, 10**6, 8)]])
    solve_profit(ProfitProblem(one, one, one), time_limit=math.inf, stretches=stretches)

    # A problem small enough to be quick is solved before the later stages, so enter them directly.
    sizes = np.array([5, 4, 3, 2])
    knapsack = Knapsack(sizes, sizes, 8)
    prefix = fitting_prefix(knapsack)
    ExpandingCore(knapsack, prefix, outwards(len(sizes), prefix.length)).advance(
        prefix.profit, knapsack.capacity
    )
    list(meet_near_break(knapsack, prefix, sizes == 5, half=1, targets=1))
    incumbent = Incumbent(Instance(sizes, sizes, np.array([3, 8])))
    next(exchange(incumbent))
    list(branch_on_largest(incumbent, Clock(math.inf)))
    dive = Dive(incumbent.instance, np.zeros(len(sizes)), density=1.0)
    list(dive.run(np.ones(1), np.random.default_rng(0)))

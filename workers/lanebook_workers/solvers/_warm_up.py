"""Tiny problems that between them reach every compiled function."""

import numpy as np

from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit


def run_every_kernel() -> None:
    one = np.ones(1, np.int64)
    solve_cost(CostProblem(2 * one, one, one, one, one))
    solve_profit(ProfitProblem(one, one, one))

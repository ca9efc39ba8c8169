"""Maximum profit: which files to send, and on which paths."""

from collections.abc import Callable

import numpy as np

from lanebook_workers.solvers.problems import (
    InvalidProblem,
    Method,
    ProfitPlan,
    ProfitProblem,
    contenders,
    validate_profit,
)
from lanebook_workers.solvers.profit._clock import reporting_clock
from lanebook_workers.solvers.profit._instance import REJECTED, Instance
from lanebook_workers.solvers.profit._methods import run_method
from lanebook_workers.solvers.profit._schedule import lay_end_to_end

__all__ = ["solve_profit"]


def solve_profit(
    problem: ProfitProblem,
    method: Method = Method.AUTO,
    time_limit: float = 10.0,
    progress: Callable[[float], None] | None = None,
) -> ProfitPlan:
    """Returns the best plan that `method` finds within `time_limit` seconds.

    A file of size 0 is always sent if there is a path. Any other file without profit is rejected.
    `progress` is called now and then with the fraction done; an exception that it raises ends
    the search.
    """
    if not time_limit > 0:
        raise InvalidProblem("time_limit", None, f"must be positive, but is {time_limit}")
    clock = reporting_clock(time_limit, progress)
    method = validate_profit(problem, method)
    whole = Instance(problem.sizes, problem.profits, problem.capacities)

    contending = contenders(problem)
    if len(contending) and contending.all():
        path_of, upper_bound = run_method(method, whole, clock)
    else:
        path_of = np.where((problem.sizes == 0) & (len(problem.capacities) > 0), 0, REJECTED)
        upper_bound = whole.profit_of(path_of)
        if len(files := np.flatnonzero(contending)):
            answer = run_method(method, whole.select(files), clock)
            path_of[files] = answer.path_of
            upper_bound += answer.upper_bound

    files, paths, starts, rejected = lay_end_to_end(problem.sizes, path_of, len(problem.capacities))
    total = whole.profit_of(path_of)
    if progress:
        progress(1.0)
    return ProfitPlan(
        files, paths, starts, rejected, total, upper_bound, total == upper_bound, method
    )

"""Maximum profit: which files to send, and on which paths."""

from collections.abc import Callable

import numpy as np

from lanebook_workers.solvers.problems import (
    Ints,
    InvalidProblem,
    Method,
    ProfitPlan,
    ProfitProblem,
    competing_files,
    validate_profit,
)
from lanebook_workers.solvers.profit._clock import Clock, reporting_clock
from lanebook_workers.solvers.profit._early import finish_early
from lanebook_workers.solvers.profit._instance import REJECTED, Answer, Instance
from lanebook_workers.solvers.profit._methods import run_method
from lanebook_workers.solvers.profit._order import by_density
from lanebook_workers.solvers.profit._schedule import lay_end_to_end
from lanebook_workers.solvers.stretches import Stretches

__all__ = ["solve_profit"]

# On stretches, the search for profit leaves the rest of the time for finishing early.
_SHARE_FOR_PROFIT = 0.9
# A plan whose profit is settled at once should not then spend its whole limit on the finish.
_SHARE_FOR_FINISH = 0.1
_SEARCHING_METHODS = (Method.EXACT_DIVISIBLE, Method.GENERAL)


def solve_profit(
    problem: ProfitProblem,
    method: Method = Method.AUTO,
    time_limit: float = 10.0,
    progress: Callable[[float], None] | None = None,
    *,
    stretches: Stretches | None = None,
) -> ProfitPlan:
    """Returns the best plan that `method` finds within `time_limit` seconds.

    A file of size 0 is always sent if there is a path. Any other file without profit is rejected.
    `progress` is called now and then with the fraction done; an exception that it raises ends
    the search.

    If the problem's paths are `stretches` of time, the plan finishes as early as it can for its
    profit, and each stretch sends its files by falling profit per size.
    """
    if not time_limit > 0:
        raise InvalidProblem("time_limit", None, f"must be positive, but is {time_limit}")
    if stretches and not np.array_equal(stretches.capacities, problem.capacities):
        raise InvalidProblem("capacities", None, "must be those of the stretches")
    clock = reporting_clock(time_limit, progress)
    method = validate_profit(problem, method)
    if stretches is None:
        path_of, bound = _assign(problem, method, clock)
        files, paths, starts, rejected = lay_end_to_end(
            problem.sizes, path_of, len(problem.capacities)
        )
    else:
        path_of, bound = _assign(problem, method, clock.portion(_SHARE_FOR_PROFIT))
        order, path_of = _arrange_in_time(problem, stretches, path_of, method, clock)
        files, paths, starts, _ = lay_end_to_end(
            problem.sizes[order], path_of[order], len(problem.capacities)
        )
        files, rejected = order[files], np.flatnonzero(path_of == REJECTED)
    total = int(problem.profits @ (path_of != REJECTED))
    if progress:
        progress(1.0)
    return ProfitPlan(files, paths, starts, rejected, total, bound, total == bound, method)


def _assign(problem: ProfitProblem, method: Method, clock: Clock, goal: int = 0) -> Answer:
    """Sets aside the files that do not compete, and runs the method on the others."""
    whole = Instance(problem.sizes, problem.profits, problem.capacities)
    competing = competing_files(problem)
    if len(competing) and competing.all():
        return run_method(method, whole, clock, goal)
    path_of = np.where((problem.sizes == 0) & (len(problem.capacities) > 0), 0, REJECTED)
    upper_bound = whole.profit_of(path_of)
    if len(files := np.flatnonzero(competing)):
        answer = run_method(method, whole.select(files), clock, goal)
        path_of[files] = answer.path_of
        upper_bound += answer.upper_bound
    return Answer(path_of, upper_bound)


def _arrange_in_time(
    problem: ProfitProblem, stretches: Stretches, path_of: Ints, method: Method, clock: Clock
) -> tuple[Ints, Ints]:
    """Returns the order in which to send the files, and each file's stretch."""
    files = np.flatnonzero(competing_files(problem))
    files = files[by_density(problem.sizes[files], problem.profits[files])]
    instance = Instance(problem.sizes[files], problem.profits[files], problem.capacities)
    profit = instance.profit_of(path_of[files])
    searching = clock.portion(_SHARE_FOR_FINISH)

    def search(part: Instance, goal: int) -> Ints | None:
        if method not in _SEARCHING_METHODS or searching.expired():
            return None
        found = _assign(ProfitProblem(*part), method, searching.portion(0.25), goal).path_of
        return found if part.profit_of(found) >= goal else None

    used = np.arange(len(problem.capacities))
    if profit:
        path_of[files] = finish_early(instance, stretches, path_of[files], search, clock)
        used = np.flatnonzero(instance.rooms(path_of[files]) < instance.capacities)
    # Empty files take no time, so they go before the first byte.
    empty = np.flatnonzero(problem.sizes == 0)
    path_of[empty] = used[stretches.starts[used].argmin()]
    return np.concatenate((empty, files)), path_of

"""Which code runs each method."""

from lanebook_workers.solvers.problems import Method
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._divisible import solve_divisible
from lanebook_workers.solvers.profit._fill_then_replace import fill_then_replace
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._general import solve_general
from lanebook_workers.solvers.profit._instance import Answer, Instance
from lanebook_workers.solvers.profit._knapsack import Effort
from lanebook_workers.solvers.profit._order import by_density, falling
from lanebook_workers.solvers.profit._path_by_path import fill_path_by_path
from lanebook_workers.solvers.profit._table import fill_table
from lanebook_workers.solvers.profit._tiers import tiered_bound


def run_method(method: Method, instance: Instance, clock: Clock, goal: int) -> Answer:
    """With a `goal` other than 0, a search may stop once it knows whether that can be earned."""
    if method == Method.EXACT_DIVISIBLE:
        return solve_divisible(instance)
    if method == Method.GENERAL:
        return solve_general(instance, clock, goal)

    order = by_density(instance.sizes, instance.profits)
    ordered = instance.select(order)
    upper_bound, _ = tiered_bound(ordered)
    clock = clock.less_time_spent()
    path_of = instance.nothing_sent()
    match method:
        case Method.FILL_THEN_REPLACE:
            return Answer(fill_then_replace(instance, clock), upper_bound)
        case Method.PATH_BY_PATH:
            filled = ordered.nothing_sent()
            for _ in fill_path_by_path(ordered, filled, clock, Effort.EXHAUSTIVE):
                if clock.expired():
                    break
            path_of[order] = filled
        case Method.DYNAMIC_PROGRAM:
            path_of[order], complete = fill_table(ordered, clock)
            if complete:
                upper_bound = instance.profit_of(path_of)
        case Method.FIRST_FIT_BY_PROFIT:
            order = falling(instance.profits)
        case Method.FIRST_FIT_BY_SIZE:
            order = falling(instance.sizes)
    # This is all of a first-fit method, and completes what another had no time for.
    return Answer(first_fit(instance, order, path_of), upper_bound)

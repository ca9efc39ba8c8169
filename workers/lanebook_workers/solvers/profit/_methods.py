"""Which code runs each method."""

from lanebook_workers.solvers.problems import Method
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._divisible import solve_divisible
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._instance import Answer, Instance
from lanebook_workers.solvers.profit._order import by_density


def run_method(method: Method, instance: Instance, clock: Clock) -> Answer:
    if method == Method.EXACT_DIVISIBLE:
        return solve_divisible(instance)
    order = by_density(instance.sizes, instance.profits)
    return Answer(first_fit(instance, order, instance.nothing_sent()), int(instance.profits.sum()))

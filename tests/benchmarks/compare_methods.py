"""The paper's comparison of the profit methods, with the exact and general ones added.

Run `python -m tests.benchmarks.compare_methods`. Every case has divisible sizes, so the exact
method gives the optimum that the others are held against.
"""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers import warm_up
from lanebook_workers.solvers.check import check_profit_plan
from lanebook_workers.solvers.problems import InvalidProblem, Method, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.benchmarks.harness import best_of

METHODS = [method for method in Method if method != Method.AUTO]


class Family(NamedTuple):
    files: int
    paths: int
    distinct_sizes: int


class Outcome(NamedTuple):
    shortfall: float
    seconds: float


FAMILIES = (Family(12, 2, 4), Family(30, 3, 4), Family(100, 5, 6), Family(1000, 20, 7))


def generate(random, family):
    """Each size is 2 or 3 times the last. Half the cases have profits that grow with size."""
    sizes = random.choice(np.cumprod(random.integers(2, 4, family.distinct_sizes)), family.files)
    profits = random.integers(1, 1000, family.files)
    if random.random() < 0.5:
        profits = sizes * random.integers(50, 150, family.files)
    share = random.uniform(0.2, 0.7) * sizes.sum() / family.paths
    capacities = sizes.min() + (share * random.uniform(0.5, 1.5, family.paths)).astype(np.int64)
    return ProfitProblem(sizes, profits, capacities)


def compare(family, cases, time_limit):
    """Returns each method's outcomes on the cases that it accepts."""
    random = np.random.default_rng(family)
    outcomes = {method: [] for method in METHODS}
    for _ in range(cases):
        problem = generate(random, family)
        optimum = solve_profit(problem, Method.EXACT_DIVISIBLE).total_profit
        for method in METHODS:
            try:
                seconds, plan = best_of(1, partial(solve_profit, problem, method, time_limit))
            except InvalidProblem:
                continue
            check_profit_plan(problem, plan)
            assert plan.total_profit <= optimum <= plan.upper_bound, (method, problem)
            outcomes[method].append(Outcome(1 - plan.total_profit / optimum, seconds))
    return outcomes


def table(outcomes):
    yield "| Method | Accepted | Optimal | Mean shortfall | Worst shortfall | Median time |"
    yield "|---|---:|---:|---:|---:|---:|"
    for method, results in outcomes.items():
        cells = ["–"] * 4
        if results:
            shortfalls, seconds = np.array(results).T
            cells = [
                f"{np.mean(shortfalls == 0):.0%}",
                f"{shortfalls.mean():.3%}",
                f"{shortfalls.max():.3%}",
                f"{np.median(seconds) * 1000:.2f} ms",
            ]
        yield f"| {method.name.lower()} | {len(results)} | {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200, help="cases in each family")
    parser.add_argument("--time-limit", type=float, default=0.5, help="seconds for each plan")
    arguments = parser.parse_args()
    warm_up()
    for family in FAMILIES:
        print(f"\n{arguments.cases} cases of {family.files:,} files on {family.paths} paths\n")
        print(*table(compare(family, arguments.cases, arguments.time_limit)), sep="\n", flush=True)


if __name__ == "__main__":
    main()

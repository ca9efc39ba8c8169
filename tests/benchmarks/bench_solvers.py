"""The two planners, in process."""

import json
import math
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numba import njit

from lanebook_workers.solvers import warm_up
from lanebook_workers.solvers.check import check_cost_plan, check_profit_plan
from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.benchmarks import peers
from tests.benchmarks.argsort import argsort_seconds
from tests.benchmarks.harness import Row, best_of

PEER_PYTHON = peers.FOLDER / "ortools/bin/python"
PEER_SECONDS = 20
PEER_CASES = 3


def rows(scale: int = 1) -> Iterator[Row]:
    warm_up()
    yield against_cp_sat(100 * scale)
    yield against_argsort(10**6 * scale)
    yield against_the_recurrence(10**6 * scale)


def divisible_problem(seed, files, paths, distinct_sizes):
    """Sizes are powers of two, and the paths hold about half of the bytes."""
    random = np.random.default_rng(seed)
    sizes = 1 << random.integers(distinct_sizes, size=files)
    capacities = random.uniform(0.5, 1.5, paths) * sizes.sum() / 2 / paths
    return ProfitProblem(sizes, random.integers(1, 10**6, files), capacities.astype(np.int64))


def cost_problem(files, providers=10**4, longest=10**4):
    random = np.random.default_rng(0)
    max_leases = random.integers(1, longest + 1, providers)
    # The paper's recurrence is wrong for empty windows, so there are none.
    windows = random.integers(1, max_leases + 1)
    starts = random.integers(files - windows + 1)
    link_costs, prices = random.integers(1, 200, files), random.integers(20, 150, providers)
    return CostProblem(link_costs, prices, max_leases, starts, starts + windows)


def against_cp_sat(files):
    seconds = peer_seconds = unproven = 0
    for seed in range(PEER_CASES):
        problem = divisible_problem(seed, files, paths=5, distinct_sizes=8)
        elapsed, plan = best_of(200, partial(solve_profit, problem))
        check_profit_plan(problem, plan)
        seconds += elapsed
        if PEER_PYTHON.exists():
            peer = run_cp_sat(problem)
            assert peer["profit"] <= plan.total_profit
            assert peer["profit"] == plan.total_profit or not peer["optimal"]
            peer_seconds += peer["seconds"]
            unproven += not peer["optimal"]

    work = f"Exact profit, {files:,} files, 5 paths"
    if not PEER_PYTHON.exists():
        return Row(work, "OR-Tools CP-SAT", seconds / PEER_CASES, math.nan, note=peers.ABSENT)
    note = f"mean of {PEER_CASES} cases"
    if unproven:
        note += f"; CP-SAT stopped without a proof after {PEER_SECONDS} s on {unproven}"
    return Row(
        work, "OR-Tools CP-SAT", seconds / PEER_CASES, peer_seconds / PEER_CASES, 1000, note=note
    )


def run_cp_sat(problem, seconds=PEER_SECONDS, workers=0):
    """With 0 workers, CP-SAT uses every core."""
    request = {name: column.tolist() for name, column in vars(problem).items()}
    return json.loads(
        subprocess.check_output(
            [PEER_PYTHON, Path(__file__).with_name("cp_sat_peer.py")],
            input=json.dumps(request | {"time_limit": seconds, "workers": workers}),
            text=True,
        )
    )


def against_argsort(files):
    problem = divisible_problem(0, files, paths=1000, distinct_sizes=20)
    seconds, plan = best_of(5, partial(solve_profit, problem))
    check_profit_plan(problem, plan)
    assert plan.optimal
    return Row(
        f"Exact profit with schedule, {files:,} files, 1,000 paths",
        "numpy.argsort of the profits",
        seconds,
        argsort_seconds(problem.profits),
        within=5,
    )


def against_the_recurrence(files):
    problem = cost_problem(files)
    seconds, plan = best_of(5, partial(solve_cost, problem))
    check_cost_plan(problem, plan)
    by_papers_recurrence(cost_problem(10, providers=1, longest=5))
    baseline_seconds, total = best_of(1, partial(by_papers_recurrence, problem))
    assert total == plan.total_cost
    return Row(
        f"Minimum cost, {files:,} files, 10,000 providers, leases up to 10,000",
        "the paper's O(kn) recurrence, compiled",
        seconds,
        baseline_seconds,
        faster=50,
        note="the baseline gives only the cost, not the leases",
    )


def by_papers_recurrence(problem):
    order = np.argsort(problem.required_ends)
    return papers_recurrence(
        problem.link_costs,
        problem.prices[order],
        problem.max_leases[order],
        problem.required_starts[order],
        problem.required_ends[order],
    )


@njit
def papers_recurrence(link_costs, prices, max_leases, starts, ends):
    """With its base row corrected, in place, and skipping the cells before each required end."""
    count = len(link_costs)
    row = np.zeros(count + 1, np.int64)
    row[1:] = np.cumsum(link_costs)
    cheapest_from = np.empty(count + 1, np.int64)
    for provider in range(len(prices)):
        price, longest = prices[provider], max_leases[provider]
        start, end = starts[provider], ends[provider]
        cheapest_from[start] = row[start]
        for time in range(start - 1, max(end - longest, 0) - 1, -1):
            cheapest_from[time] = min(cheapest_from[time + 1], row[time] + (start - time) * price)
        last = min(start + longest, count)
        cost = row[end - 1]
        for time in range(end, last + 1):
            leased = (time - start) * price + cheapest_from[max(time - longest, 0)]
            cost = row[time] = min(row[time], cost + link_costs[time - 1], leased)
        later_row, later_costs = row[last + 1 :], link_costs[last:]
        for offset in range(len(later_row)):
            cost = later_row[offset] = min(later_row[offset], cost + later_costs[offset])
    return row[count]

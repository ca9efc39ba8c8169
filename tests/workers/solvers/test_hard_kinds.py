"""The strategies for equal files, for a few files on each path, and for perfect packings."""

import itertools
import math

import numpy as np
import pytest

from lanebook_workers.solvers.check import check_profit_plan
from lanebook_workers.solvers.problems import ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general import diving, equal_sizes, pattern_table
from lanebook_workers.solvers.profit._general.exact_cover import cover_with_triples
from lanebook_workers.solvers.profit._general.incumbent import Incumbent
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._order import by_density
from lanebook_workers.solvers.profit._tiers import tiered_bound
from tests.workers.solvers.brute_force import best_profit
from tests.workers.solvers.cases import equal_files, few_files_a_path, triples


def after(strategy, problem, turns):
    """Runs one strategy alone for a number of turns, which no machine's speed affects."""
    order = by_density(problem.sizes, problem.profits)
    order = order[problem.sizes[order] <= problem.capacities.max()]
    instance = Instance(problem.sizes[order], problem.profits[order], np.sort(problem.capacities))
    incumbent = Incumbent(instance)
    incumbent.tighten(tiered_bound(instance)[0])
    for _ in itertools.islice(strategy(incumbent), turns):
        if incumbent.settled:
            break
    assert (instance.rooms(incumbent.path_of) >= 0).all()
    assert instance.profit_of(incumbent.path_of) == incumbent.profit
    return incumbent


def branch_on_counts(incumbent):
    return equal_sizes.branch_on_counts(incumbent, Clock(math.inf))


@pytest.mark.parametrize("largest", [30, 2**57])
@pytest.mark.parametrize("turns", [6, 10**5])
def test_branching_on_counts_agrees_with_brute_force(largest, turns):
    random, proven = np.random.default_rng(1), 0
    for case in range(24):
        sizes = random.choice(random.integers(largest // 6, largest, 3), 12)
        # Profit is the size, or follows it, or differs between files of one size.
        profits = [sizes, sizes + largest // 7, random.integers(1, largest, 12)][case % 3]
        problem = ProfitProblem(sizes, profits, random.integers(largest, 2 * largest, 3))
        incumbent = after(branch_on_counts, problem, turns)
        assert incumbent.profit <= best_profit(problem) <= incumbent.upper_bound, problem
        proven += incumbent.settled
    assert proven == 24 or turns == 6


@pytest.mark.parametrize("profit_is_size", [True, False])
@pytest.mark.parametrize(("files", "paths"), [(3_000, 601), (100_000, 20_000)])
def test_many_equal_files_are_proven(files, paths, profit_is_size):
    for seed in range(2):
        problem = equal_files(np.random.default_rng(seed), files, paths, 8, profit_is_size)
        plan = solve_profit(problem, time_limit=300)
        check_profit_plan(problem, plan)
        assert plan.optimal


@pytest.mark.parametrize(("capacity", "slack"), [(1_000, 0), (10**12, 0), (10**12, 50)])
def test_a_perfect_packing_of_triples_is_found(capacity, slack):
    problem = triples(np.random.default_rng(2), 40, capacity)
    problem = ProfitProblem(problem.sizes, problem.profits, problem.capacities + slack)
    assert after(cover_with_triples, problem, 10**4).profit == 40 * capacity


def test_a_perfect_packing_may_have_unequal_paths_and_fewer_files():
    random = np.random.default_rng(3)
    sizes = random.integers(1, 10**12, 50)
    capacities = np.bincount(np.arange(50) % 20, sizes).astype(np.int64)
    assert after(cover_with_triples, ProfitProblem(sizes, sizes, capacities), 10**4).settled


def test_the_pattern_table_agrees_with_a_list_of_every_pattern():
    random = np.random.default_rng(4)
    sizes, capacities = np.array([0, 2, 3, 3, 5, 8, 11]), np.array([4, 9, 9, 11])
    gains, prices, cell_profit, temperature = random.normal(size=7), random.random(7), 0.4, 0.7
    table = pattern_table.PatternTable(sizes, gains, cell_profit, np.empty(7), np.empty((8, 12)))
    pattern_table.fill_table(table, prices, temperature)

    patterns = np.array(list(itertools.product([0, 1], repeat=7)))
    rooms = capacities[:, None] - patterns @ sizes
    weights = np.exp((patterns @ (gains - prices) - cell_profit * rooms) / temperature) * (
        rooms >= 0
    )
    chances = weights / weights.sum(axis=1, keepdims=True)
    uses = chances.sum(axis=0) @ patterns
    assert pattern_table.expected_uses(table, capacities) == pytest.approx(uses)

    draws = np.linspace(0, 1, 2000, endpoint=False)
    drawn = pattern_table.draw_patterns(table, np.full(len(draws), 11), draws)
    shares = (drawn[:, None] == patterns).all(axis=2).mean(axis=0)
    assert shares == pytest.approx(chances[-1], abs=1e-3)


@pytest.mark.parametrize("unit", [1, 10**9 + 7])
@pytest.mark.parametrize("model", ["uncorrelated", "weak"])
def test_dives_come_close_to_the_bound(model, unit):
    random = np.random.default_rng(5)
    small = few_files_a_path(random, 120, 30, model)
    sizes = small.sizes * unit - random.integers(unit, size=120)
    problem = ProfitProblem(sizes, small.profits * unit, small.capacities * unit)
    first_fit, dived = (after(diving.dive_repeatedly, problem, turns) for turns in (0, 400))
    assert first_fit.profit < 0.99 * dived.upper_bound < 0.997 * dived.upper_bound < dived.profit

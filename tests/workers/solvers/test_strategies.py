"""Each part of the general method alone, since in the whole one can cover for another's fault."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from lanebook_workers.solvers._compiled import share
from lanebook_workers.solvers.problems import ProfitProblem
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general import largest_first
from lanebook_workers.solvers.profit._general.exchanging import exchange
from lanebook_workers.solvers.profit._general.incumbent import Incumbent
from lanebook_workers.solvers.profit._general.patterns import generate_patterns
from lanebook_workers.solvers.profit._general.splitting import choose_and_split, pack_densest
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._knapsack.core import ExpandingCore, outwards
from lanebook_workers.solvers.profit._knapsack.linear import (
    Knapsack,
    cardinality_bound,
    fitting_prefix,
    linear_bound,
)
from lanebook_workers.solvers.profit._knapsack.meeting import meet_among_smallest, meet_near_break
from lanebook_workers.solvers.profit._order import by_density, falling
from lanebook_workers.solvers.profit._tiers import tiered_bound
from tests.workers.solvers.brute_force import best_profit
from tests.workers.solvers.cases import MODELS, correlated

FOREVER = Clock(math.inf)


def densest_first(sizes, profits):
    order = by_density(sizes, profits)
    return sizes[order], profits[order]


@cache
def instances(largest):
    """Returns small instances, each with its optimum."""
    random, found = np.random.default_rng(1), []
    for model in MODELS * 6:
        sizes, profits = densest_first(*correlated(random, model, 9, largest))
        capacities = np.sort(random.integers(sizes.min(), sizes.max() * 3 // 2, 3))
        capacities[-1] = max(capacities[-1], sizes.max())
        instance = Instance(sizes, profits, capacities)
        found.append((instance, best_profit(ProfitProblem(*instance))))
    return found


def knapsacks(seed, count):
    """Yields one-path instances, each with its prefix and its optimum by the textbook table."""
    random = np.random.default_rng(seed)
    for model in MODELS * 12:
        sizes, profits = densest_first(*correlated(random, model, count, 200))
        capacity = int(random.integers(sizes.max(), sizes.sum()))
        table = np.zeros(capacity + 1, np.int64)
        for size, profit in zip(sizes, profits, strict=True):
            table[size:] = np.maximum(table[size:], table[:-size] + profit)
        knapsack = Knapsack(sizes, profits, capacity)
        yield knapsack, fitting_prefix(knapsack), table[-1]


def run(strategy, incumbent, optimum):
    for _ in itertools.islice(strategy, 200):
        if incumbent.settled:
            break
    assert (incumbent.instance.rooms(incumbent.path_of) >= 0).all()
    assert incumbent.instance.profit_of(incumbent.path_of) == incumbent.profit
    assert incumbent.profit <= optimum <= incumbent.upper_bound


@pytest.mark.parametrize("largest", [30, 2**58])
@pytest.mark.parametrize(
    "strategy", [choose_and_split, generate_patterns, lambda incumbent, _: pack_densest(incumbent)]
)
def test_a_strategy_improves_on_first_fit_and_stays_true(strategy, largest):
    improved = 0
    for instance, optimum in instances(largest):
        incumbent = Incumbent(instance)
        first_fit = incumbent.profit
        run(strategy(incumbent, FOREVER), incumbent, optimum)
        improved += incumbent.profit > first_fit
    assert improved


def test_patterns_prove_what_pooling_the_paths_cannot():
    sizes = np.array([61, 62, 63, 64, 65])
    incumbent = Incumbent(Instance(sizes, sizes + 100, np.array([100, 100, 100])))
    run(generate_patterns(incumbent, FOREVER), incumbent, 492)
    assert incumbent.upper_bound == incumbent.profit == 492


@pytest.mark.parametrize("largest", [30, 2**58])
def test_branching_on_every_file_is_exact(largest):
    for instance, optimum in instances(largest):
        incumbent = Incumbent(instance)
        run(largest_first.branch_on_largest(incumbent, FOREVER), incumbent, optimum)
        assert incumbent.settled


@pytest.mark.parametrize(("whole", "packing_budget"), [(3, 1_000), (6, 1_000), (9, 12)])
def test_branching_stays_true_with_fractional_files_or_undecided_packings(
    monkeypatch, whole, packing_budget
):
    monkeypatch.setattr(largest_first, "_FEWEST_WHOLE", whole)
    monkeypatch.setattr(largest_first, "_MOST_WHOLE", whole)
    monkeypatch.setattr(largest_first, "_PACKING_BUDGETS", [packing_budget])
    monkeypatch.setattr(largest_first, "_STEPS_A_TURN", 20)
    for instance, optimum in instances(30):
        incumbent = Incumbent(instance)
        run(largest_first.branch_on_largest(incumbent, FOREVER), incumbent, optimum)


def test_exchanges_reach_the_optimum_of_small_instances():
    for instance, optimum in instances(30):
        incumbent = Incumbent(instance)
        incumbent.tighten(optimum)
        run(exchange(incumbent), incumbent, optimum)
        assert incumbent.profit == optimum


@pytest.mark.parametrize("largest", [30, 2**58])
def test_the_tiered_bound_is_true(largest):
    for instance, optimum in instances(largest):
        assert tiered_bound(instance)[0] >= optimum


@pytest.mark.parametrize("largest_go_first", [False, True])
def test_the_core_is_exact_in_either_order_and_bounds_on_the_way(largest_go_first):
    for knapsack, prefix, optimum in knapsacks(6, 150):
        order = falling(knapsack.sizes) if largest_go_first else outwards(150, prefix.length)
        core, best = ExpandingCore(knapsack, prefix, order), prefix.profit
        while core.ceiling > best:
            if (taken := core.advance(best, 2**62)) is not None:
                assert knapsack.sizes @ taken <= knapsack.capacity
                assert knapsack.profits @ taken > best
                best = int(knapsack.profits @ taken)
            assert max(best, core.ceiling) >= optimum
        assert best == optimum


def test_the_cardinality_bound_is_true_and_tighter():
    tighter = 0
    for knapsack, prefix, optimum in knapsacks(7, 25):
        bound = cardinality_bound(knapsack, prefix, 0, FOREVER)
        assert optimum <= bound <= linear_bound(knapsack, prefix)
        tighter += bound < linear_bound(knapsack, prefix)
    assert tighter > 20


@pytest.mark.parametrize("half", [3, 10])
def test_meetings_fit_and_are_exact_when_they_hold_every_file(half):
    for knapsack, prefix, optimum in knapsacks(8, 20):
        found = itertools.chain(
            meet_near_break(knapsack, prefix, np.zeros(20, np.bool_), half, targets=2),
            meet_among_smallest(knapsack, prefix, half),
        )
        choices = np.array([taken for taken in found if taken is not None])
        assert (choices @ knapsack.sizes <= knapsack.capacity).all()
        assert half < 10 or (choices @ knapsack.profits).max() == optimum


@pytest.mark.parametrize("top", [10, 2**63 - 1])
def test_falling_is_a_stable_sort(top):
    keys = np.random.default_rng(9).integers(top, size=300).repeat(2)
    assert falling(keys).tolist() == sorted(range(len(keys)), key=lambda index: -keys[index])


def test_density_order_is_exact_where_floats_tie():
    random = np.random.default_rng(10)
    sizes, profits = 2**61 + random.integers(50, size=(2, 500))
    ordered = zip(*(column.tolist() for column in densest_first(sizes, profits)), strict=True)
    for (size, profit), (next_size, next_profit) in itertools.pairwise(ordered):
        assert (profit * next_size, size) >= (next_profit * size, next_size)


def test_share_is_exact_beyond_64_bits():
    random = np.random.default_rng(11)
    for profit, *ends in random.integers(1, 2**63 - 1, (500, 3)).tolist():
        part, size = sorted(ends)
        assert share(profit, part, size) == profit * part // size
        assert share(profit, size, size) == profit

import numpy as np
import pytest

from lanebook_workers.solvers.check import check_cost_plan
from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem
from tests.workers.solvers.brute_force import least_cost


def problem_of(link_costs, *providers):
    """Each provider is (price, longest lease, required start, required end)."""
    return CostProblem(link_costs, *np.array(providers, np.int64).reshape(-1, 4).T)


def solved(problem, progress=None):
    plan = solve_cost(problem, progress)
    check_cost_plan(problem, plan)
    return plan


def stretches(plan):
    return np.column_stack((plan.providers, plan.starts, plan.ends, plan.costs)).tolist()


def test_the_default_link_may_come_before_the_first_lease():
    plan = solved(problem_of([1, 9, 9], (2, 2, 1, 3)))
    assert stretches(plan) == [[-1, 0, 1, 1], [0, 1, 3, 4]]
    assert (plan.total_cost, plan.link_only_cost) == (5, 19)


@pytest.mark.parametrize("step", [1, -1])
def test_providers_that_share_an_instant_go_in_either_order(step):
    providers = [(1, 3, 1, 1), (2, 1, 1, 1)][::step]
    assert solved(problem_of([9, 9, 9, 9], *providers)).total_cost == 5


def test_one_provider_does_not_lease_on_both_sides_of_its_instant():
    assert solved(problem_of([9, 9, 9, 9], (1, 2, 2, 2))).total_cost == 20


def test_no_providers():
    assert stretches(solved(problem_of([3, 4]))) == [[-1, 0, 2, 7]]


def test_no_files():
    plan = solved(problem_of([], (1, 5, 0, 2)))
    assert (stretches(plan), plan.total_cost) == ([], 0)


def test_a_window_past_the_last_file_is_paid_for_in_full():
    assert stretches(solved(problem_of([1, 50], (3, 9, 4, 6)))) == [[-1, 0, 1, 1], [0, 1, 6, 15]]


def test_a_lease_without_limit():
    assert stretches(solved(problem_of([5, 5, 5], (2, 2**63 - 1, 1, 2)))) == [[0, 0, 3, 6]]


def test_a_free_lease_with_a_distant_window():
    far = 2**63 - 1
    assert stretches(solved(problem_of([5, 5], (0, far, far, far)))) == [[0, 0, far, 0]]


def test_costs_at_the_limit_of_64_bits():
    assert solved(problem_of([2**62, 2**62 - 1])).total_cost == 2**63 - 1
    assert solved(problem_of([2**61, 2**61], (2**61 - 1, 2, 1, 1))).total_cost == 2**62 - 2


@pytest.mark.parametrize(("most_files", "widest_window"), [(4, 0), (9, 0), (9, 1), (14, 4)])
def test_agrees_with_brute_force(most_files, widest_window):
    random = np.random.default_rng([most_files, widest_window])
    for _ in range(700):
        files, count = random.integers(most_files + 1), random.integers(6)
        starts = random.integers(files + 3, size=count)
        windows = random.integers(widest_window + 1, size=count)
        problem = CostProblem(
            random.integers(12, size=files),
            random.integers(8, size=count),
            windows + random.integers(6, size=count),
            starts,
            starts + windows,
        )
        assert solved(problem).total_cost == least_cost(problem), problem


def test_a_long_search_reports_progress_and_resumes_within_an_instant():
    files, count = 100_000, 3_000
    prices = np.arange(count, 0, -1)
    middle = np.full(count, files // 2)
    fractions = []
    plan = solved(
        CostProblem(np.full(files, 9), prices, middle, middle, middle), progress=fractions.append
    )
    assert plan.total_cost == (1 + 2) * files // 2
    assert 0 < fractions[0] < 1
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1

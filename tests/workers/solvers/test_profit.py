import itertools
import math

import numpy as np
import pytest

from lanebook_workers.solvers.check import check_profit_plan
from lanebook_workers.solvers.problems import InvalidProblem, Method, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.workers.solvers.brute_force import best_profit
from tests.workers.solvers.cases import MODELS, correlated, heavy_tailed, small_problems

TRAP = ProfitProblem([24, 24, 4, 12, 2, 12, 2], [6, 1, 1, 19, 14, 11, 19], [30])
EXACT = (Method.AUTO, Method.EXACT_DIVISIBLE, Method.GENERAL, Method.DYNAMIC_PROGRAM)
HUGE = 2**58


def solved(problem, method=Method.AUTO, time_limit=300, progress=None):
    plan = solve_profit(problem, method, time_limit, progress)
    check_profit_plan(problem, plan)
    return plan


def paths_by_file(plan):
    return dict(zip(plan.files.tolist(), plan.paths.tolist(), strict=True))


def test_the_papers_heuristic_misses_the_optimum():
    plan = solved(TRAP, Method.FILL_THEN_REPLACE)
    assert (plan.total_profit, plan.optimal) == (53, False)


@pytest.mark.parametrize("method", EXACT)
def test_the_exact_methods_find_it(method):
    plan = solved(TRAP, method)
    assert (plan.total_profit, plan.optimal) == (63, True)
    assert (plan.files.tolist(), plan.starts.tolist()) == ([3, 4, 5, 6], [0, 12, 14, 26])


@pytest.mark.parametrize("method", Method)
class TestOrdinaryEdges:
    def test_no_files(self, method):
        plan = solved(ProfitProblem([], [], [5]), method)
        assert (len(plan.files), plan.total_profit, plan.optimal) == (0, 0, True)

    def test_no_paths(self, method):
        plan = solved(ProfitProblem([0, 3], [4, 5], []), method)
        assert (plan.rejected.tolist(), plan.upper_bound) == ([0, 1], 0)

    def test_empty_files_go_even_without_capacity_or_profit(self, method):
        plan = solved(ProfitProblem([0, 1, 0], [4, 5, 0], [0]), method)
        assert (plan.files.tolist(), plan.total_profit, plan.optimal) == ([0, 2], 4, True)

    def test_worthless_and_oversized_files_are_rejected_whatever_their_size(self, method):
        plan = solved(ProfitProblem([2, 3, 4, 101], [1, 0, 1, 99], [0, 100]), method)
        assert (paths_by_file(plan), plan.optimal) == ({0: 1, 2: 1}, True)

    def test_totals_at_the_limit_of_64_bits(self, method):
        problem = ProfitProblem([2**61, 2**62], [2**62 - 1, 2**62], [2**62, 2**62 - 1])
        assert solved(problem, method).upper_bound == 2**63 - 1


@pytest.mark.parametrize("largest", [24, HUGE])
def test_divisible_sizes_agree_with_brute_force(largest):
    for problem in small_problems(1, 300, divisible=True, largest=largest):
        plan = solved(problem)
        assert (plan.method, plan.optimal) == (Method.EXACT_DIVISIBLE, True)
        assert plan.total_profit == best_profit(problem), problem


@pytest.mark.parametrize(
    ("method", "largest"),
    [(Method.GENERAL, 24), (Method.GENERAL, HUGE), (Method.DYNAMIC_PROGRAM, 24)],
)
def test_any_sizes_agree_with_brute_force(method, largest):
    for problem in small_problems(2, 200, largest=largest):
        plan = solved(problem, method)
        assert (plan.total_profit, plan.optimal) == (best_profit(problem), True), problem


@pytest.mark.parametrize("time_limit", [1e-9, 300])
@pytest.mark.parametrize("method", Method)
def test_every_bound_is_true_however_short_the_time(method, time_limit):
    for problem in small_problems(3, 100, divisible=True):
        plan = solved(problem, method, time_limit)
        assert plan.total_profit <= best_profit(problem) <= plan.upper_bound, problem


def competing(problem):
    files = zip(problem.sizes.tolist(), problem.profits.tolist(), strict=True)
    largest = problem.capacities.max(initial=0)
    return {file: (s, p) for file, (s, p) in enumerate(files) if 0 < s <= largest and p > 0}


def plain_first_fit(files, order, capacities):
    rooms, path_of = capacities.tolist(), {}
    for file in order:
        for path, room in enumerate(rooms):
            if files[file][0] <= room:
                rooms[path] -= files[file][0]
                path_of[file] = path
                break
    return path_of


def subsets_within(files, candidates, room):
    for count in range(len(candidates) + 1):
        for subset in itertools.combinations(candidates, count):
            if sum(files[file][0] for file in subset) <= room:
                yield sum(files[file][1] for file in subset), subset


@pytest.mark.parametrize(
    ("method", "key"),
    [
        (Method.FIRST_FIT_BY_DENSITY, lambda size, profit: (-profit / size, -size)),
        (Method.FIRST_FIT_BY_PROFIT, lambda size, profit: -profit),
        (Method.FIRST_FIT_BY_SIZE, lambda size, profit: -size),
    ],
)
def test_first_fit_agrees_with_a_plain_loop(method, key):
    for problem in small_problems(4, 200):
        files = competing(problem)
        order = sorted(files, key=lambda file: key(*files[file]))
        sent = paths_by_file(solved(problem, method))
        expected = plain_first_fit(files, order, problem.capacities)
        assert {file: sent[file] for file in sent if file in files} == expected


def test_path_by_path_fills_each_path_optimally_from_what_is_left():
    for problem in small_problems(5, 200):
        files, sent = competing(problem), paths_by_file(solved(problem, Method.PATH_BY_PATH))
        for path, capacity in enumerate(problem.capacities):
            left = [file for file in files if sent.get(file, path) >= path]
            earned = sum(files[file][1] for file in left if sent.get(file) == path)
            assert earned == max(subsets_within(files, left, capacity))[0]


def test_fill_then_replace_agrees_with_the_papers_text():
    random = np.random.default_rng(6)
    for _ in range(200):
        # Profits this varied leave no ties for the two to break differently.
        sizes, profits = random.choice([1, 2, 6, 12], 11), random.integers(1, 10**12, 11)
        problem = ProfitProblem(sizes, profits, random.integers(30, size=2))
        files = competing(problem)
        order = sorted(files, key=files.get, reverse=True)
        sent = plain_first_fit(files, order, problem.capacities)
        unsent = files.keys() - sent.keys()
        while sent:
            gain, loser, subset = max(
                (profit - files[file][1], file, subset)
                for file in sent
                for profit, subset in subsets_within(files, unsent, files[file][0])
            )
            if gain <= 0:
                break
            sent |= dict.fromkeys(subset, sent.pop(loser))
            unsent -= set(subset)
        assert paths_by_file(solved(problem, Method.FILL_THEN_REPLACE)) == sent


def test_every_bit_length_is_a_level_of_its_own():
    sizes = [1 << power for power in range(63)]
    capacity = 0x5555_5555_5555_5555
    plan = solve_profit(ProfitProblem(sizes, sizes, [capacity]), Method.EXACT_DIVISIBLE)
    assert plan.files.tolist() == list(range(0, 63, 2))
    assert plan.total_profit == capacity


def test_densities_that_floats_cannot_tell_apart():
    size = 2**60
    problem = ProfitProblem([size + 2, size + 1, size], [size + 3, size + 2, size + 1], [size + 2])
    assert solved(problem, Method.FIRST_FIT_BY_DENSITY).files.tolist() == [2]
    assert solved(problem).total_profit == size + 3


def test_the_two_exact_methods_agree_beyond_brute_force():
    random = np.random.default_rng(7)
    for _ in range(20):
        sizes = random.choice([1, 3, 6, 24, 48], 80)
        problem = ProfitProblem(sizes, random.integers(1, 99, 80), random.integers(30, 90, 2))
        table = solved(problem, Method.DYNAMIC_PROGRAM)
        assert solved(problem).total_profit == table.total_profit


@pytest.mark.parametrize("model", MODELS)
def test_the_general_method_agrees_with_the_table_beyond_brute_force(model):
    random = np.random.default_rng(8)
    for _ in range(8):
        problem = ProfitProblem(*correlated(random, model, 30, 50), random.integers(30, 60, 3))
        table = solved(problem, Method.DYNAMIC_PROGRAM)
        assert solved(problem, Method.GENERAL).total_profit == table.total_profit


@pytest.mark.parametrize("largest", [1_000, 10**9])
@pytest.mark.parametrize("model", MODELS)
def test_proves_ten_thousand_files_on_one_path(model, largest):
    sizes, profits = correlated(np.random.default_rng(9), model, 10_000, largest)
    assert solved(ProfitProblem(sizes, profits, [sizes.sum() // 3])).optimal


@pytest.mark.parametrize("spread", [0, 0.1])
def test_proves_heavy_tailed_sizes_on_one_path(spread):
    random = np.random.default_rng(10)
    sizes = heavy_tailed(random, 5_000)
    profits = (sizes * random.uniform(1 - spread, 1 + spread, len(sizes))).astype(np.int64)
    assert solved(ProfitProblem(sizes, profits, [sizes.sum() // 10])).optimal


def test_proves_heavy_tailed_sizes_on_eight_paths():
    sizes = heavy_tailed(np.random.default_rng(11), 5_000)
    plan = solved(ProfitProblem(sizes, sizes, [sizes.sum() // 16] * 8))
    assert plan.total_profit == sizes.sum() // 16 * 8


def test_the_bound_knows_that_large_files_fit_only_the_large_path():
    problem = ProfitProblem([10, 10, 10, 3], [50, 50, 50, 1], [10, 9, 9, 9])
    assert solved(problem, Method.FIRST_FIT_BY_SIZE).upper_bound == 51


def beyond_proof():
    sizes = np.random.default_rng(12).integers(10**14, 10**15, 300)
    return ProfitProblem(sizes, sizes, [sizes.sum() // 100] * 50)


def test_a_search_that_cannot_finish_stops_with_progress_and_in_silence(capfd):
    fractions = []
    plan = solved(beyond_proof(), time_limit=0.7, progress=fractions.append)
    assert (plan.method, plan.optimal) == (Method.GENERAL, False)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert capfd.readouterr() == ("", "")


def test_progress_can_end_a_search_without_limit():
    def cancel(fraction):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        solve_profit(beyond_proof(), time_limit=math.inf, progress=cancel)


@pytest.mark.parametrize("time_limit", [0, -1, math.nan])
def test_the_time_limit_must_be_positive(time_limit):
    with pytest.raises(InvalidProblem, match="time_limit"):
        solve_profit(TRAP, time_limit=time_limit)

"""Plans on stretches of time, against exact fractions and a search of every schedule."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lanebook_workers.solvers.check import check_profit_plan
from lanebook_workers.solvers.problems import InvalidProblem, Method, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from lanebook_workers.solvers.stretches import Stretches

HOUR = 3600


def in_micros(paths):
    return Stretches([[(a * 10**6, b * 10**6, rate) for a, b, rate in steps] for steps in paths])


def runs(paths):
    """Each unbroken run of steps, by path and then time."""
    found = []
    for steps in paths:
        for before, step in itertools.pairwise([None, *steps]):
            if before and before[1] == step[0]:
                found[-1].append(step)
            else:
                found.append([step])
    return found


def micros_when_sent(steps, size):
    """None if the steps cannot carry the size."""
    bits = 8 * size
    for start, end, rate in steps:
        if bits <= rate * (end - start):
            return math.ceil((start + Fraction(bits, rate)) * 10**6)
        bits -= rate * (end - start)
    return None


def random_paths(draw, top_rate):
    paths = []
    for _ in range(draw.randint(1, 2)):
        time, steps = draw.randint(0, 3), []
        for _ in range(draw.randint(1, 3)):
            steps.append((time, time := time + draw.randint(1, 5), draw.randint(1, top_rate)))
            time += draw.choice([0, 0, 2])
        paths.append(steps)
    return paths


def solved(sizes, profits, paths, method=Method.AUTO):
    """The checked plan, and when each of its transfers ends."""
    stretches = in_micros(paths)
    problem = ProfitProblem(sizes, profits, stretches.capacities)
    plan = solve_profit(problem, method, 300, stretches=stretches)
    check_profit_plan(problem, plan)
    return plan, stretches.times(plan.paths, plan.starts + problem.sizes[plan.files])


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(1, 10**18), st.integers(0, 10**17), st.integers(-2, 2))
@example(400 * 10**9, 86_400 * 10**6, 0)
@example(10**18, 8 * 10**6, -1)
def test_times_agree_with_unbounded_integers(rate, micros, nudge):
    steps = [(0, 1, 3), (1, 10**11 + 100, rate)]
    # Sizes on either side of a whole microsecond are where rounding goes wrong.
    size = min(max(rate * micros // (8 * 10**6) + nudge, 0), 2**63 - 1)
    (found,) = in_micros([steps]).times(np.array([0]), np.array([size]))
    assert found == micros_when_sent(steps, size)


def test_every_byte_of_every_stretch_has_its_time():
    draw = random.Random(1)
    for _ in range(100):
        paths = random_paths(draw, draw.choice([3, 30]))
        stretches = in_micros(paths)
        for index, steps in enumerate(runs(paths)):
            capacity = stretches.capacities[index]
            assert micros_when_sent(steps, int(capacity) + 1) is None
            times = stretches.times(np.full(capacity + 1, index), np.arange(capacity + 1))
            assert times.tolist() == [micros_when_sent(steps, n) for n in range(capacity + 1)]


@pytest.mark.parametrize("sizes_on_offer", [[1, 2, 4, 8], range(1, 14)])
def test_the_profit_is_the_most_and_the_finish_the_earliest(sizes_on_offer):
    draw = random.Random(2)
    for _ in range(60):
        paths = random_paths(draw, 30)
        stretches = runs(paths)
        sizes = draw.choices(sizes_on_offer, k=4)
        profits = draw.choices([1, 2, 3], k=4)
        outcomes = []
        for places in itertools.product(range(-1, len(stretches)), repeat=len(sizes)):
            ends = [
                micros_when_sent(stretches[used], sum(np.compress(np.equal(places, used), sizes)))
                for used in set(places) - {-1}
            ]
            if None not in ends:
                profit = sum(p for p, place in zip(profits, places, strict=True) if place >= 0)
                outcomes.append((-profit, max(ends, default=0)))
        most, earliest = min(outcomes)

        plan, ends = solved(sizes, profits, paths)
        assert plan.total_profit == plan.upper_bound == -most
        assert ends.max(initial=0) == pytest.approx(earliest, rel=2e-4)
        for _, files in itertools.groupby(zip(plan.paths, plan.files, strict=True), lambda t: t[0]):
            densities = [Fraction(profits[file], sizes[file]) for _, file in files]
            assert densities == sorted(densities, reverse=True)


@pytest.mark.parametrize("method", set(Method) - {Method.DYNAMIC_PROGRAM})
def test_a_file_takes_the_fast_path_when_either_would_do(method):
    paths = [[(0, 8 * HOUR, 200 * 10**6)], [(0, 8 * HOUR, 10**9)]]
    plan, ends = solved([500 * 10**9], [1], paths, method)
    assert (plan.paths.tolist(), ends.tolist()) == ([1], [4000 * 10**6])


def test_the_valuable_files_go_first_on_all_the_paths_together():
    sizes = np.random.default_rng(3).integers(1, 10**6, 5000)
    valuable = np.arange(len(sizes)) % 10 == 0
    paths = [[(0, HOUR, 2 * 10**6)], [(0, 600, 8 * 10**6), (900, HOUR, 8 * 10**6)]]
    plan, ends = solved(sizes, np.where(valuable, 10 * sizes, sizes), paths)
    assert ends.max() == pytest.approx((8 * sizes.sum() + 300 * 8e6) / 10, rel=1e-3)
    assert ends[valuable[plan.files]].max() == pytest.approx(0.8 * sizes[valuable].sum(), rel=0.03)


def test_the_valuable_files_go_first_when_the_paths_are_full_to_the_byte():
    sizes = np.random.default_rng(4).integers(500, 60_000, 4000)
    valuable = np.arange(len(sizes)) % 10 == 0
    paths = [[(0, 1700, 100_000), (2600, 7100, 100_000)], [(0, 7100, 30_000)]]
    plan, ends = solved(sizes, np.where(valuable, 10 * sizes, sizes), paths)
    assert sizes[plan.files].sum() == in_micros(paths).capacities.sum()
    soonest = 8 * sizes[valuable].sum() / 130_000
    assert ends[valuable[plan.files]].max() == pytest.approx(soonest * 10**6, rel=0.03)


def test_empty_files_go_before_the_first_byte_or_on_a_path_with_no_rate():
    plan, ends = solved([5, 0], [1, 0], [[(0, 9, 0)], [(3, 9, 8)]])
    assert (plan.files.tolist(), ends.tolist()) == ([1, 0], [3 * 10**6, 8 * 10**6])
    plan, ends = solved([5, 0], [1, 0], [[(2, 9, 0)]])
    assert (plan.files.tolist(), ends.tolist()) == ([1], [2 * 10**6])


def test_the_capacities_must_be_those_of_the_stretches():
    with pytest.raises(InvalidProblem, match="capacities"):
        solve_profit(ProfitProblem([1], [1], [2]), stretches=in_micros([[(0, 1, 8)]]))

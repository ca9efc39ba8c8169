"""Plans on given steps, and profits that need rounding."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import lanebook

NOON = datetime(2027, 3, 4, 12, tzinfo=UTC)


def step(start, end, rate):
    return lanebook.RateStep(NOON + timedelta(seconds=start), NOON + timedelta(seconds=end), rate)


def test_a_plan_follows_given_steps_and_cannot_be_applied(client):
    steps = [step(0.5, 1, 80), step(1, 2, 40), step(2, 3, 0), step(3, 9, 80)]
    job = client.submit_profit_plan([10, 20, 61], [5, 1, 9], lanebook.SteppedPaths([[], steps]))
    plan = job.result()
    assert [(p.capacity_bytes, p.used_bytes) for p in plan.paths] == [(0, 0), (70, 30)]
    schedule = plan.schedule
    assert (schedule.files.tolist(), schedule.ends.tolist()) == ([0, 1], [10, 30])
    times = np.stack([schedule.start_times, schedule.end_times], 1)
    seconds = (times - np.datetime64("2027-03-04T12")) / np.timedelta64(1, "s")
    assert seconds.tolist() == [[0.5, 2], [3, 5]]
    assert (schedule.rejected_sizes.tolist(), list(schedule.rejected_profits)) == ([61], [9])
    with pytest.raises(lanebook.FailedPrecondition, match="live_paths"):
        client.apply_plan(job)


@pytest.mark.parametrize(
    ("paths", "field"),
    [
        ([], "stepped_paths.paths"),
        ([[step(0, 2, 1), step(1, 3, 1)]], "stepped_paths.paths[0].steps[1].start_time"),
        ([[], [step(0, 2, -1)]], "stepped_paths.paths[1].steps[0].rate_bps"),
    ],
)
def test_bad_steps_name_their_field(client, paths, field):
    with pytest.raises(lanebook.InvalidArgument) as caught:
        client.submit_profit_plan([1], [1], lanebook.SteppedPaths(paths))
    assert caught.value.field == field


@pytest.mark.parametrize(
    "profits",
    [
        [10 / 3, 1000.125, 0.135],
        [Fraction(10, 3), "1000.125", Decimal("0.135")],
        np.array([3.333, 1000.125, 0.135]),
    ],
)
def test_profits_are_rounded_half_to_even_on_request(client, profits):
    plan = client.submit_profit_plan([1, 1, 1], profits, [3], round_to=2).result()
    assert list(map(str, plan.schedule.profits)) == ["3.33", "1000.12", "0.14"]


@pytest.mark.parametrize("third", [10 / 3, Fraction(10, 3)])
def test_a_profit_that_needs_rounding_names_the_option(client, third):
    with pytest.raises(lanebook.InvalidArgument, match="round_to"):
        client.submit_profit_plan([1, 1], [third, 1000], [3])


def test_the_longest_names_come_back_though_they_fill_more_than_one_reply(client):
    names = [f"{row:\udce9>4096}" for row in range(1000)]
    plan = client.submit_profit_plan([1] * 1000, [1] * 1000, [1000], file_names=names).result()
    assert plan.schedule.file_names == names

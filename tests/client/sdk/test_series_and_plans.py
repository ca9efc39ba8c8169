from decimal import Decimal

import numpy as np
import pytest

import lanebook
from tests.client.fixtures import GBPS, HOUR, T0, fixed, unique


def test_series_keep_large_integers(client, path):
    big = 2**60 + 1
    series = client.create_series(path, "n", "int64", values=[big, -5, 3, 4])
    assert list(client.list_series(path)) == [client.get_series(path, series.name)]
    client.update_series(path, "n", "add", 0, 2, value=1)
    assert client.query_series(path, series, lanebook.SeriesOp.GET, 0) == big + 1
    assert client.max_segment(path, "n", 1, 4) == lanebook.Segment(7, 2, 4)
    answers = client.apply_series(path, "n", ["set", "sum", "max_segment"], [1, 0, 1], [2, 4, 4], 2)
    assert (answers.values.tolist(), answers.segment_starts.tolist()) == ([big + 10, 9], [1])
    with pytest.raises(lanebook.InvalidArgument):
        client.update_series(path, "n", "add", 0, value=0.5)
    with pytest.raises(lanebook.InvalidArgument, match="not a query"):
        client.query_series(path, "n", "add", 0)
    with pytest.raises(lanebook.InvalidArgument, match=r"ops\[1\]"):
        client.apply_series(path, "n", [1, 257], [0, 0], [1, 1], 0)
    with pytest.raises(lanebook.OutOfRange):
        client.update_series(path, "n", "multiply", 0, value=8)
    client.delete_series(path, "n")
    assert list(client.list_series(path)) == []


def test_a_long_series_is_read_whole(client, path):
    values = np.arange(300_005) / 4
    client.create_series(path, "d", lanebook.CellType.DOUBLE, values=values)
    assert np.array_equal(client.read_series(path, "d", 1), values[1:])
    assert client.query_series(path, "d", "sum", 0, 3) == 0.75


def test_a_profit_plan_in_exact_money(client):
    seen = []
    job = client.submit_profit_plan(
        ["2kB", 1000, 1000], [0.1, "0.2", Decimal("0.15")], [2000], file_names=["a", "b", "c"]
    )
    plan = client.job(job.id).result("1m", on_progress=seen.append)
    assert (plan.total_profit, plan.optimal) == (Decimal("0.35"), True)
    assert (len(plan.schedule), plan.schedule.rejected_files.tolist()) == (2, [0])
    assert seen[-1].state is lanebook.JobState.SUCCEEDED
    assert job.status() in client.list_jobs(state="succeeded")
    job.delete()
    with pytest.raises(lanebook.NotFound):
        job.status()


def test_a_schedule_larger_than_one_message_is_joined(client):
    count = 300_000
    profits = np.random.default_rng(1).permutation(count) + 1
    plan = client.submit_profit_plan(np.ones(count), profits, [count - 10]).result(120)
    assert plan.schedule.rejected_files.tolist() == np.flatnonzero(profits <= 10).tolist()
    assert np.array_equal(plan.schedule.starts, np.arange(count - 10))
    assert plan.total_profit == int(profits[plan.schedule.files].sum())


def test_costs_and_prices_meet_at_one_scale(client, path):
    providers = lanebook.Providers(["1.125"], [2], [1], [2], ["lease"])
    client.create_series(path, "cents", "int64", values=[100, 550, 500])
    client.create_series(path, "units", "double", values=[1, 5.5, 5])
    for link in (
        [1, 5.5, 5],
        lanebook.SeriesCosts(path, "cents", cell_scale=2),
        lanebook.SeriesCosts(path, "units"),
    ):
        plan = client.submit_cost_plan(link, providers).result(60)
        assert (plan.total_cost, plan.saving) == (Decimal("3.25"), Decimal("8.25"))
        assert list(plan.schedule.costs) == [1, Decimal("2.25")]
        assert plan.schedule.provider_names == ["", "lease"]


def test_a_live_plan_is_applied_once_or_refused(client, path):
    live = lanebook.LivePaths([path], start=T0, end=T0 + HOUR, max_rate="80Gbps")
    first, second = (client.submit_profit_plan(["18TB"], [1], live) for _ in range(2))
    plan = first.result(60)
    assert (plan.paths[0].name, plan.paths[0].rate_bps) == (path, 80 * GBPS)
    assert plan.schedule.end_times[0] - plan.schedule.start_times[0] == np.timedelta64(30, "m")
    second.result(60)
    (booked,) = client.apply_plan(plan)
    assert [(each.id, each.replayed) for each in client.apply_plan(first)] == [(booked.id, True)]
    with pytest.raises(lanebook.Refused) as caught:
        client.apply_plan(second)
    assert caught.value.refusal.shortfalls[0].path == path
    assert client.reserve(path, fixed(20))


def test_a_request_id_finds_the_same_job(client):
    key = unique()
    names = {client.submit_cost_plan([1, 2], request_id=key).name for _ in range(2)}
    assert len(names) == 1


@pytest.mark.parametrize("unused", [None, np.nan, 0.5])
def test_the_value_beside_a_query_is_ignored(client, path, unused):
    client.create_series(path, "n", "int64", length=1)
    for value in 5.0, 2**60 + 1, Decimal(2**60 + 3):
        answers = client.apply_series(path, "n", ["set", "get"], [0, 0], 1, [value, unused])
        assert answers.values.tolist() == [value]


def test_an_operand_is_never_rounded_into_an_integer_cell(client, path):
    client.create_series(path, "n", "int64", length=1)
    client.create_series(path, "d", "double", length=1)
    for value in 1.5, 1e17, 2**70, Decimal("1.00000000000000000001"):
        with pytest.raises(lanebook.InvalidArgument, match=r"^value: must be an integer"):
            client.update_series(path, "n", "set", 0, value=value)
        client.update_series(path, "d", "set", 0, value=value)
        assert client.query_series(path, "d", "get", 0) == float(value)

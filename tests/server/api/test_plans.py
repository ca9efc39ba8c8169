"""Plans from submit to schedule, over gRPC and on real workers."""

import uuid

import numpy as np
import pytest

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import fill
from lanebook_server.calls.limits import REPLY_BYTES
from tests.workers.jobs.planner import TINY_PROFIT, Planner, refused, tiny_cost, tiny_profit


@pytest.fixture
def planner(server):
    with Planner(server.address) as planner:
        yield planner


def joined(parts):
    whole = type(parts[0])()
    for part in parts:
        assert part.ByteSize() < REPLY_BYTES
        whole.MergeFrom(part)
    return whole


def test_a_small_profit_plan_carries_its_schedule(planner):
    request = tiny_profit(
        capacities={"capacities_bytes": [0, 30], "names": ["closed", "open"]}, money_scale=2
    )
    request.files.names.extend("abcdefg")
    name = planner.submit(request)
    plan = planner.plan(name)
    assert (plan.total_profit, plan.upper_bound, plan.optimal) == (TINY_PROFIT, TINY_PROFIT, True)
    assert (plan.money_scale, plan.method) == (2, plans_pb2.PROFIT_METHOD_EXACT_DIVISIBLE)
    assert [(p.name, p.capacity_bytes, p.used_bytes) for p in plan.paths] == [
        ("closed", 0, 0),
        ("open", 30, 28),
    ]
    assert sorted(plan.schedule.file_names) == list("defg")
    assert list(plan.schedule.rejected_file_names) == list("abc")
    assert planner.profit_parts(name) == [plan.schedule]

    metadata = planner.metadata(name)
    assert (metadata.state, metadata.progress) == (plans_pb2.JOB_STATE_SUCCEEDED, 1)
    assert metadata.expire_time.seconds - metadata.end_time.seconds == 7 * 86400
    with refused("FAILED_PRECONDITION", "is a profit job"):
        planner.cost_parts(name)
    with refused("FAILED_PRECONDITION", "live_paths"):
        planner.apply(name)


def test_a_small_cost_plan_carries_its_schedule(planner):
    request = tiny_cost()
    request.providers.names.append("acme")
    plan = planner.plan(planner.submit(request))
    assert (plan.total_cost, plan.link_only_cost, plan.saving) == (5, 19, 14)
    assert (plan.file_count, plan.lease_count) == (3, 1)
    assert plan.schedule == plans_pb2.CostSchedule(
        providers=[-1, 0], starts=[0, 1], ends=[1, 3], costs=[1, 4], provider_names=["", "acme"]
    )


@pytest.mark.parametrize("method", plans_pb2.ProfitMethod.values()[1:])
def test_the_method_asked_for_is_used(planner, method):
    assert planner.plan(planner.submit(tiny_profit(method=method))).method == method


@pytest.mark.parametrize(
    "empty",
    [
        tiny_profit(files={}),
        tiny_profit(capacities={}),
        tiny_cost(link_costs={}, providers={}),
    ],
)
def test_nothing_to_plan_is_ordinary(planner, empty):
    plan = planner.plan(planner.submit(empty))
    assert plan.HasField("schedule")
    assert not getattr(plan, "total_profit", 0) + getattr(plan, "total_cost", 0)


def test_a_large_schedule_with_uneven_names_comes_in_parts_that_fit(planner):
    count = 60_000
    random = np.random.default_rng(1)
    sizes, profits = 2 ** random.integers(0, 8, count), random.integers(1, 100, count)
    # The files with long names earn nothing, so they come last, after many short rows.
    profits[:6000] = 0
    names = [f"{'é' * 508 * (row < 6000)}{row}" for row in range(count)]
    request = tiny_profit(files={"names": names}, capacities={"capacities_bytes": [10**5] * 8})
    fill(request.files, sizes_bytes=sizes, profits=profits)
    name = planner.submit(request)
    plan = planner.plan(name)
    assert not plan.HasField("schedule")

    schedule = joined(planner.profit_parts(name))
    files, paths = np.array(schedule.files), np.array(schedule.paths)
    assert sorted([*schedule.files, *schedule.rejected_files]) == list(range(count))
    assert (len(files), profits[files].sum()) == (plan.transfer_count, plan.total_profit)
    assert (np.subtract(schedule.end_bytes, schedule.start_bytes) == sizes[files]).all()
    assert np.bincount(paths, sizes[files]).tolist() == [path.used_bytes for path in plan.paths]
    assert list(schedule.file_names) == [names[file] for file in schedule.files]
    assert list(schedule.rejected_file_names) == [names[file] for file in schedule.rejected_files]


def test_a_large_cost_schedule_comes_in_parts(planner):
    leases = 3000
    starts = 2 * np.arange(leases)
    request = tiny_cost(link_costs={"costs": [5] * 2 * leases}, providers={})
    fill(request.providers, prices=np.ones(leases), max_leases=np.ones(leases))
    fill(request.providers, required_starts=starts, required_ends=starts + 1)
    name = planner.submit(request)
    assert not planner.plan(name).HasField("schedule")
    schedule = joined(planner.cost_parts(name))
    assert list(schedule.starts) == list(range(2 * leases))
    assert list(schedule.costs) == [1, 5] * leases


def files(sizes, profits, names=()):
    return {"sizes_bytes": sizes, "profits": profits, "names": names}


def provider(price=1, longest=2, start=0, end=1, names=()):
    columns = {"prices": price, "max_leases": longest, "required_starts": start}
    return {name: [value] for name, value in columns.items()} | {
        "required_ends": [end],
        "names": names,
    }


BAD_REQUESTS = {
    "files.sizes_bytes[17]": tiny_profit(files=files([1] * 17 + [-1], [1] * 18)),
    "files.sizes_bytes[1]": tiny_profit(files=files([2, 3], [1, 1]), method=1),
    "files.profits[1]": tiny_profit(files=files([1, 1], [2**62, 2**62])),
    "files.profits": tiny_profit(files=files([1, 1], [1])),
    "files.names": tiny_profit(files=files([1, 1], [1, 1], ["a"])),
    "files.names[1]": tiny_profit(files=files([1, 1], [1, 1], ["a", "é" * 513])),
    "capacities.capacities_bytes[0]": tiny_profit(capacities={"capacities_bytes": [-1]}),
    "capacities.capacities_bytes": tiny_profit(capacities={"capacities_bytes": [99] * 9}, method=8),
    "capacities.names[0]": tiny_profit(capacities={"capacities_bytes": [1], "names": ["a" * 129]}),
    "capacities": tiny_profit(
        capacities={"capacities_bytes": [1] * 9000, "names": ["€" * 128] * 9000}
    ),
    "paths": tiny_profit(capacities=None),
    "method": tiny_profit(method=99),
    "money_scale": tiny_profit(money_scale=19),
    "time_limit": tiny_profit(time_limit={"seconds": 3601}),
    "request_id": tiny_profit(request_id="x" * 129),
    "link": tiny_cost(link_costs=None),
    "link_costs.costs[1]": tiny_cost(link_costs={"costs": [1, -1]}),
    "providers.max_leases[0]": tiny_cost(providers=provider(end=3)),
    "providers.required_ends[0]": tiny_cost(providers=provider(start=2)),
    "providers.prices[0]": tiny_cost(providers=provider(price=2**62)),
    "providers.names": tiny_cost(providers=provider(names=["a", "b"])),
}


@pytest.mark.parametrize("field", BAD_REQUESTS)
def test_bad_input_is_refused_at_submit_by_its_field_and_row(planner, field):
    with refused("INVALID_ARGUMENT") as caught:
        planner.submit(BAD_REQUESTS[field])
    assert caught.value.details().startswith(f"{field}: ")


def test_a_request_id_stands_for_one_request_while_its_job_is_kept(planner):
    request_id = uuid.uuid4().hex
    name = planner.submit(tiny_profit(request_id=request_id))
    assert planner.submit(tiny_profit(request_id=request_id)) == name
    for other in (
        tiny_profit(money_scale=1, request_id=request_id),
        tiny_cost(request_id=request_id),
    ):
        with refused("ALREADY_EXISTS", name):
            planner.submit(other)
    planner.delete(name)
    assert planner.submit(tiny_profit(request_id=request_id)) != name

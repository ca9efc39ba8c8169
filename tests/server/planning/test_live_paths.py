"""Plans for live paths, and applying them."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc_status import rpc_status
from redis import Redis

from lanebook.v1 import paths_pb2, plans_pb2, reservations_pb2
from tests.server.planning.network import END, RATE, SLOT, START, Network
from tests.stack import Server, Store, eventually
from tests.workers.jobs.planner import refused, tiny_profit


@pytest.fixture
def network(server):
    with Network(server.address) as network:
        yield network


def live_request(paths, start=START, end=END, cap=0, size=2**22, count=64, live=(), **changes):
    live = dict(live, paths=paths, max_rate_bps=cap, start_time=start and {"seconds": start})
    live["end_time"] = end and {"seconds": end}
    files = {"sizes_bytes": [size >> (row % 5) for row in range(count)] + [0]}
    files["profits"] = list(range(1, count + 2))
    return tiny_profit(files=files, capacities=None, live_paths=live, **changes)


def test_a_constant_plan_uses_the_rate_free_throughout_and_books_what_it_schedules(network):
    full, busy, capped = network.path(), network.path(), network.path(10 * RATE)
    network.book(full, RATE)
    network.book(busy, 400_000, START + 3 * SLOT, START + 4 * SLOT)
    constant = {"constant_rate": True}
    name = network.submit(
        live_request([full, busy, capped], START - 1, END + 1, 700_001, live=constant)
    )
    plan = network.plan(name)
    assert [path.rate_bps for path in plan.paths] == [0, 600_003, 700_001]
    for path in plan.paths:
        assert (path.start_time.seconds, path.end_time.seconds) == (START, END)
        assert path.capacity_bytes == path.rate_bps * (END - START) // 8

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(network.apply, [name] * 4))
    assert sorted(answer.replayed for answer in answers) == [False, True, True, True]
    assert all(answer.reservations == answers[0].reservations for answer in answers)
    assert [len(network.booked(path)) for path in (full, busy, capped)] == [1, 2, 1]

    schedule = plan.schedule
    for index, reservation in enumerate(answers[0].reservations, 1):
        rate = plan.paths[index].rate_bps
        assert (reservation.rate_bps, reservation.paths) == (rate, [plan.paths[index].name])
        assert reservation.labels == {"plan": name.removeprefix("operations/")}
        clock = reservation.start_time.ToMicroseconds()
        for row in (row for row, path in enumerate(schedule.paths) if path == index):
            assert schedule.start_micros[row] == clock
            clock = schedule.end_micros[row]
            assert clock == START * 10**6 - (-schedule.end_bytes[row] * 8 * 10**6 // rate)
        assert 0 <= reservation.end_time.ToMicroseconds() - clock < SLOT * 10**6


def in_slots(steps):
    return [
        ((s.start_time.seconds - START) // SLOT, (s.end_time.seconds - START) // SLOT, s.rate_bps)
        for s in steps
    ]


def test_a_plan_goes_round_what_is_booked_and_books_its_steps(network):
    path = network.path(800)
    network.book(path, 400, START + SLOT, START + 2 * SLOT)
    network.book(path, 800, START + 3 * SLOT, START + 5 * SLOT)
    request = live_request([path])
    # The first stretch carries 15,000 bytes, and the second 30,000.
    request.files.CopyFrom(
        plans_pb2.Files(sizes_bytes=[7_000, 16_000, 7_000, 31_000], profits=[1, 9, 5, 99])
    )
    name = network.submit(request)
    plan = network.plan(name)
    assert (plan.total_profit, plan.optimal, plan.paths[0].capacity_bytes) == (15, True, 45_000)
    assert list(plan.schedule.files) == [2, 0, 1]
    assert [end // 10**6 - START for end in plan.schedule.end_micros] == [80, 170, 460]
    (reservation,) = network.apply(name).reservations
    assert in_slots(reservation.steps) == [(0, 1, 800), (1, 2, 400), (2, 3, 800), (5, 8, 800)]
    assert reservation.steps == plan.paths[0].steps


def test_a_route_has_the_least_room_of_its_links_and_is_one_reservation(network):
    links = [network.path(800), network.path(1600, slot=2 * SLOT)]
    start = START + START % (2 * SLOT)
    network.book(links[1], 1200, start, start + 2 * SLOT)
    routes = {"routes": [{"links": links}]}
    name = network.submit(live_request([], start, start + 4 * SLOT, size=2**10, live=routes))
    assert network.plan(name).paths[0].capacity_bytes == (400 + 800) * 2 * SLOT // 8
    (reservation,) = network.apply(name).reservations
    assert (reservation.paths, [step.rate_bps for step in reservation.steps]) == (links, [400, 800])


def test_a_plan_at_once_starts_in_the_slot_under_way_and_may_be_applied_late(network):
    slow, quick = network.path(slot=3600), network.path(slot=1)
    before = int(time.time())
    request = live_request([slow, quick], None, before + 7200, count=999, live={"at_once": True})
    name = network.submit(request)
    after = time.time()
    start = network.plan(name).paths[0].start_time.seconds
    assert before <= start <= after + 1
    eventually(lambda: time.time() > start + 1)
    first, second = network.apply(name).reservations
    assert first.start_time.seconds <= time.time()
    assert second.start_time.seconds > start


def test_if_the_room_has_gone_nothing_is_booked_and_the_error_says_where(network):
    first, second = network.path(), network.path()
    request = live_request([first, second], count=200, request_id=uuid.uuid4().hex)
    name = network.submit(request)
    network.plan(name)
    rival = network.book(second, 5, START + SLOT, START + 2 * SLOT)
    assert network.submit(request) == name

    with refused("FAILED_PRECONDITION", second.removeprefix("paths/")) as caught:
        network.apply(name)
    refusal = reservations_pb2.Refusal()
    assert any(detail.Unpack(refusal) for detail in rpc_status.from_call(caught.value).details)
    (shortfall,) = refusal.shortfalls
    assert (shortfall.path, shortfall.start_time.seconds) == (second, START + SLOT)
    assert shortfall.shortfall_bps == 5
    assert network.booked(first) == []

    network.release(rival)
    assert len(network.apply(name).reservations) == 2


def test_a_plan_is_not_applied_once_its_first_slot_has_ended(network):
    path = network.path(slot=1)
    name = network.submit(live_request([path], None, int(time.time()) + 600))
    start = network.plan(name).paths[0].start_time.seconds
    eventually(lambda: time.time() > start + 1)
    with refused("FAILED_PRECONDITION", "first slot"):
        network.apply(name)
    assert network.booked(path) == []


def test_a_plan_is_not_applied_if_a_path_has_gone_though_its_submit_repeats(network):
    path = network.path()
    request = live_request([path], request_id=uuid.uuid4().hex)
    name = network.submit(request)
    network.plan(name)
    network.paths.DeletePath(paths_pb2.DeletePathRequest(name=path))
    assert network.submit(request) == name
    with refused("FAILED_PRECONDITION", path):
        network.apply(name)


def test_a_plan_that_sends_nothing_books_nothing(network):
    name = network.submit(live_request([network.path()], START + 1, START + 2))
    assert network.plan(name).paths[0].capacity_bytes == 0
    answers = [network.apply(name) for _ in range(2)]
    assert [(a.replayed, len(a.reservations)) for a in answers] == [(False, 0), (True, 0)]


def test_bad_live_paths_name_their_field(network):
    path = network.path()
    route = {"links": [path]}
    for code, field, request in [
        ("NOT_FOUND", "paths[1]", live_request([path, "paths/none"])),
        ("INVALID_ARGUMENT", "paths[1]", live_request([path, path])),
        ("INVALID_ARGUMENT", "paths[0]", live_request(["bare"])),
        ("INVALID_ARGUMENT", "paths", live_request([])),
        ("INVALID_ARGUMENT", "routes", live_request([path], live={"routes": [route]})),
        ("INVALID_ARGUMENT", "routes[1]", live_request([], live={"routes": [route, route]})),
        ("INVALID_ARGUMENT", "routes[1]", live_request([], live={"routes": [route, {}]})),
        ("NOT_FOUND", "routes[0]", live_request([], live={"routes": [{"links": ["paths/no"]}]})),
        ("INVALID_ARGUMENT", "end_time", live_request([path], end=None)),
        ("INVALID_ARGUMENT", "end_time", live_request([path], end=START)),
        ("INVALID_ARGUMENT", "end_time", live_request([path], end=START + 10**6)),
        ("INVALID_ARGUMENT", "max_rate_bps", live_request([path], cap=-1)),
    ]:
        with refused(code, f"live_paths.{field}: "):
            network.submit(request)


def test_a_plan_is_not_booked_again_after_its_reservations_are_dropped():
    flags = ["--workers", 1, "--reservation-retention", "0.1s"]
    with (
        Store() as store,
        Redis.from_url(store.url) as redis,
        Server("--redis-url", store.url, *flags) as server,
        Network(server.address) as network,
    ):
        path = network.path()
        request = live_request([path], request_id="once")
        name = network.submit(request)
        network.plan(name)
        (reservation,) = network.apply(name).reservations

        # This is the record of a server that died between booking and noting it.
        record = f"lanebook:jobs:job:{name.removeprefix('operations/')}"
        assert redis.hdel(record, "applied")
        again = network.apply(name)
        assert (again.replayed, list(again.reservations)) == (True, [reservation])

        network.release(reservation.name)
        eventually(lambda: not network.booked(path))
        again = network.apply(name)
        assert (again.replayed, list(again.reservations)) == (True, [])
        assert redis.hdel(record, "applied")
        with refused("FAILED_PRECONDITION", "interrupted"):
            network.apply(name)
        assert network.booked(path) == []

        network.delete(name)
        successor = network.submit(request)
        network.plan(successor)
        assert not network.apply(successor).replayed

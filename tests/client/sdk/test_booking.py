import asyncio
import queue
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

import lanebook
from lanebook import AnyOf, Fixed, Flexible, Request, ReservationState, Route, Volume
from tests.client.fixtures import GBPS, HOUR, T0, fixed, unique


def test_paths_and_their_capacity(client, path):
    assert client.get_path(f"paths/{path}") in client.list_paths()
    booked = client.reserve(path, fixed(60))
    refused = client.set_capacity(path, "50Gbps", start=T0, end=T0 + HOUR)
    assert (bool(refused), refused.reservations) == (False, (booked.id,))
    assert client.set_capacity(path, 70e9, start=T0, end=T0 + 2 * HOUR)

    free = client.free_capacity(path)
    assert (free.free_bps, free.tightest) == (10 * GBPS, T0)
    profile = client.capacity_profile(path, T0, T0 + 3 * HOUR)
    assert profile.starts.astype(int).tolist() == [T0.timestamp() + 3600 * n for n in range(3)]
    assert (profile.booked_bps // GBPS).tolist() == [60, 0, 0]
    assert (profile.capacity_bps // GBPS).tolist() == [70, 70, 100]

    with pytest.raises(lanebook.FailedPrecondition):
        client.delete_path(path)
    client.delete_path(path, force=True)
    with pytest.raises(lanebook.NotFound):
        client.delete_path(path)


def test_every_kind_of_request(client, new_path):
    north, south = new_path(), new_path()
    client.reserve(north, fixed(100))
    either = client.reserve(AnyOf(north, south), Flexible("50Gbps", "1h", earliest=T0))
    assert (either.paths, either.start) == ((south,), T0)
    both = client.reserve(Route(north, south), Flexible(GBPS, HOUR, deadline=T0, latest=True))
    assert (set(both.paths), both.end) == ({north, south}, T0)
    volume = client.reserve(south, Volume("67.5TB", earliest=T0), labels={"team": "hep"})
    assert [(step.rate_bps // GBPS, step.end) for step in volume.steps] == [
        (50, T0 + HOUR),
        (100, T0 + 2 * HOUR),
    ]
    assert list(client.list_reservations(south, labels={"team": "hep"})) == [volume]


def test_a_refusal_is_a_false_answer(client, path):
    client.reserve(path, fixed(80))
    refusal = client.reserve(path, fixed(30))
    assert not refusal
    assert refusal.reason is lanebook.RefusalReason.NO_CAPACITY
    assert [(short.path, short.shortfall_bps) for short in refusal.shortfalls] == [
        (path, 10 * GBPS)
    ]
    assert refusal.earliest_start == T0 + HOUR


def test_errors_name_their_field(client, path):
    with pytest.raises(lanebook.InvalidArgument, match=r"end: .* has no time zone"):
        client.reserve(path, Fixed(1, None, T0.replace(tzinfo=None)))
    with pytest.raises(lanebook.InvalidArgument, match="max_rate"):
        client.reserve(path, Volume(1, max_rate=0))
    with pytest.raises(lanebook.InvalidArgument) as ours:
        client.reserve_batch([Request(path, fixed(1)), Request(path, Flexible("1GB", 60))])
    with pytest.raises(lanebook.NotFound) as theirs:
        client.reserve_batch([Request(path, fixed(1)), Request(unique(), fixed(1))])
    assert (ours.value.field, theirs.value.index) == ("requests[1].rate", 1)
    assert not list(client.list_reservations(path))


def test_modify_and_cancel(client, path):
    first = client.reserve(path, fixed(10), labels={"a": "b"})
    changed = client.modify_reservation(first, rate="20Gbps", labels={}, etag=first.etag)
    assert (changed.rate_bps, changed.labels, changed.end) == (20 * GBPS, {}, first.end)
    assert not client.modify_reservation(first.id, rate="101Gbps")
    with pytest.raises(lanebook.StaleEtag):
        client.cancel_reservation(first, etag=first.etag)
    assert client.cancel_reservation(first.name).state is ReservationState.CANCELLED
    again = client.reserve(path, fixed(10), id=first.id, labels={"a": "b"})
    assert (again.replayed, again.live) == (True, False)


def test_a_hold_commits_aborts_or_is_refused(client, path):
    with client.hold(path, fixed(60)) as kept:
        assert kept.state is ReservationState.HELD
    with pytest.raises(KeyboardInterrupt), client.hold(path, fixed(40)) as dropped:
        raise KeyboardInterrupt
    assert client.get_reservation(kept).state is ReservationState.CONFIRMED
    assert client.get_reservation(dropped).state is ReservationState.ABORTED
    with pytest.raises(lanebook.Refused) as caught, client.hold(path, fixed(41)):
        pytest.fail("the block ran without a hold")
    assert caught.value.refusal.shortfalls[0].shortfall_bps == GBPS


def test_bulk_answers_as_a_batch_does(client, new_path):
    random = np.random.default_rng(7)
    paths = np.array([new_path(), new_path()])[random.integers(0, 2, 60)]
    rates, hours = random.integers(1, 60, 60), random.integers(0, 8, 60)
    requests = [Request(p, fixed(r, h, h + 2)) for p, r, h in zip(paths, rates, hours, strict=True)]
    expected = client.reserve_batch(requests, dry_run=True)

    starts = np.datetime64(int(T0.timestamp()), "s") + hours * np.timedelta64(1, "h")
    bulk = client.reserve_bulk(paths, rates * GBPS, starts, starts + np.timedelta64(2, "h"))
    assert 0 < bulk.accepted.sum() < len(bulk)
    assert bulk.accepted.tolist() == [bool(answer) for answer in expected]
    assert bulk.starts.astype(int).tolist() == [
        (answer.start if answer else answer.earliest_start).timestamp() for answer in expected
    ]
    assert (np.isnat(bulk.shortfall_times) == bulk.accepted).all()
    assert client.get_reservation(bulk.ids[0]).rate_bps == rates[0] * GBPS


def test_bulk_refuses_an_index_that_would_wrap(client, path):
    with pytest.raises(lanebook.InvalidArgument, match=r"path_indexes\[0\]"):
        client.reserve_bulk([path], 1, [T0], T0 + HOUR, path_indexes=[2**32])


def test_lists_hide_their_pages(client, path):
    bulk = client.reserve_bulk(path, "1Mbps", np.full(2100, int(T0.timestamp())), T0 + HOUR)
    assert sorted(each.id for each in client.list_reservations(path)) == sorted(bulk.ids)


def test_a_stream_answers_before_the_next_request_is_drawn(client, path):
    requests = queue.SimpleQueue()
    answers = client.reserve_stream(iter(requests.get, None))
    kinds = []
    for where in (path, unique(), path):
        requests.put(Request(where, fixed(60)))
        kinds.append(type(next(answers)))
    requests.put(None)
    assert kinds == [lanebook.Reservation, lanebook.BadRequest, lanebook.Refusal]
    assert list(answers) == []


def test_a_stream_raises_what_its_source_raised_after_the_earlier_answers(client, path):
    def requests():
        yield Request(path, fixed(1))
        raise ZeroDivisionError

    answers = client.reserve_stream(requests())
    assert next(answers).rate_bps == GBPS
    with pytest.raises(ZeroDivisionError):
        next(answers)


def test_an_event_in_the_middle_of_a_commit_resumes_without_a_gap(client, path):
    revision = client.revision()
    ids = [each.id for each in client.reserve_batch([Request(path, fixed(1))] * 3)]
    events = list(islice(client.watch(path, after_revision=revision), 3))
    assert [event.resource.id for event in events] == ids
    resumed = islice(client.watch(path, after_revision=events[0].revision), 3)
    assert list(resumed) == events
    client.cancel_reservation(ids[0])
    following = next(client.watch(path, after_revision=events[2].revision))
    assert following.resource.state is ReservationState.CANCELLED


def test_threads_share_a_client(client, path):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: client.reserve(path, fixed(30)), range(16)))
    assert sum(map(bool, answers)) == 3


def test_the_asyncio_client(server, client, path):
    async def requests():
        for gbps in (5, 6):
            yield Request(path, fixed(gbps))

    async def main():
        async with lanebook.AsyncClient(server.address) as other:
            watch = other.watch(path, after_revision=await other.revision())
            answers = await asyncio.gather(*(other.reserve(path, fixed(30)) for _ in range(5)))
            assert sum(map(bool, answers)) == 3
            assert (await anext(watch)).resource in answers
            await watch.aclose()
            assert [bool(each) async for each in other.reserve_stream(requests())] == [True, False]
            async with other.hold(path, fixed(1)) as held:
                pass
            job = await other.submit_profit_plan([1] * 1500, range(1500), [2])
            plan = await job.result(60)
            assert sorted(plan.schedule.files) == [1498, 1499]
            with pytest.raises(lanebook.NotFound):
                await other.get_path(unique())
            # The blocking client needs no loop of its own, so it works inside this one.
            assert held.id in [
                each.id for each in client.list_reservations(path, states="confirmed")
            ]

    asyncio.run(main())

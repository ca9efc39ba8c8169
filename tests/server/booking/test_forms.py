"""Single, batch, bulk and streamed requests get the same decisions, and recognise each other."""

import random

import pytest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Fixed, Flexible, Request, Stepped, Volume
from lanebook_server.calls import errors
from lanebook_server.topology.graph import Ends
from tests.server import messages as m
from tests.server.booking.shorthand import T, book
from tests.server.in_process import Cluster


def random_rows(rng, count):
    rows = []
    for index in range(count):
        start = T + rng.randrange(-30, 1000)
        duration = rng.choice([0, rng.randint(1, 90)])
        end = max(start, T + 3) + rng.randint(1, 300 if duration else 90)
        rows.append((f"r{index}", rng.choice("abq"), rng.randint(1, 60), start, end, duration))
    return rows


def as_request(key, name, rate, start, end, duration):
    if duration:
        return m.flexible(name, rate, duration, start, end, key)
    return m.fixed(name, rate, start, end, key)


def in_brief(response):
    """Returns what a row of a bulk answer holds."""
    booked, refusal = response.reservation, response.refusal
    if not refusal.reason:
        return booked.state, response.replayed, *m.times(booked), 0, 0, 0
    short = (refusal.shortfalls or [pb.Shortfall()])[0]
    later = refusal.earliest_start_time.seconds, refusal.earliest_end_time.seconds
    return 0, False, *later, refusal.reason, short.start_time.seconds, short.shortfall_bps


async def singly(node, rows):
    return [in_brief(await node.Reserve(as_request(*row))) for row in rows]


async def in_a_batch(node, rows):
    batch = pb.BatchReserveRequest(requests=[as_request(*row) for row in rows])
    return list(map(in_brief, (await node.BatchReserve(batch)).responses))


async def on_a_stream(node, rows):
    async def requests():
        for row in rows:
            yield as_request(*row)

    return [in_brief(answer.response) async for answer in node.StreamReserve(requests())]


async def in_bulk(node, rows):
    a = await node.BulkReserve(m.bulk(rows))
    columns = a.states, a.replayed, a.start_seconds, a.end_seconds, a.refusal_reasons
    return list(zip(*columns, a.shortfall_seconds, a.shortfall_bps, strict=True))


async def as_rows_of_a_batch(node, rows):
    answer = await node.BatchReserve(pb.BatchReserveRequest(rows=m.bulk(rows)))
    others, booked = map(in_brief, answer.responses), answer.booked
    times = zip(booked.start_seconds, booked.end_seconds, strict=True)
    confirmed = pb.RESERVATION_STATE_CONFIRMED
    r, full = answer.refused, pb.REFUSAL_REASON_NO_CAPACITY
    fits = zip(r.earliest_start_seconds, r.earliest_end_seconds, strict=True)
    columns = zip(r.rows, fits, r.shortfall_start_seconds, r.shortfall_bps, strict=True)
    refused = {row: (0, False, *fit, full, at, missing) for row, fit, at, missing in columns}
    return [
        (confirmed, False, *t, 0, 0, 0) if t[0] else refused.get(row) or next(others)
        for row, t in enumerate(times)
    ]


@pytest.mark.parametrize("has_repeats", [False, True])
def test_every_form_decides_alike(scratch_store, has_repeats):
    """Path a is plain, b has a movable volume, and q a quota."""
    rng = random.Random(has_repeats)
    rows = random_rows(rng, 400)
    rows += rows[::7] if has_repeats else []
    results = []
    for form in singly, in_a_batch, on_a_stream, in_bulk, as_rows_of_a_batch:
        cluster = Cluster(scratch_store.url, T + 3)
        node = cluster.start(sole_user=True)
        for name in "abq":
            cluster.run(node.CreatePath(m.new_path(name)))
        cluster.run(node.Reserve(m.volume("b", 2000, key="patient", movable=True)))
        cluster.run(node.SetQuota(m.quota("*", "q", rate=70, duration=80)))
        cluster.run(singly(node, rows[::50]))
        answers = cluster.run(form(node, rows))
        state = cluster.run(node.ListReservations(pb.ListReservationsRequest(page_size=5000)))
        repeats = cluster.run(in_a_batch(node, rows))
        cluster.close()
        assert all(again[1] for first, again in zip(answers, repeats, strict=True) if first[0])
        results.append(
            (answers, {r.name: (m.times(r), r.rate_bps, r.steps) for r in state.reservations})
        )
    assert {answer[4] for answer in results[0][0]} == {0, 1, 2, 3, 5}
    assert all(result == results[0] for result in results)


OTHER_VALUES = {
    "paths": ("paths/b",),
    "demand": Fixed(2, 1, 2),
    "labels": (("k", "v"),),
    "cheapest": "paths/a/series/s",
    "ends": Ends("A", "B"),
    "recurrence": "nightly",
    "steps": ((1, 2, 4),),
    "via": ("C",),
    "avoid": ("C",),
    "source": "C",
    "target": "C",
}


def variations(value):
    return [value._replace(**{name: OTHER_VALUES.get(name, 7)}) for name in value._fields]


def test_every_field_of_a_request_counts_in_its_fingerprint():
    demands = Fixed(1, 1, 2), Flexible(1, 1), Volume(1), Stepped(((1, 2, 3),))
    plain = Request("id", ("paths/a",), demands[0])
    requests = [plain._replace(demand=d) for kind in demands for d in (kind, *variations(kind))]
    requests += [plain._replace(ends=ends) for ends in variations(Ends("A", "B"))]
    # A repeat is found by its id, and checked against its owner, whose role may have changed.
    varied = dict(zip(Request._fields, variations(plain), strict=True))
    assert {varied.pop(name).fingerprint() for name in ("id", "owner", "privileged")} == {
        plain.fingerprint()
    }
    requests += varied.values()
    assert len({request.fingerprint() for request in requests}) == len(requests)


@pytest.mark.parametrize(
    ("limit", "value"), [("reservations", 4), ("steps_per_path", 5), ("total_steps", 5)]
)
def test_a_budget_refuses_by_name_and_changes_nothing(call, limit, value):
    call.restart(**{limit: value})
    steps = [(T, T + 10, 1), (T + 20, T + 30, 2)]
    for request in m.stepped("a", steps, "x"), m.stepped("a", steps), m.fixed("b", 1, T, T + 10):
        book(call, request)
    batch = pb.BatchReserveRequest(requests=[m.fixed("a", 1, T, T + 10), m.stepped("a", steps)])
    with pytest.raises(errors.LimitExceeded, match=f"limit {limit} is {value}"):
        call("BatchReserve", batch)
    assert len(call.node.journal.homes) == 3
    call("ModifyReservation", m.modify("x", end=T + 10))
    book(call, m.stepped("a", steps))


def test_a_bulk_keeps_to_the_budget_of_reservations(call):
    call.restart(reservations=2)
    with pytest.raises(errors.LimitExceeded, match="reservations"):
        call("BulkReserve", m.bulk([(key, "a", 1, T, T + 10) for key in "xyz"]))
    assert call("GetFreeCapacity", m.free("a")).free_bps == 100


def test_a_batch_of_hopeless_searches_runs_out_of_time(call):
    call.restart(batch_seconds=1)
    call("CreatePath", m.new_path("long", 10**11, slot=1, horizon=2**22))
    hopeless = [m.volume("long", 9 * 10**17, constant=True)] * 10_000
    with pytest.raises(errors.LimitExceeded, match="batch_seconds"):
        call("BatchReserve", pb.BatchReserveRequest(requests=hopeless, dry_run=True))

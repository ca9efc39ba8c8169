"""Each option reaches the server, and each part of an answer reaches the caller."""

from datetime import timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

import lanebook
from lanebook import Ends, Flexible, ImpactKind, RateStep, Stepped, TimetableSpan, Volume
from tests.client.fixtures import GBPS, HOUR, T0, fixed, unique

GBPS_HOUR = GBPS * 3600 // 8


@pytest.fixture
def triangle(client):
    """Nodes a, b and c, and the ids of the links a-b, b-c and a-c."""
    a, b, c = nodes = [unique(name) for name in "abc"]
    links = [
        lanebook.NewPath(unique(), "100Gbps", horizon="10d", from_node=one, to_node=other)
        for one, other in [(a, b), (b, c), (a, c)]
    ]
    return nodes, tuple(path.id for path in client.create_paths(links))


def test_a_movable_volume_steps_aside_and_is_pulled_back(client, path):
    demand = Volume(100 * GBPS_HOUR, earliest=T0, deadline=T0 + 2 * HOUR)
    patient = client.reserve(path, demand, movable=True)
    assert (patient.movable, patient.deadline) == (True, T0 + 2 * HOUR)
    urgent = client.reserve(path, fixed(100))
    (move,) = urgent.impacts
    assert (move.reservation, move.kind) == (patient.id, ImpactKind.MOVED)
    assert (move.new_start, move.new_end) == (T0 + HOUR, T0 + 2 * HOUR)
    client.cancel_reservation(urgent)
    assert client.advance_reservations(path, dry_run=True).impact_count == 1
    assert client.advance_reservations(path).impacts[0].new_start == T0
    assert client.get_reservation(patient).start == T0


def test_steps_and_extension(client, path):
    steps = RateStep(T0, T0 + HOUR, GBPS), RateStep(T0 + 2 * HOUR, T0 + 3 * HOUR, 2 * GBPS)
    booked = client.reserve(path, Stepped([steps[0], (T0 + 2 * HOUR, T0 + 3 * HOUR, "2Gbps")]))
    assert booked.steps == steps
    assert client.modify_reservation(booked, steps=steps[1:]).start == T0 + 2 * HOUR
    assert client.modify_reservation(booked, extend="1h").end == T0 + 4 * HOUR


def test_an_outage_dips_a_reservation_until_it_is_deleted(client, path):
    booked = client.reserve(path, fixed(60, 0, 3))
    window = T0 + HOUR, T0 + 2 * HOUR
    notice = client.create_outage(path, *window, capacity="20Gbps", reason="fibre cut")
    (outage,), (impact,) = notice.outages, notice.impacts
    assert outage == lanebook.Outage(outage.id, (path,), *window, 20 * GBPS, "fibre cut")
    assert list(client.list_outages(path)) == [outage]
    assert (impact.kind, impact.start, impact.end) == (ImpactKind.REDUCED, *window)
    assert (impact.rate_bps, impact.size_bytes) == (40 * GBPS, 40 * GBPS_HOUR)
    assert client.get_reservation(booked).dips == (RateStep(*window, 40 * GBPS),)
    assert client.delete_outage(outage).impacts[0].kind is ImpactKind.RESTORED
    assert client.get_reservation(booked).dips == ()


def test_a_bad_outage_is_named_and_none_is_created(client, path):
    good = lanebook.NewOutage(path, T0, T0 + HOUR)
    with pytest.raises(lanebook.NotFound) as caught:
        client.create_outages([good, lanebook.NewOutage(unique(), T0, T0 + HOUR)])
    assert caught.value.index == 1
    assert not list(client.list_outages(path))


def test_routes_between_ends(client, triangle):
    (a, b, c), (ab, bc, ac) = triangle
    assert client.reserve(Ends(a, c), fixed(1)).paths == (ac,)
    assert client.reserve(Ends(a, c, avoid=ac), fixed(1)).paths == (ab, bc)
    detour = client.reserve(Ends(a, c, via=[b]), fixed(1))
    assert (detour.paths, detour.ends) == ((ab, bc), Ends(a, c, via=(b,)))
    protected = client.reserve(Ends(a, c, protect=True), fixed(1))
    assert (protected.paths, protected.protection_paths) == ((ac, ab, bc), (ab, bc))
    assert client.update_path(ac, metric=5).metric == 5
    assert client.reserve(Ends(a, c), fixed(1)).paths == (ab, bc)
    assert client.reserve(Ends(a, c, max_hops=1), fixed(1)).paths == (ac,)
    assert client.reserve(Ends(c, a), fixed(1)).reason is lanebook.RefusalReason.NOT_CONNECTED


def test_a_timetable_and_the_ranking_of_load(client, new_path):
    idle, busy = new_path(), new_path()
    span = TimetableSpan(timedelta(hours=22), timedelta(hours=6), 10 * GBPS, (1, 5))
    spans = [TimetableSpan("22:00", "06:00", "10Gbps", days=[1, 5])]
    answer = client.set_timetable(idle, spans, otherwise="1Gbps", timezone=ZoneInfo("Asia/Tokyo"))
    assert answer.path.timetable == lanebook.Timetable((span,), GBPS, "Asia/Tokyo")
    client.reserve(busy, fixed(50))
    summary = client.summarize_load([idle, busy], T0, T0 + 2 * HOUR, parts=2, limit=1)
    (load,) = summary.paths
    assert (summary.path_count, load.path, load.mean_load) == (2, busy, 0.25)
    assert (load.peak_time, load.part_loads) == (T0, (0.5, 0))


def test_the_cheapest_time(client, path):
    client.create_series(path, "price", "double", values=[3, 1, 2], start=T0, step="1h")
    booked = client.reserve(path, Flexible("8Gbps", "1h", earliest=T0), cheapest="price")
    assert (booked.start, booked.cost, booked.earliest_cost) == (T0 + HOUR, 3600, 10800)


def test_preemption(client, path):
    victim = client.reserve(path, fixed(80))
    winner = client.reserve(path, fixed(80), priority=3, preempt=True)
    assert (winner.priority, winner.preempted_count) == (3, 1)
    assert winner.preempted_bytes == 80 * GBPS_HOUR
    (lost,) = winner.impacts
    assert (lost.kind, lost.new_start, lost.new_end) == (ImpactKind.DISPLACED, None, None)
    assert "priority 3" in client.get_reservation(victim).reason


def test_a_recurrence(client, path):
    client.reserve(path, fixed(100, 24, 25))
    demand = Flexible(GBPS, HOUR, earliest=T0, deadline=T0 + HOUR)
    refused = client.create_recurrence(path, demand, "FREQ=DAILY;COUNT=3")
    assert not refused
    assert [bool(each.refusal) for each in refused.recurrence.occurrences] == [False, True, False]

    labels = {"team": "hep"}
    rule = client.create_recurrence(
        path, demand, "FREQ=DAILY;COUNT=3", labels=labels, allow_partial=True
    ).recurrence
    assert rule.request == lanebook.Request(path, demand, labels=labels)
    assert (rule.booked_count, rule.refused_count) == (2, 1)
    assert client.get_recurrence(rule.id) == rule
    assert rule.id in [each.id for each in client.list_recurrences()]
    assert client.get_reservation(rule.occurrences[2]).recurrence == rule.id
    assert client.cancel_recurrence(rule).state is lanebook.RecurrenceState.CANCELLED
    assert not client.get_reservation(rule.occurrences[2]).live


def test_a_watch_yields_a_refused_occurrence(client, path):
    client.reserve(path, fixed(100, 24, 25))
    revision = client.revision()
    answer = client.create_recurrence(path, fixed(1), "FREQ=DAILY;COUNT=2", allow_partial=True)
    seen = [event.resource for event in islice(client.watch(path, after_revision=revision), 2)]
    (refused,) = (each for each in seen if isinstance(each, lanebook.Occurrence))
    assert refused == answer.recurrence.occurrences[1]
    assert (refused.start, refused.reason) == (T0 + 24 * HOUR, lanebook.RefusalReason.NO_CAPACITY)


def test_quotas_and_usage(client, path):
    quota = client.set_quota("*", path=path, max_rate="10Gbps", max_duration="2h")
    assert quota == lanebook.Quota("*", path, 10 * GBPS, 2 * HOUR, None)
    assert quota in client.list_quotas()
    client.reserve(path, fixed(7), labels={"team": "hep"})
    excess = client.reserve(path, fixed(4)).quota
    assert excess == lanebook.QuotaExcess("*", path, "max_rate", 10 * GBPS, 3 * GBPS, T0)
    client.delete_quota("*", path=path)
    assert client.reserve(path, fixed(4))

    rows = client.usage("label:team", T0, T0 + HOUR / 2, path=path).rows
    assert [(row.key, 2 * row.booked_bytes, row.peak_bps) for row in rows] == [
        ("hep", 7 * GBPS_HOUR, 7 * GBPS),
        ("", 4 * GBPS_HOUR, 4 * GBPS),
    ]
    (day,) = client.usage("path", path=path, daily=True).rows
    assert (day.key, day.day, day.booked_bytes) == (path, T0.replace(hour=0), 11 * GBPS_HOUR)

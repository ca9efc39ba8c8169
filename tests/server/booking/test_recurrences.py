"""Repeating bookings, across clock changes, restarts and several servers."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from lanebook.v1 import recurrences_pb2 as pb
from lanebook.v1 import reservations_pb2
from lanebook_server.booking.state.events import RefusedOccurrence, events
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, get, ids, listed, profile
from tests.server.in_process import RETENTION

HOUR, DAY = 3600, 86_400
BERLIN = ZoneInfo("Europe/Berlin")


def local(*parts):
    return int(datetime(*parts, tzinfo=BERLIN).timestamp())


def repeat(rule, request, key="r", zone="Europe/Berlin", **more):
    return pb.CreateRecurrenceRequest(
        recurrence_id=key, rule=rule, time_zone=zone, request=request, **more
    )


def numbers(start, stop):
    return ",".join(map(str, range(start, stop)))


def booked(call, **filters):
    page = call("ListReservations", reservations_pb2.ListReservationsRequest(**filters))
    return {r.name.removeprefix("reservations/"): m.times(r) for r in page.reservations}


def sweep(cluster, *nodes):
    for node in nodes:
        cluster.run(node.broker.sweep())
    assert not any(cluster.together(*(node.recurrences.sweep() for node in nodes)))


@pytest.fixture(autouse=True)
def year_long_path(call):
    call("CreatePath", m.new_path("p", slot=1800, horizon=366 * DAY))


def test_every_weekday_night_keeps_local_time_across_a_clock_change(call):
    night = m.volume("p", 22_500, 0, local(2033, 10, 27, 22), local(2033, 10, 28, 6))
    answer = call(
        "CreateRecurrence", repeat("FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR;UNTIL=20331031", night)
    )
    starts = {f"r-203310{day}T2200": local(2033, 10, day, 22) for day in (27, 28, 31)}
    assert booked(call) == {key: (start, start + 1800) for key, start in starts.items()}
    assert [m.times(o)[1] for o in answer.recurrence.occurrences] == [
        s + 8 * HOUR for s in starts.values()
    ]
    assert answer.recurrence.state == pb.RECURRENCE_STATE_EXHAUSTED
    assert get(call, "r-20331031T2200").recurrence == "recurrences/r"


def test_a_skipped_hour_comes_later_and_a_doubled_one_once(call):
    start = local(2034, 3, 25, 2, 30)
    call(
        "CreateRecurrence", repeat("FREQ=DAILY;COUNT=2", m.fixed("p", 1, start, start + 1800), "d")
    )
    start = local(2034, 3, 26, 1)
    call("CreateRecurrence", repeat("FREQ=HOURLY;COUNT=3", m.flexible("p", 1, 1800, start), "s"))
    start = local(2033, 10, 30, 1)
    call("CreateRecurrence", repeat("FREQ=HOURLY;COUNT=3", m.flexible("p", 1, 1800, start), "a"))
    times = booked(call)
    assert times["d-20340326T0330"] == (local(2034, 3, 26, 3, 30), local(2034, 3, 26, 4))
    assert [key for key in times if key[0] == "s"] == ["s-20340326T0100", "s-20340326T0300"]
    assert [times[f"a-20331030T0{hour}00"][0] - start for hour in (1, 2, 3)] == [0, HOUR, 3 * HOUR]


def test_creation_is_all_or_nothing_unless_asked_and_is_done_once(call):
    start = local(2033, 6, 1, 12)
    book(call, m.fixed("p", 100, start + DAY, start + DAY + 1, "other"))
    request = repeat("FREQ=DAILY;COUNT=3", m.fixed("p", 1, start, start + HOUR))
    refused = call("CreateRecurrence", request)
    assert [o.refusal_reason for o in refused.recurrence.occurrences] == [0, 1, 0]
    assert (refused.accepted, listed(call)) == (False, ["other"])
    request.allow_partial = True
    created = call("CreateRecurrence", request).recurrence
    assert (created.booked_count, created.refused_count, len(listed(call))) == (2, 1, 3)
    call.restart()
    assert call("CreateRecurrence", request) == pb.CreateRecurrenceResponse(
        accepted=True, recurrence=created, replayed=True
    )
    with pytest.raises(errors.AlreadyExists, match="recurrence_id"):
        call("CreateRecurrence", repeat("daily", request.request))


def test_an_endless_rule_books_once_as_the_horizon_rolls(call, cluster):
    nodes = call.node, _ = cluster.start(), cluster.start()
    call(
        "CreateRecurrence",
        repeat("FREQ=MINUTELY;INTERVAL=5", m.fixed("a", 60, T + 40, T + 60), zone=""),
    )
    assert [start - T for start, _ in booked(call).values()] == [40, 340, 640, 940]
    call("CancelReservation", m.about("Cancel", "r-20330518T0339"))
    call("CreateOutages", m.outage("o", "a", T + 1540, T + 1560))
    sweep(cluster, *nodes)
    assert call.node.recurrences.next_due() == 260
    revision = cluster.run(call.node.journal.refresh())
    for _ in range(9):
        cluster.now += 100
        sweep(cluster, *nodes)
    live = booked(call, states=[reservations_pb2.RESERVATION_STATE_CONFIRMED])
    assert [start - T for start, _ in live.values()] == [940, 1240, 1840]
    assert "r-20330518T0339" not in listed(call)
    recurrence = call("GetRecurrence", pb.GetRecurrenceRequest(name="recurrences/r"))
    assert (recurrence.booked_count, recurrence.refused_count) == (6, 1)
    told = [
        e.resource for c in cluster.run(call.node.journal.feed.read(revision)) for e in events(c)
    ]
    assert [each.occurrence.start - T for each in told if isinstance(each, RefusedOccurrence)] == [
        1540
    ]


def test_occurrences_that_no_server_was_up_for_are_recorded(call, cluster):
    call(
        "CreateRecurrence",
        repeat("FREQ=MINUTELY;INTERVAL=20", m.fixed("a", 1, T, T + 100), zone=""),
    )
    cluster.now += 2450
    call.restart()
    sweep(cluster, call.node)
    occurrences = call("GetRecurrence", pb.GetRecurrenceRequest(name="recurrences/r")).occurrences
    assert [o.refusal for o in occurrences] == ["it passed before a server could book it", ""]
    assert profile(get(call, occurrences[1].reservation_id)) == [(2450, 2500, 1)]


def test_cancelling_ends_its_occurrences_and_only_its_owner_may(call, cluster):
    owner, other = Caller("backups", Role.USER), Caller("archive", Role.USER)
    call("CreatePath", m.new_path("link", ends="AB"))
    call(
        "CreateRecurrence",
        repeat("FREQ=MINUTELY;INTERVAL=5", m.volume([], 9, ends=m.ends("A", "B"))),
        owner,
    )
    assert {ids(get(call, key).paths)[0] for key in listed(call, owner)} == {"link"}
    cancel = pb.CancelRecurrenceRequest(name="recurrences/r")
    with pytest.raises(errors.NotFound):
        call("CancelRecurrence", cancel, other)
    assert not call("ListRecurrences", pb.ListRecurrencesRequest(), other).recurrences
    assert call("CancelRecurrence", cancel, owner) == call("CancelRecurrence", cancel)
    assert {m.state(get(call, key)) for key in listed(call)} == {"CANCELLED"}
    cluster.now += RETENTION
    sweep(cluster, call.node)
    assert (listed(call), call("ListRecurrences", pb.ListRecurrencesRequest()).recurrences) == (
        [],
        [],
    )


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("FREQ=DAILY;INTERVAL=0", "INTERVAL=0"),
        ("FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30", "no occurrence"),
        ("FREQ=MONTHLY;BYMONTH=2;BYMONTHDAY=30", "no occurrence"),
        ("FREQ=WEEKLY;BYDAY=MO;BYSETPOS=2", "no occurrence"),
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30;UNTIL=20400101", "no occurrence"),
        ("FREQ=SECONDLY;BYSETPOS=2", "no occurrence"),
        ("FREQ=DAILY;UNTIL=20200101T000000Z", "no occurrence"),
        (f"FREQ=SECONDLY;BYSETPOS={numbers(2, 200)}", "no occurrence"),
        (f"FREQ=YEARLY;BYMINUTE={numbers(0, 60)};BYSECOND={numbers(0, 60)}", "3,600 times of day"),
        ("FREQ=SECONDLY", "limit occurrences"),
        ("FREQ=DAILY;UNTIL=20340231", "not a date"),
        ("FREQ=DAILY;COUNT=2;UNTIL=20400101", "not both"),
        ("FREQ=DAILY;BYHOUR=24", "BYHOUR=24"),
        ("FREQ=FORTNIGHTLY", "FREQ=FORTNIGHTLY"),
        ("nightly", "write daily, weekdays, weekly"),
        ("COUNT=3", "needs a FREQ"),
    ],
)
def test_an_impossible_or_explosive_rule_is_an_error(call, rule, message):
    with pytest.raises(errors.CallError, match=message):
        call("CreateRecurrence", repeat(rule, m.fixed("p", 1, T, T + 10)))
    assert listed(call) == []


def test_the_steps_of_a_rule_are_counted_before_they_are_all_worked_out(call):
    call.restart(steps_per_path=100)
    steps = [(T + 2 * step, T + 2 * step + 1, 1) for step in range(40)]
    with pytest.raises(errors.LimitExceeded, match="is 100, and this would need 120"):
        call("CreateRecurrence", repeat("FREQ=HOURLY", m.stepped("p", steps)))


def test_a_rule_ends_where_its_deadlines_would_pass_the_last_year(call):
    patient = m.volume("p", 1, 0, T, local(8999, 1, 1))
    answer = call("CreateRecurrence", repeat("FREQ=YEARLY;INTERVAL=2000", patient))
    assert answer.recurrence.state == pb.RECURRENCE_STATE_EXHAUSTED

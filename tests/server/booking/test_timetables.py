"""Weekly timetables, held against reading the local clock for every slot; and load over time."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from lanebook.v1 import paths_pb2
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, free, get

HOUR, DAY = 3600, 86_400


def timetable(name, spans, otherwise, zone="", **more):
    """A span is its days, its start and end in hours, and its capacity."""
    listed = [
        {
            "days": days,
            "start_seconds": int(s * HOUR),
            "end_seconds": int(e * HOUR),
            "capacity_bps": rate,
        }
        for days, s, e, rate in spans
    ]
    table = {"spans": listed, "otherwise_bps": otherwise, "time_zone": zone}
    return paths_pb2.SetTimetableRequest(name=f"paths/{name}", timetable=table, **more)


def capacities(call, name, slot, **more):
    page = call(
        "GetCapacityProfile", paths_pb2.GetCapacityProfileRequest(name=f"paths/{name}", **more)
    )
    edges = [*page.start_seconds, page.end_time.seconds]
    steps = zip(edges, edges[1:], page.capacity_bps, strict=False)
    return {time: rate for start, end, rate in steps for time in range(start, end, slot)}


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "UTC"]
)
def test_capacity_follows_the_local_clock_all_year(call, zone):
    rng = random.Random(zone)
    # These hours are never skipped or doubled in these zones.
    hours = [4, 6.5, 9, 12, 17.5, 22]
    spans = [
        (rng.sample(range(1, 8), rng.randrange(4)), *rng.choices(hours, k=2), rate)
        for rate in (5, 70, 0)
    ]
    call("CreatePath", m.new_path("p", slot=HOUR, horizon=366 * DAY))
    call("SetTimetable", timetable("p", spans, 20, zone))
    call.restart()

    def rate_at(time):
        local, found = datetime.fromtimestamp(time, ZoneInfo(zone)), 20
        hour, today = local.hour + local.minute / 60, local.isoweekday()
        for days, start, end, rate in spans:
            began_today = (
                (not days or today in days) and start <= hour and (hour < end or end <= start)
            )
            began_yesterday = (not days or (today - 2) % 7 + 1 in days) and hour < end <= start
            found = rate if began_today or began_yesterday else found
        return found

    told = capacities(call, "p", HOUR)
    assert told == {time: min(rate_at(time), rate_at(time + HOUR // 2)) for time in told}
    assert len(told) == 366 * 24


@pytest.mark.parametrize(
    ("day", "first", "last"), [((2034, 3, 26), 1.5, 2), ((2033, 10, 30), 0.5, 3)]
)
def test_a_skipped_time_comes_later_and_a_doubled_one_first(call, day, first, last):
    call("CreatePath", m.new_path("p", slot=1800, horizon=366 * DAY))
    call("SetTimetable", timetable("p", [([7], 2.5, 4, 50)], 0, "Europe/Berlin"))
    midnight = int(datetime(*day, tzinfo=UTC).timestamp())
    told = capacities(
        call, "p", 1800, start_time=m.seconds(midnight), end_time=m.seconds(midnight + DAY)
    )
    assert [t - midnight for t, rate in told.items() if rate] == list(
        range(int(first * HOUR), last * HOUR, 1800)
    )


def test_changes_and_outages_lie_over_a_timetable_that_must_not_overbook(call, cluster):
    midnight = cluster.now = T - T % DAY + DAY
    call("CreatePath", m.new_path("p", slot=HOUR, horizon=2 * DAY))
    call("SetCapacity", m.set_capacity("p", 70, midnight + HOUR, midnight + 2 * HOUR))
    call("CreateOutages", m.outage("o", "p", midnight + 2 * HOUR, midnight + 3 * HOUR, 5))
    book(call, m.fixed("p", 60, midnight + 12 * HOUR, midnight + 13 * HOUR, "noon"))
    nights = timetable("p", [([], 22, 6, 90)], 10)
    refused = call("SetTimetable", nights)
    assert (refused.accepted, refused.reservations) == (False, ["reservations/noon"])
    nights.force = True
    assert call("SetTimetable", nights).path.timetable.otherwise_bps == 10
    assert m.state(get(call, "noon")) == "DISPLACED"
    assert list(capacities(call, "p", HOUR).values())[:7] == [90, 70, 5, 90, 90, 90, 10]
    cluster.now += 1000 * DAY
    assert (free(call, "p", None, cluster.now + HOUR), free(call, "p")) == (90, 10)
    ended = call("SetCapacity", m.set_capacity("p", 40))
    assert (ended.overwritten[0].follows_timetable, ended.path.HasField("timetable")) == (
        True,
        False,
    )


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        (timetable("a", [], 1), "timetable.spans"),
        (timetable("a", [([8], 1, 2, 1)], 1), "days"),
        (timetable("a", [([], 24, 2, 1)], 1), "start_seconds"),
        (timetable("a", [([], 1, 2, 1)], 1, "Mars/Olympus"), "time_zone"),
        (timetable("a", [([], 1, 2, 1)], 1, "../UTC"), "time_zone"),
    ],
)
def test_a_bad_timetable_names_its_field(call, request_, field):
    with pytest.raises(errors.InvalidArgument, match=field):
        call("SetTimetable", request_)


def test_load_is_ranked_and_reaches_into_the_past(call, cluster):
    book(call, m.fixed("a", 20, T, T + 100))
    book(call, m.fixed("b", 80, T, T + 50))
    cluster.now += 60
    call("SetCapacity", m.set_capacity("b", 0))
    times = {"start_time": m.seconds(T), "end_time": m.seconds(T + 100)}
    summary = call("SummarizeLoad", paths_pb2.SummarizeLoadRequest(parts=4, **times))
    assert [(load.path, load.peak_bps, load.free_bps) for load in summary.paths] == [
        ("paths/b", 80, 0),
        ("paths/a", 20, 80),
    ]
    assert summary.paths[0].mean_load == pytest.approx(2 / 3)
    assert summary.paths[0].part_loads == pytest.approx([0.8, 0.8, 0, -1])
    page = call(
        "GetCapacityProfile",
        paths_pb2.GetCapacityProfileRequest(name="paths/b", include_past=True, **times),
    )
    assert (page.start_seconds, page.free_bps) == ([T, T + 50, T + 60], [20, 100, 0])

"""Outages as objects, and the operator's notice. The model test covers who loses what."""

import pytest

from lanebook.v1 import outages_pb2, paths_pb2
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, dips, free, get, impacts, profile
from tests.server.in_process import RETENTION


def outages(call, **filters):
    page = call("ListOutages", outages_pb2.ListOutagesRequest(**filters))
    return [outage.name.removeprefix("outages/") for outage in page.outages]


def test_a_short_outage_costs_a_long_booking_only_its_slots(call):
    before = book(call, m.fixed("a", 80, T, T + 900, "long"))
    (impact,) = call(
        "CreateOutages", m.outage("works", "a", T + 105, T + 111, 30, "splice")
    ).impacts
    assert (m.times(impact), impact.rate_bps, impact.size_bytes) == ((T + 100, T + 120), 50, 125)
    call.restart()
    dipped = get(call, "long")
    assert (m.state(dipped), dipped.reason) == ("CONFIRMED", "outage works: splice")
    assert (profile(dipped), dips(dipped)) == (
        [(0, 100, 80), (100, 120, 30), (120, 900, 80)],
        [(100, 120, 50)],
    )
    assert impacts(call("DeleteOutage", m.end_outage("works"))) == [("long", "RESTORED")]
    after = get(call, "long")
    after.etag, after.update_time = before.etag, before.update_time.ToDatetime()
    assert (after, free(call, "a")) == (before, 20)


def test_outages_overlap_and_survive_an_upgrade(call):
    call("CreateOutages", m.outage("both", ["a", "b"], T + 100, T + 200, 50))
    call("CreateOutages", m.outage("deep", "a", T + 150, T + 300, 20))
    call("SetCapacity", m.set_capacity("a", 400))
    assert [free(call, "a", T + t, T + t + 10) for t in (0, 100, 150, 250, 300)] == [
        400,
        50,
        20,
        20,
        400,
    ]
    assert (outages(call), outages(call, path="paths/b")) == (["both", "deep"], ["both"])
    call("DeleteOutage", m.end_outage("deep"))
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/b"))
    assert free(call, "a") == 50
    call("DeleteOutage", m.end_outage("both"))
    assert (free(call, "a"), outages(call)) == (400, [])


def test_a_volume_makes_up_what_it_can_and_shows_the_rest(call):
    book(call, m.volume("a", 500, deadline=T + 50, key="v"))
    (impact,) = call("CreateOutages", m.outage("o", "a", T + 10, T + 30)).impacts
    assert (impact.short_bytes, get(call, "v").short_bytes) == (125, 125)
    assert profile(get(call, "v")) == [(0, 10, 100), (30, 50, 100)]
    call("DeleteOutage", m.end_outage("o"))
    assert (profile(get(call, "v")), get(call, "v").short_bytes) == ([(0, 40, 100)], 0)


def test_what_is_movable_moves_and_nobody_dips(call):
    book(call, m.volume("a", 125, 50, key="patient", movable=True))
    book(call, m.flexible("a", 20, 20, key="window", movable=True))
    book(call, m.fixed("a", 30, T, T + 20, "newest"))
    notice = call("CreateOutages", m.outage("o", "a", T, T + 20, 30))
    assert impacts(notice) == [("window", "MOVED"), ("patient", "MOVED")]
    assert profile(get(call, "newest")) == [(0, 20, 30)]


def test_a_repeat_changes_nothing_and_another_outage_cannot_take_its_id(call, cluster):
    book(call, m.fixed("a", 80, T, T + 900, "x"))
    unnamed = m.outage("", "a", T + 500, T + 600, request_id="once")
    assert call("CreateOutages", unnamed) == call("CreateOutages", unnamed)
    call("CreateOutages", m.outage("o", "a", None, T + 100))
    cluster.now += 20
    assert not call("CreateOutages", m.outage("o", "a", None, T + 100)).impacts
    with pytest.raises(errors.AlreadyExists, match=r"outages\[0\].name"):
        call("CreateOutages", m.outage("o", "b", None, T + 100))
    assert len(outages(call)) == 2
    cluster.now += 100 + RETENTION
    call("CreateOutages", m.outage("later", "b", None, T + 2000))
    assert outages(call)[1:] == ["later"]


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (m.outage("o", "nowhere", T, T + 10), r"paths\[0\]"),
        (m.outage("o", [], T, T + 10), "paths"),
        (m.outage("o", "a", T - 20, T - 10), "end_time"),
        (m.outage("o", "a", T, None), "end_time"),
        (m.outage("o", "a", T, T + 10, -1), "capacity_bps"),
        (m.outage("o", "a", T, T + 10, reason="two\nlines"), "reason"),
        (m.outage("good", "a", T, T + 10), "name"),
    ],
)
def test_one_bad_outage_names_its_row_and_stops_them_all(call, bad, field):
    request = m.outage("good", "b", T, T + 10)
    request.outages.extend(bad.outages)
    with pytest.raises(errors.FieldError, match=rf"^outages\[1\].{field}"):
        call("CreateOutages", request)
    assert (outages(call), free(call, "b")) == ([], 100)


def test_a_dip_shorter_than_the_slot_of_another_path_is_given_back(call):
    call("CreatePath", m.new_path("coarse", slot=100))
    book(call, m.fixed(["a", "coarse"], 100, T + 100, T + 300, "x"))
    call("CreateOutages", m.outage("o", "a", T + 150, T + 160))
    call("DeleteOutage", m.end_outage("o"))
    assert (profile(get(call, "x")), free(call, "coarse")) == ([(100, 300, 100)], 0)


def test_a_booking_with_all_the_steps_allowed_cannot_stop_an_outage(call):
    call.restart(steps_per_reservation=2)
    book(call, m.stepped("a", [(T, T + 100, 10), (T + 100, T + 200, 20)], "x"))
    book(call, m.volume("a", 250, 50, T + 300, T + 400, "v", movable=True))
    for start in 20, 310, 330:
        call("CreateOutages", m.outage("", "a", T + start, T + start + 10))
    assert dips(get(call, "x")) == [(20, 30, 10)]


def test_changes_to_thousands_of_bookings_are_whole_and_leave_nothing_of_their_trials(call):
    count = 6000
    call("CreatePath", m.new_path("wide", 2 * count))
    call("BulkReserve", m.bulk([(f"r{row}", "wide", 2, T, T + 100) for row in range(count)]))
    made = call("CreateOutages", m.outage("half", "wide", T + 20, T + 30, count))
    assert made.impact_count == count // 2
    for _ in range(2):
        assert (dips(get(call, "r2999")), dips(get(call, "r3000"))) == ([], [(20, 30, 2)])
        assert profile(get(call, "r5999")) == [(0, 20, 2), (30, 100, 2)]
        assert get(call, "r2999").etag.endswith(".1")
        assert free(call, "wide", T, T + 100) == 0
        call.restart()
    assert call("DeleteOutage", m.end_outage("half")).impact_count == count // 2
    call("SetCapacity", m.set_capacity("wide", 5, force=True))
    for _ in range(2):
        states = [m.state(get(call, f"r{row}")) for row in (1, 2, count - 1)]
        assert (states, free(call, "wide")) == (["CONFIRMED", "DISPLACED", "DISPLACED"], 1)
        call.restart()

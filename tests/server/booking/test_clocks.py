"""A clock that is wrong for a while, and then put right, loses no booking."""

from contextlib import aclosing

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1.reservations_pb2 import WatchRequest, WatchResponse
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, free, get, profile

HOUR, YEAR = 3600, 365 * 86_400


def pass_time(cluster, node, seconds):
    for _ in range(0, seconds, 50):
        cluster.now += 50
        cluster.run(node.broker.sweep())


@pytest.mark.parametrize("wrong_from_the_start", [False, True])
@pytest.mark.parametrize("skew", [2000, 3 * HOUR, 30 * YEAR, -3 * HOUR, -30 * YEAR])
def test_a_booking_outlasts_a_wrong_clock(call, cluster, caplog, skew, wrong_from_the_start):
    book(call, m.fixed("a", 100, T + 800, T + 900, "x"))
    cluster.now += 1
    call.restart(trust_seconds=630, skew=skew * wrong_from_the_start)
    call.node.skew = skew
    pass_time(cluster, call.node, 600)
    call.node.skew = 0
    for _ in range(2):
        assert (m.state(get(call, "x")), free(call, "a")) == ("CONFIRMED", 0)
        assert not call("SetCapacity", m.set_capacity("a", 0)).accepted
        pass_time(cluster, call.node, 50)
        call.restart()
    assert "the clock has jumped" in caplog.text
    assert m.state(call("CancelReservation", m.about("Cancel", "x"))) == "CANCELLED"
    assert free(call, "a") == 100


@pytest.mark.parametrize("skew", [3 * HOUR, -3 * HOUR])
def test_a_capacity_cut_under_a_wrong_clock_overbooks_nothing(call, skew):
    book(call, m.fixed("a", 100, T + 800, T + 900, "x"))
    call.restart(trust_seconds=630)
    call.node.skew = skew
    if skew < 0:
        with pytest.raises(errors.FailedPrecondition, match="check the server's clock"):
            call("SetCapacity", m.set_capacity("a", 10))
    else:
        assert call("SetCapacity", m.set_capacity("a", 10)).accepted
    call.node.skew = 0
    assert (m.state(get(call, "x")), free(call, "a")) == ("CONFIRMED", 0)


def test_a_fast_clock_does_not_let_a_booked_path_be_deleted(call):
    book(call, m.fixed("a", 100, T + 800, T + 900))
    call.restart(trust_seconds=630)
    call.node.skew = HOUR
    with pytest.raises(errors.FailedPrecondition, match="1 live reservation"):
        call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a"))


def test_a_slow_clock_moves_nothing_into_the_past(call, cluster):
    book(call, m.fixed("a", 100, T, T + 200, "first"))
    book(call, m.volume("a", 125, key="patient", movable=True))
    call("CancelReservation", m.about("Cancel", "first"))
    cluster.now += 100
    call.restart(trust_seconds=630)
    call.node.skew = -100
    book(call, m.fixed("a", 100, T + 200, T + 210))
    assert profile(get(call, "patient")) == [(100, 110, 100)]


def test_a_jump_that_stays_is_believed_after_ten_minutes(call, cluster):
    book(call, m.fixed("a", 100, T + 800, T + 900, "x"))
    call.restart(trust_seconds=630)
    call.node.skew = YEAR
    pass_time(cluster, call.node, 650)
    assert call.node.journal.homes
    pass_time(cluster, call.node, 50)
    assert not call.node.journal.homes


@pytest.mark.parametrize("skew", [-3 * HOUR, -30 * YEAR])
def test_a_slow_clock_finds_no_room_beyond_its_horizon(call, skew):
    book(call, m.fixed("a", 60, T + 800, T + 900, "x"))
    book(call, m.fixed("a", 40, T + 800, T + 900))
    book(call, m.fixed("b", 100, T + 800, T + 900))
    for key in "one", "two":
        call("CreateOutages", m.outage(key, "b", T + 800, T + 900))
    call.node.skew = skew
    assert call("ModifyReservation", m.modify("x", rate=100)).HasField("refusal")
    call("DeleteOutage", m.end_outage("one"))
    call("SetCapacity", m.set_capacity("b", 200))
    call.node.skew = 0
    assert (free(call, "a"), free(call, "b")) == (0, 0)


def test_what_a_slow_clock_cancelled_stays_on_record(call, cluster):
    book(call, m.fixed("a", 100, T + 800, T + 900, "x"))
    call.node.skew = -YEAR
    call("CancelReservation", m.about("Cancel", "x"))
    call.restart()
    pass_time(cluster, call.node, 50)
    assert m.state(get(call, "x")) == "CANCELLED"


@pytest.mark.parametrize("skews", [(0, YEAR), (-YEAR, 0)])
def test_a_wrong_clock_makes_no_request_id_forgotten(call, skews):
    first = paths_pb2.UpdatePathRequest(path={"name": "paths/a", "metric": 2}, request_id="first")
    second = paths_pb2.UpdatePathRequest(path={"name": "paths/a", "metric": 3}, request_id="second")
    for request, skew in zip((first, second), skews, strict=True):
        call.restart(skew=skew)
        call("UpdatePath", request)
    assert call("UpdatePath", first).metric == 3


def test_a_watch_does_not_repeat_what_a_wrong_clock_made_of_a_path(call, cluster):
    revision = cluster.run(call.node.journal.refresh())
    call("SetCapacity", m.set_capacity("a", 7, T + 800, T + 900))

    async def changes_told():
        async with aclosing(call.node.Watch(WatchRequest(after_revision=revision))) as replies:
            await anext(replies)
            return len(
                WatchResponse.FromString(await anext(replies)).events[0].path.capacity_changes
            )

    for skew, expected in (YEAR, 0), (0, 2):
        call.node.skew = skew
        assert cluster.run(changes_told()) == expected

"""Holds, changes, cancellation and retention, with a clock that the tests set."""

import random

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, free, get, listed, profile, steps
from tests.server.in_process import RETENTION


def test_a_hold_takes_capacity_and_lapses_across_a_restart(call, cluster):
    book(call, m.fixed("a", 100, T + 100, T + 200, "held", hold=30))
    call.restart()
    assert free(call, "a") == 0
    cluster.now += 30
    call.restart()
    assert m.state(call("GetReservation", m.about("Get", "held"))) == "EXPIRED"
    assert free(call, "a") == 100
    with pytest.raises(errors.FailedPrecondition, match="expired"):
        call("CommitReservation", m.about("Commit", "held"))


def test_a_refused_modify_keeps_the_original(call):
    original = book(call, m.fixed("a", 60, T, T + 20, "x"))
    book(call, m.fixed("a", 60, T + 20, T + 30))
    assert call("ModifyReservation", m.modify("x", end=T + 30)).refusal.shortfalls[0].free_bps == 40
    assert call("GetReservation", m.about("Get", "x")) == original
    assert free(call, "a", T, T + 20) == 40


def test_an_extension_counts_once(call):
    book(call, m.fixed("a", 60, T, T + 20, "x"))
    assert m.times(call("ModifyReservation", m.modify("x", end=T + 50)).reservation) == (T, T + 50)
    assert free(call, "a", T, T + 50) == 40


def test_modify_is_guarded_by_the_etag_and_applied_once(call):
    etag = book(call, m.fixed("a", 60, T, T + 20, "x")).etag
    request = m.modify("x", rate=70, etag=etag, request_id="once")
    changed = call("ModifyReservation", request).reservation
    call.restart()
    assert call("ModifyReservation", request) == pb.ReserveResponse(
        reservation=changed, replayed=True
    )
    with pytest.raises(errors.Aborted):
        call("ModifyReservation", m.modify("x", rate=80, etag=etag))
    with pytest.raises(errors.AlreadyExists, match="request_id"):
        call("ModifyReservation", m.modify("x", rate=80, request_id="once"))


def test_modifying_a_running_booking_leaves_its_past(call, cluster):
    book(call, m.fixed("a", 60, T, T + 100, "x"))
    cluster.now += 35
    changed = call("ModifyReservation", m.modify("x", rate=90)).reservation
    assert steps(changed) == [(0, 30, 60), (30, 100, 90)]
    with pytest.raises(errors.FailedPrecondition, match="has begun"):
        call("ModifyReservation", m.modify("x", start=T + 50))
    cluster.now += 20
    cancelled = call("CancelReservation", m.about("Cancel", "x"))
    assert steps(cancelled) == [(0, 30, 60), (30, 50, 90)]
    assert free(call, "a") == 100


def test_modifying_a_route_of_mixed_slots_counts_each_slot_once(call, cluster):
    call("CreatePath", m.new_path("coarse", slot=40))
    cluster.now += 15
    assert m.times(book(call, m.fixed(["a", "coarse"], 50, None, T + 70, "x"))) == (T + 10, T + 80)
    for rate, highest in (70, 70), (100, 100), (30, 100):
        assert call("ModifyReservation", m.modify("x", rate=rate)).HasField("reservation")
        # The coarse slot under way keeps the highest rate that it has carried.
        assert [free(call, name) for name in ("a", "coarse")] == [100 - rate, 100 - highest]
        cluster.now += 20


def test_new_times_for_a_stepped_booking_need_a_rate(call):
    book(call, m.fixed("a", 70, T, T + 10))
    book(call, m.volume("a", 200, key="v"))
    with pytest.raises(errors.FailedPrecondition, match="stepped"):
        call("ModifyReservation", m.modify("v", end=T + 100))
    relabelled = call("ModifyReservation", m.modify("v", labels={"team": "x"})).reservation
    assert steps(relabelled) == [(0, 10, 30), (10, 20, 100), (20, 30, 30)]


def test_a_new_rate_flattens_a_volume_even_at_its_peak(call):
    book(call, m.fixed("a", 90, T, T + 10, "other"))
    assert steps(book(call, m.volume("a", 262, key="v"))) == [(0, 10, 10), (10, 30, 100)]
    assert call("ModifyReservation", m.modify("v", rate=100)).refusal.shortfalls[0].free_bps == 10
    call("CancelReservation", m.about("Cancel", "other"))
    assert profile(call("ModifyReservation", m.modify("v", rate=100)).reservation) == [(0, 30, 100)]


def test_an_earlier_end_cuts_the_last_step_of_a_paused_volume(call, cluster):
    book(call, m.fixed("a", 100, T + 10, T + 40))
    book(call, m.volume("a", 500, key="v"))
    cluster.now += 15
    cut = call("ModifyReservation", m.modify("v", end=T + 50)).reservation
    assert steps(cut) == [(0, 10, 100), (40, 50, 100)]


def test_a_volumes_remainder_is_not_extended_without_a_rate(call, cluster):
    assert steps(book(call, m.volume("a", 135, key="v"))) == [(0, 10, 100), (10, 20, 8)]
    cluster.now += 15
    with pytest.raises(errors.FailedPrecondition, match="give the constant rate"):
        call("ModifyReservation", m.modify("v", extend_duration=m.seconds(25)))
    longer = call("ModifyReservation", m.modify("v", rate=50, extend_duration=m.seconds(25)))
    assert steps(longer.reservation) == [(0, 10, 100), (10, 50, 50)]


def test_steps_replace_what_lies_ahead(call, cluster):
    asked = [(T + 3, T + 14, 20), (T + 14, T + 25, 60), (T + 50, T + 60, 10)]
    assert steps(book(call, m.stepped("a", asked, "x"))) == [
        (0, 10, 20),
        (10, 30, 60),
        (50, 60, 10),
    ]
    cluster.now += 25
    changed = call("ModifyReservation", m.modify_steps("x", [(T, T + 40, 5), (T + 90, T + 100, 7)]))
    assert steps(changed.reservation) == [(0, 10, 20), (10, 20, 60), (20, 40, 5), (90, 100, 7)]
    assert call("ModifyReservation", m.modify_steps("x", [(T, T + 40, 101)])).refusal.reason


def test_a_forced_change_spares_what_still_fits(call):
    for key, rate in ("large", 80), ("small", 10):
        book(call, m.fixed("a", rate, T, T + 10, key))
    assert call("SetCapacity", m.set_capacity("a", 50, force=True)).reservations == [
        "reservations/large"
    ]
    assert (get(call, "large").reason, free(call, "a")) == ("the capacity of a was changed", 40)


def test_cancelling_everything_restores_the_empty_path(call, cluster):
    rng = random.Random(1)
    for index in range(60):
        paths = rng.sample("ab", rng.randint(1, 2))
        call("Reserve", m.volume(paths, rng.randint(1, 400), rng.randint(1, 40), key=str(index)))
    cluster.now += 25
    live = listed(call, states=[pb.RESERVATION_STATE_CONFIRMED])
    assert len(live) > 20
    for key in live:
        call("CancelReservation", m.about("Cancel", key))
    for name in "ab":
        page = call("GetCapacityProfile", paths_pb2.GetCapacityProfileRequest(name=f"paths/{name}"))
        assert page.free_bps == [100]


def test_finished_reservations_are_dropped_after_the_retention(call, cluster):
    book(call, m.fixed(["a", "b"], 1, T, T + 10, "x"))
    for now, expected in (T + 9 + RETENTION, ["x"]), (T + 10 + RETENTION, []):
        cluster.now = now
        cluster.run(call.node.broker.sweep())
        assert listed(call, path="paths/a") == listed(call, path="paths/b") == expected

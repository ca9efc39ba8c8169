"""Movable bookings. Admission is held against a maximum flow that has a node for every slot."""

import random
from collections import Counter

import networkx
import pytest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, free, get, impacts, profile

SLOT = 8  # So that a byte is one bit/s for one slot.


def by_slot(reservation):
    return {
        t // SLOT: rate
        for start, end, rate in profile(reservation)
        for t in range(start, end, SLOT)
    }


def can_be_arranged(room, volumes):
    """`room` is by slot. A volume is its units, its cap, and the slots that it may use."""
    if min(room.values()) < 0:
        return False
    graph = networkx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for index, (units, cap, slots) in enumerate(volumes):
        graph.add_edge("source", ("volume", index), capacity=units)
        graph.add_edges_from(((("volume", index), slot) for slot in slots), capacity=cap or units)
    for slot, rate in room.items():
        graph.add_edge(slot, "sink", capacity=rate)
    return networkx.maximum_flow_value(graph, "source", "sink") == sum(v[0] for v in volumes)


@pytest.mark.parametrize("seed", range(12))
def test_a_request_is_admitted_exactly_when_some_arrangement_has_room(call, cluster, seed):
    rng, slots, capacity = random.Random(seed), 30, 10
    call("CreatePath", m.new_path("p", capacity, SLOT, slots * SLOT))
    promises, booked, outcomes = {}, {}, Counter()
    for index in range(45):
        cluster.now += rng.choice([0, 0, 0, 3])
        present = -((T - cluster.now) // SLOT)
        first = rng.randrange(present, slots - 1)
        window = range(first, min(slots, first + rng.choice([1, 2, 4, 8, 30])))
        times = T + window.start * SLOT, T + window.stop * SLOT
        room, volumes = dict.fromkeys(range(slots), capacity), []
        for key, rates in booked.items():
            fixed = {s: rate for s, rate in rates.items() if s < present or key not in promises}
            room.update({slot: room[slot] - rate for slot, rate in fixed.items()})
            if key in promises:
                size, cap, own = promises[key]
                volumes.append((size - sum(fixed.values()), cap, [s for s in own if s >= present]))
        key, movable = str(index), rng.random() < 0.8
        if rng.random() < 0.25:
            rate, movable = rng.randint(1, 5), False
            request = m.fixed("p", rate, *times, key)
            room.update({slot: room[slot] - rate for slot in window})
        else:
            promise = rng.randint(1, min(25, 6 * len(window))), rng.choice([0, 2, 5, 7]), window
            request = m.volume("p", *promise[:2], *times, key, movable=movable)
            volumes.append(promise)

        response = call("Reserve", request)
        assert response.HasField("reservation") == can_be_arranged(room, volumes)
        outcomes[response.WhichOneof("outcome"), bool(response.impacts)] += 1
        if movable and response.HasField("reservation"):
            promises[key] = promise
        listed = call("ListReservations", pb.ListReservationsRequest()).reservations
        before, booked = booked, {r.name.partition("/")[2]: by_slot(r) for r in listed}
        moved = {key for key in before if booked[key] != before[key]}
        assert moved == {key for key, _ in impacts(response)} <= promises.keys()
        for key, (size, cap, own) in promises.items():
            rates = booked[key]
            assert (sum(rates.values()), set(rates) - set(own)) == (size, set())
            assert max(rates.values()) <= (cap or capacity)
        for key in moved:
            assert all(booked[key].get(s) == before[key].get(s) for s in range(present))
        assert max(sum(map(Counter, booked.values()), Counter()).values(), default=0) <= capacity
    assert outcomes["reservation", True]
    assert outcomes["refusal", False]


def test_a_chain_of_a_thousand_volumes_shifts_by_one_slot(call):
    call("CreatePath", m.new_path("p", 10, SLOT, 1001 * SLOT))
    chain = [
        m.volume("p", 10, 0, T + n * SLOT, T + (n + 2) * SLOT, movable=True) for n in range(1000)
    ]
    call("BatchReserve", pb.BatchReserveRequest(requests=chain))
    assert call("Reserve", m.volume("p", 11, 0, T, T + 2 * SLOT, dry_run=True)).refusal.reason
    response = call("Reserve", m.fixed("p", 10, T, T + SLOT))
    assert len(response.impacts) == 1000
    assert {i.new_start_time.seconds - i.start_time.seconds for i in response.impacts} == {SLOT}


def test_few_move_and_a_dry_run_lists_them(call):
    for index in range(20):
        book(call, m.volume("a", 125, key=f"v{index}", movable=True))
    urgent = m.volume("a", 125, 0, T + 50, T + 60, "urgent", dry_run=True)
    assert impacts(call("Reserve", urgent)) == [("v5", "MOVED")]
    assert profile(get(call, "v5")) == [(50, 60, 100)]
    urgent.dry_run = False
    assert impacts(call("Reserve", urgent)) == [("v5", "MOVED")]
    call.restart()
    moved = get(call, "v5")
    assert (profile(moved), moved.reason) == (
        [(200, 210, 100)],
        "moved to make room for another booking",
    )


def test_a_user_is_not_told_of_the_others_that_moved(call):
    patient, urgent = Caller("archive", Role.USER), Caller("backups", Role.USER)
    book(call, m.volume("a", 125, key="theirs", movable=True), patient)
    book(call, m.volume("a", 125, key="mine", movable=True), urgent)
    response = call("Reserve", m.fixed("a", 100, T, T + 20), urgent)
    assert impacts(response) == [("mine", "MOVED")]
    assert "theirs" not in str(response)
    assert get(call, "theirs").start_time.seconds >= T + 20


@pytest.mark.parametrize(
    "patient",
    [
        m.flexible("a", 100, 30, deadline=T + 70),
        m.flexible(["a", "b"], 100, 30, deadline=T + 70),
        m.volume("a", 375, deadline=T + 70, constant=True),
        m.volume(["b", "a"], 375, deadline=T + 70),
    ],
    ids=["window", "window on a route", "constant volume", "volume on a route"],
)
@pytest.mark.parametrize(
    "urgent",
    [
        m.fixed("a", 100, T, T + 40),
        m.flexible("a", 100, 40, deadline=T + 40),
        m.volume("a", 500, deadline=T + 40),
        m.volume(["a", "b"], 500, deadline=T + 40),
        m.stepped("a", [(T, T + 9, 1), (T + 9, T + 40, 100)]),
    ],
    ids=["fixed", "flexible", "volume", "volume on a route", "stepped"],
)
def test_every_movable_kind_makes_way_within_its_deadline(call, patient, urgent):
    patient.movable, patient.reservation_id = True, "patient"
    book(call, patient)
    assert impacts(call("Reserve", urgent)) == [("patient", "MOVED")]
    assert profile(get(call, "patient")) == [(40, 70, 100)]
    assert call("Reserve", m.fixed("a", 1, T + 60, T + 70)).refusal.reason
    assert profile(get(call, "patient")) == [(40, 70, 100)]


def test_what_has_begun_stays(call, cluster):
    book(call, m.flexible("a", 100, 30, key="window", movable=True))
    book(call, m.volume("b", 375, key="volume", movable=True))
    cluster.now += 5
    assert call("Reserve", m.fixed("a", 1, T + 20, T + 30)).refusal.reason
    assert call("Reserve", m.fixed("b", 1, None, T + 10)).refusal.reason
    book(call, m.fixed("b", 100, T + 10, T + 50))
    assert profile(get(call, "volume")) == [(0, 10, 100), (50, 70, 100)]


def test_a_move_keeps_to_its_owners_quota(call):
    owner = Caller("archive", Role.USER)
    call("SetQuota", m.quota("archive", rate=60))
    book(call, m.volume("a", 75, deadline=T + 20, key="patient", movable=True), owner)
    book(call, m.fixed("a", 30, T + 10, T + 20), owner)
    assert call("Reserve", m.fixed("a", 71, T, T + 10)).refusal.reason
    book(call, m.fixed("a", 70, T, T + 10))
    assert profile(get(call, "patient")) == [(0, 20, 30)]


def test_an_owners_own_booking_moves_to_free_their_quota(call):
    call("SetQuota", m.quota("*", rate=60))
    book(call, m.volume("a", 75, key="patient", movable=True))
    book(call, m.fixed("a", 60, T, T + 10))
    assert profile(get(call, "patient")) == [(10, 20, 60)]


def test_an_extension_and_a_capacity_change_make_room_too(call):
    book(call, m.fixed("a", 100, T, T + 10, "x"))
    book(call, m.volume("a", 125, key="patient", movable=True))
    assert impacts(call("ModifyReservation", m.modify("x", end=T + 30))) == [("patient", "MOVED")]
    assert impacts(call("SetCapacity", m.set_capacity("a", 0, T + 30, T + 50))) == [
        ("patient", "MOVED")
    ]
    assert profile(get(call, "patient")) == [(50, 60, 100)]


def test_freed_room_is_used_when_the_operator_asks(call):
    book(call, m.fixed("a", 100, T, T + 100, "big"))
    book(call, m.volume("a", 125, key="volume", movable=True))
    book(call, m.flexible("a", 100, 20, key="window", movable=True))
    book(call, m.flexible("a", 100, 20, key="frozen"))
    book(call, m.flexible("a", 100, 20, deadline=T + 500, latest=True, key="late", movable=True))
    call("CancelReservation", m.about("Cancel", "big"))
    request = pb.AdvanceReservationsRequest(path="paths/a", request_id="once")
    answer = call("AdvanceReservations", request)
    assert impacts(answer) == [("window", "MOVED"), ("volume", "MOVED")]
    assert call("AdvanceReservations", request) == answer
    starts = [
        get(call, key).start_time.seconds - T for key in ("volume", "window", "frozen", "late")
    ]
    assert (starts, free(call, "a", T + 30, T + 130)) == ([0, 10, 130, 480], 100)


def test_only_a_volume_or_a_flexible_window_is_movable(call):
    with pytest.raises(errors.InvalidArgument, match="movable: is only for"):
        call("Reserve", m.fixed("a", 1, T, T + 10, movable=True))

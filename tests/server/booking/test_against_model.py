"""Random histories, on two servers that come and go, held against the naive model."""

import functools
import math

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls.errors import FailedPrecondition
from tests.server import messages as m
from tests.server.booking.model import TICK, Model, down, ticks, up
from tests.server.in_process import RETENTION, Cluster

PATHS = {"a": (10, 10, 240), "b": (8, 10, 200), "c": (12, 20, 240)}

names = st.sampled_from(list(PATHS))
routes = st.lists(names, min_size=1, max_size=3, unique=True)
rates = st.integers(1, 9)
offsets = st.integers(0, 150)
lengths = st.integers(1, 120)
holds = st.none() | st.integers(1, 80)
picks = st.integers(0, 1000)
on_record = precondition(lambda self: self.model.bookings)


def rates_of(reservation):
    steps = reservation.steps or [reservation]
    return {tick: step.rate_bps for step in steps for tick in ticks(*m.times(step))}


class Broker(RuleBasedStateMachine):
    def __init__(self, url, sole_user):
        super().__init__()
        self.cluster = Cluster(url, now=2_000_000_003)
        self.sole_user = sole_user
        self.nodes = [self.cluster.start(sole_user) for _ in range(1 if sole_user else 2)]
        self.model = Model(self.cluster.now, PATHS)
        self.count = 0
        for name, shape in PATHS.items():
            self.call("CreatePath", m.new_path(name, *shape))

    def teardown(self):
        self.cluster.close()

    @property
    def now(self):
        return self.model.now

    def call(self, rpc, request):
        return self.cluster.run(getattr(self.nodes[0], rpc)(request))

    def new_key(self):
        self.count += 1
        return f"r{self.count}"

    def pick(self, number):
        keys = [key for key, b in self.model.bookings.items() if b.live or number % 5 == 0]
        keys = keys or list(self.model.bookings)
        return keys[number % len(keys)]

    def reserve(self, request, paths, any_path, hold, place, latest=False, unbounded=None):
        """`place` is the model's answer on some paths, and `unbounded` that with no deadline."""
        key = request.reservation_id = self.new_key()
        request.path_mode = pb.PATH_MODE_ANY if any_path else pb.PATH_MODE_ALL
        options = [[name] for name in paths] if any_path else [paths]
        fits = [(option, found) for option in options if (found := place(option))]
        request.dry_run = True
        trial = self.call("Reserve", request)
        request.dry_run = False
        response = self.call("Reserve", request)
        if not fits:
            assert response.HasField("refusal")
            assert trial == response
            self.check_refusal(response.refusal, options, unbounded)
            return
        chosen, expected = (max if latest else min)(fits, key=lambda fit: max(fit[1]))
        for answer in trial, response:
            assert rates_of(answer.reservation) == expected
            assert answer.reservation.paths == [f"paths/{name}" for name in chosen]
            assert not answer.replayed
        self.model.book(key, chosen, expected, hold)
        assert self.call("Reserve", request).replayed

    def check_refusal(self, refusal, options, unbounded):
        for shortfall in refusal.shortfalls:
            name = shortfall.path.removeprefix("paths/")
            assert shortfall.free_bps == self.model.free(name, shortfall.start_time.seconds)
            assert shortfall.shortfall_bps > 0
        assert bool(refusal.shortfalls) == (refusal.reason == pb.REFUSAL_REASON_NO_CAPACITY)
        later = [(min(found), max(found) + TICK) for found in map(unbounded, options) if found]
        told = refusal.earliest_start_time.seconds, refusal.earliest_end_time.seconds
        assert told == min(later, default=(0, 0))

    @rule(paths=routes, any_path=st.booleans(), rate=rates, at=offsets, length=lengths, hold=holds)
    def book_fixed(self, paths, any_path, rate, at, length, hold):
        start, end = self.now + at, self.now + at + length

        def later(option):
            slot = self.model.slot(option)
            first = max(down(start, slot), self.model.present(option))
            span = up(up(end, slot) - first, slot)
            starts = range(up(first, slot), self.model.horizon(option), slot)
            windows = (self.model.window(option, rate, s, s + span) for s in starts)
            return next(filter(None, windows), None)

        request = m.fixed(paths, rate, start, end, hold=hold)
        place = functools.partial(self.model.fixed, rate=rate, start=start, end=end)
        self.reserve(request, paths, any_path, hold, place, unbounded=later)

    @rule(
        paths=routes,
        any_path=st.booleans(),
        rate=rates,
        length=lengths,
        at=offsets,
        slack=st.none() | st.integers(1, 250),
        latest=st.booleans(),
        hold=holds,
    )
    def book_flexible(self, paths, any_path, rate, length, at, slack, latest, hold):
        earliest = self.now + at
        deadline, latest = slack and earliest + slack, latest and slack is not None
        self.reserve(
            m.flexible(paths, rate, length, earliest, deadline, latest=latest, hold=hold),
            paths,
            any_path,
            hold,
            lambda option: self.model.flexible(option, rate, length, earliest, deadline, latest),
            latest,
            lambda option: self.model.flexible(option, rate, length, earliest, None),
        )

    @rule(
        paths=routes,
        any_path=st.booleans(),
        size=st.integers(1, 120),
        cap=st.integers(0, 9),
        at=offsets,
        slack=st.none() | st.integers(1, 250),
        constant=st.booleans(),
    )
    def book_volume(self, paths, any_path, size, cap, at, slack, constant):
        earliest = self.now + at
        deadline = slack and earliest + slack
        self.reserve(
            m.volume(paths, size, cap, earliest, deadline, constant=constant),
            paths,
            any_path,
            None,
            lambda option: self.model.volume(option, size, cap, earliest, deadline, constant),
            unbounded=lambda option: self.model.volume(option, size, cap, earliest, None, constant),
        )

    @rule(
        rows=st.lists(st.tuples(names, rates, offsets, lengths), min_size=1, max_size=12),
        way=st.sampled_from(["bulk", "batch", "all or nothing"]),
    )
    def book_many(self, rows, way):
        rows = [(self.new_key(), p, r, self.now + at, self.now + at + n) for p, r, at, n in rows]
        expected = []
        for key, name, *window in rows:
            expected.append(self.model.fixed([name], *window))
            if expected[-1]:
                self.model.book(key, [name], expected[-1])
        if way == "all or nothing" and not all(expected):
            for key, *_ in rows:
                self.model.bookings.pop(key, None)
            expected = [None] * len(rows)
        if way == "bulk":
            accepted = self.call("BulkReserve", m.bulk(rows)).states
        else:
            requests = [m.fixed(name, *window, key) for key, name, *window in rows]
            batch = pb.BatchReserveRequest(requests=requests, all_or_nothing=way != "batch")
            accepted = [
                r.HasField("reservation") for r in self.call("BatchReserve", batch).responses
            ]
        assert list(map(bool, accepted)) == list(map(bool, expected))

    @on_record
    @rule(number=picks, verb=st.sampled_from(["Commit", "Abort", "Cancel"]))
    def end_or_commit(self, number, verb):
        key = self.pick(number)
        booking = self.model.bookings[key]
        ended_early = ("CANCELLED", "ABORTED", "EXPIRED", "DISPLACED")
        forbidden = {"Commit": ended_early, "Abort": ("CONFIRMED", "COMPLETED")}
        if booking.state in forbidden.get(verb, ("COMPLETED",)):
            with pytest.raises(FailedPrecondition):
                self.call(f"{verb}Reservation", m.about(verb, key))
            return
        if booking.live and verb == "Commit":
            booking.state = "CONFIRMED"
        elif booking.live:
            self.model.end(key, "ABORTED" if verb == "Abort" else "CANCELLED")
        assert m.state(self.call(f"{verb}Reservation", m.about(verb, key))) == booking.state

    @on_record
    @rule(number=picks, rate=rates, at=offsets, length=lengths)
    def modify(self, number, rate, at, length):
        key = self.pick(number)
        booking = self.model.bookings[key]
        # Which slots are under way differs along a route of mixed slots; that has its own test.
        if not booking.live or len({PATHS[name][1] for name in booking.paths}) > 1:
            return
        slot = self.model.slot(booking.paths)
        present = down(self.now, slot)
        past = {tick: old for tick, old in booking.rates.items() if tick < present}
        start = present if past else down(self.now + at, slot)
        end = up(max(start, self.now) + length, slot)
        current = self.call("GetReservation", m.about("Get", key))
        if (rate, end) == (current.rate_bps, booking.end):
            return

        old, booking.rates = booking.rates, {}
        ahead = self.model.window(booking.paths, rate, start, end)
        booking.rates = past | ahead if ahead else old
        if booking.expiry:
            booking.expiry = min(booking.expiry, booking.end)
        request = m.modify(key, rate, None if past else start, end, current.etag)
        assert self.call("ModifyReservation", request).HasField("reservation") == bool(ahead)

    @rule(
        name=names,
        capacity=st.integers(0, 14),
        at=offsets,
        length=st.none() | lengths,
        force=st.booleans(),
    )
    def set_capacity(self, name, capacity, at, length, force):
        start, end = self.now + at, length and self.now + at + length
        changes = self.model.capacity_changes[name]
        changes.append((start if at else 0, end or math.inf, capacity))
        expected = []
        for key in reversed(self.model.bookings):
            if self.model.is_in_the_way(key, name):
                expected.append(f"reservations/{key}")
                if force:
                    self.model.end(key, "DISPLACED")
        if expected and not force:
            changes.pop()
        response = self.call("SetCapacity", m.set_capacity(name, capacity, start, end, force=force))
        assert response.reservations == expected
        assert response.accepted == (force or not expected)

    @rule(seconds=st.integers(1, 40) | st.integers(1, 40) | st.sampled_from([450, 700, 10**6]))
    def wait(self, seconds):
        self.model.advance(seconds)
        self.cluster.now = self.now

    @rule()
    def sweep(self):
        self.cluster.run(self.nodes[0].broker.sweep())
        for key, booking in list(self.model.bookings.items()):
            if not booking.live and booking.finished + RETENTION <= self.now:
                del self.model.bookings[key]

    @rule(restart=st.booleans())
    def change_server(self, restart):
        if restart:
            self.nodes[0] = self.cluster.start(self.sole_user)
        self.nodes.reverse()

    @invariant()
    def agrees_with_the_model(self):
        listed = self.call("ListReservations", pb.ListReservationsRequest()).reservations
        found = {r.name.removeprefix("reservations/"): (m.state(r), rates_of(r)) for r in listed}
        assert len(found) == len(listed)
        assert found == {key: (b.state, b.rates) for key, b in self.model.bookings.items()}
        for name, (_, slot, _) in PATHS.items():
            request = paths_pb2.GetCapacityProfileRequest(name=f"paths/{name}")
            page = self.call("GetCapacityProfile", request)
            edges = [*page.start_seconds, page.end_time.seconds]
            steps = zip(edges, edges[1:], page.capacity_bps, page.free_bps, strict=False)
            told = {t: (cap, free) for s, e, cap, free in steps for t in range(s, e, slot)}
            slots = range(self.model.present([name]), self.model.horizon([name]), slot)
            assert told == {
                t: (self.model.capacity(name, t), self.model.free(name, t)) for t in slots
            }
            assert min(page.free_bps) >= 0


@pytest.mark.parametrize("sole_user", [True, False], ids=["one server", "two servers"])
def test_every_history_agrees_with_the_model(scratch_store, sole_user):
    run_state_machine_as_test(
        lambda: Broker(scratch_store.url, sole_user),
        settings=settings(
            max_examples=20,
            stateful_step_count=50,
            derandomize=True,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        ),
    )

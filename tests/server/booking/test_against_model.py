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
from lanebook_server.calls.errors import FailedPrecondition, InvalidArgument
from tests.server import messages as m
from tests.server.booking.model import TICK, Model, bits, down, plus, ticks, up
from tests.server.booking.shorthand import by_tick, rates_of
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
            return None
        chosen, expected = (max if latest else min)(fits, key=lambda fit: max(fit[1]))
        for answer in trial, response:
            assert rates_of(answer.reservation) == expected
            assert answer.reservation.paths == [f"paths/{name}" for name in chosen]
            assert not answer.replayed
        self.model.book(key, chosen, expected, hold, priority=request.priority)
        assert self.call("Reserve", request).replayed
        return self.model.bookings[key]

    def check_refusal(self, refusal, options, unbounded):
        for shortfall in refusal.shortfalls:
            name = shortfall.path.removeprefix("paths/")
            assert shortfall.free_bps == self.model.free(name, shortfall.start_time.seconds)
            assert shortfall.shortfall_bps > 0
        if refusal.reason == pb.REFUSAL_REASON_OVER_QUOTA:
            name, time = refusal.quota.path.removeprefix("paths/"), refusal.quota.time.seconds
            used = self.model.capacity(name, time) - self.model.free(name, time)
            assert refusal.quota.left == max(0, self.model.quotas[name] - used)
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
        booking = self.reserve(
            m.volume(paths, size, cap, earliest, deadline, constant=constant),
            paths,
            any_path,
            None,
            lambda option: self.model.volume(option, size, cap, earliest, deadline, constant),
            unbounded=lambda option: self.model.volume(option, size, cap, earliest, None, constant),
        )
        if booking:
            cap = max(booking.rates.values()) if constant else cap or math.inf
            booking.promise = earliest, deadline, cap, bits(booking.rates)

    @rule(
        paths=routes,
        rate=rates,
        at=offsets,
        length=lengths,
        slack=offsets,
        priority=st.integers(0, 3),
    )
    def preempt(self, paths, rate, at, length, slack, priority):
        key, earliest = self.new_key(), self.now + at
        asked = rate, length, earliest, earliest + length + slack
        place = functools.partial(self.model.flexible, paths, *asked)
        found, victims = (place(), []) if place() else self.model.preempt(priority, place)
        response = self.call(
            "Reserve", m.flexible(paths, *asked, key, priority=priority, preempt=True)
        )
        assert response.HasField("reservation") == bool(found)
        assert {i.reservation for i in response.impacts} == {f"reservations/{k}" for k in victims}
        for victim in victims:
            self.model.end(victim, "DISPLACED")
        if found:
            self.model.book(key, paths, found, priority=priority)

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
    @rule(
        changes=st.lists(
            st.tuples(picks, st.none() | rates, st.none() | offsets, st.none() | lengths),
            min_size=1,
            max_size=4,
        )
    )
    def modify(self, changes):
        for number, rate, at, length in changes:
            key = self.pick(number)
            if self.model.bookings[key].live and (rate, at, length) != (None, None, None):
                start = None if at is None else self.now + at
                self.modify_one(key, rate, start, length and (start or self.now) + length)

    def modify_one(self, key, rate, start, end):
        booking, model = self.model.bookings[key], self.model
        slot, present = model.slot(booking.paths), model.present(booking.paths)
        current = self.call("GetReservation", m.about("Get", key))
        request = m.modify(key, rate, start, end, current.etag)
        moves = start is not None and down(start, slot) != down(booking.start, slot)
        start = max(down(start, slot), present) if moves else booking.start
        end = up(end, slot) if end else booking.end
        nominal = {t: r for t, r in plus(booking.rates, booking.dips).items() if t >= present}
        first, grows = max(start, present), start < booking.start or end > booking.end
        flat = dict.fromkeys(ticks(min(nominal, default=present), booking.end), current.rate_bps)
        error = None
        if moves and booking.start < present:
            error = FailedPrecondition
        elif end <= start:
            error = InvalidArgument
        elif grows and not rate and nominal != flat:
            error = FailedPrecondition
        if error:
            with pytest.raises(error):
                self.call("ModifyReservation", request)
            return

        if grows and not rate:
            first = first if start < booking.start else max(first, min(nominal))
        wanted = dict.fromkeys(ticks(first, end), rate or current.rate_bps)
        if not (rate or grows):
            wanted = {t: r for t, r in nominal.items() if t in wanted}
        old, booking.rates = booking.rates, {}
        ahead = {t: min(r, old.get(t, 0)) if t in booking.dips else r for t, r in wanted.items()}
        gains = {t: r for t, r in ahead.items() if r > old.get(t, 0)}
        horizon = max(model.horizon(booking.paths), booking.end)
        fits = all(t < horizon and model.room(booking, t, True) >= r for t, r in gains.items())
        booking.rates = old
        assert self.call("ModifyReservation", request).HasField("reservation") == fits
        if fits and (start, end, wanted) != (booking.start, booking.end, nominal):
            booking.rates = plus({t: r for t, r in old.items() if t < present}, ahead)
            past_dips = {t: r for t, r in booking.dips.items() if t < present}
            booking.dips = past_dips | plus(wanted, ahead, -1)
            booking.start, booking.end, booking.promise = start, end, None
            booking.expiry = booking.expiry and min(booking.expiry, end)

    @rule(name=names, capacity=st.integers(0, 6), at=offsets, length=lengths)
    def begin_outage(self, name, capacity, at, length):
        key, start = self.new_key(), self.now + at
        self.model.outages[key] = name, start, start + length, capacity
        self.model.reduce(self.model.in_the_way(name))
        notice = self.call(
            "CreateOutages", m.outage(key, name, start, start + length, capacity, dry_run=True)
        )
        assert (
            self.call("CreateOutages", m.outage(key, name, start, start + length, capacity))
            == notice
        )

    @precondition(lambda self: any(end > self.now for _, _, end, _ in self.model.outages.values()))
    @rule(number=picks)
    def end_outage(self, number):
        keys = [key for key, (_, _, end, _) in self.model.outages.items() if end > self.now]
        name, start, end, _ = self.model.outages.pop(key := keys[number % len(keys)])
        self.model.restore(name, start, end)
        self.call("DeleteOutage", m.end_outage(key))

    @rule(name=names, rate=st.integers(3, 14))
    def set_quota(self, name, rate):
        self.model.quotas[name] = rate
        self.call("SetQuota", m.quota("*", name, rate))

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
        keys = self.model.in_the_way(name)
        keys = self.model.displace(keys) if force else keys[::-1]
        expected = [f"reservations/{key}" for key in keys]
        if expected and not force:
            changes.pop()
        else:
            self.model.restore(name, start, end or math.inf)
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
        found = {
            r.name.removeprefix("reservations/"): (
                m.state(r),
                m.times(r),
                rates_of(r),
                by_tick(r.dips),
            )
            for r in listed
        }
        assert len(found) == len(listed)
        bookings = self.model.bookings.items()
        assert found == {key: (b.state, (b.start, b.end), b.rates, b.dips) for key, b in bookings}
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

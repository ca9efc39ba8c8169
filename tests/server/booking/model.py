"""A naive broker: it keeps a rate for every tick, and finds placements by trying them all."""

import math
from dataclasses import dataclass, field

TICK = 10  # Every slot in the model is a whole number of ticks.


def down(time, slot):
    return time // slot * slot


def up(time, slot):
    return -down(-time, slot)


def ticks(start, end):
    return range(start, end, TICK)


def plus(left, right, sign=1):
    sums = {tick: left.get(tick, 0) + sign * right.get(tick, 0) for tick in left | right}
    return {tick: rate for tick, rate in sums.items() if rate > 0}


def bits(rates):
    return TICK * sum(rates.values())


@dataclass
class Booking:
    paths: list
    rates: dict  # By tick.
    state: str
    start: int
    end: int
    expiry: int | None = None
    finished: int | None = None
    priority: int = 0
    dips: dict = field(default_factory=dict)
    # For a volume: its earliest start, its deadline, its cap and the bits that it was given.
    promise: tuple | None = None

    @property
    def live(self):
        return self.state in ("HELD", "CONFIRMED")

    def add(self, rates, sign=1):
        self.rates = plus(self.rates, rates, sign)

    def span_its_rates(self):
        self.start, self.end = min(self.rates | self.dips), max(self.rates | self.dips) + TICK
        self.expiry = self.expiry and min(self.expiry, self.end)


class Model:
    def __init__(self, now, paths):
        self.now = now
        self.paths = paths  # Name to (capacity, slot, horizon).
        self.capacity_changes = {name: [] for name in paths}
        self.bookings = {}  # Oldest first.
        self.outages = {}  # Id to (name, start, end, capacity).
        self.quotas = {}  # Name to the most rate.

    def advance(self, seconds):
        self.now += seconds
        for booking in self.bookings.values():
            if booking.state == "HELD" and booking.expiry <= self.now:
                booking.state, booking.finished = "EXPIRED", booking.expiry
            if booking.state == "CONFIRMED" and booking.end <= self.now:
                booking.state, booking.finished = "COMPLETED", booking.end

    def slot(self, paths):
        return math.lcm(*(self.paths[name][1] for name in paths))

    def present(self, paths):
        return max(down(self.now, self.paths[name][1]) for name in paths)

    def horizon(self, paths):
        ends = (self.present([name]) + self.paths[name][2] for name in paths)
        return down(min(ends), self.slot(paths))

    def capacity(self, name, tick):
        capacity, slot, _ = self.paths[name]
        first = down(tick, slot)
        for start, end, rate in self.capacity_changes[name]:
            if start <= first and first + slot <= end:
                capacity = rate
            elif start < first + slot and first < end:
                capacity = min(capacity, rate)
        for path, start, end, rate in self.outages.values():
            if path == name and start < first + slot and first < end:
                capacity = min(capacity, rate)
        return capacity

    def free(self, name, tick, quota=False):
        slot = self.paths[name][1]
        used = sum(
            max(booking.rates.get(t, 0) for t in ticks(down(tick, slot), down(tick, slot) + slot))
            for booking in self.bookings.values()
            if booking.live and name in booking.paths
        )
        limit = self.quotas.get(name, math.inf) if quota else math.inf
        return min(self.capacity(name, tick), limit) - used

    def least(self, paths, start, end):
        return min(self.free(name, tick, True) for name in paths for tick in ticks(start, end))

    def window(self, paths, rate, start, end):
        """Returns the rates of a window on slots, or None if it does not fit."""
        fits = end <= self.horizon(paths) and self.least(paths, start, end) >= rate
        return dict.fromkeys(ticks(start, end), rate) if fits else None

    def fixed(self, paths, rate, start, end):
        slot = self.slot(paths)
        return self.window(paths, rate, max(down(start, slot), self.present(paths)), up(end, slot))

    def bounds(self, paths, earliest, deadline):
        slot = self.slot(paths)
        last = self.horizon(paths) if deadline is None else down(deadline, slot)
        return up(max(earliest, self.now), slot), min(last, self.horizon(paths)), slot

    def flexible(self, paths, rate, duration, earliest, deadline, latest=False):
        first, last, slot = self.bounds(paths, earliest, deadline)
        length = up(duration, slot)
        starts = range(first, last - length + 1, slot)
        windows = (self.window(paths, rate, s, s + length) for s in starts[:: -1 if latest else 1])
        return next(filter(None, windows), None)

    def volume(self, paths, size, cap, earliest, deadline, constant=False):
        first, last, slot = self.bounds(paths, earliest, deadline)
        bits, cap = 8 * size, cap or math.inf
        free = {
            s: max(0, min(cap, self.least(paths, s, s + slot))) for s in range(first, last, slot)
        }
        if constant:
            for end in range(first + slot, last + 1, slot):
                for start in range(first, end, slot):
                    rate = -(-bits // (end - start))
                    if all(free[s] >= rate for s in range(start, end, slot)):
                        return dict.fromkeys(ticks(start, end), rate)
            return None
        rates = {}
        for start, rate in free.items():
            if rate := min(rate, -(-bits // slot)):
                rates |= dict.fromkeys(ticks(start, start + slot), rate)
                bits -= rate * slot
            if bits <= 0:
                return rates
        return None

    def book(self, key, paths, rates, hold=None, **more):
        state, expiry = ("HELD", self.now + hold) if hold else ("CONFIRMED", None)
        self.bookings[key] = Booking(paths, rates, state, 0, 0, expiry, **more)
        self.bookings[key].span_its_rates()

    def end(self, key, state):
        booking = self.bookings[key]
        past = {t: rate for t, rate in booking.rates.items() if t < self.present(booking.paths)}
        if booking.state == "CONFIRMED" and past:
            booking.rates, booking.end = past, max(past) + TICK
            booking.dips = {t: rate for t, rate in booking.dips.items() if t < booking.end}
        booking.state, booking.finished = state, self.now

    def by_precedence(self, keys):
        return sorted(keys, key=lambda key: -self.bookings[key].priority)

    def in_the_way(self, name):
        def is_in_the_way(booking):
            ahead = (tick for tick in booking.rates if tick >= self.present([name]))
            return name in booking.paths and any(self.free(name, tick) < 0 for tick in ahead)

        return [key for key, each in self.bookings.items() if each.live and is_in_the_way(each)]

    def room(self, booking, tick, quota=False):
        """A slot that has passed on a path has all the room there."""
        open_paths = (name for name in booking.paths if tick >= self.present([name]))
        return min((self.free(name, tick, quota) for name in open_paths), default=math.inf)

    def lifted(self, keys):
        """Takes bookings off the paths, and yields each with its rates, by precedence."""
        taken = {key: self.bookings[key].rates for key in self.by_precedence(keys)}
        for key in taken:
            self.bookings[key].rates = {}
        return [(key, self.bookings[key], rates) for key, rates in taken.items()]

    def displace(self, keys):
        displaced = set()
        for key, booking, rates in self.lifted(keys):
            fits = all(self.room(booking, tick) >= rate for tick, rate in rates.items())
            booking.rates = rates
            if not fits:
                displaced.add(key)
                self.end(key, "DISPLACED")
        return [key for key in reversed(self.bookings) if key in displaced]

    def preempt(self, priority, place):
        """Returns the fewest of lower priority that must go for `place` to succeed, if any will."""
        lower = [k for k, b in self.bookings.items() if b.live and b.priority < priority]
        lifted = self.lifted(lower)
        is_possible, victims = bool(place()), {}
        for key, booking, rates in lifted:
            booking.rates = rates
            if is_possible and not place():
                booking.rates, victims[key] = {}, rates
        found = place()
        for key, rates in victims.items():
            self.bookings[key].rates = rates
        return found, list(victims)

    def reduce(self, keys):
        reduced = []
        for _, booking, rates in self.lifted(keys):
            kept = {tick: min(rate, self.room(booking, tick)) for tick, rate in rates.items()}
            booking.rates = plus(kept, {})
            if lost := plus(rates, booking.rates, -1):
                booking.dips = plus(booking.dips, lost)
                booking.span_its_rates()
                reduced.append(booking)
        for booking in reduced:
            self.make_up(booking)

    def may_add(self, booking, tick):
        cap = booking.promise[2] if booking.promise else math.inf
        return max(0, min(self.room(booking, tick, True), cap - booking.rates.get(tick, 0)))

    def make_up(self, booking):
        if booking.promise:
            earliest, deadline, _, promised = booking.promise
            first, last, slot = self.bounds(booking.paths, earliest, deadline)
            for start in range(first, last, slot):
                wanted = -((bits(booking.rates) - promised) // slot)
                rate = min(wanted, *(self.may_add(booking, t) for t in ticks(start, start + slot)))
                if rate > 0:
                    booking.add(dict.fromkeys(ticks(start, start + slot), rate))
                    booking.span_its_rates()

    def restore(self, name, start, end):
        slot = self.paths[name][1]
        dipped = [k for k, b in self.bookings.items() if b.live and b.dips and name in b.paths]
        for booking in map(self.bookings.get, self.by_precedence(dipped)):
            low, high = max(down(start, slot), self.present(booking.paths)), end + slot - 1
            owed = {
                t: rate
                for t, rate in booking.dips.items()
                if low <= t and down(t, slot) + slot <= high
            }
            if regained := plus({t: min(r, self.may_add(booking, t)) for t, r in owed.items()}, {}):
                booking.add(regained)
                booking.dips = plus(booking.dips, regained, -1)
                self.trim(booking)
                booking.span_its_rates()
            self.make_up(booking)

    def trim(self, booking):
        """Takes what a volume no longer needs off its last slots, if it lies on whole slots."""
        slot = self.slot(booking.paths)
        ahead = sorted({down(t, slot) for t in booking.rates if t >= up(self.now, slot)})
        slots = [{t: booking.rates.get(t) for t in ticks(start, start + slot)} for start in ahead]
        if booking.promise and all(len(set(rates.values())) == 1 for rates in slots):
            for rates in reversed(slots):
                spare = max(0, (bits(booking.rates) - booking.promise[3]) // slot)
                booking.add(dict.fromkeys(rates, spare), -1)

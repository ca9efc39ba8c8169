"""A naive broker: it keeps a rate for every tick, and finds placements by trying them all."""

import math
from dataclasses import dataclass

TICK = 10  # Every slot in the model is a whole number of ticks.


def down(time, slot):
    return time // slot * slot


def up(time, slot):
    return -down(-time, slot)


def ticks(start, end):
    return range(start, end, TICK)


@dataclass
class Booking:
    paths: list
    rates: dict  # By tick.
    state: str
    expiry: int | None
    finished: int | None = None

    @property
    def live(self):
        return self.state in ("HELD", "CONFIRMED")

    @property
    def end(self):
        return max(self.rates) + TICK


class Model:
    def __init__(self, now, paths):
        self.now = now
        self.paths = paths  # Name to (capacity, slot, horizon).
        self.capacity_changes = {name: [] for name in paths}
        self.bookings = {}  # Oldest first.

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
        return capacity

    def free(self, name, tick):
        slot = self.paths[name][1]
        used = sum(
            max(booking.rates.get(t, 0) for t in ticks(down(tick, slot), down(tick, slot) + slot))
            for booking in self.bookings.values()
            if booking.live and name in booking.paths
        )
        return self.capacity(name, tick) - used

    def least(self, paths, start, end):
        return min(self.free(name, tick) for name in paths for tick in ticks(start, end))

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
        free = {s: min(cap, self.least(paths, s, s + slot)) for s in range(first, last, slot)}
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

    def book(self, key, paths, rates, hold=None):
        booking = self.bookings[key] = Booking(paths, rates, "HELD" if hold else "CONFIRMED", None)
        if hold:
            booking.expiry = min(self.now + hold, booking.end)

    def end(self, key, state):
        booking = self.bookings[key]
        cut = down(self.now, self.slot(booking.paths))
        past = {tick: rate for tick, rate in booking.rates.items() if tick < cut}
        if booking.state == "CONFIRMED" and past:
            booking.rates = past
        booking.state, booking.finished = state, self.now

    def is_in_the_way(self, key, name):
        booking, present = self.bookings[key], self.present([name])
        return (
            booking.live
            and name in booking.paths
            and any(tick >= present and self.free(name, tick) < 0 for tick in booking.rates)
        )

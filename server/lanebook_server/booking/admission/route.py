"""One or more paths that are booked together, and the room that they all have."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lanebook_server.blocks import common_fit
from lanebook_server.booking.model.decision import Excess, Reason, Refusal, Shortfall
from lanebook_server.booking.model.profile import Column, Profile
from lanebook_server.booking.model.steps import Steps
from lanebook_server.booking.model.times import EPOCH, FOREVER, Seconds, inward
from lanebook_server.booking.state.allowance import Allowance
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.policy.quotas import Quota


class Member(NamedTuple):
    name: str
    calendar: Calendar
    quota: Quota | None = None
    # Set if the quota limits the rate.
    allowance: Allowance | None = None


class Route:
    """Room is what the calendars have free and the allowances leave.

    Attributes:
        slot: The shortest slot whose boundaries all the paths share.
        start: The latest start of a slot under way.
        end: The nearest horizon.
        longest: The longest booking that the quotas allow.
    """

    def __init__(self, members: Sequence[Member], slot: int = 1) -> None:
        self.members = members
        self.start, self.end, self.longest = EPOCH, FOREVER, FOREVER
        self.names: tuple[str, ...] = ()
        self.allowances: list[Allowance] = []
        for name, calendar, quota, allowance in members:
            self.names += (name,)
            slot = math.lcm(slot, calendar.slot)
            self.start, self.end = max(self.start, calendar.start), min(self.end, calendar.end)
            if quota and quota.max_duration is not None:
                self.longest = min(self.longest, Seconds(quota.max_duration))
            if allowance:
                self.allowances.append(allowance)
        self.slot = Seconds(slot)
        self.end -= self.end % self.slot

    def without_quotas(self) -> "Route":
        return Route([Member(name, calendar) for name, calendar, _, _ in self.members], self.slot)

    def has_room(self, steps: Steps) -> bool:
        for start, end, rate in steps:
            for member in self.members:
                if member.calendar.least_free(start, end) < rate:
                    return False
            for allowance in self.allowances:
                if allowance.least_free(start, end) < rate:
                    return False
        return True

    def admits(self, steps: Steps) -> bool:
        """Whether a new booking with these steps keeps to the horizon, the quotas and the room."""
        start, end = steps[0].start, steps[-1].end
        return end <= self.end and end - start <= self.longest and self.has_room(steps)

    def fit(
        self, start: Seconds, end: Seconds, length: Seconds, rate: int, last: bool = False
    ) -> Seconds | None:
        """Returns the first or last start in a range at which a rate is free for a length."""
        if length > min(end - start, self.longest):
            return None
        calendars = [member.calendar.aligned for member in self.members]
        allowed = self._allowed(start, end, length, rate) if self.allowances else [(start, end)]
        for low, high in allowed[:: -1 if last else 1]:
            found = common_fit(calendars, self.slot, low, high, length, rate, last)
            if found is not None:
                return Seconds(found)
        return None

    def free(self, start: Seconds, end: Seconds) -> Column:
        """Returns the room in each of the route's slots."""
        least = None
        for source in self._sources():
            free = source.free(start, end)
            if source.slot != self.slot:
                free = free.reshape(-1, self.slot // source.slot).min(axis=1)
            least = free if least is None else np.minimum(least, free)
        assert least is not None
        return least

    def free_steps(self, start: Seconds, end: Seconds) -> Steps:
        """Returns the room over any range, on the slots of whichever path is tightest."""
        return _lowest(self._sources(), start, end).steps(end) if start < end else ()

    def shortfalls(self, steps: Steps) -> tuple[Shortfall, ...]:
        """Returns the worst slot of each path whose capacity is short."""
        found = []
        for name, calendar, _, _ in self.members:
            missing, time, free = _worst(calendar, steps)
            if missing > 0:
                found.append(Shortfall(name, time, time + calendar.slot, free, missing))
        return tuple(found)

    def excess(self, steps: Steps, length: Seconds) -> Excess | None:
        """Returns a limit of rate or duration that a booking of some length would pass."""
        for name, _, quota, allowance in self.members:
            if quota and allowance and quota.max_rate is not None:
                missing, time, left = _worst(allowance, steps)
                if missing > 0:
                    return Excess(quota.owner, name, "max_rate", quota.max_rate, max(left, 0), time)
            if quota and quota.max_duration is not None and length > quota.max_duration:
                longest = quota.max_duration
                return Excess(quota.owner, name, "max_duration", longest, longest)
        return None

    def beyond_horizon(self) -> Refusal:
        nearest = min(self.members, key=lambda member: member.calendar.end)
        return Refusal(Reason.BEYOND_HORIZON, horizon=(nearest.name, self.end))

    def _sources(self) -> Iterator[Calendar | Allowance]:
        yield from (member.calendar for member in self.members)
        yield from self.allowances

    def _allowed(
        self, start: Seconds, end: Seconds, length: Seconds, rate: int
    ) -> list[tuple[Seconds, Seconds]]:
        """Returns the unbroken ranges of at least a length in which the quotas leave a rate."""
        times, rates = _lowest(self.allowances, start, end)
        changes = np.flatnonzero(np.diff(rates >= rate, prepend=False, append=False))
        ranges = np.append(times, end)[changes].reshape(-1, 2)
        return [
            inward(self.slot, *pair) for pair in ranges[np.diff(ranges)[:, 0] >= length].tolist()
        ]


def _lowest(sources: Iterable[Calendar | Allowance], start: Seconds, end: Seconds) -> Profile:
    return functools.reduce(Profile.lower, (source.profile(start, end) for source in sources))


def _worst(source: Calendar | Allowance, steps: Steps) -> tuple[int, Seconds, int]:
    """Returns the most rate that steps lack, the first slot in which they do, and what is free."""
    worst = 0, EPOCH, 0
    for start, end, rate in steps:
        if source.least_free(start, end) < rate - worst[0]:
            time, free = source.tightest(start, end)
            worst = rate - free, time, free
    return worst

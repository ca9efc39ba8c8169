"""One or more calendars that are booked together."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lanebook_server.booking.model.request import Reason, Refusal, Shortfall
from lanebook_server.booking.model.reservation import Step
from lanebook_server.booking.model.times import MICROS, ceil_to, floor_to
from lanebook_server.booking.state.calendar import Calendar, Column


class Fit(NamedTuple):
    """Where a demand can go."""

    start: int
    end: int
    rate: int
    steps: tuple[Step, ...] = ()


class Route:
    def __init__(self, calendars: Mapping[str, Calendar]) -> None:
        self._calendars = calendars
        # The shortest slot whose boundaries all the paths share.
        self.slot = 1
        # The latest start of a slot under way, and the nearest horizon.
        self.start, self.end = 0, 2**63
        for calendar in calendars.values():
            self.slot = math.lcm(self.slot, calendar.slot)
            self.start = max(self.start, calendar.start)
            self.end = min(self.end, calendar.end)
        self.end -= self.end % self.slot

    def has_room(self, start: int, end: int, rate: int) -> bool:
        for calendar in self._calendars.values():  # noqa: SIM110 (a generator costs more)
            if calendar.least_free(start, end) < rate:
                return False
        return True

    def shortfalls(self, start: int, end: int, rate: int) -> tuple[Shortfall, ...]:
        found = []
        for name, calendar in self._calendars.items():
            time, free = calendar.tightest(start, end)
            if free < rate:
                found.append(Shortfall(name, time, time + calendar.slot, free, rate - free))
        return tuple(found)

    def beyond_horizon(self) -> Refusal:
        name = min(self._calendars, key=lambda name: self._calendars[name].end)
        return Refusal(Reason.BEYOND_HORIZON, horizon=(name, self.end))

    def fit(self, start: int, end: int, length: int, rate: int, last: bool = False) -> int | None:
        """Returns the first or last start in a range at which every path has the rate free.

        Each path in turn moves the candidate to its own next fit, until none objects.
        """
        agreed = 0
        while True:
            for calendar in self._calendars.values():
                if end - start < length:
                    return None
                found = calendar.fit(start, end, length, rate, last)
                if found is None:
                    return None
                before = end - length if last else start
                if last:
                    candidate = floor_to(self.slot, found * MICROS)
                    end = candidate + length
                else:
                    candidate = start = ceil_to(self.slot, found * MICROS)
                agreed = (agreed if found == before else 0) + (candidate == found)
                if agreed == len(self._calendars):
                    return candidate

    def free(self, start: int, end: int) -> Column:
        """Returns the rate that all the paths have free in each of the route's slots."""
        least = None
        for calendar in self._calendars.values():
            free = calendar.free(start, end)
            if calendar.slot != self.slot:
                free = free.reshape(-1, self.slot // calendar.slot).min(axis=1)
            least = free if least is None else np.minimum(least, free)
        assert least is not None
        return least

"""What defines a path, apart from its reservations."""

from typing import NamedTuple

import numpy as np

from lanebook_server.booking.model.capacity import Capacity
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.steps import Step
from lanebook_server.booking.model.times import Micros, Seconds, outward
from lanebook_server.topology.graph import Link


class SeriesDescription(NamedTuple):
    name: str
    cell_type: int
    length: int
    block_size: int
    created: int
    # In seconds: when the first cell begins, and how long each lasts. 0 for a series without time.
    start: int = 0
    step: int = 0


class Outage(NamedTuple):
    id: str
    paths: tuple[str, ...]
    start: Seconds
    end: Seconds
    # The most that each path carries meanwhile.
    rate: int
    reason: str


class Path(NamedTuple):
    name: str
    slot: Seconds
    slots: int
    created: Micros
    capacity: Capacity
    # By name. Their cells are in shards of their own.
    series: tuple[SeriesDescription, ...] = ()
    # The nodes at its ends; both empty if it has none.
    source: str = ""
    target: str = ""
    metric: int = 1
    # The time and rate of each of its outages. Unlike other steps, these may overlap.
    outages: tuple[Step, ...] = ()
    # How many changes the table of quotas had had when it last changed for this path. A server
    # whose table has had fewer must catch up before it books here.
    quota_changes: int = 0

    @property
    def cells(self) -> int:
        """What it counts toward the limit on total slots."""
        return self.slots + sum(series.length for series in self.series)

    @property
    def link(self) -> Link | None:
        if not self.source:
            return None
        horizon = self.slot * self.slots
        return Link(self.name, self.source, self.target, self.metric, self.slot, horizon)

    def usable(self, start: Seconds, end: Seconds) -> Profile:
        """Returns what it can carry, with outages counted, in the slots that a range touches."""
        start, end = outward(self.slot, start, end)
        own = self.capacity.profile(self.slot, start, end)
        outages = [
            Step(*outward(self.slot, max(first, start), min(last, end)), rate)
            for first, last, rate in self.outages
            if first < end and start < last
        ]
        if not outages:
            return own
        times = np.union1d(own.times, [time for outage in outages for time in outage[:2]])
        rates = own.at(times)
        for first, last, rate in outages:
            during = rates[times.searchsorted(first) : times.searchsorted(last)]
            np.minimum(during, rate, out=during)
        return Profile(times, rates).within(start, end)

    def usable_at(self, time: Seconds) -> int:
        rate = self.capacity.at(time).rate
        if isinstance(rate, int) and not self.outages:
            return rate
        return int(self.usable(time, time + Seconds(1)).rates[0])


def path_id(name: str) -> str:
    return name.removeprefix("paths/")

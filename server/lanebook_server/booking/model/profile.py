"""A rate over time as two arrays, for when there are too many steps to take one by one."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanebook_server.booking.model.steps import Step, Steps, joined
from lanebook_server.booking.model.times import Seconds

Column = NDArray[np.int64]
# A start, an end and a rate. Unlike steps, loads may overlap.
Load = tuple[Seconds, Seconds, int]


def load_columns(loads: Iterable[Load]) -> Column:
    """Returns the starts, the ends and the rates."""
    return np.fromiter(chain.from_iterable(loads), np.int64).reshape(-1, 3).T


class Profile(NamedTuple):
    """Each rate lasts from its time to the next, and the last for ever. Times rise."""

    times: Column
    rates: Column

    @staticmethod
    def of(times: ArrayLike, rates: ArrayLike) -> "Profile":
        return Profile(np.array(times, np.int64), np.array(rates, np.int64))

    @staticmethod
    def total(loads: Iterable[Load], slot: Seconds) -> "Profile":
        """Adds up loads, each grown outward to whole slots."""
        starts, ends, rates = load_columns(loads)
        starts, ends = starts - starts % slot, ends + -ends % slot
        times, places = np.unique(np.concatenate([[0], starts, ends]), return_inverse=True)
        changes = np.zeros(len(times), np.int64)
        np.add.at(changes, places, np.concatenate([[0], rates, -rates]))
        return Profile(times, changes.cumsum())

    def at(self, times: Column) -> Column:
        """Before its first time, it has its first rate."""
        return self.rates[np.maximum(self.times.searchsorted(times, "right") - 1, 0)]

    def within(self, start: Seconds, end: Seconds) -> "Profile":
        """Returns the part in a range that is not empty. Its first time is `start`."""
        low = max(int(self.times.searchsorted(start, "right")) - 1, 0)
        high = max(int(self.times.searchsorted(end)), low + 1)
        times = self.times[low:high].copy()
        times[0] = start
        return Profile(times, self.rates[low:high])

    def lower(self, other: "Profile") -> "Profile":
        """Returns the lower of the two rates at each moment."""
        times = np.union1d(self.times, other.times)
        return Profile(times, np.minimum(self.at(times), other.at(times)))

    def lowest_per_slot(self, slot: Seconds) -> "Profile":
        starts = self.times // slot * slot
        edges = np.union1d(starts, -(-self.times // slot) * slot)
        lowest = self.at(edges)
        np.minimum.at(lowest, edges.searchsorted(starts), self.rates)
        return Profile(edges, lowest)

    def per_slot(self, slot: Seconds, end: Seconds) -> Column:
        """Returns the rate in each slot from its first time. Its times must be slot boundaries."""
        return np.repeat(self.rates, np.diff(self.times, append=end) // slot)

    def steps(self, end: Seconds) -> Steps:
        times = self.times.tolist()
        return joined(map(Step, times, [*times[1:], end], self.rates.tolist()))

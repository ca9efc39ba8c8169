"""What defines a path, apart from its reservations."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.model.times import ceil_to, floor_to


class Capacity(NamedTuple):
    """A step function of time. Each rate lasts from its time to the next; the first time is 0."""

    times: tuple[int, ...]
    rates: tuple[int, ...]

    def at(self, time: int) -> int:
        return self.rates[bisect_right(self.times, time) - 1]

    def after(self, time: int) -> list[tuple[int, int]]:
        first = bisect_right(self.times, time)
        return list(zip(self.times[first:], self.rates[first:], strict=True))

    def per_slot(self, slot: int, first: int, count: int) -> NDArray[np.int64]:
        """Returns the capacity of `count` slots, from the one numbered `first` since the epoch."""
        edges = np.clip(np.array(self.times) // slot - first, 0, count)
        return np.repeat(np.array(self.rates, np.int64), np.diff(edges, append=count))

    def changed(self, slot: int, now: int, start: int, end: int | None, rate: int) -> "Capacity":
        """Sets the rate between two times in microseconds, and forgets the past.

        A slot that is only partly covered can carry no more than the lower of its two rates.
        """
        present = floor_to(slot, now)
        outer_start, inner_start = floor_to(slot, start), ceil_to(slot, start)
        edges = {present, outer_start, inner_start, *self.times}
        inner_end = outer_end = float("inf")
        if end is not None:
            inner_end, outer_end = floor_to(slot, end), ceil_to(slot, end)
            edges |= {inner_end, outer_end}
        times: list[int] = []
        rates: list[int] = []
        for time in sorted(edge for edge in edges if edge >= present):
            value = self.at(time)
            if inner_start <= time < inner_end:
                value = rate
            elif outer_start <= time < outer_end:
                value = min(value, rate)
            if not rates or value != rates[-1]:
                times.append(time if times else 0)
                rates.append(value)
        return Capacity(tuple(times), tuple(rates))


class SeriesDescription(NamedTuple):
    name: str
    cell_type: int
    length: int
    block_size: int
    created: int
    # In seconds: when the first cell begins, and how long each lasts. 0 for a series without time.
    start: int = 0
    step: int = 0


class Path(NamedTuple):
    name: str
    slot: int
    slots: int
    created: int
    capacity: Capacity
    # By name. Their cells are in shards of their own.
    series: tuple[SeriesDescription, ...] = ()

    @property
    def cells(self) -> int:
        """What it counts toward the limit on total slots."""
        return self.slots + sum(series.length for series in self.series)

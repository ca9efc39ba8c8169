"""A path's own capacity over time, before outages."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.times import (
    EPOCH,
    FOREVER,
    Micros,
    Seconds,
    ceil_to,
    floor_to,
)
from lanebook_server.policy.timetables import Timetable

Rate = int | Timetable


class Stretch(NamedTuple):
    """A capacity that lasts from its start, a slot boundary, to the start of the next stretch."""

    start: Seconds
    rate: Rate
    # Whether it was set for a range of time, and so lies over a timetable.
    ranged: bool = False


class Capacity(NamedTuple):
    # The first starts at the epoch.
    stretches: tuple[Stretch, ...]

    @staticmethod
    def constant(rate: int) -> "Capacity":
        return Capacity((Stretch(EPOCH, rate),))

    def at(self, time: Seconds) -> Stretch:
        return self.stretches[self._index(time)]

    def after(self, time: Seconds) -> tuple[Stretch, ...]:
        return self.stretches[self._index(time) + 1 :]

    def over(self, start: Seconds, end: Seconds) -> Iterator[tuple[Stretch, Seconds]]:
        """Yields each stretch that meets a range, and its end."""
        stop = bisect_left(self.stretches, end, key=_start)
        for index in range(self._index(start), stop):
            is_last = index + 1 == len(self.stretches)
            yield self.stretches[index], FOREVER if is_last else self.stretches[index + 1].start

    def profile(self, slot: Seconds, start: Seconds, end: Seconds) -> Profile:
        """The range lies on slots. A slot that holds several rates gets the lowest."""
        parts = []
        for stretch, stop in self.over(start, end):
            first = max(stretch.start, start)
            if isinstance(stretch.rate, Timetable):
                timetabled = Profile(*stretch.rate.changes(first, min(stop, end)))
                parts.append(timetabled.lowest_per_slot(slot).within(first, min(stop, end)))
            else:
                parts.append(Profile.of([first], [stretch.rate]))
        return Profile(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    def changed(self, slot: Seconds, start: Micros, end: Micros | None, rate: Rate) -> "Capacity":
        """Sets the rate between two times, or from one onward.

        A slot that is only partly covered can carry no more than the lower of its two rates.
        A timetable, which starts on a slot boundary and has no end, spares the ranged stretches.
        """
        outer_start, inner_start = floor_to(slot, start), ceil_to(slot, start)
        inner_end = outer_end = FOREVER
        if end is not None:
            inner_end, outer_end = floor_to(slot, end), ceil_to(slot, end)
        edges = {outer_start, inner_start, inner_end, outer_end, *map(_start, self.stretches)}

        def stretch_from(time: Seconds) -> Stretch:
            old = self.at(time)._replace(start=time)
            if not outer_start <= time < outer_end or (old.ranged and not isinstance(rate, int)):
                return old
            if inner_start <= time < inner_end:
                return Stretch(time, rate, end is not None)
            lower = isinstance(rate, int) and rate < self.profile(slot, time, time + slot).rates[0]
            return Stretch(time, rate, end is not None) if lower else old

        return _joined(map(stretch_from, sorted(edges - {FOREVER})))

    def since(self, time: Seconds) -> "Capacity":
        """Forgets the stretches that ended before a time."""
        return Capacity((self.at(time)._replace(start=EPOCH), *self.after(time)))

    def _index(self, time: Seconds) -> int:
        return bisect_right(self.stretches, time, key=_start) - 1


def _start(stretch: Stretch) -> Seconds:
    return stretch.start


def _joined(stretches: Iterable[Stretch]) -> Capacity:
    kept: list[Stretch] = []
    for stretch in stretches:
        if not kept or (stretch.rate, stretch.ranged) != (kept[-1].rate, kept[-1].ranged):
            kept.append(stretch)
    return Capacity(tuple(kept))

"""What a quota's rate leaves one owner on one path. It is read as a calendar is."""

from collections.abc import Iterable, Sequence

import numpy as np

from lanebook_server.booking.model.profile import Column, Load, Profile
from lanebook_server.booking.model.times import Seconds, outward

_FEW_LOADS = 32


class OwnerLoad:
    """The total rate of one owner's reservations. Its size follows theirs, not the horizon's."""

    def __init__(self, slot: Seconds, loads: Iterable[Load]) -> None:
        self.slot = slot
        self.total = Profile.total(loads, slot)

    def add(self, loads: Sequence[Load]) -> None:
        if len(loads) > _FEW_LOADS:
            more = Profile.total(loads, self.slot)
            times = np.union1d(self.total.times, more.times)
            self.total = Profile(times, self.total.at(times) + more.at(times))
            return
        for start, end, rate in loads:
            low, high = map(self._split_at, outward(self.slot, start, end))
            self.total.rates[low:high] += rate

    def _split_at(self, time: Seconds) -> int:
        times, rates = self.total
        index = int(times.searchsorted(time))
        if index == len(times) or times[index] != time:
            times = np.concatenate([times[:index], [time], times[index:]])
            self.total = Profile(times, np.concatenate([rates[:index], rates[index - 1 :]]))
        return index


class Allowance:
    def __init__(self, limit: int, load: OwnerLoad) -> None:
        self.slot = load.slot
        self._limit = limit
        self._load = load

    def profile(self, start: Seconds, end: Seconds) -> Profile:
        times, rates = self._load.total.within(start, end)
        return Profile(times, self._limit - rates)

    def least_free(self, start: Seconds, end: Seconds) -> int:
        return self.tightest(start, end)[1]

    def tightest(self, start: Seconds, end: Seconds) -> tuple[Seconds, int]:
        times, rates = self.profile(*outward(self.slot, start, end))
        index = rates.argmin()
        return Seconds(times[index]), int(rates[index])

    def free(self, start: Seconds, end: Seconds) -> Column:
        return self.profile(start, end).per_slot(self.slot, end)

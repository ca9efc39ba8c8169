"""The free rate of one path over time: an index that can be rebuilt from its reservations."""

from collections.abc import Iterable, Sequence

import numpy as np

from lanebook_server.blocks import Aligned, Headroom, Takings
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.profile import Column, Load, Profile, load_columns
from lanebook_server.booking.model.times import EPOCH, FOREVER, MICROS, Micros, Seconds

# What counts as free in slots that have passed.
UNLIMITED = 2**62

# Cells beyond the horizon let it roll for a sixteenth of its length between rebuilds.
_SPARE_FRACTION = 16
_LEAST_SPARE = 64
_FEW_LOADS = 8
_CELLS_AT_ONCE = 2**17


class Calendar:
    """Ranges grow outward to whole slots.

    Attributes:
        start: The start of the slot under way.
        end: The horizon.
        last: The end of its last cell, which is not before the horizon.
    """

    def __init__(self, path: Path, loads: Iterable[Load], now: Micros) -> None:
        self.slot = slot = path.slot
        self._slots = path.slots
        self._count = path.slots + max(_LEAST_SPARE, path.slots // _SPARE_FRACTION)
        # The number, since the epoch, of the slot in the first cell.
        self._first = now // (slot * MICROS)
        self.start = self.end = EPOCH
        self.last = (self._first + self._count) * slot
        self.roll(now)

        capacity = path.usable(self.start, self.last)
        lows, highs, rates = self._load_cells(loads)
        change = np.zeros(self._count + 1, np.int64)
        change[capacity.times // slot - self._first] = np.diff(capacity.rates, prepend=0)
        np.subtract.at(change, lows, rates)
        np.add.at(change, highs, rates)
        # Adding up holds the GIL, so it goes in parts. Each begins with the last total before it.
        for first in range(0, self._count, _CELLS_AT_ONCE):
            part = change[first : first + _CELLS_AT_ONCE + 1]
            np.cumsum(part, out=part)
        self._free = Headroom(change[:-1])
        self.aligned = Aligned(self._free, self._first, slot)

    def roll(self, now: Micros) -> bool:
        """Moves the horizon with the clock. False if it leaves the cells: build a new calendar."""
        present = now // (self.slot * MICROS)
        self.start = present * self.slot
        self.end = self.start + self._slots * self.slot
        return self._first <= present <= self._first + self._count - self._slots

    def take(self, loads: Sequence[Load]) -> None:
        """Subtracts loads, whether or not they fit. A negative rate gives room back."""
        if len(loads) > _FEW_LOADS:
            lows, highs, rates = self._load_cells(loads)
            self._free.add_many(lows, highs, -rates)
            return
        for start, end, rate in loads:
            low, high = self._cells(start, end)
            if low < high:
                self._free.add(low, high, -rate)

    def take_earliest(
        self, starts: Column, ends: Column, lengths: Column, rates: Column
    ) -> Takings:
        """Subtracts each rate, in order, from the first window of its length in its range.

        The ranges lie on slots within the horizon. The answer is in seconds, with 0 for no fit.
        """
        slot, origin = self.slot, self._first * self.slot
        cells = (starts - origin) // slot, (ends - origin) // slot
        takings = self._free.take_many(*cells, rates, (self.end - origin) // slot, lengths // slot)
        return takings._replace(
            short_at=origin + takings.short_at * slot,
            next_fit=np.where(takings.next_fit < 0, 0, origin + takings.next_fit * slot),
        )

    def least_free(self, start: Seconds, end: Seconds) -> int:
        """Looks at whatever part of a range has not passed."""
        low, high = self._cells(start if start > self.start else self.start, end)
        return self._free.minimum(low, high) if low < high else UNLIMITED

    def is_overbooked(self) -> bool:
        return self.least_free(EPOCH, FOREVER) < 0

    def tightest(self, start: Seconds, end: Seconds) -> tuple[Seconds, int]:
        """Returns the start of the first slot with the least free rate, and that rate."""
        cell, free = self._free.lowest(*self._cells(start, end))
        return (self._first + cell) * self.slot, free

    def free(self, start: Seconds, end: Seconds) -> Column:
        """Returns the free rate in each slot."""
        return self._free.read(*self._cells(start, end))

    def profile(self, start: Seconds, end: Seconds) -> Profile:
        """Returns the free rate over any range that is not empty."""
        low, high = self._cells(max(start, self.start), end)
        free = self._free.read(low, high) if low < high else np.zeros(0, np.int64)
        changes = np.flatnonzero(np.diff(free, prepend=UNLIMITED))
        times = [0], (self._first + low + changes) * self.slot, [self.last]
        rates = [UNLIMITED], free[changes], [UNLIMITED]
        return Profile(np.concatenate(times), np.concatenate(rates)).within(start, end)

    def _cells(self, start: Seconds, end: Seconds) -> tuple[int, int]:
        low, high = start // self.slot - self._first, -(-end // self.slot) - self._first
        return (low if low > 0 else 0), (high if high < self._count else self._count)

    def _load_cells(self, loads: Iterable[Load]) -> tuple[Column, Column, Column]:
        starts, ends, rates = load_columns(loads)
        lows = np.maximum(starts // self.slot - self._first, 0)
        highs = np.minimum(-(-ends // self.slot) - self._first, self._count)
        inside = lows < highs
        return lows[inside], highs[inside], rates[inside]

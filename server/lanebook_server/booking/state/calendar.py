"""The free rate of one path over time: an index that can be rebuilt from its reservations."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks._headroom import Headroom, Takings
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.times import MICROS

Column = NDArray[np.int64]
# A start, an end and a rate.
Load = tuple[int, int, int]

# Cells beyond the horizon let it roll for a sixteenth of its length between rebuilds.
_SPARE_FRACTION = 16
_LEAST_SPARE = 64
_FEW_LOADS = 8


class Calendar:
    """Times are Unix seconds. Ranges grow outward to whole slots, and must not be empty."""

    def __init__(self, path: Path, loads: Iterable[Load], now: int) -> None:
        self.slot = path.slot
        self._slots = path.slots
        self._count = path.slots + max(_LEAST_SPARE, path.slots // _SPARE_FRACTION)
        # The number, since the epoch, of the slot in the first cell.
        self._first = now // (path.slot * MICROS)
        # The start of the slot under way, and the horizon.
        self.start = self.end = 0
        self.roll(now)

        lows, highs, rates = self._load_cells(list(loads))
        change = np.zeros(self._count + 1, np.int64)
        np.subtract.at(change, lows, rates)
        np.add.at(change, highs, rates)
        free = path.capacity.per_slot(self.slot, self._first, self._count)
        free += np.cumsum(change, out=change)[:-1]
        self._free = Headroom(free)

    def roll(self, now: int) -> bool:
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

    def take_where_free(self, starts: Column, ends: Column, rates: Column) -> Takings:
        """Subtracts, in order, each load that fits; all lie on slots within the horizon.

        The answer is in seconds, with 0 for no next fit.
        """
        origin = self._first * self.slot
        takings = self._free.take_many(
            (starts - origin) // self.slot,
            (ends - origin) // self.slot,
            rates,
            (self.end - origin) // self.slot,
        )
        return takings._replace(
            short_at=origin + takings.short_at * self.slot,
            next_fit=np.where(takings.next_fit < 0, 0, origin + takings.next_fit * self.slot),
        )

    def least_free(self, start: int, end: int) -> int:
        return self._free.minimum(*self._cells(start, end))

    def is_overbooked(self, start: int, end: int) -> bool:
        """Looks at whatever part of any range has not passed."""
        low, high = self._cells(max(start, self.start), end)
        return low < high and self._free.minimum(low, high) < 0

    def tightest(self, start: int, end: int) -> tuple[int, int]:
        """Returns the start of the first slot with the least free rate, and that rate."""
        cell, free = self._free.lowest(*self._cells(start, end))
        return (self._first + cell) * self.slot, free

    def free(self, start: int, end: int) -> Column:
        return self._free.read(*self._cells(start, end))

    def fit(self, start: int, end: int, length: int, rate: int, last: bool) -> int | None:
        """Returns the first or last start at which a rate is free for `length` within a range."""
        search = self._free.last_fit if last else self._free.first_fit
        cell = search(*self._cells(start, end), length // self.slot, rate)
        return None if cell < 0 else (self._first + cell) * self.slot

    def _cells(self, start: int, end: int) -> tuple[int, int]:
        low, high = start // self.slot - self._first, -(-end // self.slot) - self._first
        return (low if low > 0 else 0), (high if high < self._count else self._count)

    def _load_cells(self, loads: Sequence[Load]) -> tuple[Column, Column, Column]:
        starts, ends, rates = np.array(loads, np.int64).reshape(-1, 3).T
        lows = np.maximum(starts // self.slot - self._first, 0)
        highs = np.minimum(-(-ends // self.slot) - self._first, self._count)
        inside = lows < highs
        return lows[inside], highs[inside], rates[inside]

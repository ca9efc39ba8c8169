"""One path's committed reservations, in order of age and of what falls due."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from heapq import heapify, heappop, heappush

from lanebook_server.booking.model.reservation import LIVE, Reservation, State
from lanebook_server.booking.model.times import MICROS

# Entries that no longer apply are cleared out once they outnumber the rest by this many.
_SPARE_ENTRIES = 64


class Timer:
    """Reservations by a time of theirs. An entry whose time has changed is skipped."""

    def __init__(
        self, records: dict[str, Reservation], time_of: Callable[[Reservation], int | None]
    ) -> None:
        self.heap: list[tuple[int, str]] = []
        self._records = records
        self._time_of = time_of

    def due(self, time: int, most: int | None = None) -> list[Reservation]:
        """Returns those due by a time. They stay due until a change to them is committed."""
        heap = self.heap
        while heap and heap[0][0] <= time and not self._applies(heap[0]):
            heappop(heap)
        found: dict[str, Reservation] = {}
        nodes = [0]
        while nodes and len(found) != most:
            node = nodes.pop()
            if node < len(heap) and heap[node][0] <= time:
                nodes += 2 * node + 1, 2 * node + 2
                if self._applies(heap[node]):
                    found[heap[node][1]] = self._records[heap[node][1]]
        return list(found.values())

    def prune(self) -> None:
        if len(self.heap) > 2 * len(self._records) + _SPARE_ENTRIES:
            times = zip(map(self._time_of, self._records.values()), self._records, strict=True)
            self.heap[:] = [(time, key) for time, key in times if time is not None]
            heapify(self.heap)

    def _applies(self, entry: tuple[int, str]) -> bool:
        record = self._records.get(entry[1])
        return record is not None and self._time_of(record) == entry[0]


class Ledger:
    def __init__(self) -> None:
        self.records: dict[str, Reservation] = {}
        self.holds = Timer(self.records, lambda r: r.expiry if r.state is State.HELD else None)
        self.ends = Timer(self.records, lambda r: r.end if r.state is State.CONFIRMED else None)
        self.finishes = Timer(self.records, lambda r: None if r.state in LIVE else _finished(r))
        # Sorted by creation and then by id, to search. Dropped ones stay here for a while.
        self._created: list[int] = []
        self._ids: list[str] = []

    def put(self, changed: Iterable[Reservation]) -> None:
        records, ends, confirmed = self.records, self.ends.heap, State.CONFIRMED
        times, ids = self._created, self._ids
        last, is_replacing = times[-1] if times else -1, False
        for reservation in changed:
            key, state, created = reservation.id, reservation.state, reservation.created
            # Only what is new can be newer than all the rest.
            if created > last:
                last = created
                times.append(created)
                ids.append(key)
            elif key not in records:
                self._insert(reservation)
            else:
                is_replacing = True
            records[key] = reservation
            if state is confirmed:
                heappush(ends, (reservation.end, key))
            elif state is State.HELD:
                heappush(self.holds.heap, (reservation.expiry, key))
            else:
                heappush(self.finishes.heap, (_finished(reservation), key))
        if is_replacing:
            self._prune()

    def drop(self, dropped: Iterable[Reservation]) -> None:
        for reservation in dropped:
            self.records.pop(reservation.id, None)
        self._prune()

    def since(self, created: int) -> Iterator[Reservation]:
        """Yields those created at a time or later. Use it up before the ledger changes."""
        for index in range(bisect_left(self._created, created), len(self._ids)):
            record = self.records.get(self._ids[index])
            if record and record.created == self._created[index]:
                yield record

    def _insert(self, reservation: Reservation) -> None:
        """Files one that was rerouted here, and so may be older than others."""
        low = bisect_left(self._created, reservation.created)
        high = bisect_right(self._created, reservation.created)
        index = bisect_left(self._ids, reservation.id, low, high)
        self._created.insert(index, reservation.created)
        self._ids.insert(index, reservation.id)

    def _prune(self) -> None:
        entries = len(self.holds.heap) + len(self.ends.heap) + len(self.finishes.heap)
        if max(entries, len(self._ids)) <= 2 * len(self.records) + _SPARE_ENTRIES:
            return
        for timer in self.holds, self.ends, self.finishes:
            timer.prune()
        if len(self._ids) > 2 * len(self.records) + _SPARE_ENTRIES:
            order = sorted((record.created, key) for key, record in self.records.items())
            self._created, self._ids = [time for time, _ in order], [key for _, key in order]


def _finished(reservation: Reservation) -> int:
    """A slow clock may have stamped its end with a time long before it was booked."""
    updated, created = reservation.updated, reservation.created
    return updated if updated >= created else max(updated, created // MICROS * MICROS)

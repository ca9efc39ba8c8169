"""One path in memory: what is committed, what is staged on top, and the calendar of both."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple, Self

from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import OCCUPYING, Reservation
from lanebook_server.booking.state import records
from lanebook_server.booking.state.calendar import Calendar, Load
from lanebook_server.booking.state.ledger import Ledger
from lanebook_server.journal import Change, Shard
from lanebook_server.journal.receipts import Receipts
from lanebook_server.journal.records_pb2 import PathEntry
from lanebook_server.journal.shard import FORMAT, parse

_RESERVATIONS_PER_ENTRY = 5000


class EventType(IntEnum):
    """The numbers are those of the API and the journal."""

    NONE = 0
    CREATED = 1
    UPDATED = 2
    DELETED = 3


class _Savepoint(NamedTuple):
    path: Path | None
    deleting: bool
    changed: int
    dropped: int
    receipts: int


class PathShard(Shard):
    def __init__(self, name: str, homes: dict[str, str]) -> None:
        super().__init__(name)
        # These two are committed, and may be read at any time.
        self.committed_path: Path | None = None
        self.ledger = Ledger()

        self.path: Path | None = None
        self.receipts = Receipts()
        self.last_created = 0
        self._homes = homes
        self._calendar: Calendar | None = None
        self._deleting = False
        # Each staged reservation, the one that it replaced, and the latest of each id.
        self._changed: list[Reservation] = []
        self._replaced: list[Reservation | None] = []
        self._latest: dict[str, Reservation] = {}
        self._dropped: list[Reservation] = []

    def get(self, reservation_id: str) -> Reservation | None:
        return self._latest.get(reservation_id) or self.ledger.records.get(reservation_id)

    def reservations(self) -> list[Reservation]:
        """Returns them all, oldest first."""
        committed = self.ledger.records
        return list((committed | self._latest if self._latest else committed).values())

    def calendar(self, now: int) -> Calendar:
        if self._calendar is None or not self._calendar.roll(now):
            assert self.path is not None
            self._calendar = None  # Lets the old cells go before the new are made.
            self._calendar = Calendar(self.path, _loads(self.reservations()), now)
        return self._calendar

    def define(self, path: Path | None) -> None:
        if not (path and self.path and path.capacity == self.path.capacity):
            self._calendar = None
        self.path = path

    def put(self, reservation: Reservation) -> None:
        replaced = self.get(reservation.id)
        self._shift([replaced], [reservation])
        self._changed.append(reservation)
        self._replaced.append(replaced)
        self._latest[reservation.id] = reservation
        self._homes[reservation.id] = reservation.paths[0]
        self.last_created = max(self.last_created, reservation.created)

    def put_taken(self, ids: Sequence[str], reservations: Sequence[Reservation]) -> None:
        """Stages new reservations of this path alone, whose room the calendar has already given."""
        self._changed += reservations
        self._replaced += [None] * len(ids)
        self._latest.update(zip(ids, reservations, strict=True))
        self._homes.update(dict.fromkeys(ids, self.name))
        if reservations:
            self.last_created = reservations[-1].created

    def drop(self, reservation: Reservation) -> None:
        """Stages forgetting a finished reservation. Nothing may follow in the same round."""
        self._dropped.append(reservation)

    def stage_deletion(self) -> None:
        self._deleting = True

    def savepoint(self) -> _Savepoint:
        counts = len(self._changed), len(self._dropped), len(self.receipts.staged)
        return _Savepoint(self.path, self._deleting, *counts)

    def rollback(self, savepoint: _Savepoint) -> None:
        self.define(savepoint.path)
        self._deleting = savepoint.deleting
        del self._dropped[savepoint.dropped :]
        del self.receipts.staged[savepoint.receipts :]
        changed, replaced = self._changed[savepoint.changed :], self._replaced[savepoint.changed :]
        del self._changed[savepoint.changed :], self._replaced[savepoint.changed :]
        self._shift(changed, replaced)
        for new, old in zip(reversed(changed), reversed(replaced), strict=True):
            if old is None or old is self.ledger.records.get(new.id):
                del self._latest[new.id]
            else:
                self._latest[new.id] = old
            if old:
                self._homes[new.id] = old.paths[0]
            elif self._homes.get(new.id) == new.paths[0]:
                del self._homes[new.id]

    def staged(self) -> Change | None:
        redefined = self.path is not self.committed_path or self._deleting
        if not (redefined or self._changed or self._dropped or self.receipts.staged):
            return None
        if self.path is None:
            # Another path told of a route over this one, so a copy is behind and the commit fails.
            return None
        entry = PathEntry(format=FORMAT)
        if redefined:
            entry.path.CopyFrom(records.write_path(self.path))
            entry.path_event = self._path_event(self.path)
        records.write_reservations(entry.changed, self._changed)
        records.write_reservations(entry.dropped, self._dropped)
        for receipt in self.receipts.staged:
            entry.receipts.append(receipt.record())
        name, committed = self.name, self.ledger.records
        given_up = committed.values() if self._deleting else self._dropped
        return Change(
            entry.SerializeToString(),
            deletes=self._deleting,
            published=bool(self._changed or self._dropped or entry.path_event),
            claims=[
                key
                for key, reservation in self._latest.items()
                if reservation.paths[0] == name
                and (key not in committed or committed[key].paths[0] != name)
            ],
            releases=[reservation.id for reservation in given_up if reservation.paths[0] == name],
        )

    def confirm(self) -> None:
        self.committed_path = self.path
        self.ledger.put(self._latest.values())
        self._forget(self._dropped)
        self.receipts.confirm()
        self._changed, self._replaced, self._latest, self._dropped = [], [], {}, []

    async def replay(self, entries: Sequence[bytes]) -> None:
        for data in entries:
            entry = parse(PathEntry, data)
            if entry.HasField("path"):
                self.define(records.read_path(self.name, entry.path))
                self.committed_path = self.path
            latest = {record.id: record for record in records.read_reservations(entry.changed)}
            if self._calendar:
                self._shift([self.ledger.records.get(key) for key in latest], latest.values())
            self.ledger.put(latest.values())
            self._homes.update({key: record.paths[0] for key, record in latest.items()})
            self.last_created = max([self.last_created, *(r.created for r in latest.values())])
            self._forget(records.read_reservations(entry.dropped))
            self.receipts.replay(entry.receipts)

    def snapshot(self) -> Iterator[bytes]:
        assert self.path is not None
        path, reservations, receipts = self.path, self.reservations(), self.receipts.snapshot()

        def entries() -> Iterator[PathEntry]:
            yield PathEntry(format=FORMAT, path=records.write_path(path))
            for first in range(0, len(reservations), _RESERVATIONS_PER_ENTRY):
                entry = PathEntry(format=FORMAT)
                part = reservations[first : first + _RESERVATIONS_PER_ENTRY]
                records.write_reservations(entry.changed, part)
                yield entry
            for kept in receipts:
                yield PathEntry(format=FORMAT, receipts=kept)

        return (entry.SerializeToString() for entry in entries())

    def retire(self, successor: Self | None) -> None:
        kept = successor.ledger.records if successor else {}
        for key in self.ledger.records.keys() - kept.keys():
            if self._homes.get(key) == self.name:
                del self._homes[key]

    def _path_event(self, path: Path) -> EventType:
        if self._deleting:
            return EventType.DELETED
        if self.committed_path is None:
            return EventType.CREATED
        return (
            EventType.NONE if path.capacity == self.committed_path.capacity else EventType.UPDATED
        )

    def _forget(self, dropped: Sequence[Reservation]) -> None:
        if dropped:
            self.ledger.drop(dropped)
        for reservation in dropped:
            if self._homes.get(reservation.id) == reservation.paths[0]:
                del self._homes[reservation.id]

    def _shift(self, old: Iterable[Reservation | None], new: Iterable[Reservation | None]) -> None:
        if self._calendar:
            self._calendar.take(_loads(old, sign=-1) + _loads(new))


def _loads(reservations: Iterable[Reservation | None], sign: int = 1) -> list[Load]:
    loads: list[Load] = []
    for reservation in reservations:
        if reservation and reservation.state in OCCUPYING:
            if reservation.steps:
                loads += [(start, end, sign * rate) for start, end, rate in reservation.steps]
            else:
                loads.append((reservation.start, reservation.end, sign * reservation.rate))
    return loads

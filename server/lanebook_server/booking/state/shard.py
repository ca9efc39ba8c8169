"""One path in memory: what is committed, what is staged on top, and the indexes of both."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Self

from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import Micros
from lanebook_server.booking.state import records
from lanebook_server.booking.state.allowance import OwnerLoad
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.booking.state.indexes import Indexes, loads_of
from lanebook_server.booking.state.ledger import Ledger
from lanebook_server.booking.state.usage import UsageTotals
from lanebook_server.calls.pace import next_turn
from lanebook_server.journal import Change, Shard
from lanebook_server.journal.receipts import Receipts
from lanebook_server.journal.records_pb2 import PathEntry
from lanebook_server.journal.shard import FORMAT, parse

# Work on more slots or reservations than these goes to a thread.
MANY_SLOTS = 2**18
MANY_RESERVATIONS = 5000

_RESERVATIONS_PER_ENTRY = 1000
# Beyond this many changes at once, it is quicker to add up an owner's load again.
_MOST_OWNER_UPDATES = 200


class EventType(IntEnum):
    """The numbers are those of the API and the journal."""

    NONE = 0
    CREATED = 1
    UPDATED = 2
    DELETED = 3


# The path, whether it is being deleted, and how many changes, drops and receipts are staged.
_Savepoint = tuple[Path | None, bool, int, int, int]


class PathShard(Shard):
    """All paths share `homes` and `shards`. `link_changed` is called when its link does."""

    def __init__(
        self,
        name: str,
        homes: dict[str, str],
        shards: Mapping[str, Shard],
        link_changed: Callable[[], None],
    ) -> None:
        super().__init__(name)
        # These are committed, and may be read at any time.
        self.committed_path: Path | None = None
        self.ledger = Ledger()
        self.usage = UsageTotals()
        # The total rate of the ledger over time, and the version at which it was added up.
        self.booked: tuple[int, Profile] | None = None

        self.path: Path | None = None
        self.indexes = Indexes()
        self.receipts = Receipts()
        self.last_created = Micros(0)
        self._homes, self._shards = homes, shards
        self._link_changed = link_changed
        self._deleting = False
        # Each staged record, the staged one that it replaced, and the latest of each id. A record
        # that does not name this path is of a reservation that has left it.
        self._changed: list[Reservation] = []
        self._replaced: list[Reservation | None] = []
        self._latest: dict[str, Reservation] = {}
        self._dropped: list[Reservation] = []

    def get(self, reservation_id: str) -> Reservation | None:
        found = self._latest.get(reservation_id) or self.ledger.records.get(reservation_id)
        return found if found and self.name in found.paths else None

    def reservations(self) -> list[Reservation]:
        if not self._latest:
            return list(self.ledger.records.values())
        merged = self.ledger.records | self._latest
        for reservation in self._latest.values():
            if self.name not in reservation.paths:
                del merged[reservation.id]
        return list(merged.values())

    def ready_calendar(self, now: Micros) -> Calendar | None:
        """Returns the calendar, unless it would have to be built."""
        calendar = self.indexes.calendar
        return calendar if calendar and calendar.roll(now) else None

    def quick_calendar(self, now: Micros) -> Calendar | None:
        """Returns the calendar, unless building it would take long enough to need a thread."""
        if calendar := self.ready_calendar(now):
            return calendar
        assert self.path is not None
        size = len(self.ledger.records) + len(self._latest) + self.indexes.step_count
        is_large = self.path.slots > MANY_SLOTS or size > MANY_RESERVATIONS
        return None if is_large else self.build_calendar(now)

    def settled_calendar(self, now: Micros) -> Calendar | None:
        """As `quick_calendar`, unless a lapsed hold has yet to give its room back."""
        holds = self.ledger.holds
        if holds.heap and holds.due(now, most=1):
            return None
        return self.quick_calendar(now)

    def build_calendar(self, now: Micros) -> Calendar:
        assert self.path is not None
        self.indexes.calendar = None  # Lets the old cells go before the new are made.
        self.indexes.owners.clear()
        calendar = Calendar(self.path, loads_of(self.reservations(), self.path.slot), now)
        self.indexes.calendar = calendar
        return calendar

    def owner_load(self, owner: str) -> OwnerLoad:
        assert self.path is not None
        if owner not in self.indexes.owners:
            own = (each for each in self.reservations() if each.owner == owner)
            self.indexes.owners[owner] = OwnerLoad(self.path.slot, loads_of(own, self.path.slot))
        return self.indexes.owners[owner]

    def define(self, path: Path | None) -> None:
        old = self.path
        if path is not old:
            if not (path and old and (path.capacity, path.outages) == (old.capacity, old.outages)):
                self.indexes.calendar = None
            self.path = path

    def put(self, reservation: Reservation) -> None:
        key = reservation.id
        staged = self._latest.get(key)
        old = staged or self.ledger.records.get(key)
        self.indexes.replace(
            (old,) if old and self.name in old.paths else (),
            (reservation,) if self.name in reservation.paths else (),
        )
        self._changed.append(reservation)
        self._replaced.append(staged)
        self._latest[key] = reservation
        self._homes[key] = reservation.paths[0]
        if reservation.created > self.last_created:
            self.last_created = reservation.created

    def put_taken(self, ids: Sequence[str], reservations: Sequence[Reservation]) -> None:
        """Stages new plain reservations of this path alone, whose room the calendar has given."""
        self._changed += reservations
        self._replaced += [None] * len(ids)
        self._latest.update(zip(ids, reservations, strict=True))
        self._homes.update(dict.fromkeys(ids, self.name))
        if reservations:
            self.last_created = reservations[-1].created
            self.indexes.owners.pop(reservations[0].owner, None)

    def drop(self, reservation: Reservation) -> None:
        """Stages forgetting a finished reservation. Nothing may follow in the same round."""
        self._dropped.append(reservation)

    def stage_deletion(self) -> None:
        self._deleting = True

    def savepoint(self) -> _Savepoint:
        changes, drops, receipts = len(self._changed), len(self._dropped), len(self.receipts.staged)
        return self.path, self._deleting, changes, drops, receipts

    def rollback(self, savepoint: _Savepoint) -> None:
        path, self._deleting, changes, drops, receipts = savepoint
        self.define(path)
        changed, replaced = self._changed[changes:], self._replaced[changes:]
        del self._changed[changes:], self._replaced[changes:]
        del self._dropped[drops:], self.receipts.staged[receipts:]
        # Going backwards leaves, for each id, what was staged for it at the savepoint.
        staged = {new.id: old for new, old in zip(changed[::-1], replaced[::-1], strict=True)}
        undone = [self._latest.pop(key) for key in staged]
        self._latest.update({key: old for key, old in staged.items() if old})
        restored = [old or self.ledger.records.get(key) for key, old in staged.items()]
        self.indexes.replace(self._own(undone), self._own(restored))
        for new, old in zip(undone, restored, strict=True):
            if old and old.paths[0] == self.name:
                self._homes[old.id] = self.name
            elif self._homes.get(new.id) == self.name:
                del self._homes[new.id]

    @property
    def has_much_staged(self) -> bool:
        return len(self._changed) + len(self._dropped) > MANY_RESERVATIONS

    def staged(self) -> Change | None:
        redefined = self.path is not self.committed_path or self._deleting
        others = redefined or self._dropped or self.receipts.staged
        if not (self._changed or others):
            return None
        if self.path is None:
            # Another path told of a route over this one, so a copy is behind and the commit fails.
            return None
        entry = PathEntry(format=FORMAT)
        if redefined:
            entry.path.CopyFrom(records.write_path(self.path))
            entry.path_event = self._path_event(self.path)
        records.write_reservations(entry.changed, self._changed)
        if self._dropped:
            records.write_reservations(entry.dropped, self._dropped)
        for receipt in self.receipts.staged:
            entry.receipts.append(receipt.record())
        claims, releases = self._changes_of_home()
        return Change(
            entry.SerializeToString(),
            deletes=self._deleting,
            published=bool(self._changed or self._dropped or entry.path_event),
            claims=claims,
            releases=releases,
            only_adds=len(claims) == len(self._changed) and not others,
        )

    def confirm(self) -> None:
        self._commit_path()
        self._record(self._latest, self._dropped)
        self.receipts.confirm()
        self._changed, self._replaced, self._latest, self._dropped = [], [], {}, []

    async def replay(self, entries: Sequence[bytes]) -> None:
        name, homes = self.name, self._homes
        for data in entries:
            entry = parse(PathEntry, data)
            if entry.HasField("path"):
                self.define(records.read_path(name, entry.path))
                self._commit_path()
            latest = {record.id: record for record in records.read_reservations(entry.changed)}
            if len(latest) > MANY_RESERVATIONS:
                await next_turn()
            old = self._own(map(self.ledger.records.get, latest))
            if len(latest) > _MOST_OWNER_UPDATES:
                self.indexes.owners.clear()
            self.indexes.replace(old, self._own(latest.values()))
            # Only the home, old or new, speaks for an id: another path's journal may lag behind.
            homes.update({r.id: latest[r.id].paths[0] for r in old if homes.get(r.id) == name})
            for key, record in latest.items():
                if record.paths[0] == name and not (key in homes and self._is_superseded(record)):
                    homes[key] = name
            self.last_created = max([self.last_created, *(r.created for r in latest.values())])
            self._record(latest, list(records.read_reservations(entry.dropped)))
            self.receipts.replay(entry.receipts)
            self.usage.replay(entry.usage)

    def snapshot(self) -> Iterator[bytes]:
        assert self.path is not None
        path, reservations = self.path, self.reservations()
        receipts, usage = self.receipts.snapshot(), self.usage.snapshot()

        def entries() -> Iterator[PathEntry]:
            yield PathEntry(format=FORMAT, path=records.write_path(path))
            for first in range(0, len(reservations), _RESERVATIONS_PER_ENTRY):
                entry = PathEntry(format=FORMAT)
                part = reservations[first : first + _RESERVATIONS_PER_ENTRY]
                records.write_reservations(entry.changed, part)
                yield entry
            yield from (PathEntry(format=FORMAT, receipts=kept) for kept in receipts)
            yield from (PathEntry(format=FORMAT, usage=[totals]) for totals in usage)

        return (entry.SerializeToString() for entry in entries())

    def retire(self, successor: Self | None) -> None:
        self._link_changed()
        kept = successor.ledger.records if successor else {}
        for key in self.ledger.records.keys() - kept.keys():
            if self._homes.get(key) == self.name:
                del self._homes[key]

    def _own(self, reservations: Iterable[Reservation | None]) -> list[Reservation]:
        name = self.name
        return [each for each in reservations if each and name in each.paths]

    def _is_superseded(self, old: Reservation) -> bool:
        """Whether its id's home has a later record, since it was rerouted or the id used again."""
        home = self._shards.get(self._homes[old.id])
        if home is None or home.name == self.name or not isinstance(home, PathShard):
            return False
        new = home.ledger.records.get(old.id)
        return new is not None and (new.created, new.generation) > (old.created, old.generation)

    def _changes_of_home(self) -> tuple[list[str], list[str]]:
        """Returns the ids of which this path becomes the home, and those of which it ceases to."""
        name, committed = self.name, self.ledger.records
        claims, releases = [], []
        for key, new in self._latest.items():
            if key in committed and committed[key].paths[0] == name:
                if new.paths[0] != name:
                    releases.append(key)
            elif new.paths[0] == name:
                claims.append(key)
        if gone := committed.values() if self._deleting else self._dropped:
            releases += [each.id for each in gone if each.paths[0] == name]
        return claims, releases

    def _path_event(self, path: Path) -> EventType:
        old = self.committed_path
        if self._deleting:
            return EventType.DELETED
        if old is None:
            return EventType.CREATED
        unseen = old._replace(series=path.series, quota_changes=path.quota_changes)
        return EventType.NONE if path == unseen else EventType.UPDATED

    def _commit_path(self) -> None:
        old, new = self.committed_path, self.path
        if new is not old:
            self.committed_path = new
            if (old and old.link) != (new and new.link):
                self._link_changed()

    def _record(self, latest: dict[str, Reservation], dropped: Sequence[Reservation]) -> None:
        """Brings the ledger up to a commit."""
        staying = self._own(latest.values())
        self.ledger.put(staying)
        if len(staying) < len(latest):
            self.ledger.drop(each for each in latest.values() if self.name not in each.paths)
        if dropped:
            # A snapshot would no longer hold their share.
            share = min(len(dropped) / max(len(self.ledger.records), 1), 1)
            self.snapshot_weight -= int(self.snapshot_weight * share)
            self.indexes.replace(dropped, ())
            self.ledger.drop(dropped)
        for reservation in dropped:
            self.usage.add(reservation, reservation.paths[0] == self.name)
            if self._homes.get(reservation.id) == self.name:
                del self._homes[reservation.id]

"""What a call sees while it is decided: paths and reservations, in one transaction and moment."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar, cast

from lanebook_server.booking.admission.route import Member, Route
from lanebook_server.booking.admission.turns import Turns
from lanebook_server.booking.model.clock import Clock
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import Micros, Seconds
from lanebook_server.booking.state.allowance import Allowance
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.booking.state.directory import Directory, no_such_path
from lanebook_server.booking.state.shard import MANY_RESERVATIONS, PathShard
from lanebook_server.booking.state.tables import QUOTAS, Table, TableKind
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Transaction
from lanebook_server.journal.transaction import Mark, ShardBusy
from lanebook_server.policy.quotas import Quota, quota_on

T = TypeVar("T")

_PUTS_BETWEEN_MARKS = 1000


class Environment(NamedTuple):
    """What all the decisions of one broker share."""

    directory: Directory
    limits: Limits
    clock: Clock
    # How long a finished reservation stays on record.
    retention: Micros


class Context:
    """Reading a path here holds its shard until the commit, which fails if the copy was stale.

    Attributes:
        now: The time of the decision.
        earliest: The same, unless the clock has just jumped: then the earliest that it may be.
        latest: Likewise, the latest.
        changed: The last record that was put here for each id.
    """

    def __init__(
        self,
        environment: Environment,
        transaction: Transaction,
        turns: Turns,
        parent: "Context | None" = None,
    ) -> None:
        self.directory, self.limits, self.clock, self.retention = self._environment = environment
        self.transaction = transaction
        self.turns = turns
        self.now: Micros = parent.now if parent else self.clock.now()
        self.earliest = self.now + self.clock.offsets[0]
        self.latest = self.now + self.clock.offsets[1]
        self.last_created: Micros = parent.last_created if parent else Micros(self.earliest - 1)
        self.changed: dict[str, Reservation] = {}
        self._parent = parent
        self._opened: dict[str, PathShard] = {}
        self._puts = 0
        self._marks: list[Mark] = []

    def nested(self) -> "Context":
        """Returns a context whose changes can be undone apart from this one's."""
        return Context(self._environment, self.transaction.nested(), self.turns, self)

    def undo(self) -> None:
        self.transaction.undo()
        self._opened.clear()
        self._marks.clear()
        self.changed = {}

    async def take_back(self) -> list[Reservation]:
        """As `undo`, in turns, for a trial that may be large. Returns what it had changed."""
        changed = list(self.changed.values())
        while self._marks:
            self.transaction.undo(self._marks.pop())
            await self.turns.pause()
        self.undo()
        return changed

    @contextmanager
    def trial(self) -> Iterator["Context"]:
        """Yields a context whose changes are all taken back."""
        trial = self.nested()
        try:
            yield trial
        finally:
            trial.undo()

    # Paths

    def shard(self, name: str) -> PathShard:
        """Returns a path's shard, whether or not the path exists."""
        return self.transaction.shard(name)  # type: ignore[return-value]

    def table(self, kind: TableKind[T]) -> Table[T]:
        return cast(Table[T], self.transaction.shard(kind.name))

    def open(self, name: str, field: str = "paths") -> PathShard:
        """Returns a path that must exist, with the room of its lapsed holds given back."""
        shard = self._opened.get(name)
        if shard is None:
            if self._parent:
                # The outermost context settles the holds, so that no trial undoes that.
                self._parent.open(name, field)
            shard = self.shard(name)
            if shard.path is None:
                raise no_such_path(name, field)
            if not self._parent and shard.ledger.holds.heap:
                self.settle(shard, shard.ledger.holds.due(self.now))
            self._opened[name] = shard
        return shard

    def path(self, name: str, field: str = "paths") -> Path:
        return cast(Path, self.open(name, field).path)

    def settle(self, shard: PathShard, due: Iterable[Reservation]) -> None:
        """Records what time has done to some of a path's reservations."""
        for committed in due:
            reservation = shard.get(committed.id)
            if reservation and (settled := reservation.at(self.now)) is not reservation:
                for name in settled.paths:
                    self.shard(name).put(settled)

    async def calendar(self, name: str, field: str = "paths") -> Calendar:
        shard = self.open(name, field)
        if calendar := shard.ready_calendar(self.now):
            return calendar
        await self.turns.pause()
        return shard.quick_calendar(self.now) or await self.turns.run(
            shard.build_calendar, self.now
        )

    async def route(self, names: Sequence[str], owner: str | None = None) -> Route:
        """Returns paths to be booked together; with an owner, within that owner's quotas."""
        members = []
        for name in names:
            shard = self.open(name)
            calendar = shard.ready_calendar(self.now) or await self.calendar(name)
            if owner is None or not (shard.path and shard.path.quota_changes):
                members.append(Member(name, calendar))
                continue
            if self._is_slow_to_add_up(shard, owner):
                await self.turns.run(shard.owner_load, owner)
            members.append(self._member(shard, calendar, owner))
        return Route(members)

    async def peek(self, name: str, owner: str, slot: Seconds) -> Route:
        """Returns one path on slots of some length, if possible without holding it.

        It is only a hint, and must be read before anything else is awaited.
        """
        await self.turns.pause()
        shard = self.directory.find(name)
        if shard and self.directory.journal.is_idle(name):
            calendar = shard.settled_calendar(self.now)
            if calendar and not self._is_slow_to_add_up(shard, owner):
                return Route([self._member(shard, calendar, owner)], slot)
        return Route((await self.route([name], owner)).members, slot)

    def quota(self, path: Path, owner: str) -> Quota | None:
        if not path.quota_changes:
            return None
        table = self.directory.table(QUOTAS)
        if table.changes < path.quota_changes:
            # Holding the table makes the commit fail, and the server then catches up.
            table = self.table(QUOTAS)
        return quota_on(table.items, owner, path.name)

    def _is_slow_to_add_up(self, shard: PathShard, owner: str) -> bool:
        """Whether a quota needs an owner's load, which has yet to be found among many records."""
        if len(shard.ledger.records) <= MANY_RESERVATIONS or owner in shard.indexes.owners:
            return False
        quota = self.quota(cast(Path, shard.path), owner)
        return quota is not None and quota.max_rate is not None

    def _member(self, shard: PathShard, calendar: Calendar, owner: str) -> Member:
        quota = self.quota(cast(Path, shard.path), owner)
        if quota is None or quota.max_rate is None:
            return Member(shard.name, calendar, quota)
        allowance = Allowance(quota.max_rate, shard.owner_load(owner))
        return Member(shard.name, calendar, quota, allowance)

    # Reservations

    def find(self, reservation_id: str) -> Reservation | None:
        home = self.directory.homes.get(reservation_id)
        # A journal that says where a reservation went can outlive that path.
        exists = home and self.shard(home).path
        reservation = self.open(home).get(reservation_id) if home and exists else None
        return reservation.at(self.now) if reservation else None

    def create(self, reservation: Reservation) -> None:
        if reservation.id in self.directory.homes:
            self.check_unused([reservation.id])
        for name in reservation.paths:
            self.open(name).put(reservation)

    def put(self, reservation: Reservation) -> None:
        """Replaces a reservation, on the paths that it uses and on any that it leaves."""
        old = self.find(reservation.id)
        for name in dict.fromkeys((old.paths if old else ()) + reservation.paths):
            self.open(name).put(reservation)
        self.changed[reservation.id] = reservation
        self._puts += 1
        if self._puts % _PUTS_BETWEEN_MARKS == 0:
            self._marks.append(self.transaction.mark())

    def check_unused(self, ids: Iterable[str]) -> None:
        """Starts the decision again if another call has taken a new id while this one waited."""
        homes = self.directory.homes
        for key in homes.keys() & ids:
            if not self.transaction.has_read(homes[key]):
                raise ShardBusy(homes[key])

    def next_created(self, names: Iterable[str]) -> Micros:
        """Returns a creation time later than any on these paths, or given out in this context."""
        created = self.last_created
        for name in names:
            created = max(created, self.open(name).last_created)
        self.last_created = Micros(created + 1)
        return self.last_created

    def is_sure_about(self, reservation: Reservation) -> bool:
        """Whether the clock can be relied on to say what has passed of a reservation."""
        return is_sure_about(self.clock, reservation)


def is_sure_about(clock: Clock, reservation: Reservation) -> bool:
    """A clock that may be wrong is still right about what was booked by that same clock."""
    is_newer = not any(clock.offsets) and reservation.created >= clock.steady_since
    return clock.is_trusted or is_newer

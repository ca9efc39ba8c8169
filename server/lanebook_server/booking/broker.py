"""The broker: it runs decisions in the journal's rounds, answers reads, and follows the clock."""

from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterable, Sequence
from typing import Any, TypeVar

from lanebook_server.blocks import warm_up_headroom
from lanebook_server.booking.admission import (
    availability,
    batches,
    lifecycle,
    routing,
    sweep,
    volume,
)
from lanebook_server.booking.admission.context import Context, Environment
from lanebook_server.booking.admission.turns import NeedsOwnRound, Turns, without_waiting
from lanebook_server.booking.model.clock import SYSTEM_CLOCK, Clock
from lanebook_server.booking.model.decision import Decision, Granted, Refusal
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.request import Request
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import MICROS, Micros, Seconds
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.booking.state.directory import Directory, no_such_reservation
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import CallError
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.pace import paced
from lanebook_server.calls.tasks import keep_sweeping
from lanebook_server.journal import Journal, Transaction
from lanebook_server.topology.graph import Ends

T = TypeVar("T")
Decide = Callable[[Context], Coroutine[Any, Any, T]]


def warm_up() -> None:
    """Compiles, or loads from disk, all that bookings run."""
    warm_up_headroom()
    volume.warm_up()


class Broker:
    """Paths go by their resource names, `paths/ID`."""

    def __init__(
        self,
        journal: Journal,
        limits: Limits,
        retention_seconds: float,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        self.decisions: Counter[str] = Counter()
        self.directory = Directory(journal)
        self.limits = limits
        self.clock = clock
        self.now = clock.now
        self.retention = Micros(round(retention_seconds * MICROS))
        self._environment = Environment(self.directory, limits, clock, self.retention)
        self._journal = journal

    # Decisions

    async def decide(
        self,
        names: Collection[str],
        decide: Decide[T],
        dry_run: bool = False,
        write: Callable[[T], None] | None = None,
    ) -> T:
        """Holds some shards, decides, and commits. Only then does it return, or raise.

        `decide` may need other shards too, and may run several times: see `Journal.transact`.
        It shares its round with other calls, unless it turns out to be long.

        `write` prepares a reply, and is given the result each time that there is a new one.
        """
        # Empty if the decision needs a round of its own.
        results: list[T] = []
        committed = None

        def run(transaction: Transaction) -> None:
            try:
                results[:] = (without_waiting(decide(self.context(transaction))),)
            except NeedsOwnRound:
                results.clear()
            if dry_run or not results:
                transaction.undo()
            if write and results and committed:
                write(results[0])

        committed = self._journal.transact(names, run)
        if write and results:  # It was decided at once, and the store is committing it meanwhile.
            write(results[0])
        await committed
        if not results:
            results.append(await self.decide_alone(names, decide, dry_run))
            if write:
                write(results[0])
        return results[0]

    def decide_alone(
        self, names: Collection[str], decide: Decide[T], dry_run: bool = False, timed: bool = True
    ) -> Awaitable[T]:
        """As `decide`, in a round of its own. Unless `timed` is False, it has a time budget."""

        async def run(transaction: Transaction) -> T:
            turns = Turns(alone=True, limits=self.limits if timed else None)
            result = await decide(Context(self._environment, transaction, turns))
            if dry_run:
                transaction.undo()
            return result

        return self._journal.transact_alone(names, run)

    def context(self, transaction: Transaction) -> Context:
        """Returns a context for a decision that does not wait."""
        return Context(self._environment, transaction, Turns(alone=False, limits=None))

    async def shards_for(self, requests: Iterable[Request]) -> set[str]:
        """Returns the shards that requests are likely to need. A search needs them all current."""
        names: set[str] = set()
        searches = set()
        for request in requests:
            names.update(request.paths)
            if request.ends:
                searches.add(request.ends)
        if searches:
            await self.catch_up()
            known = self.directory.graph().known_routes
            for ends in searches:
                names.update(*map(routing.names_of, known.get((ends, 1), ())))
        return names

    def home_of(self, reservation_id: str) -> list[str]:
        home = self.directory.homes.get(reservation_id)
        return [home] if home else []

    def count(self, answers: Iterable[Decision | CallError]) -> None:
        for answer in answers:
            if isinstance(answer, Refusal):
                self.decisions["refused"] += 1
            elif isinstance(answer, Granted) and not answer.replayed:
                self.decisions["accepted"] += 1

    async def reserve_batch(
        self,
        requests: Sequence[Request],
        render: Callable[[list[Decision]], Awaitable[T]],
        all_or_nothing: bool = False,
        dry_run: bool = False,
    ) -> T:
        """`render` makes the reply before the commit, which it can stop by raising."""

        async def decide(context: Context) -> tuple[list[Decision], T]:
            decisions = await batches.admit_all(context, requests, all_or_nothing)
            return decisions, await render(decisions)

        decisions, reply = await self.decide_alone(await self.shards_for(requests), decide, dry_run)
        self.count(() if dry_run else decisions)
        return reply

    # Reads

    async def catch_up(self, *name: str, allow_stale: bool = False) -> None:
        """Makes one shard, or all, reflect every change that has been acknowledged."""
        if not (allow_stale or self._journal.is_current):
            await self._journal.refresh(*name)

    def stats(self) -> dict[str, int]:
        paths = [shard.committed_path for shard in self.directory.shards() if shard.committed_path]
        cells = sum(path.cells for path in paths)
        return {"paths": len(paths), "reservations": len(self.directory.homes), "slots": cells}

    async def path(self, name: str, field: str, allow_stale: bool = False) -> Path:
        await self.catch_up(name, allow_stale=allow_stale)
        path = self.directory.get(name, field).committed_path
        assert path is not None
        return path

    async def paths(self, allow_stale: bool) -> list[Path]:
        await self.catch_up(allow_stale=allow_stale)
        return [s.committed_path for s in self.directory.shards() if s.committed_path]

    async def read_calendar(
        self, name: str, read: Callable[[Path, Calendar], T], allow_stale: bool
    ) -> T:
        if (allow_stale or self._journal.is_current) and self._journal.is_idle(name):
            shard, now = self.directory.get(name, "name"), self.now()
            if shard.path and (calendar := shard.settled_calendar(now)):
                return read(shard.path, calendar)

        async def decide(context: Context) -> T:
            return read(context.path(name, "name"), await context.calendar(name))

        return await self.decide([name], decide)

    async def reservation(
        self, reservation_id: str, caller: Caller, allow_stale: bool = False
    ) -> Reservation:
        shard = self.directory.find(self.directory.homes.get(reservation_id, ""))
        found = shard and shard.ledger.records.get(reservation_id)
        # A home that lacks the record is in the middle of a change.
        if not (allow_stale or self._journal.is_current) or (shard and not found):
            return await self.decide(
                self.home_of(reservation_id),
                lambda context: lifecycle.look_up(context, reservation_id, caller),
            )
        if not found or not caller.sees(found.owner):
            raise no_such_reservation(reservation_id, "name")
        return found.at(self.now())

    async def free_steps(
        self,
        routes: Sequence[Sequence[str]],
        start: Seconds | None,
        end: Seconds,
        owner: str,
        under_way: bool = False,
    ) -> list[availability.FreeSteps]:
        """With `under_way`, a window that starts now includes the slot under way."""
        return await self.decide(
            {name for route in routes for name in route},
            lambda context: availability.free_steps(context, routes, start, end, owner, under_way),
        )

    async def disjoint_routes(
        self, source: str, target: str, start: Seconds | None, end: Seconds, owner: str = ""
    ) -> list[tuple[str, ...]]:
        await self.catch_up()
        ends = Ends(source, target)
        return await self.decide_alone(
            (), lambda context: availability.disjoint_routes(context, ends, start, end, owner)
        )

    # Time

    async def run(self) -> None:
        """Follows the other servers and the clock, until cancelled."""
        unbuilt = [shard.name for shard in self.directory.shards() if shard.ledger.records]

        async def sweep_and_build() -> None:
            await self.sweep()
            # Builds the calendars now, so that the first bookings need not.
            async for _ in paced(range(len(unbuilt))):
                if self.directory.find(name := unbuilt.pop()):
                    await self.read_calendar(name, lambda *_: None, allow_stale=True)

        await keep_sweeping(sweep_and_build, "reservations")

    async def sweep(self) -> None:
        """Journals every expiry and completion that is due, and drops what is past retention."""
        now = self.now()
        await self.catch_up()

        def is_due(shard: PathShard) -> bool:
            return any(sweep.due(shard, self.clock, now, self.retention, most=1))

        shards = self.directory.shards()
        while names := [shard.name for shard in shards if is_due(shard)]:
            for name in names:
                await self._sweep(name)
            shards = [shard for shard in map(self.directory.find, names) if shard]
            now = min(now, self.now())

    async def _sweep(self, name: str) -> None:
        await self.decide_alone([name], lambda context: sweep.sweep(context, name), timed=False)

"""The broker's calls: each runs its decision in the journal, and answers once that is committed."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Iterator, Sequence
from typing import NamedTuple, TypeVar

from redis.exceptions import RedisError

from lanebook_server.booking.admission import administration, bulk, lifecycle, sweep, volume
from lanebook_server.booking.admission.desk import Desk, no_such_path, no_such_reservation
from lanebook_server.booking.admission.placement import check_future
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.request import Decision, Granted, Reason, Refusal, Request
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import MICROS, ceil_to, floor_to, spelled
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import CallError, FieldError, InvalidArgument, Unavailable
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.pace import paced
from lanebook_server.journal import Journal, Transaction
from lanebook_server.journal.receipts import Attempt

T = TypeVar("T")
_log = logging.getLogger(__name__)

_SWEEP_SECONDS = 0.5


class FreeWindow(NamedTuple):
    start: int
    end: int
    rate: int


class Broker:
    """Paths go by their resource names, `paths/ID`. `clock` gives Unix nanoseconds."""

    def __init__(
        self,
        journal: Journal,
        limits: Limits,
        retention_seconds: float,
        clock: Callable[[], int] = time.time_ns,
    ) -> None:
        self.decisions: Counter[str] = Counter()
        self.limits = limits
        self.retention = round(retention_seconds * MICROS)
        self._journal = journal
        self._clock = clock
        journal.register("paths", lambda name: PathShard(name, journal.homes))
        volume.warm_up()

    def now(self) -> int:
        return self._clock() // 1000

    def desk(self, transaction: Transaction) -> Desk:
        return Desk(transaction, self.now(), self._journal.homes, self.limits)

    def shards(self) -> list[PathShard]:
        return [shard for shard in self._journal.shards.values() if isinstance(shard, PathShard)]

    def stats(self) -> dict[str, int]:
        paths = [shard.committed_path for shard in self.shards() if shard.committed_path]
        cells = sum(path.cells for path in paths)
        return {"paths": len(paths), "reservations": len(self._journal.homes), "slots": cells}

    # Paths

    async def create_paths(
        self, paths: Sequence[Path], fields: Sequence[str], attempt: Attempt
    ) -> list[Path]:
        """`fields` are what an error calls each path."""

        def decide(desk: Desk) -> list[Path]:
            created = administration.create_paths(desk, paths, fields, attempt)
            administration.check_totals(desk, self.shards())
            return created

        return await self._decide([path.name for path in paths], decide)

    async def delete_path(self, name: str, force: bool) -> None:
        deleted: Path | None = None

        async def decide(desk: Desk) -> None:
            nonlocal deleted
            path = desk.shard(name).path
            # If the reply to a commit was lost, the path may be gone by this call's own doing.
            if deleted is None or (path and path.created == deleted.created):
                await administration.delete_path(desk, name, force)
                deleted = path

        await self._decide_alone([name], decide)

    async def set_capacity(
        self, name: str, change: administration.CapacityChange, attempt: Attempt, dry_run: bool
    ) -> administration.CapacityOutcome:
        return await self._decide_alone(
            [name], lambda desk: administration.set_capacity(desk, name, change, attempt), dry_run
        )

    async def path(self, name: str, field: str, allow_stale: bool = False) -> Path:
        if not (allow_stale or self._journal.is_current):
            await self._journal.refresh(name)
        path = self.committed(name, field).committed_path
        assert path is not None
        return path

    def committed(self, name: str, field: str) -> PathShard:
        """Returns a path's shard as this server has it, for its `committed_path` and `ledger`."""
        shard = self._journal.shards.get(name)
        if not isinstance(shard, PathShard) or shard.committed_path is None:
            raise no_such_path(name, field)
        return shard

    async def paths(self, allow_stale: bool) -> list[Path]:
        if not (allow_stale or self._journal.is_current):
            await self._journal.refresh()
        return sorted(shard.committed_path for shard in self.shards() if shard.committed_path)

    async def read_calendar(
        self, name: str, read: Callable[[Path, Calendar], T], allow_stale: bool
    ) -> T:
        def look(shard: PathShard, now: int) -> T:
            assert shard.path is not None
            return read(shard.path, shard.calendar(now))

        if (allow_stale or self._journal.is_current) and self._journal.is_idle(name):
            shard, now = self.committed(name, "name"), self.now()
            if not shard.ledger.holds.due(now, most=1):
                return look(shard, now)
        return await self._decide([name], lambda desk: look(desk.open(name, "name"), desk.now))

    async def free_windows(
        self, names: Sequence[str], start: int | None, end: int
    ) -> list[FreeWindow]:
        """Returns each path's whole slots between two times, and the rate free throughout."""

        def windows(desk: Desk) -> Iterator[FreeWindow]:
            check_future(end, desk.now, "end_time")
            for index, name in enumerate(names):
                calendar = desk.open(name, f"paths[{index}]").calendar(desk.now)
                first = ceil_to(calendar.slot, max(start or 0, desk.now))
                last = floor_to(calendar.slot, end)
                if last > calendar.end:
                    problem = f"is beyond the horizon of {name}, {spelled(calendar.end)}"
                    raise InvalidArgument("end_time", problem)
                rate = calendar.least_free(first, last) if first < last else 0
                yield FreeWindow(first, max(first, last), rate)

        return await self._decide(names, lambda desk: list(windows(desk)))

    # Reservations

    async def reserve_one(self, request: Request, dry_run: bool = False) -> Decision:
        decision = await self._decide(request.paths, lambda desk: desk.reserve(request), dry_run)
        if not dry_run:
            self._count([decision])
        return decision

    async def reserve(
        self,
        requests: Sequence[Request],
        render: Callable[[list[Decision]], T],
        all_or_nothing: bool = False,
        dry_run: bool = False,
    ) -> T:
        """Decides a batch. `render` makes the reply before the commit, which it can stop."""

        async def decide(desk: Desk) -> tuple[list[Decision], T]:
            decisions: list[Decision] = []
            async for row, request in paced(enumerate(requests)):
                try:
                    decisions.append(desk.reserve(request))
                except FieldError as error:
                    raise error.within(f"requests[{row}]") from None
            if all_or_nothing and any(isinstance(decision, Refusal) for decision in decisions):
                desk.undo()
                decisions = [_as_undone(decision, desk) for decision in decisions]
            return decisions, render(decisions)

        names = {name for request in requests for name in request.paths}
        decisions, reply = await self._decide_alone(names, decide, dry_run)
        if not dry_run:
            self._count(decisions)
        return reply

    async def reserve_each(
        self, requests: Sequence[tuple[Request, bool]]
    ) -> list[Decision | CallError]:
        """Decides requests, each with its dry-run flag, in order. An error is an answer too."""

        async def decide(desk: Desk) -> list[Decision | CallError]:
            answers: list[Decision | CallError] = []
            async for request, dry_run in paced(requests):
                own = desk.nested()
                try:
                    answers.append(own.reserve(request))
                except CallError as error:
                    answers.append(error)
                if dry_run:
                    own.undo()
            return answers

        names = {name for request, _ in requests for name in request.paths}
        answers = await self._decide_alone(names, decide)
        self._count([a for a, (_, dry_run) in zip(answers, requests, strict=True) if not dry_run])
        return answers

    async def reserve_windows(self, windows: bulk.Windows, dry_run: bool = False) -> bulk.Outcomes:
        outcomes = await self._decide_alone(
            windows.paths, lambda desk: bulk.reserve_windows(desk, windows), dry_run
        )
        if not dry_run:
            refused = int((outcomes.states == 0).sum())
            accepted = len(windows.ids) - refused - int(outcomes.replayed.sum())
            self.decisions.update(accepted=accepted, refused=refused)
        return outcomes

    async def reservation(
        self, reservation_id: str, caller: Caller, allow_stale: bool = False
    ) -> Reservation:
        if not (allow_stale or self._journal.is_current):
            return await self._decide(
                self._home(reservation_id),
                lambda desk: lifecycle.look_up(desk, reservation_id, caller),
            )
        shard = self._journal.shards.get(self._journal.homes.get(reservation_id, ""))
        found = shard.ledger.records.get(reservation_id) if isinstance(shard, PathShard) else None
        if found is None or not caller.sees(found.owner):
            raise no_such_reservation(reservation_id, "name")
        return found.at(self.now())

    async def transition(
        self, reservation_id: str, verb: lifecycle.Verb, etag: str, caller: Caller
    ) -> Reservation:
        return await self._decide(
            self._home(reservation_id),
            lambda desk: lifecycle.transition(desk, reservation_id, verb, etag, caller),
        )

    async def modify(
        self,
        reservation_id: str,
        modification: lifecycle.Modification,
        etag: str,
        caller: Caller,
        attempt: Attempt,
        dry_run: bool = False,
    ) -> Decision:
        return await self._decide(
            self._home(reservation_id),
            lambda desk: lifecycle.modify(
                desk, reservation_id, modification, etag, caller, attempt
            ),
            dry_run,
        )

    # Time

    async def run(self) -> None:
        """Follows the other servers and the clock, until cancelled."""
        for name, shard in list(self._journal.shards.items()):
            if isinstance(shard, PathShard) and shard.ledger.records:
                # Builds the calendar now, so that the first booking need not.
                if shard.path and self._journal.is_idle(name):
                    shard.calendar(self.now())
                await asyncio.sleep(0)
        while True:
            try:
                await self.sweep()
            except (RedisError, Unavailable) as error:
                _log.debug("the sweep must wait for the store: %s", error)
            except Exception:
                _log.exception("the sweep failed")
            await asyncio.sleep(_SWEEP_SECONDS)

    async def sweep(self) -> None:
        """Journals every expiry and completion that is due, and drops what is past retention."""
        if not self._journal.is_current:
            await self._journal.refresh()
        now, shards = self.now(), self.shards()
        while names := [shard.name for shard in shards if sweep.is_due(shard, now, self.retention)]:
            for name in names:
                await self._sweep(name)
            shards = [s for s in map(self._journal.shards.get, names) if isinstance(s, PathShard)]
            now = min(now, self.now())

    async def _sweep(self, name: str) -> None:
        async def decide(desk: Desk) -> None:
            sweep.sweep(desk, name, self.retention)

        await self._decide_alone([name], decide)

    def _home(self, reservation_id: str) -> list[str]:
        home = self._journal.homes.get(reservation_id)
        return [home] if home else []

    def _decide(
        self, names: Collection[str], decide: Callable[[Desk], T], dry_run: bool = False
    ) -> Awaitable[T]:
        def run(transaction: Transaction) -> T:
            result = decide(self.desk(transaction))
            if dry_run:
                transaction.undo()
            return result

        return self._journal.transact(names, run)

    def _decide_alone(
        self, names: Collection[str], decide: Callable[[Desk], Awaitable[T]], dry_run: bool = False
    ) -> Awaitable[T]:
        async def run(transaction: Transaction) -> T:
            result = await decide(self.desk(transaction))
            if dry_run:
                transaction.undo()
            return result

        return self._journal.transact_alone(names, run)

    def _count(self, answers: Sequence[Decision | CallError]) -> None:
        for answer in answers:
            if isinstance(answer, Refusal):
                self.decisions["refused"] += 1
            elif isinstance(answer, Granted) and not answer.replayed:
                self.decisions["accepted"] += 1


def _as_undone(decision: Decision, desk: Desk) -> Decision:
    """Only what was booked before an undone batch still stands."""
    if isinstance(decision, Refusal) or desk.find(decision.reservation.id):
        return decision
    return Refusal(Reason.BATCH_REFUSED)

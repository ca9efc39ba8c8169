"""Decides calls in rounds, and answers none until its round is committed.

A round holds some shards, decides its calls on them in memory, and commits everything with one
script. If the store has moved on, the round takes it all back, catches up and decides again.
Calls that arrive meanwhile share the next round, and rounds on different shards overlap.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from redis.exceptions import ConnectionError as StoreConnectionError
from redis.exceptions import RedisError, ResponseError

from lanebook_runtime.store_client import StoreClient
from lanebook_runtime.store_keys import DEFAULT_NAMESPACE
from lanebook_server.calls.errors import Unavailable
from lanebook_server.calls.pace import paced
from lanebook_server.calls.tasks import Work, begin_now, in_thread
from lanebook_server.journal.feed import Feed
from lanebook_server.journal.gathering import Gathering
from lanebook_server.journal.losses import LossDetector
from lanebook_server.journal.mirror import Mirror
from lanebook_server.journal.scripts import Conflict, JournalScripts
from lanebook_server.journal.shard import Change, Shard
from lanebook_server.journal.stats import Stats
from lanebook_server.journal.transaction import ShardBusy, Transaction

T = TypeVar("T")

_CALLS_PER_ROUND = 256
# A shared round that has decided for this long commits, and leaves its other calls to the next.
_DECIDING_SECONDS = 0.005
_LOSSES_BEFORE_A_TURN = 2
_MOST_LOSSES = 100
_YIELD_SECONDS = 0.002
_AFTER_LARGE_SECONDS = 0.005
# An empty entry. Moving the version shuts out a commit that may still be on its way.
_FENCE = Change(b"")


@dataclass(slots=True, eq=False)
class _Call:
    names: set[str]
    decide: Callable[[Transaction], Any]
    alone: bool
    reply: asyncio.Future[Any]
    result: Any = None
    error: Exception | None = None


@dataclass(slots=True)
class _Round:
    calls: list[_Call]
    names: set[str]
    unclaimed: set[str] = field(default_factory=set)
    caught_up: set[str] = field(default_factory=set)
    turn_ms: int = 0
    began_current: bool = False


class Journal:
    """`sole_user` promises that no other process writes, so that reads need not ask the store."""

    def __init__(
        self,
        redis: StoreClient,
        sole_user: bool,
        wait_replicas: int = 0,
        namespace: str = DEFAULT_NAMESPACE,
    ) -> None:
        self.stats = Stats()
        losses = LossDetector(namespace, self.stats)
        self._scripts = JournalScripts(redis, namespace, wait_replicas, losses)
        self._mirror = Mirror(self._scripts, self.stats)
        self.feed = Feed(self._scripts)
        self.shards: Mapping[str, Shard] = self._mirror.shards
        # The shard that has claimed each id. Exact if `is_current`; otherwise a hint, which
        # every commit checks.
        self.homes: dict[str, str] = {}
        # Memory reflects the feed at least up to here.
        self.revision = 0
        self._sole_user = sole_user
        self._replicated = wait_replicas > 0
        self._waiting: list[_Call] = []
        self._busy: set[str] = set()
        # Shards with a commit whose outcome is unknown.
        self._unsure: set[str] = set()
        self._rounds: set[asyncio.Task[None]] = set()
        self._dispatch_is_due = False
        self._gathering = Gathering()

    def register(self, collection: str, empty: Callable[[str], Shard]) -> None:
        """Says how to make the shards whose names end in `collection/ID`."""
        self._mirror.kinds[collection] = empty

    async def load(self) -> None:
        """Reads every shard. Call it once, before anything else."""
        self.revision, versions = await self._scripts.versions()
        for name in versions:
            await self._mirror.catch_up(name)
            self._mirror.forget_if_empty(name)

    async def close(self) -> None:
        while self._rounds:
            await asyncio.wait(self._rounds)
        await self._mirror.close()
        await self.feed.close()

    async def unload(self) -> None:
        """Frees the shards in turns, after `close`. Without this, cycles would keep them."""
        self._mirror.kinds.clear()
        async for name in paced(list(self.shards)):
            del self._mirror.shards[name]
        self.homes.clear()

    @property
    def is_current(self) -> bool:
        """Whether memory is known to hold everything that has been acknowledged."""
        return self._sole_user and not self._unsure

    def is_idle(self, name: str) -> bool:
        """Whether a shard has nothing staged, and so may be read without a transaction."""
        return name not in self._busy

    async def refresh(self, *name: str) -> int:
        """Catches up one shard, or all. Returns a revision of the feed that they reflect."""
        revision, versions = await self._scripts.versions(*name)
        names = name or versions.keys() | self.shards.keys() | self._unsure
        behind = [
            key
            for key in names
            if key in self._unsure
            or versions.get(key, 0) != (self.shards[key].version if key in self.shards else 0)
        ]
        await asyncio.gather(*(self.transact([key], lambda _: None) for key in behind))
        if not name:
            self.revision = revision
        return revision

    def transact(self, names: Collection[str], decide: Callable[[Transaction], T]) -> Awaitable[T]:
        """Runs `decide`, commits what it staged, and returns its result or raises its error.

        It may run several times, even after its changes were committed, so it must recognise its
        own work. If it raises, what it staged is taken back. `names` are the shards that it is
        expected to need; it may ask for others. With no round under way, it runs at once.
        """
        return self._enqueue(names, decide, alone=False)

    def transact_alone(
        self, names: Collection[str], decide: Callable[[Transaction], Awaitable[T]]
    ) -> Awaitable[T]:
        """As `transact`, in a round of its own: for long work, which awaits as it goes.

        If the caller is cancelled before the commit, so is `decide`, at its next await, and what
        it staged is taken back.
        """
        return self._enqueue(names, decide, alone=True)

    def _enqueue(
        self, names: Collection[str], decide: Callable[[Transaction], Any], alone: bool
    ) -> asyncio.Future[Any]:
        call = _Call(set(names), decide, alone, asyncio.get_running_loop().create_future())
        self._gathering.arrivals += 1
        if alone or self._rounds or self._gathering.size:
            self._waiting.append(call)
            # A call on a busy shard is dispatched when that is released.
            if call.names.isdisjoint(self._busy):
                self._dispatch_soon()
        else:
            self._busy |= call.names
            if rest := begin_now(self._run(_Round([call], set(call.names)))):
                self._start(rest)
        return call.reply

    def _dispatch_soon(self) -> None:
        """Calls that come in the same pass of the loop share a round."""
        if not self._dispatch_is_due:
            self._dispatch_is_due = True
            self._start(self._dispatch())

    def _start(self, work: Work) -> None:
        task = asyncio.get_running_loop().create_task(work)
        self._rounds.add(task)
        task.add_done_callback(self._rounds.discard)

    async def _dispatch(self) -> None:
        """Runs the first round itself, which spares it one pass of the loop."""
        if self._gathering.size and not any(call.alone for call in self._waiting):
            await self._gathering.wait(len(self._waiting))
        self._dispatch_is_due = False
        rounds = self._form_rounds()
        for round_ in rounds:
            self._busy |= round_.names
        for round_ in rounds[1:]:
            self._start(self._run(round_))
        if rounds:
            await self._run(rounds[0])

    def _form_rounds(self) -> list[_Round]:
        """Takes every call that can start, without letting one overtake another on a shard."""
        shared = _Round([], set())
        rounds = [shared]
        waiting, self._waiting = self._waiting, []
        blocked = set(self._busy)
        for call in waiting:
            if call.reply.cancelled():
                continue
            fits = (
                call.names.isdisjoint(shared.names)
                if call.alone
                else len(shared.calls) < _CALLS_PER_ROUND
            )
            if not fits or not call.names.isdisjoint(blocked):
                self._waiting.append(call)
                blocked |= call.names
            elif call.alone:
                rounds.append(_Round([call], set(call.names)))
                blocked |= call.names
            else:
                shared.calls.append(call)
                shared.names |= call.names
        return rounds if shared.calls else rounds[1:]

    async def _run(self, round_: _Round) -> None:
        arrivals = self._gathering.arrivals
        try:
            await self._decide_until_committed(round_)
        except Exception as error:
            if isinstance(error, RedisError) and not isinstance(error, ResponseError):
                # The store is away: the calls behind these would each wait out a time-out too.
                round_.calls += self._waiting
                self._waiting = []
            for call in round_.calls:
                call.error = error
        for call in round_.calls:
            if call.reply.cancelled():
                continue
            if call.error:
                call.reply.set_exception(call.error)
            else:
                call.reply.set_result(call.result)
        self._gathering.note_round(arrivals)
        self._release(round_.names)

    async def _decide_until_committed(self, round_: _Round) -> None:
        reconnected = False
        for losses in range(_MOST_LOSSES):
            began = time.monotonic()
            try:
                conflict = await self._attempt(round_)
            except StoreConnectionError:
                if reconnected:
                    raise
                reconnected = True
                continue
            if conflict is None:
                return
            self.stats.conflicts += 1
            self.homes.update(conflict.taken)
            for name in conflict.stale:
                await self._mirror.catch_up(name)
                round_.caught_up.add(name)
            if losses + 1 >= _LOSSES_BEFORE_A_TURN:
                round_.turn_ms = min(100 + int(2000 * (time.monotonic() - began)), 5000)
        raise Unavailable("other servers keep changing the same paths; try again")

    async def _attempt(self, round_: _Round) -> Conflict | None:
        """Decides and commits once. Whatever happens, nothing is left staged."""

        def hold(name: str) -> Shard:
            if name not in round_.names:
                if name in self._busy:
                    raise ShardBusy(name)
                self._busy.add(name)
                round_.names.add(name)
            return self._mirror.open(name)

        round_.unclaimed.clear()
        round_.began_current = self.is_current
        whole = Transaction(hold, round_.unclaimed)
        try:
            await self._decide(round_, whole)
            changes, is_large = {}, False
            for name in round_.names:
                shard = self._mirror.open(name)
                if shard.has_much_staged:
                    change, is_large = await in_thread(shard.staged), True
                else:
                    change = shard.staged()
                if change or (name in self._unsure and shard.version):
                    changes[name] = change or _FENCE
            if is_large and all(call.reply.cancelled() for call in round_.calls):
                raise _cancelled()
            outcome = await self._commit(round_, changes)
        except BaseException:
            whole.undo()
            raise
        if isinstance(outcome, Conflict):
            whole.undo()
            return outcome
        if is_large:
            # The commits that waited behind this one are answered before it holds up the loop too.
            await asyncio.sleep(_AFTER_LARGE_SECONDS)
        for name, change in changes.items():
            self._mirror.confirm(name, change, outcome)
        if changes or round_.calls:
            self._unsure -= round_.names
        self.stats.commits += bool(changes)
        return None

    async def _decide(self, round_: _Round, whole: Transaction) -> None:
        decided: list[_Call] = []
        postponed: list[_Call] = []
        due = time.monotonic() + _DECIDING_SECONDS
        for call in round_.calls:
            if call.reply.cancelled():
                continue
            if decided and time.monotonic() > due:
                postponed.append(call)
                continue
            transaction = whole.nested() if decided or postponed else whole
            call.error = None
            try:
                call.result = call.decide(transaction)
                if call.alone:
                    call.result = await _unless_cancelled(call.result, call.reply)
            except ShardBusy as busy:
                transaction.undo()
                call.names.add(busy.name)
                postponed.append(call)
                continue
            except Exception as error:
                transaction.undo()
                call.error = error
            decided.append(call)
        round_.calls = decided
        if postponed:
            self._waiting[:0] = postponed
            self._release_unused(round_, whole)

    def _release_unused(self, round_: _Round, whole: Transaction) -> None:
        """Lets postponed calls on other shards start without waiting for this round."""
        unused = round_.names.difference(*(call.names for call in round_.calls))
        if unused := {name for name in unused if not whole.has_read(name)}:
            round_.names -= unused
            self._release(unused)

    def _release(self, names: set[str]) -> None:
        self._busy -= names
        for name in names:
            self._mirror.forget_if_empty(name)
        if self._waiting:
            self._dispatch_soon()

    async def _commit(self, round_: _Round, changes: Mapping[str, Change]) -> int | Conflict:
        is_current = round_.began_current and self.is_current
        if not changes and (not round_.calls or is_current or self._is_fresh(round_)):
            return 0
        versions = {name: self.shards[name].version for name in round_.names}
        # An id that was only looked up needs no check while memory is current.
        unclaimed = set() if is_current else round_.unclaimed
        try:
            while True:
                outcome = await self._scripts.commit(versions, changes, unclaimed, round_.turn_ms)
                if isinstance(outcome, int) or outcome.stale or outcome.taken:
                    return outcome
                await asyncio.sleep(_YIELD_SECONDS)
        except ResponseError:
            raise
        except BaseException:
            self._unsure |= changes.keys()
            raise

    def _is_fresh(self, round_: _Round) -> bool:
        """Whether the round reads just one shard, which it has caught up since its calls came."""
        return (
            len(round_.names) == 1
            and round_.names == round_.caught_up
            and not (round_.unclaimed or round_.turn_ms or self._replicated)
        )


async def _unless_cancelled(decision: Awaitable[T], reply: asyncio.Future[Any]) -> T:
    """Awaits a decision, which is cancelled along with its reply and then raises Unavailable."""
    deciding = asyncio.ensure_future(decision)
    reply.add_done_callback(lambda _: deciding.cancel())
    try:
        result = await deciding
        if not reply.cancelled():
            return result
    except asyncio.CancelledError:
        if not reply.cancelled():
            raise
    raise _cancelled()


def _cancelled() -> Unavailable:
    return Unavailable("the call was cancelled")

"""This server's copies of the shards, and how they follow the store."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator

from redis.exceptions import RedisError

from lanebook_runtime.namespaces import NoSuchNamespace
from lanebook_server.calls.errors import Unavailable
from lanebook_server.calls.pace import next_turn, paced
from lanebook_server.journal.scripts import JournalScripts
from lanebook_server.journal.shard import Change, Shard
from lanebook_server.journal.stats import Stats

_log = logging.getLogger(__name__)

# Replaying an entry costs about as much as this many more bytes of it would.
_ENTRY_WEIGHT = 512
# About a millisecond of replaying.
_RUN_WEIGHT = 16 * 1024
_LEAST_TAIL_WEIGHT = 64 * 1024


class Mirror:
    """The caller must hold a shard to catch it up or confirm it."""

    def __init__(self, scripts: JournalScripts, stats: Stats) -> None:
        self.shards: dict[str, Shard] = {}
        # Makes an empty shard, by the last collection in its resource name.
        self.kinds: dict[str, Callable[[str], Shard]] = {}
        self._scripts = scripts
        self._stats = stats
        self._snapshots: dict[str, asyncio.Task[None]] = {}

    def open(self, name: str) -> Shard:
        """Returns a shard, which is empty if it is not known to exist."""
        if name not in self.shards:
            self.shards[name] = self._empty(name)
        return self.shards[name]

    def forget_if_empty(self, name: str) -> None:
        if name in self.shards and self.shards[name].version == 0:
            del self.shards[name]

    def confirm(self, name: str, change: Change, revision: int) -> None:
        shard = self.shards[name]
        if change.deletes:
            self.shards.pop(name).retire(None)
            return
        shard.confirm()
        if change.only_adds or not shard.version:
            shard.snapshot_weight += len(change.entry)
        else:
            shard.tail_weight += len(change.entry)
        shard.tail_weight += _ENTRY_WEIGHT
        shard.version = revision
        due = shard.tail_weight > max(_LEAST_TAIL_WEIGHT, shard.snapshot_weight)
        if due and name not in self._snapshots:
            shard.tail_weight = 0
            saving = self._save_snapshot(shard, revision, shard.snapshot())
            self._snapshots[name] = asyncio.create_task(saving)

    async def catch_up(self, name: str) -> None:
        """Brings a shard at least as far as the store had it when this was called."""
        current = shard = self.open(name)
        goal = None
        while True:
            tail = await self._scripts.tail(name, shard.version)
            goal = tail.head if goal is None else min(goal, tail.head)
            if tail.entries is None:
                if shard is current and current.version:
                    self._note_reload(current, tail.head)
                # Readers keep the old copy until the new one is whole.
                shard = await self._load_snapshot(name, tail.base)
                continue
            if tail.entries:
                await self._replay(shard, tail.entries)
            if shard.version >= goal:
                break
            if not tail.entries:
                raise Unavailable(f"the store has lost the end of the journal of {name}")
        if shard is not current:
            current.retire(shard)
            self.shards[name] = shard

    async def close(self) -> None:
        await asyncio.gather(*self._snapshots.values())

    def _empty(self, name: str) -> Shard:
        return self.kinds[name.split("/")[-2]](name)

    async def _replay(self, shard: Shard, entries: list[tuple[int, bytes]]) -> None:
        try:
            async for run in paced(_runs(entry for _, entry in entries if entry)):
                await shard.replay(run)
        except BaseException:
            # Part may have been applied. No journal holds this version, so a reload follows.
            shard.version = 1
            raise
        shard.version = entries[-1][0]
        shard.tail_weight += sum(len(entry) + _ENTRY_WEIGHT for _, entry in entries)

    def _note_reload(self, shard: Shard, head: int) -> None:
        self._stats.reloads += 1
        if 0 < head < shard.version:
            _log.warning("the journal of %s has gone backwards; reloading it", shard.name)
        elif head:
            _log.info("the journal of %s no longer holds this copy; reloading it", shard.name)

    async def _load_snapshot(self, name: str, base: int) -> Shard:
        """Returns the shard as of its snapshot; empty if that has been replaced meanwhile."""
        shard = self._empty(name)
        index, count = 0, 1 if base else 0
        while index < count:
            part = await self._scripts.snapshot_part(name, base, index)
            if part is None:
                return self._empty(name)
            count, entry = part
            if not count:
                raise Unavailable(f"the store has lost the snapshot of {name}")
            await next_turn()
            await shard.replay([entry])
            shard.snapshot_weight += len(entry)
            index += 1
        shard.version = base
        return shard

    async def _save_snapshot(self, shard: Shard, version: int, parts: Iterable[bytes]) -> None:
        try:
            shard.snapshot_weight = await self._scripts.save_snapshot(shard.name, version, parts)
            self._stats.snapshots += 1
        except (RedisError, NoSuchNamespace) as error:
            _log.warning("no snapshot of %s was saved: %s", shard.name, error)
        finally:
            del self._snapshots[shard.name]


def _runs(entries: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Groups small entries, and leaves each large one alone."""
    run: list[bytes] = []
    weight = 0
    for entry in entries:
        weight += len(entry) + _ENTRY_WEIGHT
        if run and weight > _RUN_WEIGHT:
            yield run
            run, weight = [], len(entry) + _ENTRY_WEIGHT
        run.append(entry)
    if run:
        yield run

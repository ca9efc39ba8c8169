"""Streams committed changes to watchers.

A commit is decoded once, into serialized events that all watchers share. A watcher keeps only its
place and the events that it is about to send, so one that stops reading holds little.
"""

import asyncio
from collections import OrderedDict, defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator
from itertools import chain, repeat
from typing import NamedTuple

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Broker, Reservation
from lanebook_server.booking.model.times import Micros
from lanebook_server.booking.state.events import ALL_PATHS, Event, RefusedOccurrence, events
from lanebook_server.booking.state.tables import RECURRENCES
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.pace import next_turn, paced
from lanebook_server.journal import Commit, Journal
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_occurrence, write_reservation
from lanebook_server.messages.paths import write_path

_MESSAGE_BYTES = 64 * 2**10
# What Python needs to keep and index a commit, and an event, beside their own bytes.
_COMMIT_OVERHEAD, _EVENT_OVERHEAD = 2000, 100


class Watches:
    def __init__(self, broker: Broker, journal: Journal, limits: Limits) -> None:
        self._broker = broker
        self._feed = journal.feed
        self._limits = limits
        # By the revision that each follows, the least recently used first.
        self._cache: OrderedDict[int, _SharedCommit] = OrderedDict()
        self._cached_bytes = 0
        self._steady_since = broker.clock.steady_since

    async def watch(self, request: pb.WatchRequest, caller: Caller) -> AsyncIterator[bytes]:
        path = fields.path_name(request.path, "path") if request.path else ALL_PATHS
        if path != ALL_PATHS and not request.after_revision:
            await self._broker.path(path, "path")
        told = revision = await self._feed.start(request.after_revision)
        yield _response([], revision)
        sent = 0
        async for _ in paced(repeat(None)):
            portion = await self._portion(revision, sent, path, caller)
            if portion:
                sent = 0 if portion.revision != revision else sent + len(portion.events)
                for response in _responses(portion.events, revision, portion.revision):
                    if len(response) > _MESSAGE_BYTES // 2:
                        await next_turn()  # Otherwise every watcher sends in the same pass.
                    told = portion.revision
                    yield response
                revision = portion.revision
            # A watcher of a quiet path must not be left with a revision that the feed forgets.
            if revision > told + (10 * fields.MICROS if portion else 0):
                told = revision
                yield _response([], revision)

    async def _portion(self, after: int, sent: int, path: str, caller: Caller) -> "_Portion | None":
        """Returns a watcher's next events, or None if a second passes without a commit."""
        commit = await self._commit_after(after)
        if commit is None:
            return None
        if path != ALL_PATHS and commit.paths.isdisjoint([path, RECURRENCES.name]):
            return _Portion([], commit.revision)
        grown = await commit.decode()
        if grown and self._cache.get(after) is commit:
            commit.counted_bytes += grown
            self._count(grown)
        if commit.counted_bytes > _MESSAGE_BYTES:
            await next_turn()
        taken: list[bytes] = []
        room = self._limits.watcher_bytes
        for event in commit.events(path, caller, sent):
            if room <= 0:
                return _Portion(taken, after)
            taken.append(event)
            room -= len(event) + _EVENT_OVERHEAD
        return _Portion(taken, commit.revision)

    async def _commit_after(self, revision: int) -> "_SharedCommit | None":
        # A path's event leaves out the capacity changes that had passed by the clock.
        self._broker.now()
        if self._steady_since != self._broker.clock.steady_since:
            self._steady_since, self._cached_bytes = self._broker.clock.steady_since, 0
            self._cache.clear()
        if revision not in self._cache:
            commits = await self._feed.read(revision)
            # Another watcher may have waited for the same read, and stored it.
            if revision not in self._cache:
                self._store(revision, commits)
        if commit := self._cache.get(revision):
            self._cache.move_to_end(revision)
        return commit

    def _store(self, after: int, commits: list[Commit]) -> None:
        previous = [after, *(commit.revision for commit in commits)]
        # The first is needed first, so it goes in last.
        for revision, commit in reversed(list(zip(previous, commits, strict=False))):
            if revision not in self._cache:
                self._cache[revision] = shared = _SharedCommit(commit, self._broker.now())
                self._count(shared.counted_bytes)

    def _count(self, size: int) -> None:
        self._cached_bytes += size
        while self._cached_bytes > self._limits.watch_cache_bytes and len(self._cache) > 1:
            self._cached_bytes -= self._cache.popitem(last=False)[1].counted_bytes


class _Portion(NamedTuple):
    events: list[bytes]
    # The watcher's revision once it has these. It moves only with a commit's last events.
    revision: int


class _SharedCommit:
    def __init__(self, commit: Commit, now: Micros) -> None:
        self.revision = commit.revision
        self.paths = {name for name, _ in commit.entries}
        self.counted_bytes = _COMMIT_OVERHEAD + sum(len(entry) for _, entry in commit.entries)
        self._commit: Commit | None = commit
        self._now = now
        self._decoding = asyncio.Lock()
        self._events: list[bytes] = []
        # Positions in `_events`, by the path that is watched and then by the event's owner.
        self._rows: dict[str, dict[str | None, list[int]]] = {}

    async def decode(self) -> int:
        """Returns the bytes that this call has added, which is 0 unless it was the first."""
        async with self._decoding:
            if self._commit is None:
                return 0
            serialized: list[bytes] = []
            rows: dict[str, dict[str | None, list[int]]] = defaultdict(lambda: defaultdict(list))
            async for row, event in paced(enumerate(events(self._commit))):
                serialized.append(_serialized(event, self._now))
                for path in event.watched_paths:
                    rows[path][event.owner].append(row)
            self._commit, self._events, self._rows = None, serialized, rows
            return sum(map(len, serialized)) + _EVENT_OVERHEAD * len(serialized)

    def events(self, path: str, caller: Caller, skipped: int) -> Iterator[bytes]:
        by_owner = self._rows.get(path, {}).items()
        seen = (rows for owner, rows in by_owner if owner is None or caller.sees(owner))
        return map(self._events.__getitem__, sorted(chain.from_iterable(seen))[skipped:])


def _serialized(event: Event, now: Micros) -> bytes:
    """Returns a WatchResponse of one event. Joined, such messages are one that has them all."""
    response = pb.WatchResponse()
    if isinstance(event.resource, RefusedOccurrence):
        write_occurrence(response.refused_occurrences.add(), *event.resource)
    elif isinstance(event.resource, Reservation):
        write_reservation(response.events.add(type=event.type).reservation, event.resource)
    else:
        write_path(response.events.add(type=event.type).path, event.resource, now)
    return response.SerializeToString()


def _responses(serialized: list[bytes], previous: int, reached: int) -> Iterator[bytes]:
    first, size = 0, 0
    for row, event in enumerate(serialized):
        if size and size + len(event) > _MESSAGE_BYTES:
            yield _response(serialized[first:row], previous)
            first, size = row, 0
        size += len(event)
    if size:
        yield _response(serialized[first:], reached)


def _response(serialized: Iterable[bytes], revision: int) -> bytes:
    return b"".join([*serialized, pb.WatchResponse(revision=revision).SerializeToString()])

"""Follows the recent commits of every server, for watchers."""

import asyncio

from lanebook_server.calls.errors import OutOfRange
from lanebook_server.journal.scripts import Commit, JournalScripts

_WAIT_MS = 1000
# Each read brings a megabyte or more, and every watcher may be at another revision.
_READS_AT_ONCE = 4


class Feed:
    """Each watcher reads the store at its own pace, so none is buffered for or waited on."""

    def __init__(self, store: JournalScripts) -> None:
        self._store = store
        # Watchers that have reached the same revision share one read.
        self._reads: dict[int, asyncio.Task[list[Commit] | None]] = {}
        self._reading = asyncio.Semaphore(_READS_AT_ONCE)

    async def start(self, after: int) -> int:
        """Checks that a watch can start after a revision; for 0, returns the latest."""
        if after == 0:
            return (await self._store.versions(""))[0]
        _kept(after, await self._read(after, 0) if after > 0 else None)
        return after

    async def read(self, after: int) -> list[Commit]:
        """Returns the next commits, or none if a second passes without one."""
        if after not in self._reads:
            self._reads[after] = asyncio.create_task(self._read(after, _WAIT_MS))
            self._reads[after].add_done_callback(lambda _: self._finish(after))
        return _kept(after, await asyncio.shield(self._reads[after]))

    async def close(self) -> None:
        reads = list(self._reads.values())
        for read in reads:
            read.cancel()
        await asyncio.gather(*reads, return_exceptions=True)

    async def _read(self, after: int, wait_ms: int) -> list[Commit] | None:
        async with self._reading:
            return await self._store.feed(after, wait_ms)

    def _finish(self, after: int) -> None:
        read = self._reads.pop(after)
        if not read.cancelled():
            read.exception()  # Its watchers may all have left; that is nothing to log.


def _kept(after: int, commits: list[Commit] | None) -> list[Commit]:
    if commits is None:
        raise OutOfRange(
            "after_revision",
            f"the changes after revision {after} are not kept; list again, and watch from there",
        )
    return commits

"""Wakes the calls that wait for a job when the store announces its end."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import aclosing, contextmanager

from redis.exceptions import RedisError

from lanebook_runtime.store_client import StoreClient
from lanebook_workers.jobs.layout import ENDINGS_CHANNEL

_RECONNECT_SECONDS = 0.5


class Endings:
    """One subscription for all of a server's waiters. Being woken is only a hint to look."""

    def __init__(self, redis: StoreClient) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Future[None]]] = {}

    @contextmanager
    def expect(self, job_id: str) -> Iterator[asyncio.Future[None]]:
        """Enter this before reading the job, so that no ending falls between the two."""
        ending: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        waiters = self._waiters.setdefault(job_id, set())
        waiters.add(ending)
        try:
            yield ending
        finally:
            waiters.remove(ending)
            if not waiters:
                del self._waiters[job_id]

    async def listen(self) -> None:
        """Runs until cancelled. The sweeper reports outages, so this need not."""
        while True:
            try:
                await self._listen_once()
            except (RedisError, OSError):
                await asyncio.sleep(_RECONNECT_SECONDS)

    async def _listen_once(self) -> None:
        async with aclosing(self._redis.messages(ENDINGS_CHANNEL)) as messages:
            async for job_id in messages:
                # Any job may have ended while there was no subscription.
                self._wake(self._waiters if job_id is None else [job_id.decode()])

    def _wake(self, job_ids: Iterable[str]) -> None:
        for job_id in job_ids:
            for ending in self._waiters.get(job_id, ()):
                if not ending.done():
                    ending.set_result(None)

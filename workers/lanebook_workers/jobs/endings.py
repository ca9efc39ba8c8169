"""Wakes the calls that wait for a job when the store announces its end."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from redis.asyncio import Redis
from redis.exceptions import RedisError

from lanebook_workers.jobs.layout import ENDINGS_CHANNEL

_RECONNECT_SECONDS = 0.5
_PING_SECONDS = 5


class Endings:
    """One subscription for all of a server's waiters. Being woken is only a hint to look."""

    def __init__(self, redis_url: str) -> None:
        self._redis_url = redis_url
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
        redis = Redis.from_url(self._redis_url, health_check_interval=_PING_SECONDS)
        async with redis, redis.pubsub() as subscription:
            await subscription.subscribe(ENDINGS_CHANNEL)
            while True:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    continue
                # Any job may have ended while there was no subscription.
                fresh = message["type"] == "subscribe"
                self._wake(self._waiters if fresh else [message["data"].decode()])

    def _wake(self, job_ids: Iterable[str]) -> None:
        for job_id in job_ids:
            for ending in self._waiters.get(job_id, ()):
                if not ending.done():
                    ending.set_result(None)

"""One namespace in this server's memory, from its first use until it is idle."""

import asyncio
import math
from contextlib import suppress
from time import monotonic

from redis.exceptions import RedisError

from lanebook_runtime.store_client import StoreClient
from lanebook_runtime.store_keys import DEFAULT_NAMESPACE
from lanebook_server.api.call import Call
from lanebook_server.booking import Broker
from lanebook_server.calls.errors import Unavailable
from lanebook_server.calls.tasks import end_tasks
from lanebook_server.journal import Journal
from lanebook_server.process.servicers import SERVICERS, Parts
from lanebook_server.process.settings import Settings
from lanebook_server.process.wake_times import WakeTimes
from lanebook_server.recurrences import RecurrenceCatalog
from lanebook_server.series import SeriesCatalog
from lanebook_workers.jobs import JobQueues

_CHECK_SECONDS = 0.5
# If this server dies, another loads the namespace within this time, or when a rule is this late.
_TAKEOVER_SECONDS = 60
_LATE_SECONDS = 5


class Namespace:
    """The default one is never idle, so it needs no wake time."""

    def __init__(
        self, name: str, settings: Settings, redis: StoreClient, wake_times: WakeTimes
    ) -> None:
        self.name = name
        self.limits = settings.namespace_limits.get(name, settings.limits)
        self.journal = Journal(redis, not settings.redis_url, settings.wait_replicas, name)
        self.broker = Broker(self.journal, self.limits, settings.reservation_retention)
        self.servicers: dict[str, object] = {}
        # Set once it has loaded, or has failed to.
        self.settled = asyncio.Event()
        self.ending: Exception | None = None
        self._catalog = SeriesCatalog(self.journal, self.broker, self.limits)
        self._recurrences = RecurrenceCatalog(self.broker)
        self._wake_times = wake_times
        self._wake_time = -math.inf
        self._idle_seconds = settings.namespace_idle
        self._calls: set[Call] = set()
        self._last_used = -math.inf
        self._sweeping: list[asyncio.Task[None]] = []

    def enter(self, call: Call) -> object | None:
        self._calls.add(call)
        return self.servicers.get(call.rpc.service)

    async def loaded(self, call: Call) -> object:
        await self.settled.wait()
        return self.servicers[call.rpc.service]

    def leave(self, call: Call) -> None:
        self._calls.remove(call)
        self._last_used = monotonic()

    async def load(self, jobs: JobQueues) -> None:
        await self.journal.load()
        await self._postpone_waking()
        parts = Parts(
            self.journal,
            self.broker,
            self._catalog,
            self._recurrences,
            jobs.of(self.name),
            self.limits,
        )
        self.servicers = {service: make(parts) for service, make in SERVICERS.items()}
        self.settled.set()

    async def run(self) -> None:
        """Returns once it has been ended, or is idle and has left its wake time."""
        self._sweeping += map(asyncio.create_task, (self.broker.run(), self._recurrences.run()))
        while not self.ending:
            done, _ = await asyncio.wait(self._sweeping, timeout=_CHECK_SECONDS)
            for task in done:
                task.result()
            if self._is_idle() and await self.sign_off():
                return
            await self._postpone_waking()

    def end(self, error: Exception) -> None:
        """Fails the calls that are in it."""
        self.ending = error
        for call in self._calls:
            call.end(error)
        self.settled.set()

    async def sign_off(self) -> bool:
        """Does what is due and leaves the wake time. Returns False if it failed or a call came."""
        last_used = self._last_used
        try:
            await self.broker.sweep()
            await self._recurrences.sweep()
            self._wake_time = -math.inf
            await self._wake_times.set(self.name, self._recurrences.next_due())
        except (RedisError, Unavailable):
            return False
        return not self._calls and self._last_used == last_used

    async def close(self) -> None:
        await end_tasks(self._sweeping)
        await self.journal.close()

    def _is_idle(self) -> bool:
        if self.name == DEFAULT_NAMESPACE or self._calls:
            return False
        if monotonic() < self._last_used + self._idle_seconds:
            return False
        due = self._recurrences.next_due()
        return due is None or due > _LATE_SECONDS

    async def _postpone_waking(self) -> None:
        if self.name == DEFAULT_NAMESPACE or self.ending:
            return
        due, now = self._recurrences.next_due(), monotonic()
        wanted = min(_TAKEOVER_SECONDS, math.inf if due is None else max(due, 0) + _LATE_SECONDS)
        if not wanted / 2 < self._wake_time - now < wanted + 1:
            with suppress(RedisError):
                await self._wake_times.set(self.name, wanted)
                self._wake_time = now + wanted

"""Loads a namespace when a call or a rule needs it, and frees it when it is idle."""

import asyncio
import logging
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from time import monotonic

from redis.exceptions import RedisError

from lanebook_runtime.namespaces import NoSuchNamespace
from lanebook_runtime.store_client import StoreClient
from lanebook_runtime.store_keys import DEFAULT_NAMESPACE
from lanebook_server.calls.errors import Unavailable
from lanebook_server.calls.tasks import end_tasks
from lanebook_server.journal.stats import Stats
from lanebook_server.process.namespace import Namespace
from lanebook_server.process.settings import Settings
from lanebook_server.process.wake_times import WakeTimes
from lanebook_workers.jobs import JobQueues

_CHECK_SECONDS = 0.5
# How often the store is searched for the wake times that other servers have left.
_SEARCH_SECONDS = 30
_RETRY_SECONDS = 5
_SIGN_OFF_SECONDS = 2

_log = logging.getLogger(__name__)


class LoadedNamespaces:
    def __init__(self, settings: Settings, redis: StoreClient, jobs: JobQueues) -> None:
        self.loads = 0
        self._settings = settings
        self._redis = redis
        self._jobs = jobs
        self._wake_times = WakeTimes(redis)
        self._open: dict[str, Namespace] = {}
        # The task that loads, runs and closes each namespace's latest copy.
        self._tasks: dict[str, asyncio.Task[None]] = {}
        # When to look at a namespace's wake time again.
        self._checks: dict[str, float] = {}
        # The counts of those that have been unloaded, so that no metric goes backwards.
        self._past_decisions: Counter[str] = Counter(accepted=0, refused=0)
        self._past_journals: Counter[str] = Counter(asdict(Stats()))

    def open(self, name: str) -> Namespace:
        """Returns a namespace, which may have yet to load, and may turn out not to exist."""
        if name not in self._open:
            self._open[name] = Namespace(name, self._settings, self._redis, self._wake_times)
            hosting = self._host(self._open[name], self._tasks.get(name))
            self._tasks[name] = asyncio.create_task(hosting)
        return self._open[name]

    def unload(self, name: str, error: Exception) -> None:
        """Fails the namespace's calls with `error`. The next one loads it anew."""
        if namespace := self._open.pop(name, None):
            namespace.end(error)
            self._past_decisions.update(namespace.broker.decisions)
            self._past_journals.update(asdict(namespace.journal.stats))

    async def load_default(self) -> None:
        """On a cluster its node may be down, which must not keep the others from being served."""
        namespace = self.open(DEFAULT_NAMESPACE)
        await namespace.settled.wait()
        if isinstance(namespace.ending, RedisError) and self._redis.url.kind == "cluster":
            _log.warning("the default namespace is not loaded", extra={"cause": namespace.ending})
        elif namespace.ending:
            raise namespace.ending

    async def run(self) -> None:
        """Loads the namespaces whose rules are due, one at a time, until cancelled."""
        next_search = 0.0
        while True:
            self.open(DEFAULT_NAMESPACE)
            with suppress(RedisError):
                if monotonic() > next_search:
                    self._checks |= dict.fromkeys(await self._wake_times.namespaces(), 0)
                    next_search = monotonic() + _SEARCH_SECONDS
            for name, time in list(self._checks.items()):
                if time < monotonic() and name not in self._open:
                    self._checks[name] = monotonic() + _RETRY_SECONDS
                    with suppress(RedisError):
                        await self._wake_if_due(name)
            await asyncio.sleep(_CHECK_SECONDS)

    async def close(self) -> None:
        loaded = list(self._open.values())
        await end_tasks(list(self._tasks.values()))
        others = [each for each in loaded if each.servicers and each.name != DEFAULT_NAMESPACE]
        # One that is not signed off in time is taken over, as if this server had died.
        with suppress(TimeoutError):
            async with asyncio.timeout(_SIGN_OFF_SECONDS):
                await asyncio.gather(*(each.sign_off() for each in others), return_exceptions=True)
        await asyncio.gather(*(each.close() for each in loaded))

    def holdings(self) -> Counter[str]:
        """Returns how many namespaces, paths and so on are in memory."""
        total = Counter(namespaces=0, paths=0, reservations=0, slots=0)
        for namespace in self._open.values():
            total.update(namespace.broker.stats(), namespaces=bool(namespace.servicers))
        return total

    def counts(self) -> tuple[Counter[str], Counter[str]]:
        """Returns the decisions, and what the journals have done, since the server started."""
        decisions, journals = self._past_decisions.copy(), self._past_journals.copy()
        for namespace in self._open.values():
            decisions.update(namespace.broker.decisions)
            journals.update(asdict(namespace.journal.stats))
        return decisions, journals

    async def _wake_if_due(self, name: str) -> None:
        left = await self._wake_times.seconds_left(name)
        if left is None:
            del self._checks[name]
        elif left > 0:
            self._checks[name] = monotonic() + left
        else:
            await self.open(name).settled.wait()

    async def _host(self, namespace: Namespace, previous: asyncio.Task[None] | None) -> None:
        name = namespace.name
        ending: Exception = Unavailable("the namespace was unloaded; call again")
        try:
            # A server that is the store's only user trusts its memory, so the commits of the
            # previous copy must have ended.
            if previous:
                await asyncio.wait([previous])
            await namespace.load(self._jobs)
            self.loads += 1
            _log.debug("loaded a namespace", extra={"namespace": name})
            await namespace.run()
            self._checks[name] = 0
        except (NoSuchNamespace, RedisError) as error:
            # Its traceback would keep the namespace in memory.
            ending = error.with_traceback(None)
        except Exception as error:
            _log.exception("a namespace failed", extra={"namespace": name})
            ending = error
        if self._open.get(name) is namespace:
            self.unload(name, ending)
        await namespace.close()
        await namespace.journal.unload()
        if self._tasks[name] is asyncio.current_task():
            del self._tasks[name]

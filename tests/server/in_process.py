"""The real services and journal on a real store, in this process, with a clock that tests set."""

import asyncio

import redis

from lanebook_runtime.store_client import connect
from lanebook_server.api.outages import OutageServicer
from lanebook_server.api.paths import PathServicer
from lanebook_server.api.quotas import QuotaServicer
from lanebook_server.api.recurrences import RecurrenceServicer
from lanebook_server.api.reservations import ReservationServicer
from lanebook_server.api.series import SeriesServicer
from lanebook_server.booking import Broker
from lanebook_server.booking.model.clock import Clock
from lanebook_server.calls.caller import ANYONE
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Journal
from lanebook_server.recurrences import RecurrenceCatalog
from lanebook_server.series import SeriesCatalog

RETENTION = 500


class Node:
    """One server's worth of state. `await node.GetPath(request)` calls a servicer."""

    def __init__(self, cluster, url, sole_user, limits, wait_replicas, trust_seconds, skew):
        self.redis = connect(url)
        self.journal = Journal(self.redis, sole_user, wait_replicas)
        self.skew = skew
        clock = Clock(lambda: self.now(cluster) * 10**9, lambda: cluster.now * 10**9, trust_seconds)
        clock.now()
        self.broker = Broker(self.journal, limits, RETENTION, clock)
        self.recurrences = RecurrenceCatalog(self.broker)
        self._servicers = [
            PathServicer(self.broker),
            OutageServicer(self.broker),
            QuotaServicer(self.broker),
            RecurrenceServicer(self.recurrences, limits),
            ReservationServicer(self.broker, self.journal, limits),
            SeriesServicer(SeriesCatalog(self.journal, self.broker, limits), limits),
        ]

    def now(self, cluster):
        return cluster.now + self.skew

    def __getattr__(self, rpc):
        (method,) = (getattr(s, rpc) for s in self._servicers if hasattr(s, rpc))
        return lambda request, caller=ANYONE: method(request, caller)

    async def close(self):
        await self.journal.close()
        await self.redis.aclose()


class Cluster:
    """Nodes that share one emptied store and one clock, `now`, in Unix seconds."""

    def __init__(self, url, now=2_000_000_000):
        self.url = url
        self.now = now
        self.redis = redis.Redis.from_url(url)
        self.redis.flushall()
        self._loop = asyncio.new_event_loop()
        self._nodes = []

    def run(self, awaitable):
        return self._loop.run_until_complete(awaitable)

    def together(self, *awaitables):
        """Runs them at once, and returns their results or errors."""

        async def gather():
            return await asyncio.gather(*awaitables, return_exceptions=True)

        return self.run(gather())

    def start(self, sole_user=False, url=None, wait_replicas=0, trust_seconds=0, skew=0, **limits):
        """By default a node trusts its clock at once, so that tests can leap ahead."""
        limits = Limits(**limits)
        node = Node(self, url or self.url, sole_user, limits, wait_replicas, trust_seconds, skew)
        self._nodes.append(node)
        self.run(node.journal.load())
        return node

    def close(self):
        for node in self._nodes:
            self.run(node.close())
        self.run(self._loop.shutdown_asyncgens())
        self._loop.close()
        self.redis.close()

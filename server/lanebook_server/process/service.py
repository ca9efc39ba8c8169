"""Puts the parts of the service together on one store, and serves them."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from typing import Any

import grpc
from google.protobuf import descriptor_pool
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from redis.asyncio import Redis
from redis.exceptions import RedisError

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError
from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.access.tokens import TokenFile
from lanebook_server.api import reflection
from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.operations import OperationsServicer
from lanebook_server.api.paths import PathServicer
from lanebook_server.api.plans import PlanServicer
from lanebook_server.api.reservations import ReservationServicer
from lanebook_server.api.series import SeriesServicer
from lanebook_server.booking import Broker
from lanebook_server.journal import Journal
from lanebook_server.monitoring.health import Health
from lanebook_server.monitoring.metrics import call_metrics, counter, gauge, labelled
from lanebook_server.process.settings import Settings
from lanebook_server.series import SeriesCatalog
from lanebook_workers.jobs import JobQueue

_log = logging.getLogger(__name__)


def server_options(message_bytes: int) -> list[tuple[str, int]]:
    return [
        # Otherwise two servers share a port without a word.
        ("grpc.so_reuseport", 0),
        # gRPC's own refusal cannot name our limit, so it is only a backstop behind the dispatcher.
        ("grpc.max_receive_message_length", min(message_bytes + 64 * 2**20, 2**31 - 1)),
        # Pings find the streams of clients that have vanished; clients may ping us too.
        ("grpc.keepalive_time_ms", 60_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", 1_000),
        # Calls wait here while the loop is busy, and by default those past 1,000 are shed.
        ("grpc.server.max_pending_requests", 20_000),
        ("grpc.server.max_pending_requests_hard_limit", 30_000),
    ]


async def end_tasks(tasks: list[asyncio.Task[None]]) -> None:
    """Cancels until they have ended.

    Python 3.11's `wait_for`, which redis-py uses, loses a cancellation that meets its result.
    """
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.1)


class Service:
    def __init__(
        self, settings: Settings, redis: Redis, url: str, health: Health, tokens: TokenFile | None
    ) -> None:
        self._settings = settings
        self._redis = redis
        self._health = health
        self._tokens = tokens
        limits, replicas = settings.limits, settings.wait_replicas
        self._dispatcher = Dispatcher(limits, tokens)
        self._journal = Journal(redis, not settings.redis_url, replicas)
        self._broker = broker = Broker(self._journal, limits, settings.reservation_retention)
        self._queue = queue = JobQueue(redis, url, settings.job_retention, replicas)
        catalog = SeriesCatalog(self._journal, broker, limits)
        self._servicers = {
            "lanebook.v1.PathService": PathServicer(broker),
            "lanebook.v1.ReservationService": ReservationServicer(broker, self._journal, limits),
            "lanebook.v1.SeriesService": SeriesServicer(catalog, limits),
            "lanebook.v1.PlanService": PlanServicer(queue, broker, catalog, limits),
            "google.longrunning.Operations": OperationsServicer(queue),
            "grpc.health.v1.Health": health,
            reflection.SERVICE_NAME: reflection.ReflectionServicer(LEAST_ROLES),
        }

    async def load(self) -> None:
        # Millions of reservations live in memory and none is garbage, so the collector is kept
        # from walking them: not at all while they load, and seldom afterwards.
        gc.disable()
        await self._journal.load()
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        gc.enable()

    @asynccontextmanager
    async def serving(self, credentials: grpc.ServerCredentials | None) -> AsyncIterator[Address]:
        """Yields the address served, and drains on the way out."""
        server = grpc.aio.server(options=server_options(self._settings.limits.message_bytes))
        for name, servicer in self._servicers.items():
            service = descriptor_pool.Default().FindServiceByName(name)
            self._dispatcher.bind(server, service, servicer)
        address = self._settings.listen
        try:
            if credentials:
                port = server.add_secure_port(str(address), credentials)
            else:
                port = server.add_insecure_port(str(address))
        except RuntimeError:
            raise SetupError(
                f"cannot listen on {address}: it is taken, or not of this machine"
            ) from None

        # A background task that fails takes the server down: without it, holds would not expire.
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(work) for work in self._background()]
            await server.start()
            self._health.set_serving(True)
            try:
                yield address._replace(port=port)
            finally:
                await self._drain(server)
                await end_tasks(tasks)
        await self._journal.close()

    def _background(self) -> list[Coroutine[Any, Any, None]]:
        work = [self._broker.run(), self._queue.run(), self._health.follow(self._redis)]
        if self._tokens:
            work.append(self._tokens.follow(self._dispatcher.end_revoked))
        return work

    async def _drain(self, server: grpc.aio.Server) -> None:
        _log.info("draining")
        self._health.set_serving(False)
        # Health watches send their last word before they are ended.
        await asyncio.sleep(0.02)
        await self._dispatcher.drain(server, self._settings.drain_timeout)

    async def measure(self) -> list[Metric]:
        decisions = {key: self._broker.decisions[key] for key in ("accepted", "refused")}
        metrics = [
            *call_metrics(self._dispatcher.counts),
            gauge("open_streams", "Open streams and waits.", self._dispatcher.open_streams),
            gauge("store_up", "Whether the store answers.", self._health.store_up),
            labelled(CounterMetricFamily, "decisions", "Booking decisions.", "outcome", decisions),
        ]
        for name, value in self._broker.stats().items():
            metrics.append(gauge(name, f"The {name} in memory.", value))
        for name, value in asdict(self._journal.stats).items():
            metrics.append(counter(f"journal_{name}", f"The journal's {name}.", value))
        if self._health.store_up:
            with suppress(RedisError):
                jobs = await self._queue.counts()
                metrics.append(labelled(GaugeMetricFamily, "jobs", "Stored jobs.", "state", jobs))
        return metrics

"""Puts the parts of the service together on one store, and serves them."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator, Coroutine, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from redis.exceptions import RedisError

from lanebook_runtime.address import Address
from lanebook_runtime.store_client import StoreClient
from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.access.tls import Credentials
from lanebook_server.access.tokens import TokenFile
from lanebook_server.api.call import Door
from lanebook_server.api.callers import CallerServicer
from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.grpc import reflection
from lanebook_server.api.grpc.door import GrpcDoor
from lanebook_server.api.http.door import HttpDoor
from lanebook_server.api.http.listener import Listener
from lanebook_server.api.http.origins import Origins
from lanebook_server.api.namespaces import NamespaceServicer
from lanebook_server.calls.compilation import Compilation
from lanebook_server.calls.tasks import end_tasks
from lanebook_server.monitoring.health import Health
from lanebook_server.monitoring.metrics import call_metrics, counter, gauge, labelled
from lanebook_server.process.loaded_namespaces import LoadedNamespaces
from lanebook_server.process.servicers import SERVICERS
from lanebook_server.process.settings import Settings
from lanebook_workers.jobs import JobQueues

_log = logging.getLogger(__name__)


class Addresses(NamedTuple):
    grpc: Address
    http: Address | None


class Service:
    def __init__(
        self,
        settings: Settings,
        redis: StoreClient,
        jobs_redis: StoreClient,
        health: Health,
        tokens: TokenFile | None,
        compilations: Mapping[str, Compilation],
    ) -> None:
        self._settings = settings
        self._redis = redis
        self._health = health
        self._tokens = tokens
        replicas = settings.wait_replicas
        self._jobs = JobQueues(jobs_redis, redis, settings.job_retention, replicas)
        self._namespaces = loaded = LoadedNamespaces(settings, redis, self._jobs)
        self._dispatcher = Dispatcher(settings.limits, tokens, compilations, loaded.open)
        namespaces = NamespaceServicer(redis, jobs_redis, replicas, loaded.unload)
        servicers = {
            **dict.fromkeys(SERVICERS),
            "lanebook.v1.NamespaceService": namespaces,
            "grpc.health.v1.Health": health,
            "lanebook.v1.CallerService": CallerServicer(),
            **dict.fromkeys(reflection.SERVICE_NAMES, reflection.ReflectionServicer(LEAST_ROLES)),
        }
        for service, servicer in servicers.items():
            self._dispatcher.add(service, servicer)

    async def load(self) -> None:
        # Millions of reservations live in memory and none is garbage, so the collector is kept
        # from walking them: not at all while they load, and seldom afterwards. The young objects
        # are collected often, since gRPC leaves a cycle behind each call.
        gc.disable()
        await self._namespaces.load_default()
        gc.freeze()
        gc.set_threshold(1000, 200, 500)
        gc.enable()

    @asynccontextmanager
    async def serving(self, credentials: Credentials | None) -> AsyncIterator[Addresses]:
        """Yields the addresses served, and drains on the way out."""
        settings = self._settings
        grpc_door = GrpcDoor(
            self._dispatcher, settings.listen, credentials.grpc if credentials else None
        )
        doors: list[Door] = [grpc_door]
        http_address = None
        if settings.http_listen:
            doors.append(listener := self._http_listener(settings.http_listen))
            tls = credentials.http if credentials else None
            http_address = await listener.open(settings.http_listen, tls)

        # A background task that fails takes the server down: without it, holds would not expire.
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(work) for work in self._background()]
            await grpc_door.open()
            self._health.set_serving(True)
            try:
                yield Addresses(grpc_door.address, http_address)
            finally:
                await self._drain(doors)
                await end_tasks(tasks)
        await self._namespaces.close()

    def _http_listener(self, address: Address) -> Listener:
        settings = self._settings
        # Another site's page has no token, so with tokens the server may go by any name.
        hosts = None if self._tokens else [address.host, *settings.http_allow_host]
        door = HttpDoor(self._dispatcher, Origins(settings.http_allow_origin, hosts))
        return Listener(door.answer, settings.limits)

    def _background(self) -> list[Coroutine[Any, Any, None]]:
        work = [self._namespaces.run(), self._jobs.run(), self._health.follow(self._redis)]
        if self._tokens:
            work.append(self._tokens.follow(self._dispatcher.end_revoked))
        return work

    async def _drain(self, doors: list[Door]) -> None:
        _log.info("draining")
        self._health.set_serving(False)
        # Health watches send their last word before they are ended.
        await asyncio.sleep(0.02)
        await self._dispatcher.drain(doors, self._settings.drain_timeout)

    async def measure(self) -> list[Metric]:
        decisions, journals = self._namespaces.counts()
        failovers = self._redis.failovers
        if self._jobs.redis is not self._redis:
            failovers += self._jobs.redis.failovers
        metrics = [
            *call_metrics(rpc.counts for rpc in self._dispatcher.rpcs.values()),
            gauge("open_streams", "Open streams and waits.", self._dispatcher.open_streams),
            gauge("store_up", "Whether the store answers.", self._health.store_up),
            counter("store_failovers", "Changes of the store's primary.", failovers),
            gauge("store_primaries_down", "Primaries that are down.", self._redis.primaries_down),
            counter(
                "namespace_loads", "Times that a namespace was loaded.", self._namespaces.loads
            ),
            labelled(CounterMetricFamily, "decisions", "Booking decisions.", "outcome", decisions),
        ]
        for name, value in self._namespaces.holdings().items():
            metrics.append(gauge(name, f"The {name} in memory.", value))
        for name, value in journals.items():
            metrics.append(counter(f"journal_{name}", f"The journal's {name}.", value))
        if self._health.store_up:
            with suppress(RedisError):
                jobs = await self._jobs.counts()
                metrics.append(labelled(GaugeMetricFamily, "jobs", "Stored jobs.", "state", jobs))
        return metrics

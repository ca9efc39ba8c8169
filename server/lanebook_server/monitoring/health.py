"""The standard gRPC health service. It follows the store, except under the name `liveness`."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping

from grpc_health.v1.health_pb2 import (
    HealthCheckRequest,
    HealthCheckResponse,
    HealthListRequest,
    HealthListResponse,
)
from redis.exceptions import RedisError

from lanebook_runtime.store_client import StoreClient
from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.compilation import Compilation
from lanebook_server.calls.errors import NotFound
from lanebook_server.messages.fields import quoted

_PROBE_SECONDS = 0.25

_log = logging.getLogger(__name__)


class Health:
    """A service that is among `compilations` is not serving until its code is ready."""

    def __init__(self, compilations: Mapping[str, Compilation]) -> None:
        self._compilations = compilations
        self.store_up = True
        self._serving = False
        self._changed = asyncio.Event()

    @property
    def ready(self) -> bool:
        return self._serving and self.store_up

    def set_serving(self, serving: bool) -> None:
        """A server is not serving while it starts, nor while it drains."""
        self._serving = serving
        self._announce()

    async def follow(self, redis: StoreClient) -> None:
        await asyncio.gather(self._probe(redis), self._announce_compiled())

    async def _announce_compiled(self) -> None:
        for service in self._compilations.keys() & LEAST_ROLES.keys():
            await self._compilations[service].done.wait()
            self._announce()

    async def _probe(self, redis: StoreClient) -> None:
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                await redis.probe()
            except (RedisError, OSError) as error:
                if self.store_up:
                    _log.error("the store is away", extra={"cause": error})
                    self.store_up = False
                    self._announce()
            else:
                if not self.store_up:
                    _log.info("the store is back")
                    self.store_up = True
                    self._announce()

    async def Check(self, request: HealthCheckRequest, caller: Caller) -> HealthCheckResponse:
        response = self._status(request.service)
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            raise NotFound("service", f"there is no service {quoted(request.service)}")
        return response

    async def List(self, request: HealthListRequest, caller: Caller) -> HealthListResponse:
        names = ["", "liveness", *LEAST_ROLES]
        return HealthListResponse(statuses={name: self._status(name) for name in names})

    async def Watch(
        self, request: HealthCheckRequest, caller: Caller
    ) -> AsyncIterator[HealthCheckResponse]:
        sent = None
        while True:
            changed = self._changed
            if (response := self._status(request.service)) != sent:
                yield (sent := response)
            await changed.wait()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def _status(self, service: str) -> HealthCheckResponse:
        if service == "liveness":
            return HealthCheckResponse(status="SERVING")
        if service and service not in LEAST_ROLES:
            return HealthCheckResponse(status="SERVICE_UNKNOWN")
        compilation = self._compilations.get(service)
        ready = self.ready and (compilation is None or compilation.done.is_set())
        return HealthCheckResponse(status="SERVING" if ready else "NOT_SERVING")

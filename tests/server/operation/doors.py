"""Both doors on real sockets, in front of servicers that do what each test needs."""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp
import grpc
import pytest
from google.rpc.status_pb2 import Status

from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from lanebook_runtime.address import Address
from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.grpc.door import GrpcDoor
from lanebook_server.api.http.door import PAGE_FOLDER, HttpDoor
from lanebook_server.api.http.listener import Listener
from lanebook_server.api.http.origins import Origins
from lanebook_server.calls.limits import Limits
from lanebook_server.monitoring.health import Health

SERVICE = "lanebook.v1.ReservationService"
ANY_PORT = Address("127.0.0.1", 0)
DEFAULT_LIMITS = Limits()


@asynccontextmanager
async def serving(limits=DEFAULT_LIMITS, tokens=None, compilations=(), page=PAGE_FOLDER, **methods):
    dispatcher = Dispatcher(limits, tokens, dict(compilations), open_namespace=None)
    dispatcher.add(SERVICE, SimpleNamespace(**methods))
    dispatcher.add("grpc.health.v1.Health", Health({}))
    door = GrpcDoor(dispatcher, ANY_PORT, None)
    origins = Origins(["https://friend.example"], ["own.example"])
    listener = Listener(HttpDoor(dispatcher, origins, page).answer, limits)
    address = await listener.open(ANY_PORT)
    await door.open()
    try:
        async with (
            grpc.aio.insecure_channel(str(door.address)) as channel,
            aiohttp.ClientSession(f"http://{address}") as http,
        ):
            yield SimpleNamespace(
                stub=ReservationServiceStub(channel),
                dispatcher=dispatcher,
                channel=channel,
                http=http,
                post=lambda method, **options: http.post(f"/{SERVICE}/{method}", **options),
                connect=lambda: asyncio.open_connection(*address),
                drain=lambda timeout=3600: dispatcher.drain([door, listener], timeout),
            )
    finally:
        await asyncio.gather(door.close(0), listener.close(0))


async def failure(call):
    with pytest.raises(grpc.aio.AioRpcError) as caught:
        await call
    error = caught.value
    status = Status.FromString(error.trailing_metadata()["grpc-status-details-bin"])
    assert (status.code, status.message) == (error.code().value[0], error.details())
    return error.code(), status


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def watch(request, caller):
    yield pb.WatchResponse(revision=1)
    await asyncio.Event().wait()


async def flood(request, caller):
    while True:
        yield pb.WatchResponse(events=[{"path": {"name": "x" * 3_000_000}}])

"""Calls that come while their code is still being compiled."""

import asyncio

import pytest
from google.rpc.error_details_pb2 import ErrorInfo
from grpc import StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls.caller import ANYONE
from lanebook_server.calls.compilation import Compilation
from lanebook_server.monitoring.health import Health
from tests.server.operation.doors import SERVICE, failure, serving


async def reserve(request, caller):
    return pb.ReserveResponse(replayed=True)


async def get(request, caller):
    return pb.Reservation(etag="at once")


def begin(served):
    """Calls Reserve as a stream, since Python's unary call shows no header before its reply."""
    rpc = served.channel.unary_stream(f"/{SERVICE}/Reserve", None, pb.ReserveResponse.FromString)
    return rpc(b"")


@pytest.mark.parametrize("queued", [False, True])
def test_an_early_call_is_told_why_it_waits_and_then_succeeds(queued, monkeypatch):
    monkeypatch.setattr("lanebook_server.api.dispatch._COMPILING_PATIENCE_SECONDS", 0.01)
    code = Compilation("the test's code", queued)
    needs = {f"{SERVICE}.Reserve": code}

    async def check():
        async with serving(compilations=needs, Reserve=reserve, GetReservation=get) as served:
            stub, impatient = served.stub, [("lanebook-if-compiling", "fail")]
            early = begin(served)
            assert (
                "compiling the test's code" in (await early.initial_metadata())["lanebook-waiting"]
            )
            assert (await stub.GetReservation(pb.GetReservationRequest())).etag == "at once"
            _, status = await failure(stub.Reserve(pb.ReserveRequest(), metadata=impatient))
            assert ErrorInfo.FromString(status.details[0].value).metadata["cause"] == "COMPILING"
            if not queued:
                assert not early.done()
                code.done.set()
            assert (await early.read()).replayed
            code.done.set()
            assert (await stub.Reserve(pb.ReserveRequest(), metadata=impatient)).replayed

    asyncio.run(check())


def test_a_drain_does_not_wait_for_the_compiler():
    async def check():
        async with serving(compilations={SERVICE: Compilation("code")}) as served:
            early = begin(served)
            await early.initial_metadata()
            await served.drain()
            assert (await failure(early.read()))[0] == StatusCode.UNAVAILABLE

    asyncio.run(check())


def test_only_the_service_that_compiles_is_not_ready():
    async def check():
        code = Compilation("code")
        health = Health({SERVICE: code})
        health.set_serving(True)

        async def serves(service):
            reply = await health.Check(HealthCheckRequest(service=service), ANYONE)
            return reply.status == HealthCheckResponse.SERVING

        assert [await serves(name) for name in ("", SERVICE)] == [True, False]
        code.done.set()
        assert await serves(SERVICE)

    asyncio.run(check())

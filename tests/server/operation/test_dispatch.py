"""The dispatcher behind its doors: errors, limits, streams and drains."""

import asyncio
import functools

import pytest
from google.rpc.error_details_pb2 import BadRequest, DebugInfo, ErrorInfo, QuotaFailure
from grpc import StatusCode
from grpc_health.v1 import health_pb2
from grpc_health.v1.health_pb2_grpc import HealthStub
from redis import exceptions as redis

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.access.tokens import TokenFile, create_token, revoke_tokens
from lanebook_server.api.status import to_status
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.limits import Limits
from tests.server.operation.doors import SERVICE, failure, flood, serving, until, watch


def sent_for(error):
    async def fail(request, caller):
        raise error

    async def call():
        async with serving(Reserve=fail) as served:
            return await failure(served.stub.Reserve(pb.ReserveRequest()))

    return asyncio.run(call())


def detail(status, kind):
    (found,) = (kind.FromString(d.value) for d in status.details if d.Is(kind.DESCRIPTOR))
    return found


async def echo(requests, caller):
    async for request in requests:
        yield pb.StreamReserveResponse(reservation_id=request.reservation_id)


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (errors.InvalidArgument("f", "p"), StatusCode.INVALID_ARGUMENT),
        (errors.NotFound("f", "p"), StatusCode.NOT_FOUND),
        (errors.AlreadyExists("f", "p"), StatusCode.ALREADY_EXISTS),
        (errors.OutOfRange("f", "p"), StatusCode.OUT_OF_RANGE),
        (errors.FailedPrecondition("m"), StatusCode.FAILED_PRECONDITION),
        (errors.Aborted("m"), StatusCode.ABORTED),
        (errors.Unavailable("m"), StatusCode.UNAVAILABLE),
        (errors.Unauthenticated("m"), StatusCode.UNAUTHENTICATED),
        (errors.PermissionDenied("m"), StatusCode.PERMISSION_DENIED),
    ],
)
def test_an_error_keeps_its_code_message_and_field(error, code):
    sent, status = sent_for(error)
    assert (sent, status.message) == (code, str(error))
    assert detail(status, ErrorInfo) == ErrorInfo(reason=code.name, domain="lanebook")
    if isinstance(error, errors.FieldError):
        (violation,) = detail(status, BadRequest).field_violations
        assert (violation.field, violation.description) == ("f", "p")


def test_details_are_sent_as_long_as_they_fit():
    small, large = pb.Shortfall(path="paths/a"), DebugInfo(detail="x" * 9000)
    code, status = sent_for(errors.FailedPrecondition("no room", large, small))
    assert code == StatusCode.FAILED_PRECONDITION
    assert len(status.details) == 2
    assert detail(status, pb.Shortfall) == small


def test_the_longest_error_fits_in_the_trailers():
    code, status = sent_for(errors.InvalidArgument("é" * 9000, "\ud800" + "語" * 9000))
    assert code == StatusCode.INVALID_ARGUMENT
    assert detail(status, BadRequest).field_violations[0].description.endswith("語...")
    # Between 8 and 16 KB a client drops only some replies, so arriving is not proof.
    assert 3 * len(status.message.encode()) + status.ByteSize() * 4 / 3 < 7800


@pytest.mark.parametrize(
    "error", [KeyError("private"), redis.ResponseError("private: no such field")]
)
def test_a_bug_is_logged_and_not_shown(error, caplog):
    code, status = sent_for(error)
    assert code == StatusCode.INTERNAL
    assert "private" not in str(status)
    assert "private" in caplog.text


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (redis.ConnectionError("refused"), "unreachable"),
        (redis.BusyLoadingError("loading"), "unreachable"),
        (redis.TimeoutError(), "in time"),
        (redis.OutOfMemoryError("command not allowed when used memory > 'maxmemory'."), "memory"),
        (redis.ReadOnlyError("You can't write against a read only replica."), "read-only"),
        (redis.ResponseError("MISCONF Errors writing to the AOF file"), "disk"),
    ],
)
def test_trouble_in_the_store_is_unavailable(error, words):
    status = to_status(error)
    assert status.code == StatusCode.UNAVAILABLE.value[0]
    assert words in status.message


def test_a_large_or_malformed_message_is_refused_by_name():
    async def check():
        async with serving(Limits(message_bytes=100), StreamReserve=echo) as served:
            stub, channel = served.stub, served.channel
            fits, large = (pb.ReserveRequest(reservation_id="x" * size) for size in (98, 99))
            stream = stub.StreamReserve([fits, large])
            assert (await stream.read()).reservation_id == fits.reservation_id
            for call in (stub.Reserve(large), stream.read()):
                code, status = await failure(call)
                assert code == StatusCode.RESOURCE_EXHAUSTED
                assert detail(status, QuotaFailure).violations[0].subject == "message_bytes"
            code, status = await failure(channel.unary_unary(f"/{SERVICE}/Reserve")(b"\n"))
            assert code == StatusCode.INVALID_ARGUMENT
            assert status.message == "request: is not a ReserveRequest"

    asyncio.run(check())


def test_only_a_request_of_columns_may_be_large():
    async def count(request, caller):
        return pb.BulkReserveResponse(start_seconds=[len(request.rates_bps)])

    async def check():
        async with serving(BulkReserve=count) as served:
            empty_requests = b"\n\0" * (2**23 + 1)
            batch = served.channel.unary_unary(f"/{SERVICE}/BatchReserve")
            code, status = await failure(batch(empty_requests))
            assert code == StatusCode.RESOURCE_EXHAUSTED
            assert detail(status, QuotaFailure).violations[0].subject == "small_message_bytes"
            reply = await served.stub.BulkReserve(pb.BulkReserveRequest(rates_bps=[1] * 2**21))
            assert reply.start_seconds == [2**21]

    asyncio.run(check())


def test_streams_are_limited_given_back_and_ended_by_a_drain():
    async def check():
        limits = Limits(open_streams=2)
        async with serving(limits, Watch=watch, StreamReserve=echo) as served:
            stub, dispatcher = served.stub, served.dispatcher
            first, second = stub.Watch(pb.WatchRequest()), stub.StreamReserve()
            await second.write(pb.ReserveRequest())
            await asyncio.gather(first.read(), second.read())
            code, status = await failure(stub.Watch(pb.WatchRequest()).read())
            assert code == StatusCode.RESOURCE_EXHAUSTED
            assert "open_streams" in status.message

            first.cancel()
            await until(lambda: dispatcher.open_streams == 1)
            third = stub.Watch(pb.WatchRequest())
            assert (await third.read()).revision == 1

            await served.drain()
            for stream in (second, third):
                assert (await failure(stream.read()))[0] == StatusCode.UNAVAILABLE
            assert dispatcher.open_streams == 0

    asyncio.run(check())


def test_health_watches_are_limited_apart_from_other_streams():
    async def check():
        async with serving(Limits(open_streams=1), Watch=watch) as served:
            follow = functools.partial(
                HealthStub(served.channel).Watch, health_pb2.HealthCheckRequest()
            )
            first = follow()
            await first.read()
            assert (await failure(follow().read()))[0] == StatusCode.RESOURCE_EXHAUSTED
            assert (await served.stub.Watch(pb.WatchRequest()).read()).revision == 1

    asyncio.run(check())


def test_a_drain_waits_for_a_call_under_way_and_not_for_a_stalled_reader(monkeypatch):
    monkeypatch.setattr("lanebook_server.api.dispatch._LINGER_SECONDS", 0.3)
    under_way = asyncio.Event()

    async def slow(request, caller):
        under_way.set()
        await asyncio.sleep(0.7)
        return pb.ReserveResponse(replayed=True)

    async def check():
        async with serving(Reserve=slow, Watch=flood) as served:
            stalled = served.stub.Watch(pb.WatchRequest())
            await stalled.read()
            await asyncio.sleep(0.3)
            call = served.stub.Reserve(pb.ReserveRequest())
            await under_way.wait()
            await asyncio.wait_for(served.drain(), 60)
            assert (await call).replayed

    asyncio.run(check())


def bearers(file, **roles):
    tokens = {name: create_token(file, Caller(name, role)) for name, role in roles.items()}
    return {name: [("authorization", f"Bearer {token}")] for name, token in tokens.items()}


def test_a_caller_holds_only_a_share_of_the_streams_and_an_admin_is_never_shut_out(tmp_path):
    file = tmp_path / "tokens"
    token = bearers(file, ada=Role.USER, bo=Role.USER, cy=Role.READER, root=Role.ADMIN)

    async def check():
        limits = Limits(open_streams=4, caller_share_percent=50)
        async with serving(limits, TokenFile(file), Watch=watch) as served:

            def open_as(name):
                return served.stub.Watch(pb.WatchRequest(), metadata=token[name])

            async def refusal(name):
                return detail((await failure(open_as(name).read()))[1], ErrorInfo).metadata

            over_http = await served.post("Watch", json={}, headers=token["ada"])
            streams = [open_as("ada")]
            await asyncio.gather(over_http.content.readline(), streams[0].read())
            assert (await refusal("ada"))["cause"] == "CALLER_SHARE"
            streams += open_as("bo"), open_as("bo")
            await asyncio.gather(streams[1].read(), streams[2].read())
            assert await refusal("cy") == {"limit": "open_streams", "allowed": "4", "asked": "5"}
            assert (await open_as("root").read()).revision == 1

    asyncio.run(check())


@pytest.mark.parametrize("door", ["grpc", "http"])
@pytest.mark.parametrize(
    ("cause", "code"),
    [
        ("cancelled", None),
        ("timed out", "deadline_exceeded"),
        ("revoked", "unauthenticated"),
        ("drained", "unavailable"),
    ],
)
def test_a_calls_work_stops_when_it_is(cause, code, door, tmp_path, monkeypatch):
    monkeypatch.setattr("lanebook_server.access.tokens._RELOAD_SECONDS", 0.01)
    file = tmp_path / "tokens"
    token, stages = bearers(file, ada=Role.USER)["ada"], []

    async def endless(request, caller):
        stages.append("began")
        try:
            await asyncio.Event().wait()
        finally:
            stages.append("stopped")

    async def call(served, seconds):
        if door == "http":
            headers = [*token, ("connect-timeout-ms", str(int(seconds * 1000)))]
            return (await (await served.post("Reserve", json={}, headers=headers)).json())["code"]
        pending = served.stub.Reserve(pb.ReserveRequest(), metadata=token, timeout=seconds)
        try:
            return (await pending.code()).name.lower()
        finally:
            pending.cancel()

    async def check():
        tokens = TokenFile(file)
        async with serving(tokens=tokens, Reserve=endless) as served:
            following = asyncio.create_task(tokens.follow(served.dispatcher.end_revoked))
            calling = asyncio.create_task(call(served, 0.3 if cause == "timed out" else 600))
            # On a slow machine the time can run out before the work begins.
            while cause == "timed out" and await calling and not stages:
                calling = asyncio.create_task(call(served, 3))
            await until(lambda: stages)
            if cause == "cancelled":
                calling.cancel()
            elif cause == "revoked":
                revoke_tokens(file, "ada")
            elif cause == "drained":
                await served.drain(0.01)
            await until(lambda: stages == ["began", "stopped"])
            assert code is None or await calling == code
            following.cancel()

    asyncio.run(check())


def test_a_stream_that_is_ended_during_its_first_reply_still_gets_its_status():
    async def check():
        async def ended_at_once(request, caller):
            (call,) = served.dispatcher._calls
            asyncio.get_running_loop().call_soon(call.end, errors.Unavailable("ended"))
            yield pb.WatchResponse(revision=1)
            await asyncio.Event().wait()

        async def read_all(stream):
            async for _ in stream:
                pass

        async with serving(Watch=ended_at_once) as served:
            for _ in range(20):
                code, status = await failure(read_all(served.stub.Watch(pb.WatchRequest())))
                assert (code, status.message) == (StatusCode.UNAVAILABLE, "ended")
                await until(lambda: not served.dispatcher._calls)

    asyncio.run(check())

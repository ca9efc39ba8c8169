"""Binds servicers to gRPC: authenticates, checks the role and the limits, maps errors, counts.

Every call passes through here, so each RPC gets one flat handler and there are no interceptors.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NoReturn

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from google.rpc import code_pb2

from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.access.tokens import TokenFile
from lanebook_server.api.status import to_status
from lanebook_server.calls.caller import ANYONE, Caller, Role
from lanebook_server.calls.errors import CallError, InvalidArgument, LimitExceeded, Unavailable
from lanebook_server.calls.limits import Limits
from lanebook_server.monitoring.metrics import CallCounts

Context = grpc.aio.ServicerContext[bytes, bytes]
Handler = Callable[[Any, Context], Awaitable[bytes | None]]

_STATUS_CODES = {code.value[0]: code for code in grpc.StatusCode}
# Unary calls that last as long as the caller likes, and so are treated as streams are.
_WAITS = {"google.longrunning.Operations.WaitOperation"}
# Parsed, a request of nested messages can take forty times its size, and it does so before any
# other limit is checked. So only those that hold columns may be large.
_SMALL_MESSAGE_BYTES = 16 * 2**20
_SUBMITS = {"lanebook.v1.PlanService.SubmitProfitPlan", "lanebook.v1.PlanService.SubmitCostPlan"}
_LARGE = _SUBMITS | {
    "lanebook.v1.ReservationService.BulkReserve",
    "lanebook.v1.SeriesService.CreateSeries",
    "lanebook.v1.SeriesService.BatchApplyOperations",
}
_DRAINING = "this server is shutting down"
_LINGER_SECONDS = 2

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Rpc:
    method: MethodDescriptor
    serve: Callable[[Any, Caller], Any]
    request_type: type[Message]
    least_role: Role | None
    counts: CallCounts


@dataclass(eq=False)
class _OpenCall:
    rpc: _Rpc
    context: Context
    task: "asyncio.Task[Any]"
    caller: Caller
    ending: CallError | None = None

    def end(self, error: CallError) -> None:
        if self.ending is None:
            self.ending = error
            self.task.cancel()


class Dispatcher:
    def __init__(self, limits: Limits, tokens: TokenFile | None) -> None:
        self._limits = limits
        self._tokens = tokens
        self._open: set[_OpenCall] = set()
        self._draining = False
        self.open_streams = 0
        self._brief_calls = 0
        self.counts: list[CallCounts] = []

    def bind(self, server: grpc.aio.Server, service: ServiceDescriptor, servicer: object) -> None:
        handlers = {}
        for method in service.methods:
            rpc = _Rpc(
                method,
                getattr(servicer, method.name),
                GetMessageClass(method.input_type),
                LEAST_ROLES[service.full_name][method.name],
                CallCounts(service.full_name, method.name),
            )
            self.counts.append(rpc.counts)
            handlers[method.name] = self._method_handler(rpc)
        server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(service.full_name, handlers)]
        )

    async def drain(self, server: grpc.aio.Server, timeout: float) -> None:
        """Stops the server. Calls that would never end by themselves are ended; others finish."""
        self._draining = True
        for call in self._open:
            call.end(Unavailable(_DRAINING))
        stopping = asyncio.create_task(server.stop(timeout))
        # A client that has stopped reading its stream never takes the last message, so once only
        # such calls can be left, they are cut off.
        quiet_since = perf_counter()
        while not stopping.done() and perf_counter() - quiet_since < _LINGER_SECONDS:
            busy = self._brief_calls
            await asyncio.wait([stopping], timeout=0.05)
            if busy or self._brief_calls:
                quiet_since = perf_counter()
        await asyncio.gather(stopping, server.stop(0))

    def end_revoked(self) -> None:
        """Ends the open calls whose token no longer stands for the same caller."""
        for call in self._open:
            try:
                if self._admit(call.rpc, call.context) != call.caller:
                    call.end(Unavailable("the token's role has changed; call again"))
            except CallError as error:
                call.end(error)

    def _method_handler(self, rpc: _Rpc) -> "grpc.RpcMethodHandler[Any, Any]":
        # With no codecs, handlers get bytes: nothing is parsed for a caller who is not admitted.
        if rpc.method.client_streaming:
            return grpc.stream_stream_rpc_method_handler(self._lasting(rpc))
        if rpc.method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(self._lasting(rpc))
        brief = rpc.method.full_name not in _WAITS
        return grpc.unary_unary_rpc_method_handler((self._brief if brief else self._lasting)(rpc))

    def _brief(self, rpc: _Rpc) -> Handler:
        admit, parse, serve, count = self._admit, self._parse, rpc.serve, rpc.counts.add

        async def handle(data: bytes, context: Context) -> bytes:
            began = perf_counter()
            self._brief_calls += 1
            try:
                caller = admit(rpc, context)
                reply: bytes = (await serve(parse(rpc, data), caller)).SerializeToString()
            except Exception as error:
                await _fail(rpc, context, error, began)
            except asyncio.CancelledError:
                count(code_pb2.CANCELLED, began)
                raise
            finally:
                self._brief_calls -= 1
            count(code_pb2.OK, began)
            return reply

        return handle

    def _lasting(self, rpc: _Rpc) -> Handler:
        async def handle(data: Any, context: Context) -> bytes | None:
            began = perf_counter()
            try:
                reply = await self._hold_open(rpc, data, context)
            except Exception as error:
                await _fail(rpc, context, error, began)
            except asyncio.CancelledError:
                rpc.counts.add(code_pb2.CANCELLED, began)
                raise
            rpc.counts.add(code_pb2.OK, began)
            return reply

        return handle

    async def _hold_open(self, rpc: _Rpc, data: Any, context: Context) -> bytes | None:
        task = asyncio.current_task()
        assert task
        call = _OpenCall(rpc, context, task, self._admit(rpc, context))
        if self._draining:
            raise Unavailable(_DRAINING)
        # Health watches need no token, so they are counted apart from the streams that do.
        counted = rpc.least_role is not None
        alike = self.open_streams if counted else len(self._open) - self.open_streams
        self._limits.check("open_streams", alike + 1)
        self.open_streams += counted
        self._open.add(call)
        try:
            return await self._converse(call, data)
        except asyncio.CancelledError:
            if call.ending is None or task.uncancel():
                raise
            raise call.ending from None
        finally:
            self._open.remove(call)
            self.open_streams -= counted

    async def _converse(self, call: _OpenCall, data: Any) -> bytes | None:
        rpc = call.rpc
        request = (self._parse_each if rpc.method.client_streaming else self._parse)(rpc, data)
        if not rpc.method.server_streaming:
            reply: bytes = (await rpc.serve(request, call.caller)).SerializeToString()
            return reply
        async with aclosing(rpc.serve(request, call.caller)) as replies:
            async for message in replies:
                try:
                    await call.context.write(message.SerializeToString())
                except (grpc.aio.InternalError, asyncio.InvalidStateError):
                    # The client has gone, and gRPC has yet to cancel us.
                    raise asyncio.CancelledError from None
        return None

    def _admit(self, rpc: _Rpc, context: Context) -> Caller:
        if self._tokens is None or rpc.least_role is None:
            return ANYONE
        authorization = ""
        for key, value in context.invocation_metadata() or ():
            if key == "authorization":
                authorization = str(value)
        caller = self._tokens.identify(authorization)
        caller.require(rpc.least_role)
        return caller

    def _parse(self, rpc: _Rpc, data: bytes) -> Message:
        if data is None:
            raise InvalidArgument("request", "is missing")
        self._limits.check("message_bytes", len(data))
        if len(data) > _SMALL_MESSAGE_BYTES and rpc.method.full_name not in _LARGE:
            raise LimitExceeded("small_message_bytes", _SMALL_MESSAGE_BYTES, len(data))
        try:
            return rpc.request_type.FromString(data)
        except DecodeError:
            raise InvalidArgument("request", f"is not a {rpc.method.input_type.name}") from None

    async def _parse_each(self, rpc: _Rpc, stream: AsyncIterator[bytes]) -> AsyncIterator[Message]:
        async for data in stream:
            yield self._parse(rpc, data)


async def _fail(rpc: _Rpc, context: Context, error: Exception, began: float) -> NoReturn:
    status = to_status(error)
    rpc.counts.add(status.code, began)
    code = _STATUS_CODES[status.code]
    _log.log(
        logging.ERROR if code is grpc.StatusCode.INTERNAL else logging.DEBUG,
        "call failed",
        extra={"method": rpc.method.full_name, "code": code.name, "cause": status.message},
    )
    trailers = (("grpc-status-details-bin", status.SerializeToString()),)
    await context.abort(code, status.message, trailers)

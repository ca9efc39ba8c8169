"""Serves every RPC of a dispatcher over gRPC, with one flat handler each and no interceptors."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable
from typing import Any

import grpc

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError
from lanebook_server.api.call import Call, CallFailed, Reply, Rpc
from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.parsing import parse_request
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.tasks import finish_despite_cancellation

Context = grpc.aio.ServicerContext[bytes, bytes]

_STATUS_CODES = {code.value[0]: code for code in grpc.StatusCode}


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


class GrpcDoor:
    def __init__(
        self, dispatcher: Dispatcher, address: Address, credentials: grpc.ServerCredentials | None
    ) -> None:
        self._server = server = grpc.aio.server(
            options=server_options(dispatcher.limits.message_bytes)
        )
        services: dict[str, dict[str, Any]] = defaultdict(dict)
        for rpc in dispatcher.rpcs.values():
            services[rpc.service][rpc.name] = _handler(dispatcher, rpc)
        server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(*service) for service in services.items()]
        )
        try:
            if credentials:
                port = server.add_secure_port(str(address), credentials)
            else:
                port = server.add_insecure_port(str(address))
        except RuntimeError:
            raise SetupError(
                f"cannot listen on {address}: it is taken, or not of this machine"
            ) from None
        self.address = address._replace(port=port)

    async def open(self) -> None:
        await self._server.start()

    async def close(self, grace: float) -> None:
        """Takes no new calls, and cuts off those that are left after `grace` seconds."""
        await self._server.stop(grace)


def _handler(dispatcher: Dispatcher, rpc: Rpc) -> "grpc.RpcMethodHandler[Any, Any]":
    async def handle(data: Any, context: Context) -> bytes | None:
        call = _GrpcCall(rpc, data, context, dispatcher.limits)
        try:
            await dispatcher.serve(call)
        except CallFailed as failed:
            status = failed.status
            trailers = (("grpc-status-details-bin", status.SerializeToString()),)
            await context.abort(_STATUS_CODES[status.code], status.message, trailers)
        return call.reply

    # With no codecs, handlers get bytes: nothing is parsed for a caller who is not admitted.
    if rpc.method.client_streaming:
        return grpc.stream_stream_rpc_method_handler(handle)
    if rpc.streams_replies:
        return grpc.unary_stream_rpc_method_handler(handle)
    return grpc.unary_unary_rpc_method_handler(handle)


class _GrpcCall(Call):
    __slots__ = ("_context", "_data", "_has_headers", "_limits", "reply")

    def __init__(self, rpc: Rpc, data: Any, context: Context, limits: Limits) -> None:
        super().__init__(rpc, dict(context.invocation_metadata() or ()))  # type: ignore[arg-type]
        self._data = data
        self._context = context
        self._limits = limits
        self._has_headers = False
        self.reply: bytes | None = None

    def receive(self) -> Awaitable[Any]:
        if isinstance(self._data, bytes):
            return parse_request(self.rpc, self._data, self._limits)
        return self._stream()

    async def _stream(self) -> AsyncIterator[Any]:
        if self._data is None:
            raise InvalidArgument("request", "is missing")
        return self._requests()

    async def _requests(self) -> AsyncIterator[Any]:
        async for data in self._data:
            yield await parse_request(self.rpc, data, self._limits)

    async def send(self, reply: Reply) -> None:
        data = reply if isinstance(reply, bytes) else reply.SerializeToString()
        if not self.rpc.streams_replies:
            self.reply = data
            return
        try:
            if not self._has_headers:
                await self._send_headers()
            await self._context.write(data)
        except (grpc.aio.InternalError, asyncio.InvalidStateError):
            # The client has gone, and gRPC has yet to cancel us.
            raise asyncio.CancelledError from None

    async def announce(self, header: str, value: str) -> None:
        await self._send_headers((header, value))

    async def _send_headers(self, *headers: tuple[str, str]) -> None:
        self._has_headers = True
        # Unless it ends, gRPC takes the headers to be unsent, and fails to send the status.
        await finish_despite_cancellation(self._context.send_initial_metadata(headers))

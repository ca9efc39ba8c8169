"""An HTTP server whose connections are bounded in number, and in how slow they may be."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError
from lanebook_server.calls.errors import DeadlineExceeded
from lanebook_server.calls.limits import Limits

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

_LEAST_BYTES_PER_SECOND = 16 * 2**10

_log = logging.getLogger(__name__)
# aiohttp logs a malformed request as an error and quotes it, and it may hold a token.
_SILENT = logging.Logger("aiohttp", logging.CRITICAL)


class Listener(web.Server):
    def __init__(self, handler: Handler, limits: Limits) -> None:
        super().__init__(
            self._answer,
            handler_cancellation=True,
            # This also bounds the time that a request's headers may take.
            keepalive_timeout=limits.http_idle_seconds,
            auto_decompress=False,
            access_log=None,
            logger=_SILENT,
        )
        self._handler = handler
        self._limits = limits
        self._transports: dict[web.RequestHandler, asyncio.Transport] = {}
        # The connections with no request being served, those that have waited longest first.
        self._idle: dict[web.RequestHandler, None] = {}

    async def open(self, address: Address, tls: ssl.SSLContext | None = None) -> Address:
        """Returns the address served, which has a port even if 0 was asked for."""
        patience = self._limits.http_idle_seconds if tls else None
        try:
            self._socket = await asyncio.get_running_loop().create_server(
                self, *address, ssl=tls, ssl_handshake_timeout=patience, backlog=1024
            )
        except OSError as error:
            raise SetupError(f"cannot listen on {address}: {error.strerror}") from None
        return address._replace(port=self._socket.sockets[0].getsockname()[1])

    async def close(self, grace: float) -> None:
        """Takes no new requests, and cuts off those that are left after `grace` seconds."""
        self._socket.close()
        self.pre_shutdown()
        if grace:
            await self.shutdown(grace)
        else:
            for transport in list(self._transports.values()):
                transport.abort()

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._transports[handler] = transport
        self._idle[handler] = None
        # Clients that only hold connections open make way for one that may have a request.
        if len(self._transports) > self._limits.http_connections:
            oldest = next(iter(self._idle))
            del self._idle[oldest]
            self._transports.pop(oldest).abort()

    def connection_lost(
        self, handler: web.RequestHandler, exc: BaseException | None = None
    ) -> None:
        super().connection_lost(handler, exc)
        self._transports.pop(handler, None)
        self._idle.pop(handler, None)

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        self._idle.pop(request.protocol, None)
        try:
            response = await self._handler(request)
            response.headers["Server"] = "lanebook"
            async with sending(request, response.content_length or 0, self._limits):
                await response.prepare(request)
                await response.write_eof()
            return response
        except Exception:
            _log.exception("an HTTP request failed")
            raise
        finally:
            if request.protocol in self._transports:
                self._idle[request.protocol] = None


@asynccontextmanager
async def sending(request: web.BaseRequest, size: int, limits: Limits) -> AsyncIterator[None]:
    """Cancels the request if its client has gone, or is too slow to take `size` bytes."""
    try:
        async with asyncio.timeout(limits.http_idle_seconds + size / _LEAST_BYTES_PER_SECOND):
            yield
    except (TimeoutError, ConnectionError):
        if request.transport:
            request.transport.abort()
        raise asyncio.CancelledError from None


async def read_body(
    request: web.BaseRequest, check_size: Callable[[int], None], limits: Limits
) -> bytes:
    """`check_size` raises for a body that is too long, if possible before it is sent."""
    check_size(request.content_length or 0)
    if request.content.is_eof():
        body = request.content.read_nowait()
        check_size(len(body))
        return body
    if request.headers.get("expect", "").lower() == "100-continue" and request.transport:
        request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    clock, patience = asyncio.get_running_loop().time, limits.http_idle_seconds
    chunks, size, due = [], 0, clock() + patience
    try:
        async with asyncio.timeout_at(due) as timeout:
            async for chunk in request.content.iter_any():
                chunks.append(chunk)
                size += len(chunk)
                check_size(size)
                due = min(due + len(chunk) / _LEAST_BYTES_PER_SECOND, clock() + patience)
                timeout.reschedule(due)
    except TimeoutError:
        message = f"the request came too slowly; the limit http_idle_seconds is {patience}"
        raise DeadlineExceeded(message, limit="http_idle_seconds") from None
    except ConnectionError:
        raise asyncio.CancelledError from None
    return b"".join(chunks)

"""Serves /metrics, /healthz and /readyz over HTTP, on the loop whose life they vouch for."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import closing, suppress

from prometheus_client.core import Metric

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError
from lanebook_server.monitoring.health import Health
from lanebook_server.monitoring.metrics import exposition

_REQUEST_SECONDS = 10


class Endpoint:
    def __init__(self, health: Health) -> None:
        self._health = health
        # Probes are answered from the very start, before there is anything to measure.
        self.measure: Callable[[], Awaitable[Iterable[Metric]]] | None = None

    async def listen(self, address: Address) -> asyncio.Server:
        try:
            return await asyncio.start_server(self._answer, *address)
        except OSError as error:
            raise SetupError(f"cannot serve metrics on {address}: {error.strerror}") from None

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            async with asyncio.timeout(_REQUEST_SECONDS):
                method, _, rest = (await reader.readuntil(b"\r\n\r\n")).partition(b" ")
                status, body = await self._page(method, rest.partition(b" ")[0].partition(b"?")[0])
                head = (
                    f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\nConnection: close\r\n"
                    "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n\r\n"
                )
                writer.write(head.encode() + (b"" if method == b"HEAD" else body))
                await writer.drain()

    async def _page(self, method: bytes, path: bytes) -> tuple[str, bytes]:
        if method not in (b"GET", b"HEAD"):
            return "405 Method Not Allowed", b"use GET\n"
        if path == b"/metrics":
            return "200 OK", exposition(await self.measure() if self.measure else ())
        if path == b"/healthz" or (path == b"/readyz" and self._health.ready):
            return "200 OK", b"ok\n"
        if path == b"/readyz":
            return "503 Service Unavailable", b"not ready\n"
        return "404 Not Found", b"try /metrics, /healthz or /readyz\n"

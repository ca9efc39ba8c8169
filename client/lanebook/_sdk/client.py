"""The asyncio client."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Span
from lanebook._sdk.booking import BookingCalls
from lanebook._sdk.bulk import BulkCalls
from lanebook._sdk.errors import invalid
from lanebook._sdk.link import Link
from lanebook._sdk.paths import PathCalls
from lanebook._sdk.planning import PlanCalls
from lanebook._sdk.servers import Servers, Tls
from lanebook._sdk.streams import StreamCalls
from lanebook._sdk.transport import AsyncioTransport, Transport


def _seconds(timeout: Span) -> float:
    seconds = arguments.span(timeout, "timeout").total_seconds()
    if seconds <= 0:
        raise invalid("timeout", "must be positive")
    return seconds


class AsyncClient(PathCalls, BookingCalls, BulkCalls, StreamCalls, PlanCalls):
    """A connection to a Lanebook service, for one event loop. It connects on first use.

    `address` is HOST:PORT, or several to fail over between; by default `$LANEBOOK_ADDRESS`, or else
    127.0.0.1:50051. `token` is a bearer token, by default `$LANEBOOK_TOKEN`; without TLS it goes
    only to loopback, unless `allow_plaintext_token`. `timeout` bounds each call, retries included.
    A call that no server can serve is tried again, at every address, up to `retries` times.
    """

    _transport: ClassVar[Transport] = AsyncioTransport()

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool = False,
        allow_plaintext_token: bool = False,
        timeout: Span = 30,
        retries: int = 5,
    ) -> None:
        servers = Servers(self._transport, address, token, tls, allow_plaintext_token)
        self._link = Link(servers, _seconds(timeout), retries)

    def with_timeout(self, timeout: Span) -> Self:
        """Returns a client with another deadline for its calls, on the same connections."""
        other = copy.copy(self)
        other._link = replace(self._link, timeout=_seconds(timeout))
        return other

    async def close(self) -> None:
        """Closes the connections, which ends any call under way."""
        await self._link.servers.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

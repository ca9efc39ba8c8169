"""What the blocking client and the asyncio client share: their arguments."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Span
from lanebook._sdk.errors import invalid
from lanebook._sdk.link import Calls, Link
from lanebook._sdk.servers import Servers, Tls
from lanebook._sdk.transport import Transport


class Connection(Calls):
    _transport: ClassVar[Transport]

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        namespace: str | None = None,
        token: str | None = None,
        tls: Tls | bool = False,
        allow_plaintext_token: bool = False,
        timeout: Span = 30,
        retries: int = 5,
    ) -> None:
        """Describes a connection, which is made on first use.

        `address` is HOST:PORT, or several to fail over between; by default `$LANEBOOK_ADDRESS`, or
        else 127.0.0.1:50051. Every call acts in `namespace`, by default `$LANEBOOK_NAMESPACE`, or
        else `default`. `token` is a bearer token, by default `$LANEBOOK_TOKEN`; without TLS it
        goes only to loopback, unless `allow_plaintext_token`. `timeout` bounds each call, retries
        included; a large transfer has that long for every 2 MB. A call that no server can serve is
        tried again, at every address, up to `retries` times.
        """
        servers = Servers(self._transport, address, token, tls, allow_plaintext_token, namespace)
        super().__init__(Link(servers, _seconds(timeout), retries))

    def with_timeout(self, timeout: Span) -> Self:
        """Returns a client with another deadline for its calls, on the same connections."""
        other = copy.copy(self)
        other._link = replace(self._link, timeout=_seconds(timeout))
        return other


def _seconds(timeout: Span) -> float:
    seconds = arguments.span(timeout, "timeout").total_seconds()
    if seconds <= 0:
        raise invalid("timeout", "must be positive")
    return seconds

"""Makes calls with deadlines, retries and failover. Every request must be safe to repeat."""

import random
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, TypeVar

import grpc
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import Message

from lanebook._sdk.errors import (
    DeadlineExceeded,
    LanebookError,
    NotFound,
    Unavailable,
    Unreachable,
    from_rpc,
)
from lanebook._sdk.servers import Servers

Reply = TypeVar("Reply", bound=Message)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0


@dataclass(frozen=True)
class Link:
    servers: Servers
    timeout: float
    retries: int

    async def call(
        self,
        method: str,
        request: Message | bytes,
        reply: type[Reply],
        attempts: "Attempts | None" = None,
    ) -> Reply:
        data = request if isinstance(request, bytes) else request.SerializeToString()
        servers, attempts = self.servers, attempts or Attempts(self)
        while True:
            rpc = servers.method(attempts.address, "unary_unary", method)
            try:
                result = rpc(data, timeout=attempts.allowance(), metadata=servers.metadata)
                return reply.FromString(await servers.transport.outcome(result))
            except grpc.RpcError as failure:
                error = from_rpc(failure, attempts.address)
            await attempts.recover(error)

    async def delete(self, method: str, request: Message) -> None:
        """Deletes have no request id, so the repeat of one that worked finds nothing."""
        attempts = Attempts(self)
        try:
            await self.call(method, request, Empty, attempts)
        except NotFound:
            if not attempts.in_doubt:
                raise

    async def pages(
        self, method: str, request: Any, reply: type[Reply]
    ) -> AsyncGenerator[Reply, None]:
        while True:
            page: Any = await self.call(method, request, reply)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def stream(
        self, address: str, method: str, request: Message, reply: type[Reply], timeout: float | None
    ) -> AsyncGenerator[Reply, None]:
        """Makes one attempt at a server stream."""
        rpc = self.servers.method(address, "unary_stream", method)
        call = rpc(request.SerializeToString(), timeout=timeout, metadata=self.servers.metadata)
        try:
            while (message := await self.read(call, address, reply)) is not None:
                yield message
        finally:
            call.cancel()

    async def read(self, call: Any, address: str, reply: type[Reply]) -> Reply | None:
        try:
            data = await self.servers.transport.read(call)
        except grpc.RpcError as failure:
            raise from_rpc(failure, address) from None
        return None if data is None else reply.FromString(data)

    async def collect(self, method: str, request: Message, reply: type[Reply]) -> list[Reply]:
        """Returns the whole of a finite server stream, starting again if it breaks."""
        attempts = Attempts(self)
        while True:
            parts = self.stream(attempts.address, method, request, reply, attempts.allowance())
            try:
                async with aclosing(parts):
                    return [part async for part in parts]
            except LanebookError as error:
                await attempts.recover(error)


class Attempts:
    """The course of one call: where to try next, for how long, and when to give up.

    A round tries each address once. A `patient` call ignores the bound on rounds. `held` is how
    long the server is asked to keep the call waiting, which does not count against the deadline.
    """

    def __init__(self, link: Link, *, patient: bool = False, held: float = 0.0) -> None:
        self._link, self._patient, self._held = link, patient, held
        self._deadline = time.monotonic() + link.timeout
        self._failures = 0
        self.address = link.servers.preferred
        self.in_doubt: LanebookError | None = None
        """The last failure after which the request may have taken effect."""

    def allowance(self) -> float:
        """Shares out the time left, so that a silent server leaves some for the others."""
        count = len(self._link.servers.addresses)
        untried = count - self._failures % count
        return self._held + max(self._deadline - time.monotonic(), 0.001) / untried

    async def recover(self, error: LanebookError) -> None:
        """Gets ready for another attempt after an error, or raises."""
        servers = self._link.servers
        if not isinstance(error, Unavailable | DeadlineExceeded) or servers.closed:
            raise error
        if not isinstance(error, Unreachable):
            self.in_doubt = error
        servers.pass_over(self.address)
        self.address = servers.preferred
        self._failures += 1
        rounds, within_round = divmod(self._failures, len(servers.addresses))
        pause = 0.0
        if not within_round:
            pause = min(_FIRST_PAUSE * 2 ** min(rounds - 1, 8), _LONGEST_PAUSE)
            pause *= random.uniform(0.8, 1.2)
        spent = rounds > self._link.retries and not self._patient
        if spent or time.monotonic() + pause >= self._deadline:
            raise self.in_doubt or error
        await servers.transport.sleep(pause)


class Calls:
    """The base of each service's calls."""

    def __init__(self, link: Link) -> None:
        self._link = link

"""Makes calls with deadlines, retries and failover. Every request must be safe to repeat."""

import logging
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
    LimitExceeded,
    NotFound,
    Unavailable,
    Unreachable,
    from_rpc,
)
from lanebook._sdk.servers import Servers

Reply = TypeVar("Reply", bound=Message)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
# While a store fails over, so that a call resumes soon after the promotion.
_LONGEST_PAUSE_FOR_STORE = 0.5
# A transfer has the client's timeout for each so many bytes. By default that is 0.5 Mbit/s.
_BYTES_PER_TIMEOUT = 2_000_000
_BULK_BYTES = 1_000_000
# These calls need compiled code. With this metadata a new server says so, and does not just wait.
_COMPILED = ("/lanebook.v1.SeriesService/", "/lanebook.v1.PlanService/Submit")
_FAIL_IF_COMPILING = (("lanebook-if-compiling", "fail"),)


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
        servers, attempts = self.servers, attempts or Attempts(self, size=len(data))
        metadata = servers.metadata + (_FAIL_IF_COMPILING if method.startswith(_COMPILED) else ())
        while True:
            rpc = servers.method(attempts.address, "unary_unary", method, attempts.bulk)
            try:
                result = rpc(data, timeout=attempts.allowance(), metadata=metadata)
                return reply.FromString(await servers.transport.outcome(result))
            except grpc.RpcError as failure:
                error = from_rpc(failure, attempts.address)
            await attempts.recover(error)

    async def delete(self, method: str, request: Message) -> None:
        """Makes a delete. Where no request id is kept, its repeat after a success finds nothing."""
        attempts = Attempts(self)
        try:
            await self.call(method, request, Empty, attempts)
        except NotFound as error:
            # That the namespace is missing says nothing of what was to be deleted in it.
            outer = error.metadata.get("cause") == "NO_NAMESPACE" and "Namespace" not in method
            if outer or not attempts.in_doubt:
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
        self,
        attempts: "Attempts",
        method: str,
        request: Message,
        reply: type[Reply],
        timeout: float | None,
    ) -> AsyncGenerator[Reply, None]:
        """Makes one attempt at a server stream."""
        address = attempts.address
        rpc = self.servers.method(address, "unary_stream", method, attempts.bulk)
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

    async def collect(
        self, method: str, request: Message, reply: type[Reply], size: int
    ) -> list[Reply]:
        """Returns the whole of a server stream of about `size` bytes, starting again if it breaks.

        If the server has no stream to spare, this waits for one until the timeout.
        """
        attempts = Attempts(self, patient=True, size=size)
        while True:
            parts = self.stream(attempts, method, request, reply, attempts.allowance())
            try:
                async with aclosing(parts):
                    return [part async for part in parts]
            except LimitExceeded as error:
                await attempts.move_on(error)
            except LanebookError as error:
                await attempts.recover(error)


class Attempts:
    """The course of one call: where to try next, for how long, and when to give up.

    A round tries each address once. A `patient` call ignores the bound on rounds. `held` is how
    long the server is asked to keep the call waiting, which does not count against the deadline.
    `size` is how many bytes the call is known to move.
    """

    def __init__(
        self, link: Link, *, patient: bool = False, held: float = 0.0, size: int = 0
    ) -> None:
        self._link, self._held, self._size = link, held, size
        self.patient = patient
        self._longest_pause = _LONGEST_PAUSE
        self._told_of_compiling = False
        self._silent: set[str] = set()
        self.address = link.servers.preferred
        self.in_doubt: LanebookError | None = None
        """The last failure after which the request may have taken effect."""
        self.restart()

    def restart(self) -> None:
        """Gives the call all its time and retries again."""
        allowed = self._link.timeout * max(1, self._size / _BYTES_PER_TIMEOUT)
        self._deadline = time.monotonic() + allowed
        self._failures = 0

    @property
    def bulk(self) -> bool:
        """Whether to use the channel for large transfers.

        A server that fell silent may only have been sending a large answer over a slow link.
        """
        return self._size >= _BULK_BYTES or self.address in self._silent

    def allowance(self) -> float:
        """Shares out the time left, so that a silent server leaves some for the others."""
        count = len(self._link.servers.addresses)
        untried = count - self._failures % count
        return self._held + max(self._deadline - time.monotonic(), 0.001) / untried

    async def recover(self, error: LanebookError) -> None:
        """Gets ready for another attempt after an error, or raises."""
        if not isinstance(error, Unavailable | DeadlineExceeded) or self._link.servers.closed:
            raise error
        if error.metadata.get("cause") == "COMPILING":
            if not self._told_of_compiling:
                logging.getLogger("lanebook").warning("%s", error)
            self._told_of_compiling = True
            self.restart()
            return
        if not isinstance(error, Unreachable):
            self.in_doubt = error
        if error.reason == "SILENT_SERVER":
            self._silent.add(self.address)
        if error.metadata.get("cause") == "STORE_AWAY" and self._link.retries:
            # A failover takes longer than the retries do.
            self.patient, self._longest_pause = True, _LONGEST_PAUSE_FOR_STORE
        await self.move_on(error)

    async def move_on(self, error: LanebookError) -> None:
        """Turns to the next address, with a pause after each round. Raises if none is left."""
        servers = self._link.servers
        servers.pass_over(self.address)
        self.address = servers.preferred
        self._failures += 1
        rounds, within_round = divmod(self._failures, len(servers.addresses))
        pause = 0.0
        if not within_round:
            pause = min(_FIRST_PAUSE * 2 ** min(rounds - 1, 8), self._longest_pause)
            pause *= random.uniform(0.8, 1.2)
        spent = rounds > self._link.retries and not self.patient
        if spent or time.monotonic() + pause >= self._deadline:
            raise self.in_doubt or error
        await servers.transport.sleep(pause)


class Calls:
    """The base of each service's calls."""

    def __init__(self, link: Link) -> None:
        self._link = link

"""The two long-lived calls. Each carries on by itself when its connection breaks."""

import threading
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterable, Iterable
from contextlib import aclosing

from lanebook._sdk.arguments import Named
from lanebook._sdk.errors import LanebookError, Unavailable, from_status
from lanebook._sdk.link import Attempts, Calls
from lanebook._sdk.paths import path_name
from lanebook._sdk.requests import Request, write_row
from lanebook._sdk.reservations import BadRequest, Decision, Event, to_decision, to_event
from lanebook._sdk.transport import Mailbox, Transport
from lanebook.v1 import reservations_pb2 as pb

_SERVICE = "/lanebook.v1.ReservationService/"
_MOST_UNANSWERED = 1000


class _Outbox:
    """Draws requests from the caller, and keeps each until it is answered."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._lock = threading.Lock()
        self._unanswered: deque[bytes] = deque()
        self._connection = transport.mailbox()
        self._permits = transport.mailbox()
        for _ in range(_MOST_UNANSWERED):
            self._permits.put_nowait(b"")
        self._exhausted = self._closed = False
        self.failure: Exception | None = None

    async def draw(self, requests: Iterable[Request] | AsyncIterable[Request], dry: bool) -> None:
        try:
            row = 0
            async for request in _each(requests):
                message = pb.ReserveRequest(dry_run=dry)
                write_row(message, request, row)
                row += 1
                await self._permits.get()
                with self._lock:
                    if self._closed:
                        return
                    self._unanswered.append(message.SerializeToString())
                    self._connection.put_nowait(self._unanswered[-1])
        except Exception as failure:
            self.failure = failure
        finally:
            with self._lock:
                self._exhausted = True
                self._connection.put_nowait(None)

    def connect(self) -> Mailbox:
        """Returns what a new connection must send, which begins with all that is unanswered."""
        with self._lock:
            self._connection.put_nowait(None)
            self._connection = self._transport.mailbox()
            for message in self._unanswered:
                self._connection.put_nowait(message)
            if self._exhausted:
                self._connection.put_nowait(None)
            return self._connection

    def settle_oldest(self) -> None:
        with self._lock:
            self._unanswered.popleft()
        self._permits.put_nowait(b"")

    @property
    def finished(self) -> bool:
        return self._exhausted and not self._unanswered

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._connection.put_nowait(None)
        self._permits.put_nowait(None)


async def _each(
    requests: Iterable[Request] | AsyncIterable[Request],
) -> AsyncGenerator[Request, None]:
    if isinstance(requests, AsyncIterable):
        async for request in requests:
            yield request
    else:
        for request in requests:
            yield request


class StreamCalls(Calls):
    async def reserve_stream(
        self, requests: Iterable[Request] | AsyncIterable[Request], *, dry_run: bool = False
    ) -> AsyncGenerator[Decision | BadRequest, None]:
        """Yields an answer to each request, in order, while later ones are still being sent.

        Up to 1,000 requests are sent ahead of their answers, so leaving early may leave some
        booked. If drawing a request raises, so does this, after the answers to those before it.
        """
        link, servers = self._link, self._link.servers
        outbox = _Outbox(servers.transport)
        interrupt = servers.transport.spawn(outbox.draw(requests, dry_run))
        attempts = None
        try:
            while not outbox.finished:
                address = attempts.address if attempts else servers.preferred
                bulk = attempts is not None and attempts.bulk
                rpc = servers.method(address, "stream_stream", _SERVICE + "StreamReserve", bulk)
                call = rpc(servers.transport.contents(outbox.connect()), metadata=servers.metadata)
                try:
                    while reply := await link.read(call, address, pb.StreamReserveResponse):
                        answer = _to_answer(reply)
                        outbox.settle_oldest()
                        attempts = None
                        yield answer
                    if not outbox.finished:
                        raise Unavailable(f"{address} ended the stream")
                except LanebookError as error:
                    call.cancel()
                    attempts = attempts or Attempts(link)
                    await attempts.recover(error)
                finally:
                    call.cancel()
        finally:
            outbox.close()
            interrupt()
        if outbox.failure:
            raise outbox.failure

    async def watch(
        self, path: Named | None = None, *, after_revision: int = 0
    ) -> AsyncGenerator[Event, None]:
        """Yields changes to reservations and paths in commit order, without end.

        It starts after `after_revision`, or else when it is first read. It resumes with no gap and
        no repeat, and raises only when no server has answered for the client's timeout.
        """
        link = self._link
        request = pb.WatchRequest(
            path="" if path is None else path_name(path), after_revision=after_revision
        )
        attempts = Attempts(link)
        # A large commit comes in parts, and would come whole again after a break.
        parts: list[pb.Event | pb.Occurrence] = []
        while True:
            replies = link.stream(attempts, _SERVICE + "Watch", request, pb.WatchResponse, None)
            answered = False
            parts.clear()
            try:
                async with aclosing(replies):
                    async for reply in replies:
                        answered = attempts.patient = True
                        parts += [*reply.events, *reply.refused_occurrences]
                        before = request.after_revision
                        if reply.revision != before:
                            request.after_revision = reply.revision
                            for count, event in enumerate(parts, 1):
                                yield to_event(
                                    event, reply.revision if count == len(parts) else before
                                )
                            parts.clear()
                raise Unavailable(f"{attempts.address} ended the watch")
            except LanebookError as error:
                if answered:
                    attempts.restart()
                await attempts.recover(error)


def _to_answer(reply: pb.StreamReserveResponse) -> Decision | BadRequest:
    if not reply.HasField("error"):
        return to_decision(reply.response)
    error = from_status(reply.error)
    if isinstance(error, Unavailable):
        raise error
    return BadRequest(error)

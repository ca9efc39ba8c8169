"""Serves a call from either door: identity, role, namespace, limits, errors and metrics."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping, Sequence
from contextlib import aclosing, contextmanager
from time import perf_counter

from google.protobuf import descriptor_pool
from google.protobuf.message_factory import GetMessageClass
from google.rpc import code_pb2

from lanebook_runtime.store_keys import DEFAULT_NAMESPACE
from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.access.tokens import TokenFile
from lanebook_server.api.call import NAMESPACE_HEADER, Call, CallFailed, Door, Namespace, Reply, Rpc
from lanebook_server.api.status import to_status
from lanebook_server.calls.caller import ANYONE, Caller, Role
from lanebook_server.calls.compilation import Compilation
from lanebook_server.calls.errors import CallError, Unavailable
from lanebook_server.calls.limits import Limits
from lanebook_server.monitoring.metrics import CallCounts

# Unary calls that last as long as the caller likes, and so are treated as streams are.
_WAITS = {"google.longrunning.Operations.WaitOperation"}
# The requests that hold columns.
_LARGE = {
    "lanebook.v1.PlanService.SubmitProfitPlan",
    "lanebook.v1.PlanService.SubmitCostPlan",
    "lanebook.v1.ReservationService.BulkReserve",
    "lanebook.v1.SeriesService.CreateSeries",
    "lanebook.v1.SeriesService.ExtendSeries",
    "lanebook.v1.SeriesService.BatchApplyOperations",
}
_LINGER_SECONDS = 2
_COMPILING_PATIENCE_SECONDS = 1

_log = logging.getLogger(__name__)


class Dispatcher:
    """`compilations` are what calls wait for, by the full name of a method or of its service."""

    def __init__(
        self,
        limits: Limits,
        tokens: TokenFile | None,
        compilations: Mapping[str, Compilation],
        open_namespace: Callable[[str], Namespace],
    ) -> None:
        self.limits = limits
        # By the path of the call, which is `/SERVICE/METHOD` for both doors.
        self.rpcs: dict[str, Rpc] = {}
        self.open_streams = 0
        self._tokens = tokens
        self._compilations = compilations
        self._open_namespace = open_namespace
        self._servicers: dict[str, object] = {}
        self._calls: set[Call] = set()
        # By the caller's name. Health watches need no token, and are counted under None.
        self._streams: Counter[str | None] = Counter()
        self._draining = False

    def add(self, service: str, servicer: object | None = None) -> None:
        """Without a servicer, each call goes to that of its namespace."""
        if servicer is not None:
            self._servicers[service] = servicer
        for method in descriptor_pool.Default().FindServiceByName(service).methods:
            self.rpcs[f"/{service}/{method.name}"] = Rpc(
                method=method,
                service=service,
                name=method.name,
                request_type=GetMessageClass(method.input_type),
                reply_type=GetMessageClass(method.output_type),
                least_role=LEAST_ROLES[service][method.name],
                streams_replies=method.server_streaming,
                open_ended=method.server_streaming or method.full_name in _WAITS,
                large=method.full_name in _LARGE,
                compilation=self._compilations.get(method.full_name)
                or self._compilations.get(service),
                counts=CallCounts(service, method.name),
            )

    async def serve(self, call: Call) -> None:
        """Sends the call its replies, or raises CallFailed."""
        began, rpc = perf_counter(), call.rpc
        self._calls.add(call)
        try:
            if self._tokens:
                call.caller = self._identify(call)
            if rpc.open_ended:
                with self._stream_slot(call):
                    await self._answer(call)
            else:
                await self._answer(call)
        except Exception as error:
            raise _failure(rpc, error, began) from None
        except asyncio.CancelledError:
            if call.ending and call.task and not call.task.uncancel():
                raise _failure(rpc, call.ending, began) from None
            rpc.counts.add(code_pb2.CANCELLED, began)
            raise
        finally:
            self._calls.remove(call)
        rpc.counts.add(code_pb2.OK, began)

    async def drain(self, doors: Sequence[Door], timeout: float) -> None:
        """Closes the doors. Calls that would not end by themselves are ended; others get `timeout`.

        A client that has stopped reading never lets its door close, so it is cut off once there
        have been no calls for a while.
        """
        self._draining = True
        doors_closed = asyncio.gather(*(door.close(timeout + _LINGER_SECONDS) for door in doors))
        began = last_busy = perf_counter()
        while not doors_closed.done() and perf_counter() - last_busy < _LINGER_SECONDS:
            overdue = perf_counter() - began > timeout
            for call in self._calls:
                if overdue or call.rpc.open_ended or call.rpc.is_compiling:
                    call.end(_draining())
            await asyncio.wait([doors_closed], timeout=0.05)
            if self._calls and not overdue:
                last_busy = perf_counter()
        await asyncio.gather(doors_closed, *(door.close(0) for door in doors))

    def end_revoked(self) -> None:
        """Ends the calls whose token no longer stands for the same caller."""
        for call in self._calls:
            try:
                if self._identify(call) != call.caller:
                    call.end(Unavailable("the token's rights have changed; call again"))
            except CallError as error:
                call.end(error)

    def _identify(self, call: Call) -> Caller:
        if self._tokens is None or call.rpc.least_role is None:
            return ANYONE
        caller = self._tokens.identify(call.headers.get("authorization", ""))
        caller.require(call.rpc.least_role)
        return caller

    async def _answer(self, call: Call) -> None:
        rpc, namespace = call.rpc, None
        try:
            if (servicer := self._servicers.get(rpc.service)) is None:
                name = call.headers.get(NAMESPACE_HEADER) or DEFAULT_NAMESPACE
                name = call.caller.allowed_namespace(name, NAMESPACE_HEADER)
                namespace = self._open_namespace(name)
                servicer = namespace.enter(call) or await namespace.loaded(call)
            if rpc.compilation and rpc.is_compiling:
                await _wait_until_compiled(call, rpc.compilation)
            request = await call.receive()
            answer = getattr(servicer, rpc.name)(request, call.caller)
            await (_send_all(call, answer) if rpc.streams_replies else call.send(await answer))
        finally:
            if namespace:
                namespace.leave(call)

    @contextmanager
    def _stream_slot(self, call: Call) -> Iterator[None]:
        if self._draining:
            raise _draining()
        caller, counted = call.caller, call.rpc.least_role is not None
        holder = caller.name if counted else None
        self.limits.check_share("open_streams", caller, self._streams[holder] + 1)
        # An admin is held only to their share, so that others cannot shut them out.
        if caller.role < Role.ADMIN:
            self.limits.check("open_streams", self.open_streams + 1)
        self._streams[holder] += 1
        self.open_streams += counted
        try:
            yield
        finally:
            self._streams[holder] -= 1
            self.open_streams -= counted


async def _send_all(call: Call, replies: AsyncGenerator[Reply, None]) -> None:
    async with aclosing(replies):
        async for reply in replies:
            if call.ending:  # A library has swallowed the cancellation.
                raise call.ending
            await call.send(reply)


async def _wait_until_compiled(call: Call, compilation: Compilation) -> None:
    # A client that asks to fail instead can tell its user why, and then call again.
    if call.headers.get("lanebook-if-compiling") == "fail":
        try:
            async with asyncio.timeout(_COMPILING_PATIENCE_SECONDS):
                await compilation.done.wait()
        except TimeoutError:
            raise Unavailable(compilation.notice, cause="COMPILING") from None
    else:
        await call.announce("lanebook-waiting", compilation.notice)
        if not compilation.queued:
            await compilation.done.wait()


def _draining() -> Unavailable:
    return Unavailable("this server is shutting down", cause="DRAINING")


def _failure(rpc: Rpc, error: Exception, began: float) -> CallFailed:
    status = to_status(error)
    rpc.counts.add(status.code, began)
    code = code_pb2.Code.Name(status.code)
    _log.log(
        logging.ERROR if status.code == code_pb2.INTERNAL else logging.DEBUG,
        "call failed",
        extra={"method": rpc.method.full_name, "code": code, "cause": status.message},
    )
    return CallFailed(status)

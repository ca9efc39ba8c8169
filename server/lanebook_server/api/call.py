"""One call, as a door hands it to the dispatcher."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message
from google.rpc.status_pb2 import Status

from lanebook_server.calls.caller import ANYONE, Role
from lanebook_server.calls.compilation import Compilation
from lanebook_server.monitoring.metrics import CallCounts

NAMESPACE_HEADER = "lanebook-namespace"

# A servicer may answer with a message that it has already serialized.
Reply = Message | bytes


@dataclass(frozen=True, slots=True)
class Rpc:
    method: MethodDescriptor
    # The service's full name, and the method's own.
    service: str
    name: str
    request_type: type[Message]
    reply_type: type[Message]
    least_role: Role | None
    streams_replies: bool
    # Whether a call lasts as long as its caller likes, and so counts as an open stream.
    open_ended: bool
    # Whether a request may pass `small_message_bytes`.
    large: bool
    compilation: Compilation | None
    counts: CallCounts

    @property
    def is_compiling(self) -> bool:
        return self.compilation is not None and not self.compilation.done.is_set()


class CallFailed(Exception):
    """What the door must tell the caller. It has been counted and logged."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Call(ABC):
    """`headers` are the call's metadata, under names in lower case."""

    __slots__ = ("caller", "ending", "headers", "rpc", "task")

    def __init__(self, rpc: Rpc, headers: Mapping[str, str]) -> None:
        self.rpc = rpc
        self.headers = headers
        self.caller = ANYONE
        self.ending: Exception | None = None
        self.task = asyncio.current_task()

    def end(self, error: Exception) -> None:
        """Stops the call's work, and fails it. Only for a call that is being served."""
        if self.ending is None and self.task:
            self.ending = error
            self.task.cancel()

    @abstractmethod
    def receive(self) -> Awaitable[Any]:
        """Returns the request, or an async iterator of them if the client streams."""

    @abstractmethod
    async def send(self, reply: Reply) -> None:
        """Takes the only reply, or the next of a stream."""

    @abstractmethod
    async def announce(self, header: str, value: str) -> None:
        """Adds a header to the answer, and sends it now if the protocol allows that."""


class Door(Protocol):
    async def close(self, grace: float) -> None:
        """Takes no new calls, and cuts off those that are left after `grace` seconds."""


class Namespace(Protocol):
    def enter(self, call: Call) -> object | None:
        """Returns the call's servicer, if the namespace has loaded. The call must `leave`."""

    async def loaded(self, call: Call) -> object:
        """Waits for the call's servicer."""

    def leave(self, call: Call) -> None: ...

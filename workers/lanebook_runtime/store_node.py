"""Connections to one Redis process. Only this and `store_blocking` use redis-py's private parts.

Commands go past redis-py's pool, its hooks and its task for each write, which cost more than the
commands do. Nothing is ever sent twice.
"""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import hiredis
from redis import exceptions
from redis.asyncio import connection as connections

from lanebook_runtime.store_url import connection_class

Command = Sequence[Any]

_TICK_SECONDS = 0.25
_DISK_BYTES_PER_SECOND = 10 * 2**20
_BUFFERED_BYTES = 8 * 2**20
_LINK_BYTES_PER_SECOND = 2**18
# What a primary answers once it has been made a replica.
DEMOTED = ("READONLY", "UNBLOCKED", "MASTERDOWN")


class NotPrimary(exceptions.ConnectionError):
    """The address leads to a replica. A new connection may lead to the primary."""

    def __init__(self) -> None:
        super().__init__("the store is a read-only replica")


@dataclass(slots=True)
class _Wait:
    # For how many seconds the connection may be still, and for how many it has been.
    patience: float
    still: float = 0
    # The bytes that were yet to be sent, and those received, at the last tick.
    progress: tuple[int, int] = (0, 0)


class Node:
    """A command times out when no byte has moved for `timeout`, so a slow link can carry anything.

    Time-outs count the ticks of one timer. When the loop is held up, by a large batch say, the
    timer is too, so a reply that is waiting to be read is not mistaken for a dead store.
    """

    def __init__(
        self, transport: str, options: dict[str, Any], timeout: float, replica_ok: bool
    ) -> None:
        self._class = connection_class(connections, transport)
        self._options = {"socket_connect_timeout": timeout} | options
        self._timeout = timeout
        self._replica_ok = replica_ok
        self._idle: list[Any] = []
        self._waiting: dict[Any, _Wait] = {}
        self._handshakes: set[asyncio.Task[None]] = set()
        self._timer: asyncio.TimerHandle | None = None

    async def exchange(self, commands: Sequence[Command]) -> list[Any]:
        """Sends commands on one connection. Returns their replies, error replies included."""
        connection = self._idle.pop() if self._idle else self._class(**self._options)
        try:
            if not await _is_usable(connection):
                await self._connect(connection)
            self._send(connection, commands)
            return [await self._read(connection) for _ in commands]
        except (exceptions.ConnectionError, exceptions.TimeoutError):
            # A host that has rebooted closed nothing, and each connection would fail once.
            await connection.disconnect(nowait=True)
            await self._drop_idle()
            raise
        finally:
            self._waiting.pop(connection, None)
            self._idle.append(connection)

    async def check_role(self) -> None:
        (hello,) = await self.exchange([("HELLO", 2)])
        if not self._replica_ok and is_replica(hello):
            await self._drop_idle()
            raise NotPrimary

    async def messages(self, channel: str) -> AsyncGenerator[bytes | None, None]:
        """Yields None once it has subscribed, and then each message, until the connection fails."""
        connection = self._class(**self._options)
        try:
            await self._connect(connection)
            self._send(connection, [("SUBSCRIBE", channel)])
            while True:
                reply = await connection.read_response(timeout=self._timeout / 2)
                if reply is None:
                    connection._writer.write(_pack(("PING",)))
                    continue
                self._waiting[connection].still = 0
                if reply[0] != b"pong":
                    yield reply[2] if reply[0] == b"message" else None
        finally:
            self._waiting.pop(connection, None)
            await connection.disconnect(nowait=True)

    async def close(self) -> None:
        """Fails the commands under way, which may or may not have taken effect."""
        for connection in self._waiting:
            _abort(connection, exceptions.ConnectionError("the store's primary has changed"))
        for handshake in self._handshakes:
            handshake.cancel()
        await self._drop_idle()

    async def _connect(self, connection: Any) -> None:
        """The handshake has a task of its own, so that `close` can end it.

        Also, redis-py writes under `wait_for`, which in Python 3.11 can swallow a cancellation.
        """
        handshake = asyncio.create_task(self._shake_hands(connection))
        self._handshakes.add(handshake)
        try:
            await handshake
            cancelled = handshake.cancelling()
        except asyncio.CancelledError:
            cancelled = True
        finally:
            self._handshakes.remove(handshake)
        if cancelled:
            await connection.disconnect(nowait=True)
            caller = asyncio.current_task()
            if caller and caller.cancelling():
                raise asyncio.CancelledError
            raise exceptions.ConnectionError("the store's primary has changed")

    async def _shake_hands(self, connection: Any) -> None:
        await connection.disconnect(nowait=True)
        connection.socket_timeout = connection.socket_connect_timeout
        try:
            await connection.connect()
            if not self._replica_ok:
                connection._writer.write(_pack(("HELLO", 2)))
                if is_replica(await self._read(connection)):
                    raise NotPrimary
        except BaseException:
            # Half way through, it may not have chosen the database yet.
            await connection.disconnect(nowait=True)
            raise
        connection.socket_timeout = None

    def _send(self, connection: Any, commands: Sequence[Command]) -> None:
        packed = b"".join(map(_pack, commands))
        self._waiting[connection] = _Wait(self._timeout + extra_seconds(len(packed)))
        self._timer = self._timer or self._next_tick()
        connection._writer.write(packed)

    async def _read(self, connection: Any) -> Any:
        try:
            # On anything but an error reply this disconnects, so no late reply is misread.
            return await connection.read_response()
        except exceptions.ResponseError as error:
            if error.status_code in DEMOTED:
                raise NotPrimary from None
            return error.with_traceback(None)

    async def _drop_idle(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)

    def _next_tick(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        for connection, wait in self._waiting.items():
            if not connection.is_connected or connection._writer.is_closing():
                continue
            unsent = connection._writer.transport.get_write_buffer_size()
            progress = unsent, connection._parser._reader.len()
            wait.still = wait.still + _TICK_SECONDS if progress == wait.progress else 0
            wait.progress = progress
            if wait.still > wait.patience:
                _abort(connection, exceptions.TimeoutError("no reply in time"))
        self._timer = self._next_tick() if self._waiting else None


def extra_seconds(size: int) -> float:
    """A large command gets longer, to leave the network's buffers unseen and to reach the disk."""
    return size / _DISK_BYTES_PER_SECOND + min(size, _BUFFERED_BYTES) / _LINK_BYTES_PER_SECOND


def _pack(command: Command) -> bytes:
    packed: bytes = hiredis.pack_command((*command[0].split(), *command[1:]))
    return packed


def _abort(connection: Any, error: Exception) -> None:
    if connection.is_connected:
        connection._reader.set_exception(error)
        with suppress(RuntimeError):  # It is closed already.
            connection._writer.transport.abort()


def is_replica(hello: Any) -> bool:
    """A proxy in front of a store may not know the command, and then gets the benefit of doubt."""
    if not isinstance(hello, list) or b"role" not in hello:
        return False
    return hello[hello.index(b"role") + 1] in (b"replica", b"slave")


async def _is_usable(connection: Any) -> bool:
    """A store that has restarted closed its end, which shows before anything is sent."""
    try:
        return (
            connection.is_connected
            and not connection._writer.is_closing()
            and not await connection.can_read()
        )
    except exceptions.ConnectionError:
        return False

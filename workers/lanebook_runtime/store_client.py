"""A Redis client that fails fast, never repeats a command, and costs little for each one."""

import asyncio
import math
from typing import Any

import hiredis
from redis import exceptions
from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from lanebook_runtime.errors import SetupError
from lanebook_runtime.flags import whole_login

TIMEOUT_SECONDS = 2.5
_TICK_SECONDS = 0.25
# A large command gets longer, to cross the network and reach the disk.
_SLOWEST_BYTES_PER_SECOND = 10 * 2**20


def connect(url: str, timeout: float = TIMEOUT_SECONDS) -> Redis:
    try:
        pool = ConnectionPool.from_url(
            whole_login(url),
            protocol=2,
            socket_timeout=timeout,
            socket_connect_timeout=timeout,
            retry=Retry(NoBackoff(), 0),
            max_connections=2**16,
        )
        pool.make_connection()  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, exceptions.RedisError):
        # The parser's own message may quote a part of the password.
        raise SetupError(
            "--redis-url must look like redis://[USER:PASSWORD@]HOST:PORT/DB, rediss://... or "
            "unix:///PATH, with only redis-py's options, and its password percent-encoded"
        ) from None
    pool.connection_class = type("Connection", (_Cancellable, pool.connection_class), {})
    return _Client(pool, timeout)


class _Cancellable(AbstractConnection):
    """redis-py writes under `wait_for`, which in Python 3.11 can swallow a cancellation."""

    async def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        task = asyncio.current_task()
        assert task
        cancellations = task.cancelling()
        await super().send_packed_command(command, check_health)
        if task.cancelling() > cancellations:
            await self.disconnect(nowait=True)
            raise asyncio.CancelledError


class _Client(Redis):
    """Sends single commands past redis-py's pool, its hooks and its task for each write.

    Time-outs count the ticks of one timer. When the loop is held up, by a large batch say, the
    timer is too, so a reply that is waiting to be read is not mistaken for a dead store.
    Pipelines and subscriptions use the pool as usual.
    """

    def __init__(self, pool: ConnectionPool, timeout: float) -> None:
        super().__init__(connection_pool=pool)
        self.auto_close_connection_pool = True
        self._patience = math.ceil(timeout / _TICK_SECONDS)
        self._idle: list[Any] = []
        # The ticks left to each connection that awaits a reply.
        self._waiting: dict[Any, float] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        connection = self._idle.pop() if self._idle else self.connection_pool.make_connection()  # type: ignore[no-untyped-call]
        try:
            if not await _is_usable(connection):
                await self._reconnect(connection)
            packed = hiredis.pack_command((*args[0].split(), *args[1:]))
            seconds = len(packed) / _SLOWEST_BYTES_PER_SECOND
            self._waiting[connection] = self._patience + seconds / _TICK_SECONDS
            self._timer = self._timer or self._next_tick()
            connection._writer.write(packed)
            # On anything but an error reply this disconnects, so no late reply is misread.
            return await self.parse_response(connection, args[0], **options)
        except (exceptions.ConnectionError, exceptions.TimeoutError):
            # A host that has rebooted closed nothing, and each connection would fail once.
            await self._drop_idle()
            raise
        finally:
            self._waiting.pop(connection, None)
            self._idle.append(connection)

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        await self._drop_idle()
        await super().aclose(close_connection_pool)

    async def _drop_idle(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)
        for connection in list(self.connection_pool._available_connections):
            await connection.disconnect(nowait=True)

    async def _reconnect(self, connection: Any) -> None:
        await connection.disconnect(nowait=True)
        connection.socket_timeout = connection.socket_connect_timeout
        try:
            await connection.connect()
        except BaseException:
            # Half way through its handshake, it may not have chosen the database yet.
            await connection.disconnect(nowait=True)
            raise
        connection.socket_timeout = None

    def _next_tick(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        for connection, ticks in self._waiting.items():
            self._waiting[connection] = ticks - 1
            if ticks <= 0 and connection.is_connected:
                connection._reader.set_exception(exceptions.TimeoutError("no reply in time"))
                connection._writer.transport.abort()
        self._timer = self._next_tick() if self._waiting else None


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

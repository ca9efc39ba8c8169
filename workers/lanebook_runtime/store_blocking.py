"""A blocking client for the workers, which finds the primary afresh for each connection."""

import asyncio
import threading
import time
from concurrent.futures import Future
from typing import Any

from redis import ConnectionPool, Redis, connection, exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from lanebook_runtime.address import Address
from lanebook_runtime.store_client import TIMEOUT_SECONDS
from lanebook_runtime.store_node import DEMOTED, NotPrimary, extra_seconds, is_replica
from lanebook_runtime.store_topology import Topology
from lanebook_runtime.store_url import StoreUrl, connection_class

# A primary may be replaced without knowing it, so the Sentinels are asked again this often.
_RECHECK_SECONDS = 3


def connect_blocking(url: StoreUrl) -> Redis:
    """The URL is that of one primary or of its Sentinels. No command is ever repeated."""
    return Redis.from_pool(ConnectionPool(**connection_arguments(url)))


def connection_arguments(url: StoreUrl) -> dict[str, Any]:
    """Returns the arguments of a redis-py pool whose connections lead only to the primary."""
    sentinels = _Sentinels(url)

    class PrimaryConnection(connection_class(connection, url.transport)):  # type: ignore[misc]
        def _connect(self) -> Any:
            if url.seeds:
                self.host, self.port = sentinels.primary(max_age=0)
            return super()._connect()

        def send_packed_command(self, command: Any, check_health: bool = True) -> None:
            if not self._sock:
                self.connect()
            if url.seeds and sentinels.primary(_RECHECK_SECONDS) != (self.host, self.port):
                self.disconnect()
                raise exceptions.ConnectionError("the store's primary has changed")
            self._sock.settimeout(self.socket_timeout + extra_seconds(sum(map(len, command))))
            super().send_packed_command(command, check_health)

        def read_response(self, *arguments: Any, **options: Any) -> Any:
            try:
                return super().read_response(*arguments, **options)
            except exceptions.ResponseError as error:
                if error.status_code not in DEMOTED:
                    raise
                self.disconnect()
                raise NotPrimary from None

    return {
        "connection_class": PrimaryConnection,
        "redis_connect_func": _shake_hands,
        "retry": Retry(NoBackoff(), 0),
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "socket_timeout": TIMEOUT_SECONDS,
    } | url.options


def _shake_hands(opened: Any) -> None:
    opened.on_connect()
    opened.send_command("HELLO", 2, check_health=False)
    try:
        hello = opened.read_response()
    except exceptions.ResponseError:
        return
    if is_replica(hello):
        raise NotPrimary


class _Sentinels:
    """What they last said serves while none of them answers."""

    def __init__(self, url: StoreUrl) -> None:
        self._url = url
        self._primary: Address | None = None
        self._asked = 0.0

    def primary(self, max_age: float) -> Address:
        if self._primary is None or time.monotonic() >= self._asked + max_age:
            try:
                self._primary = _ask_sentinels(self._url)
            except (exceptions.ConnectionError, exceptions.TimeoutError):
                if self._primary is None:
                    raise
            self._asked = time.monotonic()
        return self._primary


def _ask_sentinels(url: StoreUrl) -> Address:
    """Uses a thread, since a signal handler may call this while the main thread is in it too."""
    found: Future[Address] = Future()

    async def ask() -> None:
        topology = Topology(url, TIMEOUT_SECONDS, replica_ok=False)
        try:
            found.set_result(await topology.address(0))
        except Exception as error:
            found.set_exception(error)
        finally:
            await topology.close()

    thread = threading.Thread(target=lambda: asyncio.run(ask()), daemon=True)
    thread.start()
    thread.join()
    return found.result()

"""All the waiting that the SDK does, once for threads and once for asyncio.

The blocking transport's coroutines never suspend, which is what lets `finish` run them.
"""

import asyncio
import queue
import threading
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine, Generator, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, Protocol, TypeVar

import grpc

T = TypeVar("T")
Metadata = tuple[tuple[str, str], ...]
Options = Sequence[tuple[str, int | str]]


def finish(coroutine: Coroutine[Any, Any, T]) -> T:
    """Runs a coroutine that waits only through the blocking transport."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        result: T = stop.value
        return result
    raise RuntimeError("a blocking client cannot await; use AsyncClient")


def iterate(source: AsyncGenerator[T, None]) -> Generator[T, None, None]:
    """Runs an asynchronous generator that waits only through the blocking transport."""
    try:
        while True:
            yield finish(source.asend(None))
    except StopAsyncIteration:
        return
    finally:
        finish(source.aclose())


class BlockingContext(AbstractContextManager[T]):
    """Runs an asynchronous context manager that waits only through the blocking transport."""

    def __init__(self, source: AbstractAsyncContextManager[T]) -> None:
        self._source = source

    def __enter__(self) -> T:
        return finish(self._source.__aenter__())

    def __exit__(self, *exception: Any) -> None:
        finish(self._source.__aexit__(*exception))


class Mailbox(Protocol):
    """An unbounded queue of messages. None closes it."""

    def put_nowait(self, item: bytes | None, /) -> None: ...

    async def get(self) -> bytes | None: ...


class Transport(Protocol):
    """Channels and calls are gRPC's own, and carry serialized messages."""

    channels: Any
    """The module that has `secure_channel` and `insecure_channel`."""

    async def outcome(self, result: Any) -> Any:
        """Returns the result of a unary call, or of closing a channel."""

    async def read(self, stream: Any) -> bytes | None:
        """Returns a stream's next message, or None at its end."""

    async def sleep(self, seconds: float) -> None: ...

    def mailbox(self) -> Mailbox: ...

    def contents(self, mailbox: Mailbox) -> Any:
        """Returns the iterator through which gRPC empties a mailbox."""

    def spawn(self, work: Coroutine[Any, Any, None]) -> Callable[[], object]:
        """Starts work beside the caller, and returns the way to interrupt it, if there is one."""


class _ThreadMailbox:
    def __init__(self) -> None:
        self._items: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def put_nowait(self, item: bytes | None) -> None:
        self._items.put(item)

    async def get(self) -> bytes | None:
        return self._items.get()


class BlockingTransport:
    channels: Any = grpc

    async def outcome(self, result: Any) -> Any:
        return result

    async def read(self, stream: Any) -> bytes | None:
        return next(stream, None)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251

    def mailbox(self) -> Mailbox:
        return _ThreadMailbox()

    def contents(self, mailbox: Mailbox) -> Any:
        return iter(lambda: finish(mailbox.get()), None)

    def spawn(self, work: Coroutine[Any, Any, None]) -> Callable[[], object]:
        threading.Thread(target=finish, args=(work,), daemon=True).start()
        return lambda: None


class AsyncioTransport:
    channels: Any = grpc.aio

    async def outcome(self, result: Any) -> Any:
        return await result

    async def read(self, stream: Any) -> bytes | None:
        message = await stream.read()
        return message if isinstance(message, bytes) else None

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def mailbox(self) -> Mailbox:
        return asyncio.Queue[bytes | None]()

    async def contents(self, mailbox: Mailbox) -> AsyncIterator[bytes]:
        while (message := await mailbox.get()) is not None:
            yield message

    def spawn(self, work: Coroutine[Any, Any, None]) -> Callable[[], object]:
        return asyncio.create_task(work).cancel

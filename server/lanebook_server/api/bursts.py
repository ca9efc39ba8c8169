"""Gathers a stream's messages into the bursts in which they arrive."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from typing import TypeVar

T = TypeVar("T")

_LONGEST_BURST = 256


async def bursts(stream: AsyncIterator[T]) -> AsyncGenerator[list[T], None]:
    """Yields what has arrived since the last burst was taken, reading a bounded way ahead."""
    arrived: asyncio.Queue[T | Exception] = asyncio.Queue(_LONGEST_BURST)

    async def read() -> None:
        try:
            while True:
                await arrived.put(await anext(stream))
        except Exception as end:
            await arrived.put(end)

    reader = asyncio.create_task(read())
    try:
        while True:
            items = [await arrived.get()]
            items += [arrived.get_nowait() for _ in range(arrived.qsize())]
            if messages := [item for item in items if not isinstance(item, Exception)]:
                yield messages
            if isinstance(items[-1], StopAsyncIteration):
                return
            if isinstance(items[-1], Exception):
                raise items[-1]
    finally:
        reader.cancel()

"""Keeps long work from holding up the event loop."""

import asyncio
import functools
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

# A booking needs about ten passes of the loop, and each pass may hold one turn.
_TURN_SECONDS = 0.002


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields the items, letting other calls be served every few milliseconds."""
    due = time.monotonic() + _TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > due:
            await next_turn()
            due = time.monotonic() + _TURN_SECONDS


async def next_turn() -> None:
    """All long work queues here, so that one pass of the loop holds only one turn of it."""
    async with _queue(asyncio.get_running_loop()):
        await asyncio.sleep(0)


@functools.lru_cache(maxsize=8)
def _queue(loop: asyncio.AbstractEventLoop) -> asyncio.Lock:
    return asyncio.Lock()

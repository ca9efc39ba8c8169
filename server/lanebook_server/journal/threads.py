"""Lets a decision work on its shards in another thread."""

import asyncio
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


async def in_thread(
    work: Callable[..., T], *args: object, stop: threading.Event | None = None
) -> T:
    """As `asyncio.to_thread`, but a cancellation sets `stop` and then waits for `work` to end.

    A cancelled decision is rolled back at once, so its thread must not still be changing a shard.
    """
    running = asyncio.ensure_future(asyncio.to_thread(work, *args))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        if stop:
            stop.set()
        await asyncio.gather(running, return_exceptions=True)
        raise

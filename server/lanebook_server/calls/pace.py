"""Keeps long work from holding up the event loop."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

_TURN_SECONDS = 0.005


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields the items, letting other calls be served every few milliseconds."""
    due = time.monotonic() + _TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > due:
            await asyncio.sleep(0)
            due = time.monotonic() + _TURN_SECONDS

"""Ends background tasks."""

import asyncio


async def end_tasks(tasks: list[asyncio.Task[None]]) -> None:
    """Cancels until they have ended.

    Python 3.11's `wait_for`, which redis-py uses, loses a cancellation that meets its result.
    """
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.1)

"""Starts, repeats and ends asyncio's tasks, in ways that it does not offer itself."""

import asyncio
import logging
import threading
import types
from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any, TypeVar

from redis.exceptions import RedisError

from lanebook_runtime.namespaces import NoSuchNamespace
from lanebook_server.calls.errors import Unavailable

T = TypeVar("T")
Work = Coroutine[Any, Any, None]

_SWEEP_SECONDS = 0.5

_log = logging.getLogger(__name__)


def begin_now(work: Work) -> Work | None:
    """Runs work up to its first wait, and returns what is left for a task to run.

    Python 3.12 has this as an eager task. Here the first part runs in the caller's task, so it
    must not set a time-out. The rest must not be cancelled.
    """
    try:
        return _rest_of(work, work.send(None))
    except StopIteration:
        return None


async def _rest_of(work: Work, awaited: object) -> None:
    await _resume(work, awaited)


@types.coroutine
def _resume(work: Any, awaited: object) -> Generator[object, None, None]:
    try:  # noqa: SIM105
        yield awaited
    except (Exception, asyncio.CancelledError):
        pass  # The work reads the outcome of its future itself.
    yield from work


async def finish_despite_cancellation(work: Awaitable[T], stop: threading.Event | None = None) -> T:
    """A cancellation sets `stop`, and is raised once the work has ended."""
    running = asyncio.ensure_future(work)
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        if stop:
            stop.set()
        await asyncio.gather(running, return_exceptions=True)
        raise


async def in_thread(
    work: Callable[..., T], *args: object, stop: threading.Event | None = None
) -> T:
    """As `asyncio.to_thread`, but a cancellation sets `stop` and then waits for `work` to end.

    A cancelled decision is rolled back at once, so its thread must not still be changing a shard.
    """
    return await finish_despite_cancellation(asyncio.to_thread(work, *args), stop)


async def keep_sweeping(sweep: Callable[[], Awaitable[None]], what: str) -> None:
    """Sweeps twice a second, until it is cancelled or the namespace is deleted."""
    while True:
        try:
            await sweep()
        except (RedisError, Unavailable) as error:
            _log.debug("the sweep of %s must wait for the store: %s", what, error)
        except NoSuchNamespace:
            raise
        except Exception:
            _log.exception("the sweep of %s failed", what)
        await asyncio.sleep(_SWEEP_SECONDS)


async def end_tasks(tasks: list[asyncio.Task[None]]) -> None:
    """Cancels until they have ended.

    Python 3.11's `wait_for`, which redis-py uses, loses a cancellation that meets its result.
    """
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.1)

"""Makes a long decision take turns with other calls, and bounds its time.

Most decisions take microseconds, and share a round with others, where they cannot wait. One that
turns out to be long is taken back, and decided again in a round of its own.
"""

import math
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from lanebook_server.calls.limits import Limits
from lanebook_server.calls.pace import next_turn
from lanebook_server.calls.tasks import in_thread

T = TypeVar("T")

_SECONDS_IN_A_SHARED_ROUND = 0.01
_TURN_SECONDS = 0.002


class NeedsOwnRound(Exception):
    """A decision in a shared round would have to wait."""


def without_waiting(decision: Coroutine[Any, Any, T]) -> T:
    """Runs a decision of a shared round to its end."""
    try:
        decision.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
    raise RuntimeError("a decision may wait only through its turns")


class Turns:
    """With `limits`, the decision fails once it has taken longer than `batch_seconds`."""

    def __init__(self, alone: bool, limits: Limits | None) -> None:
        self._alone = alone
        self._limits = limits
        self._began = time.monotonic()
        self._turn_end = self._began + (_TURN_SECONDS if alone else _SECONDS_IN_A_SHARED_ROUND)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def expect_long(self) -> None:
        """Leaves a shared round now, before work is done that would have to be done again."""
        if not self._alone:
            raise NeedsOwnRound

    async def pause(self) -> None:
        """Lets other calls be served, if this one has had its turn."""
        if time.monotonic() > self._turn_end:
            self._before_waiting()
            await next_turn()
            self._turn_end = time.monotonic() + _TURN_SECONDS

    async def run(self, work: Callable[..., T], *args: object, heavy: bool = True) -> T:
        """Runs heavy work in a thread. It may read or change only the shards that are held."""
        if not heavy:
            return work(*args)
        self._before_waiting()
        return await in_thread(work, *args)

    def _before_waiting(self) -> None:
        self.expect_long()
        if self._limits:
            self._limits.check("batch_seconds", math.ceil(self.elapsed))

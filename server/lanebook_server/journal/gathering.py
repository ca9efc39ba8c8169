"""Makes rounds larger while calls are queuing for the processor.

gRPC hands over its calls one at a time, so even a long queue of them would give rounds of one or
two, and a commit costs more than a decision does. The queue cannot be seen, but while there is
one, calls keep coming without a pause.
"""

import asyncio

_LEAST_CALLS, _MOST_CALLS = 8, 32
# The loop counts whole milliseconds, so a pause may be one shorter.
_PAUSE_SECONDS = 0.002
_MOST_PAUSES = 6
# How many calls go by after waiting has proved useless, before it is tried again.
_CALLS_BETWEEN_TRIES = 200


class Gathering:
    """With few clients the size stays at 0, and no call waits for another.

    Attributes:
        arrivals: How many calls have come in all.
        size: How many a round waits for.
    """

    def __init__(self) -> None:
        self.arrivals = self.size = 0
        self._next_try = 0

    def note_round(self, arrivals_before: int) -> None:
        """Starts to gather if several calls came during a round that has just ended."""
        if not self.size and self.arrivals > max(arrivals_before + 1, self._next_try):
            self.size = _LEAST_CALLS

    async def wait(self, waiting: int) -> None:
        """Returns once enough calls are waiting, or they have stopped coming."""
        enough = self.arrivals + self.size - waiting
        for _ in range(_MOST_PAUSES):
            if (before := self.arrivals) >= enough:
                self.size = min(self.size + 1, _MOST_CALLS)
                return
            await asyncio.sleep(_PAUSE_SECONDS)
            if self.arrivals == before:
                self.size = self.size // 2 if self.size >= 2 * _LEAST_CALLS else 0
                self._next_try = self.arrivals + _CALLS_BETWEEN_TRIES
                return

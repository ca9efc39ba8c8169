"""The time limit, and reports of progress against it."""

import time
from collections.abc import Callable

_SECONDS_BETWEEN_REPORTS = 0.1


class Clock:
    """A deadline. Compiled code runs for a bounded number of steps between looks at it."""

    def __init__(self, seconds: float, tick: Callable[[], None] | None = None) -> None:
        self._began = time.monotonic()
        self._deadline = self._began + seconds
        self._tick = tick

    def remaining(self) -> float:
        if self._tick:
            self._tick()
        return self._deadline - time.monotonic()

    def expired(self) -> bool:
        return self.remaining() <= 0

    def portion(self, fraction: float) -> "Clock":
        """Returns a clock that runs out after this fraction of the remaining time."""
        return Clock(self.remaining() * fraction, self._tick)

    def less_time_spent(self) -> "Clock":
        """Returns a clock that runs out early, by as long as this one has run.

        Asked after the first sort, that leaves time on any machine and at any size for the step
        under way to end and for the schedule to be laid out.
        """
        return Clock(self.remaining() - (time.monotonic() - self._began), self._tick)


def reporting_clock(seconds: float, progress: Callable[[float], None] | None) -> Clock:
    """Returns a clock that, when looked at, now and then reports the share of its time used."""
    if progress is None:
        return Clock(seconds)
    began = reported = time.monotonic()

    def tick() -> None:
        nonlocal reported
        if (now := time.monotonic()) - reported >= _SECONDS_BETWEEN_REPORTS:
            reported = now
            progress(min((now - began) / seconds, 1.0))

    return Clock(seconds, tick)

"""The time of day, and how far it can be trusted.

The broker follows the system's clock. After a jump it cannot tell which reading is right, so for
ten minutes it keeps both, and does nothing irreversible that either would forbid.
"""

import logging
import time
from collections.abc import Callable

from lanebook_server.booking.model.times import MICROS, Micros

_log = logging.getLogger(__name__)

_LEAST_JUMP = 5 * MICROS
# The clock is read twice a second. After a longer silence than this, the time that seems to have
# elapsed is in doubt as well.
_LONGEST_SILENCE = 60 * MICROS


class Clock:
    """`wall` gives Unix nanoseconds, and `elapsed` nanoseconds that setting the clock leaves alone.

    Attributes:
        steady_since: When the clock last jumped, or was first read.
        offsets: The least and the most that must be added to a reading to give the true time.
    """

    def __init__(
        self,
        wall: Callable[[], int] = time.time_ns,
        elapsed: Callable[[], int] = time.monotonic_ns,
        trust_seconds: int = 630,
    ) -> None:
        self._wall, self._elapsed = wall, elapsed
        self._trust_after = trust_seconds * MICROS
        self._last: tuple[int, int] | None = None
        self._steady_for = 0
        # What the clock would read without each recent jump, less what it does read.
        self._alternatives: list[int] = []
        self.steady_since = Micros(2**62)
        self.offsets = Micros(0), Micros(0)

    @property
    def is_trusted(self) -> bool:
        """Whether it has run steadily for longer than a clock is expected to stay wrong."""
        return self._steady_for >= self._trust_after

    def now(self) -> Micros:
        wall, elapsed = reading = Micros(self._wall() // 1000), self._elapsed() // 1000
        if self._last is None:
            self._last, self.steady_since = reading, wall
        (last_wall, last_elapsed), self._last = self._last, reading
        passed = elapsed - last_elapsed if 0 <= elapsed - last_elapsed <= _LONGEST_SILENCE else 0
        self._steady_for += passed
        if abs(jump := wall - last_wall - passed) > _LEAST_JUMP:
            self._steady_for, self.steady_since = 0, wall
            self._note(jump)
        if self._alternatives and self.is_trusted:
            self._set_alternatives([])
        return wall

    def earliest(self) -> Micros:
        """Returns the time, or if the clock has just jumped the earliest that it may be."""
        return self.now() + self.offsets[0]

    def _note(self, jump: int) -> None:
        direction = "forwards" if jump > 0 else "backwards"
        _log.warning("the clock has jumped %s by %.0f s", direction, abs(jump) / MICROS)
        earlier = [offset - jump for offset in self._alternatives]
        is_put_right = any(abs(offset) <= _LEAST_JUMP for offset in earlier)
        self._set_alternatives([] if is_put_right else [*earlier, -jump])

    def _set_alternatives(self, offsets: list[int]) -> None:
        self._alternatives = offsets
        self.offsets = Micros(min([0, *offsets])), Micros(max([0, *offsets]))


SYSTEM_CLOCK = Clock()

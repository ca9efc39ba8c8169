"""What the broker answers."""

from enum import IntEnum
from typing import NamedTuple

from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import EPOCH, Seconds


class Reason(IntEnum):
    """The numbers are those of the API."""

    NO_CAPACITY = 1
    BEYOND_HORIZON = 2
    WINDOW_TOO_SHORT = 3
    BATCH_REFUSED = 4
    OVER_QUOTA = 5
    NOT_CONNECTED = 6


class Shortfall(NamedTuple):
    path: str
    start: Seconds
    end: Seconds
    free: int
    missing: int


class Excess(NamedTuple):
    """One limit of a quota that a request would pass."""

    owner: str
    path: str
    # `max_rate`, `max_duration` or `max_priority`.
    limit: str
    allowed: int
    left: int
    # For a rate, the start of the slot in which least is left.
    time: Seconds = EPOCH


class Refusal(NamedTuple):
    reason: Reason
    shortfalls: tuple[Shortfall, ...] = ()
    missing_bytes: int = 0
    # The start and end that it would get with no deadline.
    alternative: tuple[Seconds, Seconds] | None = None
    # For BEYOND_HORIZON, the path whose calendar ends first, and when.
    horizon: tuple[str, Seconds] | None = None
    # For OVER_QUOTA.
    excess: Excess | None = None
    # For NOT_CONNECTED, in words.
    gap: str = ""


class ImpactKind(IntEnum):
    """The numbers are those of the API."""

    MOVED = 1
    REROUTED = 2
    REDUCED = 3
    DISPLACED = 4
    RESTORED = 5


class Impact(NamedTuple):
    """What making room has done to one reservation."""

    id: str
    owner: str
    kind: ImpactKind
    # When it loses rate, or gets it back; the most that it does; and the bytes in all.
    start: Seconds
    end: Seconds
    rate: int
    size: int
    # The rest is as it is afterwards. The paths are empty unless it was rerouted.
    short_bytes: int
    new_start: Seconds
    new_end: Seconds
    new_paths: tuple[str, ...]


class Granted(NamedTuple):
    reservation: Reservation
    replayed: bool = False
    impacts: tuple[Impact, ...] = ()
    notes: tuple[str, ...] = ()


Decision = Granted | Refusal

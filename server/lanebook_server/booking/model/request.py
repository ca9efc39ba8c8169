"""What can be asked of the broker, and what it answers."""

import functools
import hashlib
import json
from enum import IntEnum
from typing import NamedTuple

from lanebook_server.booking.model.reservation import Labels, Reservation

# Fingerprints are stored, so these, and the order of each demand's fields, are fixed for good.
WEIGHTS = (
    0x9E3779B97F4A7C15,
    0xC2B2AE3D27D4EB4F,
    0x165667B19E3779F9,
    0xD6E8FEB86659FD93,
    0xA0761D6478BD642F,
)


# Times and durations in a demand are microseconds.
class Fixed(NamedTuple):
    rate: int
    start: int | None
    end: int


class Flexible(NamedTuple):
    rate: int
    duration: int
    earliest: int | None = None
    deadline: int | None = None
    latest: bool = False


class Volume(NamedTuple):
    size: int
    max_rate: int = 0
    earliest: int | None = None
    deadline: int | None = None
    constant: bool = False


Demand = Fixed | Flexible | Volume
DEMAND_FIELDS = {Fixed: "fixed", Flexible: "flexible", Volume: "volume"}


class Request(NamedTuple):
    id: str
    # Resource names. All are booked together, unless `any_path` is set.
    paths: tuple[str, ...]
    demand: Demand
    owner: str = ""
    labels: Labels = ()
    any_path: bool = False
    # In microseconds; 0 to confirm at once.
    hold: int = 0

    def fingerprint(self) -> int:
        """Linear in the demand, so that a column of requests can be done at once."""
        kind = DEMAND_FIELDS[type(self.demand)]
        total = _digest(kind, self.paths, self.labels, self.any_path, self.hold)
        for weight, value in zip(WEIGHTS, self.demand, strict=False):
            total += weight * (-1 if value is None else value)
        return total % 2**64


@functools.lru_cache(maxsize=4096)
def _digest(*terms: object) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(terms).encode()).digest()[:8], "little")


class Reason(IntEnum):
    """The numbers are those of the API."""

    NO_CAPACITY = 1
    BEYOND_HORIZON = 2
    WINDOW_TOO_SHORT = 3
    BATCH_REFUSED = 4


class Shortfall(NamedTuple):
    path: str
    start: int
    end: int
    free: int
    missing: int


class Refusal(NamedTuple):
    reason: Reason
    shortfalls: tuple[Shortfall, ...] = ()
    missing_bytes: int = 0
    # The start and end that it would get with no deadline.
    alternative: tuple[int, int] | None = None
    # For BEYOND_HORIZON, the path whose calendar ends first, and when.
    horizon: tuple[str, int] | None = None


class Granted(NamedTuple):
    reservation: Reservation
    replayed: bool = False


Decision = Granted | Refusal

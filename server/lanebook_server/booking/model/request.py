"""What can be asked of the broker."""

import functools
import hashlib
import json
from typing import NamedTuple

from lanebook_server.booking.model.reservation import Labels
from lanebook_server.booking.model.times import Micros
from lanebook_server.topology.graph import Ends


class Fixed(NamedTuple):
    rate: int
    start: Micros | None
    end: Micros


class Flexible(NamedTuple):
    rate: int
    duration: Micros
    earliest: Micros | None = None
    deadline: Micros | None = None
    latest: bool = False


class Volume(NamedTuple):
    size: int
    max_rate: int = 0
    earliest: Micros | None = None
    deadline: Micros | None = None
    constant: bool = False


class Stepped(NamedTuple):
    # The start, end and rate of each, in order. Slots that have passed are left out.
    steps: tuple[tuple[Micros, Micros, int], ...]


Demand = Fixed | Flexible | Volume | Stepped
DEMAND_FIELDS = {Fixed: "fixed", Flexible: "flexible", Volume: "volume", Stepped: "stepped"}


class Request(NamedTuple):
    id: str
    # Resource names. All are booked together, unless `any_path` is set. Empty if `ends` is set.
    paths: tuple[str, ...]
    demand: Demand
    owner: str = ""
    labels: Labels = ()
    any_path: bool = False
    # 0 to confirm at once.
    hold: Micros = Micros(0)
    # Whether its owner may use any priority that no quota forbids.
    privileged: bool = False
    # From here on, every field is an option: see `fingerprint`.
    movable: bool = False
    # The name of a series of prices.
    cheapest: str = ""
    ends: Ends | None = None
    priority: int = 0
    preempt: bool = False
    recurrence: str = ""

    def fingerprint(self) -> int:
        """Sums up what is asked, to tell a repeat from a different request with the same id.

        Fingerprints are stored, so the same request must always get the same one. An option, or a
        field of the demand that has no weight, therefore counts by its name and only when it is
        not at its default: a field added later is covered, and changes no earlier fingerprint.
        """
        demand = self.demand
        weights = WEIGHTS[type(demand)]
        terms = DEMAND_FIELDS[type(demand)], self.paths, self.labels, self.any_path, self.hold
        if len(demand) == len(weights) and self[_FIRST_OPTION:] == _NO_OPTIONS:
            total = _common_digest(*terms)
        else:
            named = _named(self, _FIRST_OPTION), _named(demand, len(weights))
            total = _digest(*terms, *(named if any(named) else ()))
        for weight, value in zip(weights, demand, strict=False):
            total += weight * (-1 if value is None else value)  # type: ignore[operator]
        return total % 2**64


_FIRST_OPTION = Request._fields.index("privileged") + 1
_NO_OPTIONS = tuple(Request._field_defaults[name] for name in Request._fields[_FIRST_OPTION:])

_FACTORS = (
    0x9E3779B97F4A7C15,
    0xC2B2AE3D27D4EB4F,
    0x165667B19E3779F9,
    0xD6E8FEB86659FD93,
    0xA0761D6478BD642F,
)
# A fingerprint is linear in these first fields of a demand, so that a column of requests can be
# done at once. They and their order are fixed for good.
WEIGHTS = {Fixed: _FACTORS[:3], Flexible: _FACTORS, Volume: _FACTORS, Stepped: ()}


def _named(value: Request | Demand | Ends, first: int) -> dict[str, object]:
    """Returns the fields from an index onward that are not at their default."""
    defaults = value._field_defaults
    return {
        name: _named(item, 0) if isinstance(item, Ends) else item
        for name, item in zip(value._fields[first:], value[first:], strict=True)
        if name not in defaults or item != defaults[name]
    }


def _digest(*terms: object) -> int:
    text = json.dumps(terms, sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little")


_common_digest = functools.lru_cache(maxsize=4096)(_digest)

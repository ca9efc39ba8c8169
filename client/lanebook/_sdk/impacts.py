"""What making room does to other reservations."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from lanebook._sdk.arguments import Code, bare_id, optional_time
from lanebook.v1 import paths_pb2 as pb

__all__ = ["Impact", "ImpactKind", "Impacts"]


class ImpactKind(Code):
    """What happens to a reservation. One that is reduced stays live, with a dip."""

    MOVED = pb.IMPACT_KIND_MOVED
    REROUTED = pb.IMPACT_KIND_REROUTED
    REDUCED = pb.IMPACT_KIND_REDUCED
    DISPLACED = pb.IMPACT_KIND_DISPLACED
    RESTORED = pb.IMPACT_KIND_RESTORED


@dataclass(frozen=True, slots=True)
class Impact:
    """What a call does, or in a dry run would do, to the reservation with the id `reservation`.

    Between `start` and `end` it loses, or gets back, up to `rate_bps` and `size_bytes` in all. The
    other fields describe it afterwards; `new_paths` is empty unless it is rerouted, and one that
    is displaced has no `new_start` or `new_end`.
    """

    reservation: str
    owner: str
    kind: ImpactKind
    start: datetime | None
    end: datetime | None
    rate_bps: int
    size_bytes: int
    short_bytes: int
    new_start: datetime | None
    new_end: datetime | None
    new_paths: tuple[str, ...]


@dataclass(frozen=True)
class Impacts:
    """The reservations that a call changes: the newest 5,000 of `impact_count`."""

    impacts: tuple[Impact, ...]
    impact_count: int


def to_impact_list(messages: Iterable[pb.Impact]) -> tuple[Impact, ...]:
    return tuple(
        Impact(
            bare_id(each.reservation),
            each.owner,
            ImpactKind(each.kind),
            optional_time(each, "start_time"),
            optional_time(each, "end_time"),
            each.rate_bps,
            each.size_bytes,
            each.short_bytes,
            optional_time(each, "new_start_time"),
            optional_time(each, "new_end_time"),
            tuple(map(bare_id, each.new_paths)),
        )
        for each in messages
    )


def to_impacts(message: Any) -> Impacts:
    return Impacts(to_impact_list(message.impacts), message.impact_count)

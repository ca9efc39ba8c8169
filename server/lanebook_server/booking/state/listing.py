"""Pages through committed reservations, oldest first."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lanebook_server.booking.model.reservation import Labels, Reservation, State
from lanebook_server.booking.model.times import MICROS, Micros
from lanebook_server.booking.state.shard import PathShard

# A reservation's creation time and id.
Position = tuple[int, str]


class Filter(NamedTuple):
    states: frozenset[State] = frozenset()
    labels: Labels = ()
    start: Micros | None = None
    end: Micros | None = None
    owner: str | None = None

    def passes(self, reservation: Reservation) -> bool:
        return (
            (not self.states or reservation.state in self.states)
            and (self.owner is None or reservation.owner == self.owner)
            and (self.start is None or reservation.end * MICROS > self.start)
            and (self.end is None or reservation.start * MICROS < self.end)
            and all(label in reservation.labels for label in self.labels)
        )


def position(reservation: Reservation) -> Position:
    return reservation.created, reservation.id


def reservations_after(
    shards: Sequence[PathShard], after: Position, now: Micros
) -> Iterator[Reservation]:
    """Yields each reservation of the paths once. Use it up before awaiting anything."""
    previous = after
    for reservation in heapq.merge(*(s.ledger.since(after[0]) for s in shards), key=position):
        # The copies of a route come side by side.
        if position(reservation) > previous:
            previous = position(reservation)
            yield reservation.at(now)

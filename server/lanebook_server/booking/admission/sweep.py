"""Journals what time does to reservations, so that watchers hear of it and memory stays bounded.

No decision waits for this: each one settles the holds in its way, and reads derive the rest.
"""

from lanebook_server.booking.admission.desk import Desk
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import MICROS
from lanebook_server.booking.state.shard import PathShard

_MOST_AT_ONCE = 500


def is_due(shard: PathShard, now: int, retention: int) -> bool:
    return any(_due(shard, now, retention, most=1))


def sweep(desk: Desk, name: str, retention: int) -> None:
    """Deals with some of what is due on one path. It needs a round of its own."""
    shard = desk.shard(name)
    lapsed, ended, stale = _due(shard, desk.now, retention, _MOST_AT_ONCE)
    desk.settle(shard, lapsed + ended)
    for reservation in stale:
        for path in reservation.paths:
            desk.shard(path).drop(reservation)


def _due(
    shard: PathShard, now: int, retention: int, most: int
) -> tuple[list[Reservation], list[Reservation], list[Reservation]]:
    ledger = shard.ledger
    return (
        ledger.holds.due(now, most),
        ledger.ends.due(now // MICROS, most),
        ledger.finishes.due(now - retention, most),
    )

"""Journals what time does to reservations, so that watchers hear of it and memory stays bounded.

No decision waits for this: each one settles the holds in its way, and reads derive the rest.
"""

from itertools import takewhile
from typing import NamedTuple

from lanebook_server.booking.admission.context import Context, is_sure_about
from lanebook_server.booking.model.clock import Clock
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import MICROS, Micros
from lanebook_server.booking.state.shard import PathShard

_MOST_AT_ONCE = 500


class Due(NamedTuple):
    lapsed: list[Reservation]
    ended: list[Reservation]
    past_retention: list[Reservation]


def due(shard: PathShard, clock: Clock, now: Micros, retention: Micros, most: int) -> Due:
    """Dropping a record cannot be undone, so it waits until the clock can be trusted."""
    ledger, earliest = shard.ledger, now + clock.offsets[0]
    stale = ledger.finishes.due(earliest - retention, most)
    return Due(
        ledger.holds.due(now, most),
        ledger.ends.due(earliest // MICROS, most),
        stale and list(takewhile(lambda each: is_sure_about(clock, each), stale)),
    )


async def sweep(context: Context, name: str) -> None:
    """Deals with some of what is due on one path. It needs a round of its own."""
    shard = context.shard(name)
    lapsed, ended, stale = due(shard, context.clock, context.now, context.retention, _MOST_AT_ONCE)
    context.settle(shard, lapsed + ended)
    for reservation in stale:
        for path in reservation.paths:
            context.shard(path).drop(reservation)

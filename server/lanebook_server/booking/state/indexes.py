"""What a path's shard derives from its reservations, staged ones included, to decide quickly."""

from collections.abc import Iterable, Iterator, Sequence

from lanebook_server.booking.model.profile import Load
from lanebook_server.booking.model.reservation import LIVE, OCCUPYING, Reservation
from lanebook_server.booking.model.steps import Steps, between, coarsened
from lanebook_server.booking.model.times import Seconds
from lanebook_server.booking.state.allowance import OwnerLoad
from lanebook_server.booking.state.calendar import Calendar


def on_slots(reservation: Reservation, steps: Steps, slot: Seconds) -> Steps:
    """Returns what some of a reservation's steps take of a path, with no slot counted twice."""
    if reservation.extras.rerouted:
        steps = between(steps, reservation.extras.rerouted)
    if len(steps) > 1 and any(step.start % slot for step in steps):
        return coarsened(steps, slot)
    return steps


def loads_of(reservations: Iterable[Reservation], slot: Seconds, sign: int = 1) -> Iterator[Load]:
    for reservation in reservations:
        if reservation.state not in OCCUPYING:
            continue
        if reservation.steps or reservation.extras.rerouted:
            for start, end, rate in on_slots(reservation, reservation.profile, slot):
                yield start, end, sign * rate
        else:
            yield reservation.start, reservation.end, sign * reservation.rate


class Indexes:
    """The calendar and the owners' loads are built when first needed, and may be discarded."""

    def __init__(self) -> None:
        self.calendar: Calendar | None = None
        self.owners: dict[str, OwnerLoad] = {}
        self.movable: dict[str, Reservation] = {}
        self.step_count = 0

    def replace(self, old: Sequence[Reservation], new: Sequence[Reservation]) -> None:
        """Follows a change from some reservations to others. No id is twice in either."""
        for reservation in old:
            self.step_count -= len(reservation.steps)
            self.movable.pop(reservation.id, None)
        for reservation in new:
            self.step_count += len(reservation.steps)
            if reservation.extras.movable and reservation.state in LIVE:
                self.movable[reservation.id] = reservation
        if self.calendar:
            slot = self.calendar.slot
            self.calendar.take([*(old and loads_of(old, slot, -1)), *loads_of(new, slot)])
        if self.owners:
            for sign, reservations in (-1, old), (1, new):
                for reservation in reservations:
                    if load := self.owners.get(reservation.owner):
                        load.add(list(loads_of([reservation], load.slot, sign)))

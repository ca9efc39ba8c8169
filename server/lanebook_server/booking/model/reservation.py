"""A reservation, and the states that it goes through."""

import functools
import operator
from collections.abc import Iterable
from enum import IntEnum
from itertools import repeat
from typing import Any, NamedTuple

from lanebook_server.booking.model.steps import Step, Steps, between, bits, combined
from lanebook_server.booking.model.times import EPOCH, MICROS, Micros, Seconds
from lanebook_server.topology.graph import Ends

Labels = tuple[tuple[str, str], ...]


class State(IntEnum):
    """The numbers are those of the API and the journal."""

    HELD = 1
    CONFIRMED = 2
    COMPLETED = 3
    CANCELLED = 4
    ABORTED = 5
    EXPIRED = 6
    DISPLACED = 7


LIVE = frozenset({State.HELD, State.CONFIRMED})
# A completed reservation keeps its slots, in case the clock that completed it was fast.
OCCUPYING = LIVE | {State.COMPLETED}


class Window(NamedTuple):
    """Where a volume or a movable reservation may lie, should it have to be placed again."""

    earliest: Seconds
    # For a volume that has no deadline and is not movable, `FOREVER`.
    deadline: Seconds
    # For a volume: its rate cap or 0, the bits first booked, and whether its rate is constant.
    max_rate: int = 0
    bits: int = 0
    constant: bool = False
    # For a flexible window.
    latest: bool = False


class Cost(NamedTuple):
    booked: float
    earliest: float


class Extras(NamedTuple):
    """What most reservations do without, kept apart so that they share one `PLAIN`."""

    window: Window | None = None
    movable: bool = False
    priority: int = 0
    ends: Ends | None = None
    # How many of its last paths are a second route.
    protection: int = 0
    # When it was rerouted while under way. Its present paths carried none of it before then.
    rerouted: Seconds = EPOCH
    recurrence: str = ""
    # The rate that outages have taken from it.
    dips: Steps = ()
    # Why it was displaced, or last moved, rerouted or reduced.
    reason: str = ""
    cost: Cost | None = None
    # If it has ends, a digest of each of its last few modifications. Their receipts stay with its
    # paths, which it may leave.
    modifications: tuple[int, ...] = ()


PLAIN = Extras()


class Reservation(NamedTuple):
    """Every path that it uses keeps an identical copy. The first is its home."""

    id: str
    start: Seconds
    end: Seconds
    rate: int
    # Of the request that made it.
    fingerprint: int
    # Rises with each reservation of a path, so it is also their order.
    created: Micros
    updated: Micros
    paths: tuple[str, ...]
    owner: str
    state: State = State.CONFIRMED
    generation: int = 1
    # When a hold lapses; never after its end.
    expiry: Micros = Micros(0)
    size: int = 0
    labels: Labels = ()
    # Empty if it has `rate` from start to end. One step of rate 0 if it has nothing.
    steps: Steps = ()
    extras: Extras = PLAIN

    @property
    def etag(self) -> str:
        return etag_of(self.updated, self.generation)

    @property
    def profile(self) -> Steps:
        return self.steps or (Step(self.start, self.end, self.rate),)

    @property
    def short_bytes(self) -> int:
        """What outages have left a volume short."""
        return max(self.size - bits(self.profile) // 8, 0) if self.extras.dips else 0

    @property
    def precedence(self) -> tuple[int, Micros, str]:
        """Sorts first those that are the last to lose room: the highest priority, the oldest."""
        return -self.extras.priority, self.created, self.id

    @property
    def used(self) -> Steps:
        """What counts as booked. Of one that was ended early, only the slots that had passed."""
        if self.state in OCCUPYING:
            return self.profile
        ended_early = self.state in (State.CANCELLED, State.DISPLACED)
        return self.profile if ended_early and self.end * MICROS <= self.updated else ()

    def with_extras(self, **changes: Any) -> "Reservation":
        extras = self.extras._replace(**changes)
        return self._replace(extras=PLAIN if extras == PLAIN else extras)

    def reshaped(
        self,
        steps: Steps,
        dips: Steps,
        present: Seconds,
        span: tuple[Seconds, Seconds] | None = None,
    ) -> "Reservation":
        """Gives it other steps and dips. Without a `span`, it lasts just as long as they do."""
        whole = combined(operator.add, steps, dips) if dips else steps
        start, end = span or (whole[0].start, whole[-1].end)
        rate = max((step.rate for step in whole if step.end > present), default=self.rate)
        if steps == (Step(start, end, rate),):
            steps = ()
        elif not steps:
            steps = (Step(start, end, 0),)
        expiry = min(self.expiry, end * MICROS)
        shaped = self._replace(start=start, end=end, rate=rate, steps=steps, expiry=expiry)
        return shaped if dips == self.extras.dips else shaped.with_extras(dips=dips)

    def lifted(self, time: Seconds = EPOCH) -> "Reservation":
        """Returns a stand-in for a trial, which takes no room from a time onward."""
        kept = between(self.profile, EPOCH, time)
        return self._replace(steps=kept or (Step(self.start, self.end, 0),))

    def become(self, state: State, when: Micros) -> "Reservation":
        expiry = self.expiry if state is State.HELD else Micros(0)
        return self._replace(
            state=state, updated=when, generation=self.generation + 1, expiry=expiry
        )

    def at(self, now: Micros) -> "Reservation":
        """Returns it as time has left it. Every server derives the same record."""
        if self.state is State.CONFIRMED:
            if self.end * MICROS <= now:
                return self.become(State.COMPLETED, self.end * MICROS)
        elif self.state is State.HELD:
            if self.expiry <= now:
                return self.become(State.EXPIRED, self.expiry)
        elif self.state is State.COMPLETED and now < self.end * MICROS:
            # It was completed by a clock that was fast.
            return self._replace(state=State.CONFIRMED, updated=self.created)
        return self


def etag_of(updated: Micros, generation: int) -> str:
    return f"{updated:x}.{generation}"


def reservations_from_columns(**columns: Iterable[Any]) -> list[Reservation]:
    """Builds many at once, with no Python call for each. A field with no column has its default."""
    defaults = Reservation._field_defaults
    fields = [columns.get(name) or repeat(defaults[name]) for name in Reservation._fields]
    return list(map(functools.partial(tuple.__new__, Reservation), zip(*fields, strict=False)))

"""A reservation, and the states that it goes through."""

from enum import IntEnum
from typing import NamedTuple

from lanebook_server.booking.model.times import MICROS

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
# A completed reservation keeps its slots, in case another server's clock has not passed them.
OCCUPYING = LIVE | {State.COMPLETED}


class Step(NamedTuple):
    start: int
    end: int
    rate: int


class Reservation(NamedTuple):
    """Every path that it uses keeps an identical copy. The first is its home."""

    id: str
    state: State
    start: int
    end: int
    rate: int
    # Rises with each reservation of a path, so it is also their order.
    created: int
    updated: int
    generation: int
    # Of the request that made it.
    fingerprint: int
    # When a hold lapses; never after its end.
    expiry: int
    size: int
    paths: tuple[str, ...]
    owner: str
    labels: Labels
    # Empty if the rate is constant.
    steps: tuple[Step, ...]

    @property
    def etag(self) -> str:
        return f"{self.updated:x}.{self.generation}"

    @property
    def profile(self) -> tuple[Step, ...]:
        return self.steps or (Step(self.start, self.end, self.rate),)

    def before(self, cut: int) -> list[Step]:
        return [step._replace(end=min(step.end, cut)) for step in self.profile if step.start < cut]

    def become(self, state: State, when: int) -> "Reservation":
        expiry = self.expiry if state is State.HELD else 0
        return self._replace(
            state=state, updated=when, generation=self.generation + 1, expiry=expiry
        )

    def at(self, now: int) -> "Reservation":
        """Returns it as time has left it. Every server derives the same record."""
        if self.state is State.HELD and self.expiry <= now:
            return self.become(State.EXPIRED, self.expiry)
        if self.state is State.CONFIRMED and self.end * MICROS <= now:
            return self.become(State.COMPLETED, self.end * MICROS)
        return self

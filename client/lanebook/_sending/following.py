"""Follows reservations: the rate of each now, and when that next changes."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from typing import NamedTuple, Protocol, Self

import lanebook
from lanebook._sending.steps import Step, Steps, joined

_RETRY_SECONDS = 0.5
# A longer sleep would miss a step of the clock, or a suspended machine's waking.
_LONGEST_WAIT_SECONDS = 1.0


class Tell(Protocol):
    """Tells the user something that does not stop the work."""

    def __call__(self, message: str, /) -> None: ...


class Followed(NamedTuple):
    """A live reservation, and the steps in which it may be used. A hold has none yet."""

    reservation: lanebook.Reservation
    steps: Steps


def to_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def to_rate_steps(steps: Steps) -> list[lanebook.RateStep]:
    return [lanebook.RateStep(to_time(start), to_time(end), rate) for start, end, rate in steps]


def steps_of(reservation: lanebook.Reservation) -> Steps:
    parts: Iterable[lanebook.RateStep | lanebook.Reservation] = reservation.steps or [reservation]
    return joined(Step(p.start.timestamp(), p.end.timestamp(), p.rate_bps) for p in parts)


class Follower:
    """Keeps a copy of one reservation, or of those on a path that have some labels.

    While no server answers, the copy stays as it was last seen. Use it in an `async with`.
    """

    def __init__(
        self,
        client: lanebook.AsyncClient,
        tell: Tell,
        *,
        id: str | None = None,
        path: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self._client, self._tell = client, tell
        self._id, self._path, self._labels = id, path, labels or {}
        self.live: dict[str, Followed] = {}
        self._changed = asyncio.Event()

    async def __aenter__(self) -> Self:
        revision = await self._read()
        self._watching = asyncio.create_task(self._watch(revision))
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._watching.cancel()
        await asyncio.wait([self._watching])

    async def wait(self, until: float) -> None:
        """Returns at that time at the latest, and at once after a change since the last call."""
        if self._watching.done():
            self._watching.result()
        with suppress(TimeoutError):
            async with asyncio.timeout(min(until - time.time(), _LONGEST_WAIT_SECONDS)):
                await self._changed.wait()
        self._changed.clear()

    def record(self, reservation: lanebook.Reservation) -> None:
        """Takes a new state of a reservation, from the watch or from the answer to a call."""
        if reservation.live and self._selects(reservation):
            confirmed = reservation.state is lanebook.ReservationState.CONFIRMED
            steps = steps_of(reservation) if confirmed else []
            self.live[reservation.id] = Followed(reservation, steps)
        elif self.live.pop(reservation.id, None) is None:
            return
        self._changed.set()

    def _selects(self, reservation: lanebook.Reservation) -> bool:
        if self._id is not None:
            return reservation.id == self._id
        on_path = self._path is None or self._path in reservation.paths
        return on_path and self._labels.items() <= reservation.labels.items()

    async def _read(self) -> int:
        """Reads everything afresh, and returns the revision to watch after."""
        revision, found = await self._client.revision(), []
        with suppress(lanebook.NotFound):
            if self._id is not None:
                found = [await self._client.get_reservation(self._id)]
                self._path = found[0].paths[0]
            else:
                listed = self._client.list_reservations(
                    self._path, states=["held", "confirmed"], labels=self._labels
                )
                found = [reservation async for reservation in listed]
        self.live = {}
        for reservation in found:
            self.record(reservation)
        self._changed.set()
        return revision

    async def _watch(self, revision: int | None) -> None:
        away = False
        while True:
            try:
                if revision is None:
                    revision = await self._read()
                    if away:
                        self._tell("the server answers again")
                    away = False
                await self._take_events(revision)
            except lanebook.LanebookError as error:
                if not (away or isinstance(error, lanebook.OutOfRange)):
                    self._tell(f"{error}; keeping to what was booked when the server last answered")
                    away = True
                await asyncio.sleep(_RETRY_SECONDS)
            revision = None

    async def _take_events(self, revision: int) -> None:
        """Returns when a followed reservation has left the path, which calls for a fresh read."""
        async with aclosing(self._client.watch(self._path, after_revision=revision)) as events:
            async for event in events:
                changed = event.resource
                if not isinstance(changed, lanebook.Reservation):
                    continue
                moved = self._path is not None and self._path not in changed.paths
                if event.type is not lanebook.EventType.DELETED and not moved:
                    self.record(changed)
                elif changed.id in self.live:
                    return

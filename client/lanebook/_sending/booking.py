"""The reservation that a sender keeps on one route: booked, grown, cut back and booked again."""

import asyncio
import fcntl
import hashlib
import math
import operator
import os
import tempfile
import time
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.following import Followed, Follower, Tell, to_rate_steps
from lanebook._sending.route import Route
from lanebook._sending.steps import Step, Steps

ID_LABEL = "transfer"
SPARE_SECONDS = 2.0
"""A booking outlasts its work by this much, which leaves time to ask for more without a break."""
# A booking that changes is left this much too large, so that it need not change again soon.
_SLACK = 0.05
_RELEASE_SECONDS = 5.0


@dataclass(frozen=True)
class Terms:
    """What the user asked of a transfer's bookings. `labels` include the one that holds its id."""

    id: str
    labels: Mapping[str, str]
    earliest: float
    deadline: float
    max_rate_bps: int


@contextmanager
def sole_run(id: str, server: str) -> Iterator[None]:
    """Keeps out a second run with the same id, which would use the same bookings a second time."""
    digest = hashlib.sha256(f"{server}\0{id}".encode()).hexdigest()[:24]
    name = os.path.join(tempfile.gettempdir(), f"lanebook-{os.getuid()}-{digest}.lock")
    descriptor = os.open(name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"the transfer {id} is already running on this machine") from None
        try:
            yield
        finally:
            with suppress(OSError):
                os.unlink(name)
    finally:
        os.close(descriptor)


@asynccontextmanager
async def open_booking(
    client: lanebook.AsyncClient,
    links: Sequence[str],
    terms: Terms,
    tell: Tell,
    ends: lanebook.Ends | None = None,
) -> AsyncIterator["Booking"]:
    """Takes up what an earlier run with the same id left booked on the route. It books nothing."""
    route, labels = Route(client, ends), {ID_LABEL: terms.id}
    await route.lead_over(links)
    async with Follower(client, tell, path=route.watched_path, labels=labels) as follower:
        booking = Booking(client, follower, route, terms)
        await booking.learn_quotas()
        yield booking


class Booking:
    """Only one task at a time may call the methods that change it."""

    def __init__(
        self, client: lanebook.AsyncClient, follower: Follower, route: Route, terms: Terms
    ) -> None:
        self._client, self.follower = client, follower
        self.route, self.terms = route, terms
        self.refusal = ""
        """Why the server last refused a change; empty if it granted the last one."""
        current = self._current
        self.ids = [current.reservation.id] if current else []
        """Every reservation that this run has used."""
        self._own_etags = {current.reservation.etag} if current else set()
        self._held = current is not None
        self._in_doubt = False
        self._limit: Steps = []
        self._window_seconds = terms.deadline - max(terms.earliest, time.time())

    @property
    def name(self) -> str:
        return "+".join(self.route.links)

    @property
    def slot(self) -> int:
        return self.route.slot

    @property
    def _end(self) -> float:
        """The slot that holds the deadline is booked only if the transfer would miss its part."""
        part = self.terms.deadline % self.slot
        return round(self.terms.deadline - part) + self.slot * (part > 0.1 * self._window_seconds)

    @property
    def _current(self) -> Followed | None:
        live = self.follower.live.values()
        return next((each for each in live if self.route.holds(each.reservation)), None)

    @property
    def steps(self) -> Steps:
        current = self._current
        return current.steps if current else []

    def ahead(self, steps: Steps | None = None) -> Steps:
        """Returns the part of some steps, by default the booked ones, that can still be used."""
        start = max(time.time(), self.terms.earliest)
        usable = st.between(self.steps if steps is None else steps, start, self.terms.deadline)
        return st.joined(s._replace(rate=min(s.rate, self.terms.max_rate_bps)) for s in usable)

    def changed_by_others(self) -> bool:
        """Whether somebody else has changed or ended the reservation since the last call."""
        current = self._current
        if current is None:
            was_held, self._held, self._limit = self._held, False, []
            return was_held
        reservation, self._held = current.reservation, True
        if reservation.id not in self.ids:
            self.ids.append(reservation.id)
        if reservation.etag in self._own_etags:
            return False
        self._own_etags.add(reservation.etag)
        # An operator who lowers the rate or delays the start means it, though the room stays free.
        delay = [Step(0, current.steps[0].start, 1)] if current.steps else []
        self._limit = [] if self._in_doubt else [*delay, *current.steps]
        return True

    async def room(self) -> Steps:
        """Returns all that the route could carry for us, in whole slots, with what we hold."""
        if current := self._current:
            await self.route.lead_over(current.reservation.paths)
        start = max(time.time(), self.terms.earliest) // self.slot * self.slot
        if start >= self._end:
            return []
        room = await self.route.free(start, self._end)
        room = st.combined(operator.add, room, st.between(self.steps, start, self._end))
        room = st.combined(lambda rate, limit: min(rate, limit or rate), room, self._limit)
        room = st.lowest_by_slot(room, self.slot)
        capped = (step._replace(rate=min(step.rate, self.terms.max_rate_bps)) for step in room)
        room = st.joined(step for step in capped if step.rate > 1)
        if room and self.route.longest_seconds < math.inf:
            first = min(steps[0].start for steps in (room, self.steps) if steps)
            room = st.between(room, 0, first + self.route.longest_seconds // self.slot * self.slot)
        return room

    async def learn_quotas(self) -> None:
        """Asks whether all the room could be booked, so that the first plan keeps to any quota."""
        while not self._current and (room := await self.room()):
            demand = lanebook.Stepped(to_rate_steps(room))
            answer = await self._client.reserve(self.route.where, demand, dry_run=True)
            if answer or not self.route.learn(answer):
                return

    async def cover(self, size_bytes: float) -> bool:
        """Moves the end of the booking, so that it carries so much more and little else.

        Returns False if that is not possible, or only after a new gap.
        """
        ahead = self.ahead()
        if st.finish_time(ahead, size_bytes) < math.inf:
            finish = st.finish_time(ahead, size_bytes * (1 + _SLACK))
            spare = ahead[-1].end - st.finish_time(ahead, size_bytes)
            late = ahead[-1].end - finish > 2 * SPARE_SECONDS + self.slot + _SLACK * (
                finish - time.time()
            )
            if late and len(st.stretches(ahead)) == 1:
                await self.book(
                    st.during(self.steps, st.between(ahead, 0, finish + SPARE_SECONDS), self.slot)
                )
            pressed = spare < SPARE_SECONDS / 2 and ahead[-1].end < time.time() + 2 * SPARE_SECONDS
            if not pressed or ahead[-1].end >= min(self._end, self.terms.deadline):
                return True
        room = await self.room()
        ahead = self.ahead()
        grown = [*self.steps, *st.between(room, self.steps[-1].end)] if ahead else room
        usable = self.ahead(grown)
        finish = st.finish_time(usable, size_bytes * (1 + _SLACK))
        if st.finish_time(usable, size_bytes) == math.inf:
            return False
        granted = await self.book(
            st.during(grown, st.between(usable, 0, finish + SPARE_SECONDS), self.slot)
        )
        needed = st.between(usable, 0, st.finish_time(usable, size_bytes))
        return granted and len(st.stretches(needed)) <= max(len(st.stretches(ahead)), 1)

    async def book(self, steps: Steps) -> bool:
        """Makes these whole slots all that lies ahead. Returns whether that was granted."""
        start = time.time() // self.slot * self.slot
        steps, current = st.between(steps, start), self._current
        if steps == st.between(self.steps, start):
            return True
        if not steps:
            await self._cancel()
            return True
        if current and current.reservation.etag not in self._own_etags:
            return False
        self._in_doubt = True
        answer = await (self._modify(current, steps) if current else self._reserve(steps))
        self._in_doubt = False
        if answer is None:
            return False
        if not answer:
            self.refusal = "" if self.route.learn(answer) else answer.message
            return False
        self.refusal, self._held = "", True
        self._own_etags.add(answer.etag)
        if answer.id not in self.ids:
            self.ids.append(answer.id)
        # If the watch has brought anything meanwhile, it is no older than this answer will be.
        if self._current is current:
            self.follower.record(answer)
        return True

    async def _modify(
        self, current: Followed, steps: Steps
    ) -> lanebook.Reservation | lanebook.Refusal | None:
        """Returns None if somebody else has changed the reservation, which the watch will show."""
        try:
            return await self._client.modify_reservation(
                current.reservation, steps=to_rate_steps(steps), etag=current.reservation.etag
            )
        except (lanebook.StaleEtag, lanebook.FailedPrecondition, lanebook.NotFound):
            return None

    async def _reserve(self, steps: Steps) -> lanebook.Reservation | lanebook.Refusal | None:
        """Ids are numbered, so that a request whose answer was lost cannot be booked again."""
        stem = f"{self.terms.id}-{self.route.links[0][:50]}-"
        number = 0
        async for earlier in self._earlier():
            if earlier.live:
                self._own_etags.add(earlier.etag)
                self.follower.record(earlier)
                return None
            if (suffix := earlier.id.removeprefix(stem)).isdecimal():
                number = max(number, int(suffix))
        demand = lanebook.Stepped(to_rate_steps(steps))
        while True:
            number += 1
            try:
                return await self._client.reserve(
                    self.route.where, demand, id=f"{stem}{number}", labels=self.terms.labels
                )
            except lanebook.AlreadyExists:
                if any([earlier.live async for earlier in self._earlier()]):
                    return None

    async def _earlier(self) -> AsyncIterator[lanebook.Reservation]:
        path, labels = self.route.watched_path, {ID_LABEL: self.terms.id}
        async for reservation in self._client.list_reservations(path, labels=labels):
            if self.route.holds(reservation):
                yield reservation

    async def _cancel(self) -> None:
        ours = [self._current.reservation] if self._current else []
        if self._in_doubt:
            ours = [earlier async for earlier in self._earlier() if earlier.live]
        for reservation in ours:
            with suppress(lanebook.FailedPrecondition, lanebook.NotFound):
                self.follower.record(await self._client.cancel_reservation(reservation))
        self._held = self._in_doubt = False

    async def release(self, tell: Tell) -> None:
        """Gives back whatever is left, unless the server is away."""
        try:
            await asyncio.wait_for(self._cancel(), _RELEASE_SECONDS)
        except (lanebook.LanebookError, TimeoutError):
            tell(f"the rest of the booking on {self.name} was not given back: no server answered")

"""One send: skip what is there, then plan, book and copy until all has gone or time is up."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.backlog import Backlog, Files, State
from lanebook._sending.booking import SPARE_SECONDS, Terms, open_booking
from lanebook._sending.destination import Destination
from lanebook._sending.lane import Lane, Manner
from lanebook._sending.prices import read_prices
from lanebook._sending.scheduling import Share, schedule
from lanebook._sending.steps import Steps

NO_ROOM = "does not fit in the room that is free before the deadline"
_CHECK_SECONDS = 0.25
_REFUSALS = 3
_PASSING = (lanebook.Unavailable, lanebook.DeadlineExceeded, lanebook.LimitExceeded)


class Way(NamedTuple):
    """A route, and how rclone is to use it. `prices` are a path and one of its series."""

    route: tuple[str, ...]
    ends: lanebook.Ends | None
    destination: str
    flags: Sequence[str]
    manner: Manner
    prices: tuple[str, str] | None


class Display(Protocol):
    def tell(self, message: str, /) -> None: ...

    def planned(self, sender: "Sender", shares: Sequence[Share]) -> None:
        """Hears of the first plan that is booked."""

    def progress(self, sender: "Sender") -> None:
        """Is called a few times a second."""


@dataclass
class _Planning:
    """When to plan again. A wish waits for `next_time`, so that planning never takes over."""

    wished: bool = True
    next_time: float = 0
    left_out: int = 0
    done: bool = False


class Sender:
    def __init__(self, client: lanebook.AsyncClient, backlog: Backlog, display: Display) -> None:
        self._client, self.backlog, self._display = client, backlog, display
        self.tell = display.tell
        self.lanes: list[Lane] = []
        self.why_left = NO_ROOM
        """Why the files that are still waiting at the end have not gone."""
        self._planning = _Planning()
        self._refusals: dict[Lane, int] = {}
        self._woken = asyncio.Event()

    @asynccontextmanager
    async def opened(self, ways: Sequence[Way], terms: Terms) -> AsyncIterator[None]:
        """However the block is left, no rclone runs after it."""
        self._terms = terms
        async with AsyncExitStack() as stack:
            for way in ways:
                booking = open_booking(self._client, way.route, terms, self.tell, way.ends)
                destination = Destination(way.destination, self.backlog, way.flags)
                stack.push_async_callback(destination.copier.stop)
                lane = Lane(self, await stack.enter_async_context(booking), destination, way.manner)
                self.lanes.append(lane)
                if way.prices:
                    window = max(terms.earliest, time.time()), terms.deadline
                    lane.prices = await read_prices(self._client, *way.prices, *window)
            yield

    @property
    def _working(self) -> list[Lane]:
        return [lane for lane in self.lanes if not lane.fault]

    async def skip_present(self, verify: bool) -> None:
        """Marks the files that a destination has, and gives up the lanes that reach none."""
        seen = set()
        for lane in self.lanes:
            destination = lane.destination
            try:
                await destination.open()
                if destination.place not in seen:
                    await self._skip_held(destination, verify)
                    seen.add(destination.place)
            except OSError as error:
                lane.give_up(str(error))

    async def _skip_held(self, destination: Destination, verify: bool) -> None:
        held = await asyncio.to_thread(destination.holds, self.backlog.having(State.WAITING))
        self.backlog.states[held] = State.SKIPPED
        if verify:
            for file, reason in (await destination.differing(held, self.tell)).items():
                self.tell(f"{self.backlog.local_name(file)}: {reason}, and is sent again")
                self.backlog.states[file] = State.WAITING

    async def plan(self) -> list[Share]:
        """Plans the waiting files in the room that there is now. This books nothing."""
        return await self._schedule(await self._rooms())

    async def _rooms(self) -> dict[Lane, Steps]:
        return {lane: await lane.booking.room() for lane in self._working}

    async def _schedule(self, rooms: dict[Lane, Steps]) -> list[Share]:
        return await schedule(self._client, self.backlog, self.backlog.having(State.WAITING), rooms)

    async def send(self) -> None:
        """However this ends, the copying has stopped and the bookings have been given back."""
        tasks = [asyncio.create_task(lane.run()) for lane in self.lanes]
        # Calls to a server can hang, so they have a task of their own that nothing waits for.
        tasks.append(asyncio.create_task(self._keep_booked()))
        try:
            while self._unfinished() and not any(task.done() for task in tasks):
                self._display.progress(self)
                timer = asyncio.get_running_loop().call_later(_CHECK_SECONDS, self._woken.set)
                await self._woken.wait()
                self._woken.clear()
                timer.cancel()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await asyncio.gather(*(lane.stop() for lane in self.lanes))
            await asyncio.gather(*(lane.booking.release(self.tell) for lane in self.lanes))
        for task in tasks:
            if not task.cancelled():
                task.result()

    def _unfinished(self) -> bool:
        if time.time() >= self._terms.deadline or not self._working:
            return False
        return any(lane.busy for lane in self.lanes) or self._waiting() > 0

    def _waiting(self) -> int:
        return int(np.count_nonzero(self.backlog.states == State.WAITING))

    def wake(self) -> None:
        self._planning.wished = True
        self._woken.set()
        if not self._working:
            self.why_left = self.lanes[-1].fault

    def retry(self, lane: Lane, file: int) -> None:
        """Another destination may have the space, or the permission, that this one lacks."""
        elsewhere = (o for o in self._working if o.destination.place != lane.destination.place)
        next(elsewhere, lane).enqueue([file])

    async def _keep_booked(self) -> None:
        """Returns when nothing more can be sent."""
        while True:
            try:
                going_on = await self._adapt()
                if self._working:
                    self.why_left = NO_ROOM
                if not going_on:
                    return
            except lanebook.LanebookError as error:
                lasting = not isinstance(error, _PASSING)
                if lasting and not self._planning.done:
                    raise
                self.why_left = f"could not be booked: {error}"
                if lasting and not any(lane.busy and lane.usable() for lane in self.lanes):
                    return
                self.tell(f"cannot plan or book for now: {error}")
                self._planning.wished = True
                await asyncio.sleep(2 * _CHECK_SECONDS)
            await asyncio.sleep(_CHECK_SECONDS)

    async def _adapt(self) -> bool:
        """Brings the bookings into line with the files. Returns False if no more can be sent."""
        planning, changed = self._planning, False
        for lane in self.lanes:
            if lane.booking.changed_by_others() and lane.busy:
                self.tell(f"the booking on {lane.booking.name} was changed or has ended")
                changed = True
        idle = not any(lane.busy and lane.usable() for lane in self.lanes)
        queued = sum(lane.queued for lane in self.lanes)
        planning.wished |= self._waiting() > queued + planning.left_out
        overdue = planning.left_out and time.time() > planning.next_time + 60
        if changed or idle or overdue or (planning.wished and time.time() >= planning.next_time):
            granted = await self._plan_and_book()
            return not (granted and idle) or any(lane.busy for lane in self.lanes)
        for lane in self.lanes:
            if not lane.busy:
                await lane.booking.book([])
            elif not await lane.booking.cover(lane.needed_bytes):
                planning.wished = True
        return True

    async def _plan_and_book(self) -> bool:
        """Returns whether every booking was granted."""
        planning, began = self._planning, time.time()
        planning.wished = False
        rooms = await self._rooms()
        for lane in rooms:
            if self._better_begun_again(lane, rooms):
                await lane.stop()
        waiting = self._waiting()
        shares = await self._schedule(rooms)
        planning.left_out = waiting - sum(len(share.files) for share in shares)
        # Every queue changes at once, so that no file is in two of them.
        for share in shares:
            share.lane.assign(share.files[:0] if share.lane.fault else share.files)
        granted = all([await self._book(share) for share in shares])
        if granted and not planning.done:
            planning.done = True
            self._display.planned(self, shares)
        now = time.time()
        left = max((s.steps[-1].end for s in shares if s.steps), default=now) - now
        planning.next_time = now + granted * max(1, 5 * (now - began), min(left / 20, 60))
        planning.wished |= not granted
        return granted

    async def _book(self, share: Share) -> bool:
        lane = share.lane
        if await lane.booking.book(share.steps):
            self._refusals[lane] = 0
            if share.steps and lane.busy and not lane.usable():
                # The plan took so long that its slots have passed.
                await lane.booking.cover(lane.needed_bytes)
            return True
        # Somebody may have taken the room first. If it happens again and again, it is a rule.
        self._refusals[lane] = self._refusals.get(lane, 0) + bool(lane.booking.refusal)
        if self._refusals[lane] >= _REFUSALS and not lane.usable():
            await lane.stop()
            lane.give_up(f"the booking was refused: {lane.booking.refusal}")
        return False

    def _better_begun_again(self, lane: Lane, rooms: dict[Lane, Steps]) -> bool:
        """Whether a lane's files in flight cannot finish, or would wait until all else has gone."""
        if not lane.unmoved_bytes:
            return False
        room = lane.usable(rooms[lane])
        finish = st.finish_time(room, lane.unmoved_bytes)
        if finish == math.inf:
            return True
        if room[0].start <= time.time() and finish <= st.stretches(room)[0][-1].end:
            return False
        everything = int(
            self.backlog.costs(self.backlog.having(State.WAITING, State.IN_FLIGHT)).sum()
        )
        firsts = (st.stretches(o.usable(rooms[o]))[:1] for o in rooms if o is not lane)
        return any(
            st.finish_time(s, everything) + SPARE_SECONDS < finish for f in firsts for s in f
        )

    async def conclude(self, verify: bool) -> None:
        """Finds out what arrived of the files that were cut short, and makes the empty folders."""
        backlog = self.backlog
        for lane in self._working:
            doubtful = np.intersect1d(
                np.array(lane.cut_short, np.int64), backlog.having(State.WAITING)
            )
            if len(doubtful):
                with suppress(OSError):
                    for file in (
                        await asyncio.to_thread(lane.destination.holds, doubtful)
                    ).tolist():
                        backlog.arrive(file)
                        lane.arrived.append(file)
        for lane in self.lanes if verify else ():
            await self._verify(lane, np.array(lane.arrived, np.int64))
        await self._make_empty_folders()

    async def _verify(self, lane: Lane, files: Files) -> None:
        if lane.fault:
            reasons = dict.fromkeys(files.tolist(), f"could not be verified: {lane.fault}")
        else:
            reasons = await lane.destination.differing(files, self.tell)
        for file, reason in reasons.items():
            self.backlog.sent_bytes -= self.backlog.listing.sizes[file]
            self.backlog.fail(file, reason, for_good=True)

    async def _make_empty_folders(self) -> None:
        listing = self.backlog.listing
        if names := listing.empty_folders:
            errors = [self.why_left] * len(names)
            if self._working:
                errors = await self._working[0].destination.make_folders(names)
            listing.problems |= {f"{n}/": e for n, e in zip(names, errors, strict=True) if e}

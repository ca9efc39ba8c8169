"""Sends a queue of files along one route, in the steps that are booked there."""

import asyncio
import itertools
import time
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from lanebook._sending import steps as st
from lanebook._sending.backlog import CHANGED, Backlog, Files, State
from lanebook._sending.booking import Booking
from lanebook._sending.copier import PAUSE_SECONDS
from lanebook._sending.destination import Destination
from lanebook._sending.prices import Prices
from lanebook._sending.steps import Steps

_TICK_SECONDS = 0.1
# Small files go to rclone in batches, of at most this many and this much time at the booked rate.
_BATCH_FILES, _BATCH_SECONDS = 250, 0.2
# Below this, one read of rclone's would take so long that it could not be told a new rate.
_SLOWEST_BYTES_PER_SECOND = 1000
# Large files go one at a time, so that a stop loses the least, while they use this much of a rate.
_FULL_USE, _USE_SECONDS = 0.9, 2.0
_STALL_SECONDS, _PROBE_PAUSE_SECONDS = 5.0, 1.0


@dataclass(frozen=True)
class Manner:
    """How a lane copies. `efficiency` is the part of the booked rate that is left for the files."""

    efficiency: float
    transfers: int
    retry_seconds: float


class Owner(Protocol):
    """The sender, as a lane sees it."""

    backlog: Backlog

    def tell(self, message: str, /) -> None: ...

    def retry(self, lane: "Lane", file: int) -> None:
        """Queues a file that failed on a lane."""

    def wake(self) -> None:
        """Hears that a lane has run out of files, or has been given up."""


@dataclass(eq=False)
class _Batch:
    files: list[int]
    size_bytes: int
    group: str
    moved_bytes: int = 0
    was_paused: bool = False
    task: "asyncio.Task[None]" = field(init=False)


class Lane:
    """The sender sets its queue and its booking, and `run` keeps to both without any server."""

    def __init__(
        self, owner: Owner, booking: Booking, destination: Destination, manner: Manner
    ) -> None:
        self.booking, self.destination, self._manner = booking, destination, manner
        self.efficiency = manner.efficiency
        self.prices: Prices | None = None
        self._owner, self._backlog, self._copier = owner, owner.backlog, destination.copier
        self._queue: Files = np.empty(0, np.int64)
        self._queued_bytes = 0
        self._batches: list[_Batch] = []
        self._groups = (f"batch-{number}" for number in itertools.count())
        self._woken = asyncio.Event()
        self._pace, self._width = 0, 1
        self._moved_bytes, self._moved_at = 0, 0.0
        self._probing, self._probed_at, self._trouble = asyncio.Lock(), 0.0, ""
        self.fault = ""
        """Why the lane was given up; empty while it works."""
        self.arrived: list[int] = []
        self.cut_short: list[int] = []
        """The files that were in flight at a stop, some of which may have arrived."""

    def assign(self, files: Files) -> None:
        """Replaces the queue. Files that have been taken meanwhile are left out."""
        self._queue = files[self._backlog.states[files] == State.WAITING]
        self._queued_bytes = int(self._backlog.costs(self._queue).sum())
        self._woken.set()

    def enqueue(self, files: list[int], *, first: bool = False) -> None:
        added = np.array(files, np.int64)
        self._backlog.states[added] = State.WAITING
        self._queue = np.concatenate((added, self._queue) if first else (self._queue, added))
        self._queued_bytes += int(self._backlog.costs(added).sum())
        self._woken.set()

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def busy(self) -> bool:
        return bool(self.queued or self._batches)

    @property
    def moved_bytes(self) -> int:
        """The part of the files in flight that has gone."""
        return sum(batch.moved_bytes for batch in self._batches)

    @property
    def unmoved_bytes(self) -> int:
        """The part of the files in flight that has yet to go; not 0 while there are any."""
        return sum(max(batch.size_bytes - batch.moved_bytes, 1) for batch in self._batches)

    @property
    def needed_bytes(self) -> float:
        """What must be booked for all that the lane has yet to send."""
        return (self._queued_bytes + self.unmoved_bytes) / self.efficiency

    def usable(self, steps: Steps | None = None) -> Steps:
        """Returns what some steps, by default the booked ones, leave for the files from now on."""
        scaled = (
            step._replace(rate=int(step.rate * self.efficiency))
            for step in self.booking.ahead(steps)
        )
        return st.joined(step for step in scaled if step.rate >= 8 * _SLOWEST_BYTES_PER_SECOND)

    async def run(self) -> None:
        """Runs until it is cancelled. Call `stop` after that."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._measure())
            tasks.create_task(self._watch_remotes())
            while True:
                self._woken.clear()
                steps, now = self.usable(), time.time()
                self._keep_pace(steps, now)
                while self._moving and (count := self._next_batch_length(steps)):
                    self._launch(count, tasks)
                await self._sleep(steps, now)

    @property
    def _moving(self) -> bool:
        return self._pace > 0 and self._copier.limited

    def _keep_pace(self, steps: Steps, now: float) -> None:
        rate = min(st.rate_at(steps, now), st.rate_at(steps, now + PAUSE_SECONDS))
        self._pace = rate // 8 if self.busy and not self._trouble else 0
        if self._batches or self._pace:
            self._copier.set_limit(self._pace)
        else:
            self._copier.rest()
        for batch in self._batches:
            batch.was_paused |= not self._pace

    async def _sleep(self, steps: Steps, now: float) -> None:
        change = min(st.next_change(steps, now + lead) - lead for lead in (0, PAUSE_SECONDS))
        longest = _TICK_SECONDS / 20 if self._pace and not self._moving else _TICK_SECONDS
        timer = asyncio.get_running_loop().call_later(min(change - now, longest), self._woken.set)
        try:
            await self._woken.wait()
        finally:
            timer.cancel()

    def _next_batch_length(self, steps: Steps) -> int:
        """Returns how many files from the head of the queue are to start now."""
        unmoved, portion = self.unmoved_bytes, self._pace * _BATCH_SECONDS
        width = self._manner.transfers if unmoved < portion else self._width
        if not self.queued or len(self._batches) >= width:
            return 0
        share = -(-self.queued // self._manner.transfers)
        totals = self._backlog.sizes[self._queue[: min(share, _BATCH_FILES)]].cumsum()
        this, *later = map(st.carried_bytes, st.stretches(steps))
        # A file that would meet a gap waits for a stretch that holds it whole, if one is booked.
        if totals[0] > this - unmoved and (self._batches or totals[0] <= max(later, default=-1)):
            return 0
        return max(int(totals.searchsorted(min(portion, this - unmoved), "right")), 1)

    def _launch(self, count: int, tasks: asyncio.TaskGroup) -> None:
        files, self._queue = self._queue[:count], self._queue[count:]
        self._queued_bytes -= int(self._backlog.costs(files).sum())
        self._backlog.states[files] = State.IN_FLIGHT
        batch = _Batch(files.tolist(), int(self._backlog.sizes[files].sum()), next(self._groups))
        self._batches.append(batch)
        batch.task = tasks.create_task(self._send(batch))

    async def _send(self, batch: _Batch) -> None:
        for file, news in (await self._look_again(batch.files)).items():
            if news == CHANGED:
                self._owner.tell(
                    f"{self._backlog.local_name(file)}: has changed since it was listed"
                )
            else:
                batch.files.remove(file)
                self._backlog.fail(file, news, for_good=True)
        batch.size_bytes = int(self._backlog.sizes[batch.files].sum())
        errors = await self.destination.copy(batch.files, batch.group)
        changes = await self._look_again(batch.files)
        # A file is not to blame for a connection that did not outlast a pause, or a dead remote.
        blameless = any(errors) and (batch.was_paused or not await self._reachable())
        self._note_progress(batch, batch.size_bytes)
        self._batches.remove(batch)
        for file, error in zip(batch.files, errors, strict=True):
            self._settle(file, error, changes.get(file, ""), blameless)
        self._woken.set()
        if not self.busy:
            self._owner.wake()

    async def _look_again(self, files: list[int]) -> dict[int, str]:
        # A network file system may take any time to answer.
        look = self._backlog.look_again
        return await asyncio.to_thread(lambda: {f: news for f in files if (news := look(f))})

    def _settle(self, file: int, error: str, news: str, blameless: bool) -> None:
        if not error and news != CHANGED:
            self._backlog.arrive(file)
            self.arrived.append(file)
        elif blameless and not news:
            self.enqueue([file], first=True)
        elif self._backlog.fail(file, news or error, for_good=news not in ("", CHANGED)):
            self._owner.retry(self, file)

    def _note_progress(self, batch: _Batch, moved_bytes: int) -> None:
        if moved_bytes != batch.moved_bytes and batch in self._batches:
            self._moved_bytes += max(moved_bytes - batch.moved_bytes, 0)
            batch.moved_bytes, self._moved_at = moved_bytes, time.monotonic()

    async def _measure(self) -> None:
        """Reads how far each batch has come, and sends more at once if the rate is not used."""
        due = moved = seconds = 0.0
        while True:
            began, before = time.monotonic(), self._moved_bytes
            await asyncio.sleep(2 * _TICK_SECONDS)
            if not self._moving:
                self._moved_at = time.monotonic()
                continue
            for batch in list(self._batches):
                stats = await self._copier.call("core/stats", group=batch.group)
                # The count for a file begins again if rclone retries it, unlike that for its group.
                (counts,) = (len(batch.files) == 1 and stats.get("transferring")) or [stats]
                self._note_progress(batch, counts.get("bytes", batch.moved_bytes))
            elapsed = time.monotonic() - began
            if self._moving and self._moved_bytes - before < self._pace * elapsed / 2:
                # What a stall leaves unused would otherwise be sent later, in a burst.
                self._copier.set_limit(self._pace, afresh=True)
            due, moved = due + self._pace * elapsed, moved + self._moved_bytes - before
            if (seconds := seconds + elapsed) >= _USE_SECONDS:
                wider = self._width + (1 if moved < _FULL_USE * due else -1)
                self._width = min(max(wider, 1), self._manner.transfers)
                due = moved = seconds = 0.0

    async def _reachable(self) -> bool:
        async with self._probing:
            if time.monotonic() - self._probed_at >= _PROBE_PAUSE_SECONDS:
                self._trouble = await self.destination.fault()
                self._probed_at = time.monotonic()
        return not self._trouble

    async def _watch_remotes(self) -> None:
        """Waits for a remote that has stopped answering, and gives the lane up if it stays so."""
        while not self.fault:
            await asyncio.sleep(_PROBE_PAUSE_SECONDS)
            quiet = time.monotonic() - max(self._moved_at, self._probed_at)
            stalled = self._batches and self._moving and quiet > _STALL_SECONDS
            if not (self._trouble or (stalled and not await self._reachable())):
                continue
            self._owner.tell(f"{self._trouble}; trying for {self._manner.retry_seconds:g} s more")
            patience = time.monotonic() + self._manner.retry_seconds
            await self.stop()
            while not await self._reachable():
                if time.monotonic() >= patience:
                    return self.give_up(self._trouble)
                await asyncio.sleep(_PROBE_PAUSE_SECONDS)
        return None

    def give_up(self, fault: str) -> None:
        self._owner.tell(f"{self.booking.name} is no longer used: {fault}")
        self.fault = fault
        self.assign(self._queue[:0])
        self._owner.wake()

    async def stop(self) -> None:
        """Ends rclone. The files that were in flight go back to the head of the queue."""
        batches, self._batches = self._batches, []
        files = [file for batch in batches for file in batch.files]
        for batch in batches:
            batch.task.cancel()
        self.cut_short += files
        self.enqueue(files, first=True)
        await self._copier.stop()
        if not self._trouble:
            await self.destination.remove_drafts(files)

"""Copies a stream at a booked rate."""

import asyncio
import os
import select
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.booking import Booking
from lanebook._sending.following import Follower, Tell
from lanebook._sending.steps import Steps
from lanebook._units import format_size

A = TypeVar("A")
R = TypeVar("R")
_READ_BYTES = 1 << 20
_WRITE_SECONDS = 0.01
# A stream that was held up catches up by no more than this.
_BURST_SECONDS = 0.1
_CHECK_SECONDS = 0.25
# A stream that is longer than was said is taken to have this part of its length still to come.
_OVERRUN = 0.1


class Unfinished(OSError):
    """The booking ended before the stream did."""


class Pipe:
    """Copies one descriptor to another in a thread, since either may block for any time."""

    def __init__(self, source: int, sink: int, efficiency: float) -> None:
        self._source, self._sink, self._efficiency = source, sink, efficiency
        self.copied_bytes = 0
        # The thread reads these two, and the event loop replaces them.
        self._steps: Steps = []
        self._over = False

    async def follow(self, follower: Follower, id: str) -> None:
        """Copies on a reservation that is somebody else's to change."""

        def booked() -> tuple[Steps, float]:
            followed = follower.live.get(id)
            return (followed.steps, followed.reservation.end.timestamp()) if followed else ([], 0)

        await self._copy(follower, booked)

    async def book_and_follow(self, booking: Booking, size_bytes: int | None, tell: Tell) -> None:
        """Books `size_bytes`, or all the room until the deadline, and more if that runs out."""
        room_bytes = int(st.carried_bytes(booking.ahead(await booking.room())) * self._efficiency)
        if room_bytes < (size_bytes or 1):
            room = format_size(room_bytes)
            raise Unfinished(f"{booking.name} can carry only {room} before the deadline")
        try:
            await self._book(booking, size_bytes)
            if not booking.ahead():
                raise Unfinished(f"{booking.name} was not booked: {booking.refusal}")
            keeper = asyncio.create_task(self._keep_booked(booking, size_bytes))
            try:
                await self._copy(
                    booking.follower, lambda: (booking.ahead(), booking.terms.deadline)
                )
            finally:
                keeper.cancel()
                await asyncio.wait([keeper])
        finally:
            await booking.release(tell)

    async def _book(self, booking: Booking, size_bytes: int | None) -> None:
        if size_bytes is not None:
            left = size_bytes - self.copied_bytes
            left_bytes = (left if left > 0 else _OVERRUN * self.copied_bytes) / self._efficiency
            if await booking.cover(left_bytes) or st.carried_bytes(booking.ahead()) >= left_bytes:
                return
        await booking.book(await booking.room())

    async def _keep_booked(self, booking: Booking, size_bytes: int | None) -> None:
        while True:
            await asyncio.sleep(2 * _CHECK_SECONDS)
            if booking.changed_by_others() or size_bytes is not None or not booking.ahead():
                with suppress(lanebook.LanebookError):
                    await self._book(booking, size_bytes)

    async def _copy(self, follower: Follower, booked: Callable[[], tuple[Steps, float]]) -> None:
        """`booked` returns the steps, and the time after which no more can come."""
        outcome: Future[None] = Future()
        # A daemon, unlike the loop's own threads, does not keep an interrupted command waiting.
        threading.Thread(target=self._run, args=(outcome,), daemon=True).start()
        done = asyncio.wrap_future(outcome)
        try:
            while not done.done():
                self._steps, end = booked()
                self._over = time.time() >= end
                waiting = asyncio.create_task(follower.wait(time.time() + _CHECK_SECONDS))
                await asyncio.wait([done, waiting], return_when=asyncio.FIRST_COMPLETED)
                waiting.cancel()
            done.result()
        finally:
            self._steps, self._over = [], True
            done.cancel()

    def _run(self, outcome: "Future[None]") -> None:
        outcome.set_running_or_notify_cancel()
        try:
            self._pace()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    def _pace(self) -> None:
        credit, last = 0.0, time.monotonic()
        while data := memoryview(_patiently(os.read, self._source, _READ_BYTES)):
            while data:
                if self._over:
                    copied = format_size(self.copied_bytes)
                    raise Unfinished(f"the booking ended before the stream did, after {copied}")
                pace = st.rate_at(self._steps, time.time()) / 8 * self._efficiency
                now = time.monotonic()
                credit = min(credit + (now - last) * pace, pace and max(pace * _BURST_SECONDS, 1))
                last = now
                portion = min(len(data), max(int(pace * _WRITE_SECONDS), 1))
                if credit < portion:
                    wait = (portion - credit) / pace if pace else _WRITE_SECONDS
                    time.sleep(min(wait, _WRITE_SECONDS))
                    continue
                written = _patiently(os.write, self._sink, data[:portion])
                data, credit = data[written:], credit - written
                self.copied_bytes += written


def _patiently(call: Callable[[int, A], R], descriptor: int, argument: A) -> R:
    """Reads or writes. Some programs, ssh among them, leave a shared descriptor non-blocking."""
    while True:
        try:
            return call(descriptor, argument)
        except BlockingIOError:
            readers, writers = ([descriptor], []) if call is os.read else ([], [descriptor])
            select.select(readers, writers, [])

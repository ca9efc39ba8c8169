"""What `send`, `pipe` and `reservation follow` share: options, notes, and stopping cleanly."""

from __future__ import annotations

import hashlib
import signal
import time
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import lanebook
from lanebook._units import parse_rate
from lanebook.cli import options
from lanebook.cli.options import text
from lanebook.cli.output import note, with_local_times
from lanebook.cli.session import Session

if TYPE_CHECKING:
    from lanebook._sending.booking import Terms

T = TypeVar("T")
Earliest = Annotated[str | None, text("TIME", "Start no earlier than this.")]
MaxRate = Annotated[str | None, text("RATE", "The highest rate on each path.")]
TransferId = Annotated[
    str | None, text("ID", "A run with the same id takes up this one's bookings.", "--id")
]
Overhead = Annotated[
    str | None, text("PERCENT", "The part of the rate to leave for packet headers.")
]
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_UNDER_NOHUP = (signal.SIGHUP, signal.SIG_IGN)
_LONGEST_ID = 64
_REPEAT_SECONDS = 60


def digest(*words: object) -> str:
    return hashlib.sha256(ascii(words).encode()).hexdigest()[:12]


def server_key(session: Session) -> str:
    """Tells apart the servers and namespaces that one machine uses."""
    return digest(session.address, session.setting("namespace") or "default")


def parsed(parse: Callable[[str], T], value: str, flag: str) -> T:
    try:
        return parse(value)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def efficiency(overhead: str | None, usual_percent: float) -> float:
    """Returns the part of a booked rate that is left for the data."""
    try:
        percent = usual_percent if overhead is None else float(overhead.removesuffix("%"))
    except ValueError:
        percent = -1
    if not 0 <= percent <= 50:
        raise ValueError(f"--overhead: must be a percentage from 0 to 50, not {overhead!r}")
    return 1 - percent / 100


def terms(
    session: Session,
    id: str,
    earliest: str | None,
    deadline: str | None,
    max_rate: str | None,
    labels: list[str] | None,
) -> Terms:
    from lanebook._sending.booking import ID_LABEL, Terms
    from lanebook._sending.steps import UNLIMITED

    if not (0 < len(id) <= _LONGEST_ID and id.isprintable() and id == id.strip()) or "/" in id:
        raise ValueError(f"--id: must be 1 to {_LONGEST_ID} printable characters, with no slash")
    first = session.time(earliest, "--earliest")
    last = session.time(deadline, "--deadline", first)
    if last is None:
        raise ValueError("give --deadline, such as 06:00 or +8h")
    start = first.timestamp() if first else 0
    if last.timestamp() <= max(start, time.time()):
        raise ValueError(
            "--deadline: must be in the future" + ", and after --earliest" * bool(first)
        )
    cap = UNLIMITED if max_rate is None else parsed(parse_rate, max_rate, "--max-rate")
    if cap <= 0:
        raise ValueError("--max-rate: must be positive; leave it out for no cap")
    tags = options.parse_labels(labels)
    if ID_LABEL in tags:
        raise ValueError(f"--label: the key {ID_LABEL} is set by --id")
    return Terms(id, tags | {ID_LABEL: id}, start, last.timestamp(), cap)


class Notes:
    """Prints notes, but not one that it has just printed."""

    def __init__(self) -> None:
        self._recent: dict[str, float] = {}

    def __call__(self, message: str) -> None:
        now = time.monotonic()
        while self._recent and next(iter(self._recent.values())) < now - _REPEAT_SECONDS:
            del self._recent[next(iter(self._recent))]
        if message not in self._recent:
            self._recent[message] = now
            note(with_local_times(message))


def run(session: Session, work: Callable[[lanebook.AsyncClient], Awaitable[int]]) -> int:
    """Returns the exit status. A signal cancels the work, and a second one ends the process."""
    import asyncio

    received: list[int] = []

    async def main() -> int:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        numbers = [n for n in _STOP_SIGNALS if (n, signal.getsignal(n)) != _UNDER_NOHUP]

        def stop(number: int) -> None:
            assert task
            if received:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
            received.append(number)
            task.cancel()

        for number in numbers:
            loop.add_signal_handler(number, stop, number)
        async with session.async_client() as client:
            return await work(client)

    try:
        return asyncio.run(main())
    except asyncio.CancelledError:
        return 128 + received[0]

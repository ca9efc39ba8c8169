"""The files of one send, and what has become of each."""

import os
from collections.abc import Iterator
from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lanebook._sending import rclone
from lanebook._sending.following import Tell
from lanebook._sending.listing import LINK_SUFFIX, Listing, bounded_time, is_remote

Files: TypeAlias = NDArray[np.int64]
"""Files, as indexes into the listing."""
CHANGED = "is growing or being changed"
_ATTEMPTS = 2
# What a file takes beyond its own bytes: a share of them for waits and lost packets, and a fixed
# amount for its name and the requests about it.
_MARGIN, _BYTES_PER_FILE = 0.02, 1000


class State(IntEnum):
    WAITING = 0
    IN_FLIGHT = 1
    SENT = 2
    SKIPPED = 3
    """The destination had it already."""
    FAILED = 4
    EXCLUDED = 5
    """The user gave it a weight of 0."""


class Backlog:
    def __init__(
        self, listing: Listing, profits: NDArray[np.int64], links: bool, tell: Tell
    ) -> None:
        self.listing, self._links, self._tell = listing, links, tell
        self.is_local = not is_remote(listing.root)
        self.source = rclone.spelled_place(listing.root)
        self.sizes = np.asarray(listing.sizes)
        self.times_ns = np.asarray(listing.times_ns)
        self.profits = profits
        self.states = np.where(profits > 0, State.WAITING, State.EXCLUDED).astype(np.int8)
        self.sent_bytes = 0
        self._attempts: dict[int, int] = {}
        self._reasons: dict[int, str] = {}

    def having(self, *states: State) -> Files:
        return np.flatnonzero(np.isin(self.states, states))

    def costs(self, files: Files) -> NDArray[np.int64]:
        """Returns the bytes to book for each file."""
        return np.asarray(self.sizes[files] * (1 + _MARGIN) + _BYTES_PER_FILE, np.int64)

    def spelled(self, file: int) -> str:
        """Returns a file's name as rclone knows it."""
        name = self.listing.names[file]
        return rclone.spelled(name) if self.is_local else name

    def local_name(self, file: int) -> str:
        """Returns the name that a file has on a local disk."""
        name = self.listing.names[file]
        name = name if self.is_local else rclone.unspelled(name)
        return name.removesuffix(LINK_SUFFIX) if self._links else name

    def look_again(self, file: int) -> str:
        """Updates a local file's size and time. Returns what has happened to it, if anything."""
        if not self.is_local:
            return ""
        try:
            status = os.lstat(f"{self.listing.root}/{self.local_name(file)}")
        except (FileNotFoundError, NotADirectoryError):
            return "has vanished"
        except OSError as error:
            return f"cannot be read: {error.strerror}"
        now = status.st_size, bounded_time(status.st_mtime_ns)
        if now == (self.listing.sizes[file], self.listing.times_ns[file]):
            return ""
        self.listing.sizes[file], self.listing.times_ns[file] = now
        return CHANGED

    def arrive(self, file: int) -> None:
        self.states[file] = State.SENT
        self.sent_bytes += self.listing.sizes[file]

    def fail(self, file: int, reason: str, *, for_good: bool = False) -> bool:
        """Records a failed attempt. Returns whether the file waits for another."""
        self._attempts[file] = self._attempts.get(file, 0) + 1
        self._reasons[file] = reason
        again = not for_good and self._attempts[file] < _ATTEMPTS
        self.states[file] = State.WAITING if again else State.FAILED
        if not again:
            self._tell(f"{self.local_name(file)}: {reason}")
        return again

    def left(self, files: Files, why_waiting: str) -> Iterator[tuple[str, int | None, str]]:
        """Yields the name, size and reason of what could not be listed, and then of some files."""
        for name, reason in self.listing.problems.items():
            yield name, None, reason
        for file in map(int, files):
            yield (
                self.local_name(file),
                self.listing.sizes[file],
                self._reasons.get(file, why_waiting),
            )

"""Savepoints: a block's cells are copied just before they first change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._compiler import Kernel, inlined, kernel
from ._framework import Blocks, Cells, bounds, mark_dirty, split
from ._machine import quotient, view
from ._operations import InvalidInputError
from ._tables import Table

_USED, _EPOCH = range(2)
_NOT_LOGGING = 0


class Log(NamedTuple):
    cells: Cells  # A block's worth for each entry.
    owners: NDArray[np.int64]  # The block of each entry.
    saved_in: NDArray[np.int64]  # For each block, the epoch of its latest entry.
    counters: NDArray[np.int64]  # Entries used, and the epoch.


def empty_log(blocks: Blocks) -> Log:
    saved_in = np.zeros(blocks.pending.shape[1], np.int64)
    return Log(
        np.empty(0, blocks.cells.dtype), np.empty(0, np.int64), saved_in, np.zeros(2, np.int64)
    )


@kernel
def _copy(source: Cells, target: Cells) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def save_block(log: Log, blocks: Blocks, block: int) -> bool:
    """Returns False if the log has to grow first."""
    used, epoch = log.counters[_USED], log.counters[_EPOCH]
    if epoch == _NOT_LOGGING or log.saved_in[block] == epoch:
        return True
    if used == len(log.owners):
        return False
    entry = view(log.cells, used * blocks.size, (used + 1) * blocks.size)
    _copy(view(blocks.cells, *bounds(blocks, block)), entry)
    log.owners[used] = block
    log.saved_in[block] = epoch
    log.counters[_USED] = used + 1
    return True


@inlined
def save_edges(log: Log, blocks: Blocks, start: int, end: int) -> bool:
    """Saves the blocks whose cells an update of the range rewrites."""
    head_end, _, last, tail_start = split(blocks, start, end)
    if start < head_end and not save_block(log, blocks, quotient(start, blocks.size)):
        return False
    return tail_start == end or save_block(log, blocks, last)


def restore(log: Log, blocks: Blocks, kept: int) -> None:
    """Puts back every entry after the first `kept`, newest first."""
    for entry in range(log.counters[_USED] - 1, kept - 1, -1):
        cells = view(blocks.cells, *bounds(blocks, log.owners[entry]))
        _copy(view(log.cells, entry * blocks.size, entry * blocks.size + len(cells)), cells)
        mark_dirty(blocks, log.owners[entry])
    log.counters[_USED] = kept


@dataclass(frozen=True, eq=False, slots=True)
class Savepoint:
    """A moment that `Series.rollback` can return to. It has no public attributes."""

    _entries: int
    _pending: Table
    _gauges: NDArray[np.float64]  # The magnitudes.


class History:
    """The open savepoints of one series, and the log that they share."""

    def __init__(self, blocks: Blocks, magnitudes: NDArray[np.float64], compiled_restore: Kernel):
        self._blocks = blocks
        self._magnitudes = magnitudes
        self._restore = compiled_restore
        self._open: list[Savepoint] = []
        self._epoch = _NOT_LOGGING
        self.log = self._empty = empty_log(blocks)

    def savepoint(self) -> Savepoint:
        used = int(self.log.counters[_USED])
        self._open.append(Savepoint(used, self._blocks.pending.copy(), self._magnitudes.copy()))
        self._begin_epoch()
        return self._open[-1]

    def rollback(self, savepoint: Savepoint) -> None:
        if savepoint not in self._open:
            raise InvalidInputError("is released, rolled past or of another series", "savepoint")
        del self._open[self._open.index(savepoint) + 1 :]
        self._restore(self.log, self._blocks, savepoint._entries)
        self._blocks.pending[:] = savepoint._pending
        self._magnitudes[:] = savepoint._gauges
        self._begin_epoch()

    def release_latest(self) -> None:
        self._open.pop()
        if not self._open:
            self.release()

    def release(self) -> None:
        self._open.clear()
        self.log = self._empty
        self.log.counters[:] = 0, _NOT_LOGGING

    def reserve(self, entries: int) -> None:
        """Makes room to save that many more blocks, if any savepoint is open."""
        log, size = self.log, self._blocks.size
        used = int(log.counters[_USED])
        needed = used + min(entries, len(log.saved_in))
        if self._open and needed > len(log.owners):
            capacity = max(needed, 2 * used)
            cells, owners = np.empty(capacity * size, log.cells.dtype), np.empty(capacity, np.int64)
            cells[: used * size], owners[:used] = log.cells[: used * size], log.owners[:used]
            self.log = Log(cells, owners, log.saved_in, log.counters)

    def _begin_epoch(self) -> None:
        self._epoch += 1
        self.log.counters[_EPOCH] = self._epoch

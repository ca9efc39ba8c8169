"""The free rate of each slot of a path: range add, with minimum and the search for a window."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _windows
from ._compiler import Kernel, compile_entry
from ._windows import Column, Requests, Takings

__all__ = ["Aligned", "Headroom", "Takings", "common_fit", "warm_up_headroom"]

# `common_fit` compares this many cells at once, and then four times as many, up to the second.
_FIRST_CHUNK, _LARGEST_CHUNK = 2**10, 2**15


class Headroom:
    """Int64 cells within ±4e18. Ranges are half-open and not empty, and are NOT checked here.

    Making one, `read` and the two batch methods release the GIL.
    """

    __slots__ = ("_code", "_index")

    def __init__(self, values: Column) -> None:
        """Takes ownership of `values`."""
        self._code = _compiled()
        self._index = _windows.new_index(np.require(values, np.int64, ["C", "A", "W"]))
        self.add_many(np.array([0]), np.array([len(values)]), np.array([0]))

    def __len__(self) -> int:
        return len(self._index.blocks.cells)

    def add(self, start: int, end: int, delta: int) -> None:
        self._code.add(self._index, start, end, delta)

    def add_many(self, starts: Column, ends: Column, deltas: Column) -> None:
        self._code.add_many(self._index, *_columns(starts, ends, deltas))

    def minimum(self, start: int, end: int) -> int:
        least: int = self._code.lowest(self._index, start, end)[1]
        return least

    def lowest(self, start: int, end: int) -> tuple[int, int]:
        """Returns the first index that holds the minimum, and the minimum."""
        found: tuple[int, int] = self._code.lowest(self._index, start, end)
        return found

    def read(self, start: int, end: int) -> Column:
        """Returns a copy of the cells."""
        cells = np.empty(end - start, np.int64)
        self._code.read(self._index.blocks, start, cells)
        return cells

    def first_fit(self, start: int, end: int, length: int, amount: int) -> int:
        """Returns where the first window of `length` cells, each at least `amount`, starts.

        The window lies within the range, which may be empty. The answer is -1 if there is none.
        """
        at: int = self._code.first_fit(self._index, start, end, length, amount)
        return at

    def last_fit(self, start: int, end: int, length: int, amount: int) -> int:
        """Like `first_fit`, for the last such window."""
        at: int = self._code.last_fit(self._index, start, end, length, amount)
        return at

    def take_many(
        self,
        starts: Column,
        ends: Column,
        amounts: Column,
        limit: int,
        lengths: Column | None = None,
    ) -> Takings:
        """Subtracts each amount, in order, from the first window in its range that has it.

        Without `lengths`, each window is its whole range. With them a range may be too short, or
        empty. For a row that is not taken, the search for `next_fit` goes on as far as `limit`.
        """
        starts, ends, amounts = _columns(starts, ends, amounts)
        lengths = ends - starts if lengths is None else _columns(starts, lengths)[1]
        takings = _new_takings(len(starts))
        self._code.take_many(self._index, Requests(starts, ends, lengths, amounts), limit, takings)
        return takings


class Aligned(NamedTuple):
    """A `Headroom` on a scale that others share, such as seconds since the epoch.

    Its cell `i` begins at `(first + i) * width`.
    """

    headroom: Headroom
    first: int
    width: int

    def cell(self, position: int) -> int:
        return position // self.width - self.first


def common_fit(
    members: Sequence[Aligned],
    step: int,
    start: int,
    end: int,
    length: int,
    amount: int,
    last: bool = False,
) -> int | None:
    """Returns the first or last multiple of `step` from which all have `amount` for `length`.

    The step is a multiple of every width. The range and the length are multiples of the step, and
    the range lies within the cells of every member, or is shorter than the length.

    Each member in turn moves the candidate to its own next fit. Members whose gaps interleave would
    move it by only a window at a time, so after each round a chunk is searched cell by cell.
    """
    chunk, agreed = _FIRST_CHUNK, 0
    while True:
        for member in members:
            if end - start < length:
                return None
            search = member.headroom.last_fit if last else member.headroom.first_fit
            cell = search(member.cell(start), member.cell(end), length // member.width, amount)
            if cell < 0:
                return None
            found, before = (member.first + cell) * member.width, end - length if last else start
            if last:
                candidate = found // step * step
                end = candidate + length
            else:
                candidate = start = -(-found // step) * step
            agreed = (agreed if found == before else 0) + (candidate == found)
            if agreed == len(members):
                return candidate
        span = min(chunk * min(member.width for member in members) // step * step, end - start)
        if span >= 2 * length:
            low = end - span if last else start
            within = _scan_chunk(members, step, low, low + span, length, amount, last)
            if within is not None:
                return within
            tried = span - length + step
            start, end, agreed = (start, end - tried, 0) if last else (start + tried, end, 0)
        chunk = min(4 * chunk, _LARGEST_CHUNK)


def _scan_chunk(
    members: Sequence[Aligned],
    step: int,
    start: int,
    end: int,
    length: int,
    amount: int,
    last: bool,
) -> int | None:
    has_room = np.ones((end - start) // step, np.bool_)
    for member in members:
        enough = member.headroom.read(member.cell(start), member.cell(end)) >= amount
        if member.width == step:
            has_room &= enough
        else:
            has_room[np.flatnonzero(~enough) // (step // member.width)] = False
    flags = has_room[::-1] if last else has_room
    offset = flags.tobytes().find(b"\1" * (length // step))
    if offset < 0:
        return None
    return end - length - offset * step if last else start + offset * step


def warm_up_headroom() -> None:
    """Compiles, or loads from disk, all that `Headroom` runs."""
    _compiled()


def _columns(*columns: Column) -> list[Column]:
    if len({len(column) for column in columns}) != 1:
        raise ValueError("the columns differ in length")
    return [np.ascontiguousarray(column, np.int64) for column in columns]


def _new_takings(count: int) -> Takings:
    return Takings(np.zeros(count, np.bool_), *np.zeros((3, count), np.int64))


class _Code(NamedTuple):
    """Each of these adds up to a second to a server's first start, so there are few."""

    read: Kernel
    add: Kernel
    add_many: Kernel
    lowest: Kernel
    first_fit: Kernel
    last_fit: Kernel
    take_many: Kernel


@functools.cache
def _compiled() -> _Code:
    column = np.zeros(1, np.int64)
    index = _windows.new_index(column)
    span, requests = (index, 0, 1), Requests(column, column, column, column)
    return _Code(
        read=compile_entry(_windows.read, index.blocks, 0, column, release_gil=True),
        add=compile_entry(_windows.add, *span, 0),
        add_many=compile_entry(_windows.add_many, index, column, column, column, release_gil=True),
        lowest=compile_entry(_windows.lowest, *span),
        first_fit=compile_entry(_windows.first_fit, *span, 1, 0),
        last_fit=compile_entry(_windows.last_fit, *span, 1, 0),
        take_many=compile_entry(
            _windows.take_many, index, requests, 1, _new_takings(1), release_gil=True
        ),
    )

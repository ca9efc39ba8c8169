"""Runs a columnar batch on any type of series."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._compiler import Kernel
from ._framework import Blocks, Cells
from ._hulls import Hulls
from ._operations import Answers, Op
from ._tables import Table
from ._undo import Log


class Outcome(IntEnum):
    """How a row ended. One that needs memory has changed no value, and is run again."""

    DONE = 0
    OVERFLOW = 1
    NEEDS_LOG = 2
    NEEDS_HULLS = 3


class Batch(NamedTuple):
    ops: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    values: NDArray[Any]


class Store(NamedTuple):
    """The memory of a series. A table of digests has no columns until a query needs it."""

    blocks: Blocks
    magnitudes: NDArray[np.float64]  # With these, most updates need no exact check for overflow.
    extremes: Table
    sums: Table
    rough_sums: Table
    products: Table
    segments: Table
    hulls: Hulls


class DirtyRow(IntEnum):
    """The table that each row of `Blocks.dirty` is for. A bit series has only the first row.

    The row for the hulls of the negated cells follows that for the cells themselves.
    """

    SUMS = 0
    EXTREMES = 1
    ROUGH_SUMS = 2
    PRODUCTS = 3
    SEGMENTS = 4
    END_HULLS = 5
    NEGATED_END_HULLS = 6
    SEGMENT_HULLS = 7
    NEGATED_SEGMENT_HULLS = 8


class Engine(NamedTuple):
    """The constants and compiled functions of one type of series."""

    dtype: Any
    ops: frozenset[Op]
    value_range: tuple[Any, Any]
    identity: Any
    dirty_rows: int
    # For each table: the op that needs it, or None if all do, and an example record.
    digests: dict[str, tuple[Op | None, Any]]
    measure: Callable[[Store], None]  # Sets the magnitudes.
    read: Callable[[Blocks, int, Cells], None]
    run: Kernel


def check_rows(
    batch: Batch, allowed: int, length: int, least: Any, most: Any
) -> tuple[int, int, int, int]:
    """Returns the first bad row or -1, the set of ops, and the counts of queries and segments.

    A set of ops has a bit for each.
    """
    present = queries = segments = 0
    for row in range(len(batch.ops)):
        op, start, end = batch.ops[row], batch.starts[row], batch.ends[row]
        # `&` and `|` in place of `and` and `or`: a branch on the op would be mispredicted.
        valid = (op >= Op.SET) & (op <= Op.COUNT) & (allowed >> (op & 63) & 1 == 1)
        valid &= (start >= 0) & (start <= end) & (end <= length)
        valid &= (op != Op.GET) | (end - 1 == start)
        valid &= ((op != Op.MIN) & (op != Op.MAX)) | (start < end)
        valid &= (op >= Op.GET) | ((least <= batch.values[row]) & (batch.values[row] <= most))
        if not valid:
            return row, 0, 0, 0
        present |= 1 << op
        queries += op >= Op.GET
        segments += op == Op.MAX_SEGMENT
    return -1, present, queries, segments


def bind_run(update: Kernel, query: Kernel) -> Kernel:
    """Builds the loop over a valid batch.

    `update(store, log, op, start, end, value)` returns an outcome, and `query(store, op, start,
    end)` an outcome, a value and the two ends of a segment.
    """

    def run(
        store: Store,
        log: Log,
        batch: Batch,
        answers: Answers,
        first_row: int,
        queries: int,
        segments: int,
    ) -> tuple[int, int, int, int]:
        """Returns an outcome, and the last three arguments with which to resume."""
        for row in range(first_row, len(batch.ops)):
            op, start, end = batch.ops[row], batch.starts[row], batch.ends[row]
            if op >= Op.GET:
                outcome, value, segment_start, segment_end = query(store, op, start, end)
                if outcome != Outcome.DONE:
                    return outcome.value, row, queries, segments
                answers.values[queries] = value
                queries += 1
                if op == Op.MAX_SEGMENT:
                    answers.segment_starts[segments] = segment_start
                    answers.segment_ends[segments] = segment_end
                    segments += 1
            elif start < end:
                outcome = update(store, log, op, start, end, batch.values[row])
                if outcome != Outcome.DONE:
                    return outcome.value, row, queries, segments
        return Outcome.DONE.value, len(batch.ops), queries, segments

    return run

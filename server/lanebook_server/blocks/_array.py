"""An array of numbers under a user's own algebra."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._algebra import Query, Update
from ._compiler import Kernel, compile_entry, kernel
from ._framework import (
    Blocks,
    balanced_size,
    bind_eager_update,
    bind_query,
    bind_update,
    partition,
)
from ._inputs import checked_range, column, positive
from ._operations import InvalidInputError
from ._tables import Table, fields_of, load, new_table, store, typed_rows


class BlockArray:
    """Int64 or double cells with one family of updates and one query. Ranges are half-open.

    The first array of an algebra compiles it, or loads it from disk. Its arithmetic is the
    machine's: nothing here checks for overflow.
    """

    def __init__(
        self,
        values: ArrayLike,
        update: Update,
        query: Query,
        *,
        block_size: int | None = None,
        eager: bool = False,
    ) -> None:
        """Copies `values`.

        With `eager`, an update recomputes the summaries that it outdates. Without, it marks them
        dirty, and the first query to need one recomputes it.
        """
        dtype = np.float64 if np.asarray(values).dtype.kind == "f" else np.int64
        cells = column(values, dtype, "values").copy()
        length = positive(len(cells), "len(values)")
        size = balanced_size(length) if block_size is None else positive(block_size, "block_size")
        self._identity = _checked_record(update.identity, "identity")
        self._empty = _checked_record(query.empty, "empty")
        # The types are in the cache key too, because 0 == 0.0.
        types = tuple(map(type, fields_of(self._identity) + fields_of(self._empty)))
        self._code = _compiled(update, query, dtype, eager, types)
        self._blocks = partition(cells, min(size, length), self._identity)
        self._summaries = new_table(self._empty, self._blocks.pending.shape[1])
        if eager:
            self.query(0, length)

    def __len__(self) -> int:
        return len(self._blocks.cells)

    def read(self, start: int = 0, end: int | None = None) -> NDArray[Any]:
        """Returns a copy of the cells."""
        start, end = checked_range(start, len(self) if end is None else end, len(self))
        cells = np.empty(end - start, self._blocks.cells.dtype)
        self._code.read(self._blocks, start, cells)
        return cells

    def get(self, index: int) -> Any:
        """The point query, in O(1)."""
        return self.read(index, index + 1).item()

    def update_point(self, index: int, update: Any) -> None:
        self.update(index, index + 1, update)

    def update(self, start: int, end: int, update: Any) -> None:
        span = checked_range(start, end, len(self))
        columns = tuple([field] for field in update) if isinstance(update, tuple) else [update]
        self._code.update(self._blocks, self._summaries, *span, self._as_table(columns, 1))

    def query(self, start: int, end: int) -> Any:
        """Returns the summary of the range."""
        span = checked_range(start, end, len(self))
        return self._code.query(self._blocks, self._summaries, *span)

    def apply(self, is_query: ArrayLike, starts: ArrayLike, ends: ArrayLike, updates: Any) -> Any:
        """Runs a batch in order, with the GIL released, and returns a summary for each query.

        `updates` has an entry for every row, which a query ignores. Where an update or a summary
        is a tuple, the argument or the result is a tuple of columns.
        """
        asks = column(is_query, np.int64, "is_query")
        firsts = column(starts, np.int64, "start", len(asks))
        lasts = column(ends, np.int64, "end", len(asks))
        for row in np.flatnonzero((firsts < 0) | (lasts < firsts) | (lasts > len(self)))[:1]:
            checked_range(firsts[row], lasts[row], len(self), int(row))
        table = self._as_table(updates, len(asks))
        answers = new_table(self._empty, int(np.count_nonzero(asks)))
        self._code.run(self._blocks, self._summaries, asks, firsts, lasts, table, answers)
        fields = typed_rows(answers, self._empty)
        return tuple(fields) if isinstance(self._empty, tuple) else fields[0]

    def _as_table(self, updates: Any, count: int) -> Table:
        table = new_table(self._identity, count)
        if not isinstance(self._identity, tuple):
            updates = (updates,)
        elif not isinstance(updates, tuple) or len(updates) != len(table):
            raise InvalidInputError(f"must be a tuple of {len(table)}, as the identity", "update")
        for row, field in zip(typed_rows(table, self._identity), updates, strict=True):
            row[:] = column(field, row.dtype, "update", count)
        return table


def _checked_record(record: Any, name: str) -> Any:
    fields = fields_of(record)
    if not fields or not all(type(field) in (int, float) for field in fields):
        raise InvalidInputError("must be an int, a float or a flat tuple of them", name)
    if any(isinstance(field, int) and not -(2**63) <= field < 2**63 for field in fields):
        raise InvalidInputError("does not fit in int64", name)
    return record


class _Code(NamedTuple):
    read: Kernel
    update: Kernel
    query: Kernel
    run: Kernel


@functools.cache
def _compiled(
    update_rule: Update, query_rule: Query, dtype: Any, eager: bool, types: tuple[type, ...]
) -> _Code:
    identity, empty = update_rule.identity, query_rule.empty
    updater = bind_update(update_rule)
    querier = bind_query(updater, query_rule)
    update_range, query_range = updater.update_range, querier.query_range

    def update_lazily(blocks: Blocks, summaries: Table, start: int, end: int, update: Any) -> None:
        update_range(blocks, start, end, update)

    update = bind_eager_update(updater, querier) if eager else kernel(update_lazily)

    def update_one(blocks: Blocks, summaries: Table, start: int, end: int, updates: Table) -> None:
        update(blocks, summaries, start, end, load(updates, 0, identity))

    def run(
        blocks: Blocks,
        summaries: Table,
        is_query: NDArray[np.int64],
        starts: NDArray[np.int64],
        ends: NDArray[np.int64],
        updates: Table,
        answers: Table,
    ) -> None:
        answered = 0
        for row in range(len(is_query)):
            start, end = starts[row], ends[row]
            if is_query[row]:
                store(answers, answered, empty, query_range(blocks, summaries, start, end))
                answered += 1
            else:
                update(blocks, summaries, start, end, load(updates, row, identity))

    cells, indices, table = np.zeros(1, dtype), np.zeros(1, np.int64), new_table(0, 1)
    blocks = partition(cells, 1, identity)
    return _Code(
        read=compile_entry(updater.read, blocks, 0, cells),
        update=compile_entry(update_one, blocks, table, 0, 0, table),
        query=compile_entry(query_range, blocks, table, 0, 0),
        run=compile_entry(
            run, blocks, table, indices, indices, indices, table, table, release_gil=True
        ),
    )

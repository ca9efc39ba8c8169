"""A typed array on which every update and query of its type works, in any mix."""

import functools
from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._batch import Batch, Engine, Outcome, Store, check_rows
from ._bits import BITS, WORD, pack
from ._compiler import Kernel, compile_entry
from ._doubles import DOUBLES
from ._framework import Cells, balanced_size, block_count, partition
from ._hulls import new_hulls, with_more_room
from ._inputs import checked_range, column, positive
from ._integers import INTEGERS
from ._operations import Answers, CellType, InvalidInputError, Op, Segment, SeriesOverflowError
from ._tables import CACHE_SKEW, new_table
from ._undo import History, Savepoint, empty_log, restore

_ENGINES = {CellType.INT64: INTEGERS, CellType.DOUBLE: DOUBLES, CellType.BIT: BITS}
_STORED_AS = {CellType.INT64: np.int64, CellType.DOUBLE: np.float64, CellType.BIT: np.uint8}
_MAGNITUDES = 4
_CELLS_BETWEEN_CHECKS = 2**26  # A fraction of a second, even if every cell has to be visited.

Number = int | float


class SeriesState(NamedTuple):
    """All that a series is, as flat arrays. This is a stored format.

    Attributes:
        cells: int64, float64, or uint8 for bits. For doubles, before the pending updates.
        pending: For doubles, the factor of every block and then the term of every block. Empty
            for the other types.
        block_size: One int64.
    """

    cells: NDArray[Any]
    pending: NDArray[np.float64]
    block_size: NDArray[np.int64]


class Series:
    """Cells of one type. Ranges are half-open. Use it from one thread at a time."""

    def __init__(
        self,
        cell_type: CellType,
        length: int,
        values: ArrayLike | None = None,
        block_size: int | None = None,
    ) -> None:
        """Copies `values`; without them the cells are 0."""
        if cell_type not in tuple(CellType):
            raise InvalidInputError(f"{cell_type!r} is not a CellType", "cell_type")
        self._cell_type = CellType(cell_type)
        self._length = positive(length, "length")
        self._engine = _ENGINES[self._cell_type]
        self._code = compiled(self._cell_type)
        self._packing = WORD if self._cell_type is CellType.BIT else 1
        cells = self._initial_cells(values)
        size = balanced_size(len(cells))
        if block_size is not None:
            size = min(block_count(positive(block_size, "block_size"), self._packing), len(cells))
        self._store = _new_store(self._engine, cells, size)
        self._allocated = 0  # The ops whose tables exist, a bit for each.
        self._history = History(self._store.blocks, self._store.magnitudes, self._code.restore)
        self._code.measure(self._store)

    def __len__(self) -> int:
        return self._length

    @property
    def cell_type(self) -> CellType:
        return self._cell_type

    @property
    def block_size(self) -> int:
        """Cells in a block. For bits it is rounded up to a multiple of 64."""
        return self._store.blocks.size * self._packing

    def read(self, start: int = 0, end: int | None = None) -> NDArray[Any]:
        """Returns a copy of the cells: float64 for doubles, and otherwise int64."""
        start, end = checked_range(start, self._length if end is None else end, self._length)
        cells = np.empty(end - start, self._engine.dtype)
        self._code.read(self._store.blocks, start, cells)
        return cells

    def apply(
        self,
        ops: ArrayLike,
        starts: ArrayLike,
        ends: ArrayLike,
        values: ArrayLike,
        check: Callable[[], None] | None = None,
    ) -> Answers:
        """Runs the rows in order, all or nothing, with the GIL released.

        The value of a query's row is ignored. `check` is called now and then between rows, and
        can stop a long batch by raising an exception.

        Raises:
            InvalidInputError: For a malformed row. All rows are checked before any runs.
            SeriesOverflowError: For the first row that overflows a cell or its answer.
        """
        codes = column(ops, np.int64, "op")
        rows, dtype = len(codes), self._engine.dtype
        batch = Batch(
            codes,
            column(starts, np.int64, "start", rows),
            column(ends, np.int64, "end", rows),
            column(values, dtype, "value", rows, needed=lambda row: codes[row] < Op.GET),
        )
        bad_row, present, queries, segments = self._code.check_rows(
            batch, self._code.allowed, self._length, *self._engine.value_range
        )
        if bad_row >= 0:
            raise self._explain(batch, bad_row)
        if present & ~self._allocated:
            self._allocate_tables(present)
        answers = _new_answers(dtype, queries, segments)
        # A row that fails has changed nothing, so only an earlier update can need taking back.
        if rows == 1 or rows == queries:
            self._run(batch, answers, rows - queries, check)
            return answers
        savepoint = self._history.savepoint()
        try:
            self._run(batch, answers, rows - queries, check)
        except BaseException:
            self._history.rollback(savepoint)
            raise
        finally:
            self._history.release_latest()
        return answers

    def update(self, op: Op, start: int, end: int, value: Number) -> None:
        """Runs one of SET, ADD, MULTIPLY, AND, OR and XOR."""
        if op in range(Op.GET, Op.COUNT + 1):
            raise InvalidInputError(f"{Op(op).name.lower()} is not an update", "op")
        self._apply_one(op, start, end, value)

    def query(self, op: Op, start: int, end: int) -> Number:
        """Returns the value of one query."""
        if op in range(Op.SET, Op.GET):
            raise InvalidInputError(f"{Op(op).name.lower()} is not a query", "op")
        value: Number = self._apply_one(op, start, end, 0).values.item()
        return value

    def get(self, index: int) -> Number:
        return self.query(Op.GET, index, index + 1)

    def max_segment(self, start: int, end: int) -> Segment:
        """If no cell is positive, this is the empty segment at `start`, worth 0."""
        return Segment(*(field.item() for field in self._apply_one(Op.MAX_SEGMENT, start, end, 0)))

    def savepoint(self) -> Savepoint:
        """Marks the present. Until `release`, each block is copied before it first changes."""
        return self._history.savepoint()

    def rollback(self, savepoint: Savepoint) -> None:
        """Returns to the savepoint, bit for bit. It stays open, and later ones are forgotten."""
        self._history.rollback(savepoint)

    def release(self) -> None:
        """Forgets every savepoint."""
        self._history.release()

    def state(self) -> SeriesState:
        """Returns copies from which `from_state` makes a series that rounds as this one does."""
        blocks, block_size = self._store.blocks, np.array([self.block_size], np.int64)
        if self._cell_type is CellType.DOUBLE:
            pending = blocks.pending.view(np.float64).flatten()
            return SeriesState(blocks.cells.copy(), pending, block_size)
        cells = self.read().astype(_STORED_AS[self._cell_type], copy=False)
        return SeriesState(cells, np.empty(0), block_size)

    @classmethod
    def from_state(cls, state: SeriesState) -> Self:
        cells = np.asarray(state.cells)
        cell_type = next((key for key, dtype in _STORED_AS.items() if cells.dtype == dtype), None)
        if cell_type is None:
            raise InvalidInputError(f"no series is stored as {cells.dtype}", "cells")
        (block_size,) = column(state.block_size, np.int64, "block_size", 1)
        series = cls(cell_type, cells.size, cells, block_size)
        if cell_type is CellType.DOUBLE:
            pending = series._store.blocks.pending.view(np.float64).reshape(-1)
            pending[:] = column(state.pending, np.float64, "pending", len(pending))
            if not np.isfinite(series.read()).all():
                raise InvalidInputError("takes a cell out of range", "pending")
            series._code.measure(series._store)
        return series

    def _initial_cells(self, values: ArrayLike | None) -> Cells:
        if values is None:
            return np.zeros(block_count(self._length, self._packing), self._engine.dtype)
        cells = column(values, self._engine.dtype, "values", self._length)
        least, most = self._engine.value_range
        if not least <= cells.min() <= cells.max() <= most:
            row = int(np.argmin((least <= cells) & (cells <= most)))
            raise self._bad_value(cells[row], "values", row)
        return pack(cells) if self._cell_type is CellType.BIT else cells.copy()

    def _apply_one(self, op: Op, start: int, end: int, value: Number) -> Answers:
        try:
            return self.apply([op], [start], [end], [value])
        except (InvalidInputError, SeriesOverflowError) as error:
            raise type(error)(error.reason, error.field) from None

    def _allocate_tables(self, ops: int) -> None:
        """Allocates what queries need when they are first asked."""
        new = {op for op in Op if (ops & ~self._allocated) >> op & 1}
        store = _with_tables(self._store, self._engine, new)
        if Op.MAX_SEGMENT in new:
            count, size = store.blocks.pending.shape[1], store.blocks.size
            store = store._replace(hulls=new_hulls(self._engine.dtype, count, size))
        self._store = store
        self._allocated |= ops

    def _run(
        self, batch: Batch, answers: Answers, updates: int, check: Callable[[], None] | None
    ) -> None:
        self._history.reserve(2 * updates)
        progress = [0, 0, 0]
        for head in self._heads(batch, check) if check else [batch]:
            progress = self._resume(head, answers, progress)

    def _heads(self, batch: Batch, check: Callable[[], None]) -> Iterator[Batch]:
        """Yields the first rows of the batch, more each time, and calls `check` before each."""
        reach = np.cumsum(batch.ends - batch.starts + 2 * self.block_size) // _CELLS_BETWEEN_CHECKS
        for rows in (*(np.flatnonzero(np.diff(reach)) + 1).tolist(), len(reach)):
            check()
            yield batch._replace(ops=batch.ops[:rows])

    def _resume(self, batch: Batch, answers: Answers, progress: list[int]) -> list[int]:
        """`progress` counts the rows that have run, and the queries and segments among them."""
        history = self._history
        while True:
            outcome, *progress = self._code.run(self._store, history.log, batch, answers, *progress)
            if outcome == Outcome.DONE:
                return list(progress)
            if outcome == Outcome.OVERFLOW:
                raise self._overflow(batch, progress[0])
            if outcome == Outcome.NEEDS_LOG:
                history.reserve(len(history.log.owners) + 1)
            else:
                self._store = self._store._replace(hulls=with_more_room(self._store.hulls))

    def _explain(self, batch: Batch, row: int) -> InvalidInputError:
        """Says what is wrong with a row that `check_rows` refused."""
        code, start, end, value = (field[row].item() for field in batch)
        if code not in tuple(Op):
            return InvalidInputError(f"{code} is not an operation", "op", row)
        op, name = Op(code), Op(code).name.lower()
        if op not in self._engine.ops:
            type_name = self._cell_type.name.lower()
            return InvalidInputError(f"{name} does not apply to {type_name} cells", "op", row)
        checked_range(start, end, self._length, row)
        if op is Op.GET:
            return InvalidInputError(f"get takes one cell, not [{start}, {end})", "end", row)
        if op in (Op.MIN, Op.MAX):
            return InvalidInputError(f"an empty range has no {name}", "end", row)
        return self._bad_value(value, "value", row)

    def _bad_value(self, value: Number, field: str, row: int) -> InvalidInputError:
        wanted = "0 or 1" if self._cell_type is CellType.BIT else "a finite number"
        return InvalidInputError(f"{value} is not {wanted}", field, row)

    def _overflow(self, batch: Batch, row: int) -> SeriesOverflowError:
        code, start, end, value = (field[row].item() for field in batch)
        name, type_name = Op(code).name.lower(), self._cell_type.name.lower()
        if code < Op.GET:
            reason = f"{name} {value} would overflow {type_name} in a cell of [{start}, {end})"
            return SeriesOverflowError(reason, "value", row)
        return SeriesOverflowError(
            f"the {name} of [{start}, {end}) overflows {type_name}", "op", row
        )


def _new_store(engine: Engine, cells: Cells, size: int) -> Store:
    blocks = partition(cells, size, engine.identity, engine.dirty_rows)
    unused, hulls = new_table(0, 0), new_hulls(engine.dtype, blocks=0, size=0)
    store = Store(blocks, np.zeros(_MAGNITUDES), unused, unused, unused, unused, unused, hulls)
    return _with_tables(store, engine, {None})


def _with_tables(store: Store, engine: Engine, ops: Container[Op | None]) -> Store:
    count = store.blocks.pending.shape[1] + CACHE_SKEW
    tables: dict[str, Any] = {
        name: new_table(like, count) for name, (op, like) in engine.digests.items() if op in ops
    }
    return store._replace(**tables)


def _new_answers(dtype: Any, queries: int, segments: int) -> Answers:
    return Answers(
        np.empty(queries, dtype), np.empty(segments, np.int64), np.empty(segments, np.int64)
    )


class _Code(NamedTuple):
    allowed: int
    check_rows: Kernel
    measure: Kernel
    read: Kernel
    restore: Kernel
    run: Kernel


@functools.cache
def compiled(cell_type: CellType) -> _Code:
    engine = _ENGINES[cell_type]
    cells, indices = np.zeros(1, engine.dtype), np.zeros(1, np.int64)
    store = _new_store(engine, cells, 1)
    log, batch = empty_log(store.blocks), Batch(indices, indices, indices, cells)
    answers = _new_answers(engine.dtype, 0, 0)
    return _Code(
        allowed=sum(1 << op for op in engine.ops),
        check_rows=compile_entry(check_rows, batch, 0, 0, *engine.value_range),
        measure=compile_entry(engine.measure, store, release_gil=True),
        read=compile_entry(engine.read, store.blocks, 0, cells, release_gil=True),
        restore=compile_entry(restore, log, store.blocks, 0, release_gil=True),
        run=compile_entry(engine.run, store, log, batch, answers, 0, 0, 0, release_gil=True),
    )

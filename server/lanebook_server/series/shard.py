"""One series in memory. Its journal holds its updates, and never its queries."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import Answers, CellType, Savepoint, Series, SeriesState
from lanebook_server.calls.tasks import in_thread
from lanebook_server.journal import Change, Shard, records_pb2
from lanebook_server.journal.receipts import Receipts
from lanebook_server.journal.records_pb2 import (
    SeriesEntry,
    SeriesExtension,
    SeriesRecord,
    SeriesUpdates,
)
from lanebook_server.journal.shard import FORMAT, parse
from lanebook_server.series.extension import extended
from lanebook_server.series.operations import Budget, Operations
from lanebook_server.series.ranges import Timing

# Operations on the event loop visit at most so many cells even with extreme values, and each
# ordinarily takes at most so many steps, which a poor block size would exceed.
_CELLS_ON_THE_LOOP, _STEPS_ON_THE_LOOP = 2**24, 2**16
_BYTES_REPLAYED_ON_THE_LOOP, _CELLS_REPLAYED_ON_THE_LOOP = 4096, 2**17
_CELLS_PER_PART = 2**18
_STORED_CELLS = {CellType.INT64: "<i8", CellType.DOUBLE: "<f8", CellType.BIT: "u1"}


class _Savepoint(NamedTuple):
    series: Series | None
    deleting: bool
    updates: int
    receipts: int


class SeriesShard(Shard):
    """A creation or an extension is staged by itself, in a round of its own."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.series: Series | None = None
        self.timing: Timing | None = None
        self.receipts = Receipts()
        self._deleting = False
        self._creating = False
        # The cells of a series that is being created, unless they are all 0.
        self._initial: SeriesState | None = None
        self._extension: SeriesExtension | None = None
        # Each staged batch, and the series as it was before it.
        self._updates: list[tuple[SeriesUpdates, Savepoint]] = []
        # The parts of a snapshot that is being loaded.
        self._loaded = bytearray()

    @property
    def span(self) -> tuple[int, int] | None:
        """The seconds at which it begins and ends; None if it does not exist, or has no time."""
        if self.series is None or self.timing is None:
            return None
        return self.timing.start, self.timing.time_of(len(self.series))

    def prices(self, start: int, end: int | None) -> tuple[int, int, NDArray[np.float64]]:
        """Returns the cells that overlap a range of seconds: their start, their step and values.

        The series must have a `span`. With no `end`, the range reaches as far as the series.
        """
        assert self.series is not None
        assert self.timing is not None
        timing, length = self.timing, len(self.series)
        first = min(max(timing.cell_at(start), 0), length)
        last = length if end is None else min(max(timing.cell_from(end), first), length)
        values = self.series.read(first, last).astype(np.float64, copy=False)
        return timing.time_of(first), timing.step, values

    def is_quick(self, operations: Operations) -> bool:
        """Whether they may run on the event loop."""
        if self.series is None:
            return operations.are_few()
        length, size = len(self.series), self.series.block_size
        return (
            operations.are_few()
            and len(operations.ops) * length <= _CELLS_ON_THE_LOOP
            and size + length // size <= _STEPS_ON_THE_LOOP
        )

    def create(self, series: Series, timing: Timing | None, blank: bool) -> None:
        self.series, self.timing, self._creating = series, timing, True
        self._initial = None if blank else series.state()

    def extend(self, first: int, values: NDArray[Any]) -> Series:
        """Stages checked values from cell `first` on, and returns the new series."""
        assert self.series is not None
        values = values.astype(value_type(self.series))
        self.series = extended(self.series, first, values)
        self._extension = SeriesExtension(
            first_cell=first, values=values.tobytes(), block_size=self.series.block_size
        )
        return self.series

    def apply(self, operations: Operations, budget: Budget | None) -> Answers:
        """If this raises, roll back."""
        assert self.series is not None
        operations = operations.located(self.timing, len(self.series))
        updates = operations.updates()
        if not updates.any():
            return operations.run(self.series, budget)
        record = SeriesUpdates()
        self._updates.append((record, self.series.savepoint()))
        answers = operations.run(self.series, budget)
        record.ops = operations.ops[updates].astype("u1").tobytes()
        record.starts = operations.starts[updates].astype("<i8").tobytes()
        record.ends = operations.ends[updates].astype("<i8").tobytes()
        record.values = operations.values[updates].astype(value_type(self.series)).tobytes()
        return answers

    def stage_deletion(self) -> None:
        self._deleting = True

    def savepoint(self) -> _Savepoint:
        counts = len(self._updates), len(self.receipts.staged)
        return _Savepoint(self.series, self._deleting, *counts)

    def rollback(self, savepoint: _Savepoint) -> None:
        if self.series is not None and len(self._updates) > savepoint.updates:
            self.series.rollback(self._updates[savepoint.updates][1])
            del self._updates[savepoint.updates :]
            if not self._updates:
                self.series.release()
        if self.series is not savepoint.series:
            self.series = savepoint.series
            self._creating, self._initial, self._extension = False, None, None
        self._deleting = savepoint.deleting
        del self.receipts.staged[savepoint.receipts :]

    def staged(self) -> Change | None:
        if self._deleting:
            return Change(b"", deletes=True)
        if not (self._creating or self._updates or self.receipts.staged):
            return None
        entry = SeriesEntry(
            format=FORMAT,
            updates=[record for record, _ in self._updates],
            receipts=[receipt.record() for receipt in self.receipts.staged],
            extension=self._extension,
        )
        if self._creating:
            shape, state = self._shape(), self._initial
            if state is not None and shape.length > _CELLS_PER_PART:
                return Change(b"", snapshot=partial(_in_parts, shape, state, [entry.receipts]))
            entry.state.CopyFrom(_write_state(shape, state, 0, shape.length))
        return Change(entry.SerializeToString())

    def confirm(self) -> None:
        assert self.series is not None
        self.series.release()
        self.receipts.confirm()
        if self._initial is not None and len(self.series) > _CELLS_PER_PART:
            self.snapshot_weight = self._initial.cells.nbytes
        if self._extension is not None:
            self._count_extension()
        self._creating, self._initial, self._extension, self._updates = False, None, None, []

    async def replay(self, entries: Sequence[bytes]) -> None:
        # A series that is not yet built may also have to wait for the compiler.
        is_short = self.series is not None and len(self.series) <= _CELLS_REPLAYED_ON_THE_LOOP
        if is_short and sum(map(len, entries)) <= _BYTES_REPLAYED_ON_THE_LOOP:
            self._replay(entries)
        else:
            await in_thread(self._replay, entries)

    def snapshot(self) -> Iterator[bytes]:
        assert self.series is not None
        return _in_parts(self._shape(), self.series.state(), self.receipts.snapshot())

    def _shape(self) -> SeriesRecord:
        assert self.series is not None
        start, step = self.timing or (0, 0)
        return SeriesRecord(
            cell_type=self.series.cell_type,
            length=len(self.series),
            block_size=self.series.block_size,
            start_seconds=start,
            step_seconds=step,
        )

    def _count_extension(self) -> None:
        """Replaying an extension copies every cell, so it brings the next snapshot nearer."""
        assert self.series is not None
        self.tail_weight += len(self.series)

    def _replay(self, entries: Sequence[bytes]) -> None:
        for data in entries:
            entry = parse(SeriesEntry, data)
            if entry.HasField("state"):
                self._load(entry.state)
            for record in entry.updates:
                assert self.series is not None
                self.series.apply(
                    np.frombuffer(record.ops, "u1"),
                    np.frombuffer(record.starts, "<i8"),
                    np.frombuffer(record.ends, "<i8"),
                    np.frombuffer(record.values, value_type(self.series)),
                )
            if entry.HasField("extension"):
                assert self.series is not None
                added = entry.extension
                values = np.frombuffer(added.values, value_type(self.series))
                self.series = extended(self.series, added.first_cell, values, added.block_size)
                self._count_extension()
            self.receipts.replay(entry.receipts)

    def _load(self, part: records_pb2.SeriesState) -> None:
        shape = part.series
        cell_type = CellType(shape.cell_type)
        stored = np.dtype(_STORED_CELLS[cell_type])
        self.timing = (
            Timing(shape.start_seconds, shape.step_seconds) if shape.step_seconds else None
        )
        self._loaded += part.cells
        if not self._loaded:
            self.series = Series(cell_type, shape.length, block_size=shape.block_size)
        elif len(self._loaded) == shape.length * stored.itemsize:
            cells, pending = np.frombuffer(self._loaded, stored), np.frombuffer(part.pending, "<f8")
            self.series = Series.from_state(
                SeriesState(cells, pending, np.array([shape.block_size]))
            )
            self._loaded = bytearray()


def value_type(series: Series) -> str:
    """Returns how operands and answers are stored."""
    return "<f8" if series.cell_type is CellType.DOUBLE else "<i8"


def _in_parts(
    shape: SeriesRecord, state: SeriesState, receipts: Iterable[Iterable[records_pb2.Receipt]]
) -> Iterator[bytes]:
    for start in range(0, shape.length, _CELLS_PER_PART):
        part = _write_state(shape, state, start, start + _CELLS_PER_PART)
        yield SeriesEntry(format=FORMAT, state=part).SerializeToString()
    for some in receipts:
        yield SeriesEntry(format=FORMAT, receipts=some).SerializeToString()


def _write_state(
    shape: SeriesRecord, state: SeriesState | None, start: int, end: int
) -> records_pb2.SeriesState:
    record = records_pb2.SeriesState(series=shape)
    if state is not None:
        stored = _STORED_CELLS[CellType(shape.cell_type)]
        record.cells = np.asarray(state.cells[start:end], stored).tobytes()
        if end >= shape.length:
            record.pending = np.asarray(state.pending, "<f8").tobytes()
    return record

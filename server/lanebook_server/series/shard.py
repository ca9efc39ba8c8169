"""One series in memory. Its journal holds its updates, and never its queries."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lanebook_server.blocks import Answers, CellType, Savepoint, Series, SeriesState
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Change, Shard, records_pb2
from lanebook_server.journal.receipts import Receipts
from lanebook_server.journal.records_pb2 import SeriesEntry, SeriesRecord, SeriesUpdates
from lanebook_server.journal.shard import FORMAT, parse
from lanebook_server.series.operations import Operations

_REPLAYED_ON_THE_LOOP = 4096
_CELLS_PER_PART = 2**18
_STORED_CELLS = {CellType.INT64: "<i8", CellType.DOUBLE: "<f8", CellType.BIT: "u1"}


class _Savepoint(NamedTuple):
    series: Series | None
    deleting: bool
    updates: int
    receipts: int


class SeriesShard(Shard):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.series: Series | None = None
        self.receipts = Receipts()
        self._deleting = False
        self._creation: records_pb2.SeriesState | None = None
        # Each staged batch, and the series as it was before it.
        self._updates: list[tuple[SeriesUpdates, Savepoint]] = []
        # The parts of a snapshot that is being loaded.
        self._loaded = bytearray()

    def create(self, series: Series, blank: bool) -> None:
        self.series = series
        self._creation = _write_state(series, None if blank else series.state(), 0, len(series))

    def apply(self, operations: Operations, limits: Limits) -> Answers:
        """If this raises, roll back."""
        assert self.series is not None
        updates = operations.updates()
        if not updates.any():
            return operations.run(self.series, limits)
        record = SeriesUpdates()
        self._updates.append((record, self.series.savepoint()))
        answers = operations.run(self.series, limits)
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
            self.series, self._creation = savepoint.series, None
        self._deleting = savepoint.deleting
        del self.receipts.staged[savepoint.receipts :]

    def staged(self) -> Change | None:
        if self._deleting:
            return Change(b"", deletes=True)
        if self._creation is None and not self._updates:
            return None
        entry = SeriesEntry(
            format=FORMAT,
            state=self._creation,
            updates=[record for record, _ in self._updates],
            receipts=[receipt.record() for receipt in self.receipts.staged],
        )
        return Change(entry.SerializeToString())

    def confirm(self) -> None:
        assert self.series is not None
        self.series.release()
        self.receipts.confirm()
        self._creation, self._updates = None, []

    async def replay(self, entries: Sequence[bytes]) -> None:
        if sum(map(len, entries)) <= _REPLAYED_ON_THE_LOOP:
            self._replay(entries)
        else:
            await asyncio.to_thread(self._replay, entries)

    def snapshot(self) -> Iterator[bytes]:
        assert self.series is not None
        series, state, receipts = self.series, self.series.state(), self.receipts.snapshot()

        def entries() -> Iterator[SeriesEntry]:
            for start in range(0, len(series), _CELLS_PER_PART):
                part = _write_state(series, state, start, start + _CELLS_PER_PART)
                yield SeriesEntry(format=FORMAT, state=part)
            for kept in receipts:
                yield SeriesEntry(format=FORMAT, receipts=kept)

        return (entry.SerializeToString() for entry in entries())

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
            self.receipts.replay(entry.receipts)

    def _load(self, part: records_pb2.SeriesState) -> None:
        shape = part.series
        cell_type = CellType(shape.cell_type)
        stored = np.dtype(_STORED_CELLS[cell_type])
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


def _write_state(
    series: Series, state: SeriesState | None, start: int, end: int
) -> records_pb2.SeriesState:
    shape = SeriesRecord(
        cell_type=series.cell_type, length=len(series), block_size=series.block_size
    )
    record = records_pb2.SeriesState(series=shape)
    if state is not None:
        record.cells = np.asarray(state.cells[start:end], _STORED_CELLS[series.cell_type]).tobytes()
        if end >= len(series):
            record.pending = np.asarray(state.pending, "<f8").tobytes()
    return record

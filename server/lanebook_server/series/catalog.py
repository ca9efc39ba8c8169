"""The calls on series. A path's shard lists its series, so the two change together."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import Answers, BlocksError, CellType, Op, Series
from lanebook_server.booking import Broker
from lanebook_server.booking.admission.administration import check_totals
from lanebook_server.booking.model.path import SeriesDescription
from lanebook_server.calls.errors import AlreadyExists, InvalidArgument, NotFound
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Journal, Transaction
from lanebook_server.journal.receipts import Attempt
from lanebook_server.series.operations import Operations
from lanebook_server.series.shard import SeriesShard, value_type

T = TypeVar("T")


class SeriesCatalog:
    """Series go by their resource names, `paths/ID/series/ID`."""

    def __init__(self, journal: Journal, broker: Broker, limits: Limits) -> None:
        self._journal = journal
        self._broker = broker
        self._limits = limits
        journal.register("series", SeriesShard)

    async def create(
        self, wanted: SeriesDescription, values: NDArray[Any] | None, attempt: Attempt
    ) -> SeriesDescription:
        name, parent = wanted.name, _parent(wanted.name)
        self._limits.check("cells_per_series", wanted.length)

        def build(shard: SeriesShard) -> Series:
            cell_type, block_size = CellType(wanted.cell_type), wanted.block_size or None
            try:
                series = Series(cell_type, wanted.length, values, block_size)
            except BlocksError as error:
                row = "" if error.row is None else f"[{error.row}]"
                field = f"values{row}" if error.field == "values" else f"series.{error.field}"
                raise InvalidArgument(field, error.reason) from None
            shard.create(series, blank=values is None)
            return series

        async def decide(transaction: Transaction) -> SeriesDescription:
            desk, shard = self._broker.desk(transaction), _shard(transaction, name)
            home = desk.open(parent, "parent")
            assert home.path is not None
            if known := next((series for series in home.path.series if series.name == name), None):
                if shard.receipts.find(attempt) is None:
                    raise AlreadyExists("series_id", f"{_spelled(name)} already exists")
                return known
            self._limits.check("series_per_path", len(home.path.series) + 1)
            check_totals(desk, self._broker.shards(), more_cells=wanted.length)
            series = await asyncio.to_thread(build, shard)
            created = wanted._replace(block_size=series.block_size, created=desk.now)
            home.define(home.path._replace(series=tuple(sorted([*home.path.series, created]))))
            shard.receipts.stage(attempt, desk.now)
            return created

        return await self._journal.transact_alone([parent, name], decide)

    async def describe_all(self, parent: str, field: str) -> tuple[SeriesDescription, ...]:
        return (await self._broker.path(parent, field)).series

    async def describe(self, name: str) -> SeriesDescription:
        for series in await self.describe_all(_parent(name), "name"):
            if series.name == name:
                return series
        raise _no_such_series(name)

    async def delete(self, name: str) -> None:
        deleted: SeriesDescription | None = None

        async def decide(transaction: Transaction) -> None:
            nonlocal deleted
            home = self._broker.desk(transaction).open(_parent(name), "name")
            assert home.path is not None
            found = next((series for series in home.path.series if series.name == name), None)
            # If the reply to a commit was lost, the series may be gone by this call's own doing.
            if deleted and found != deleted:
                return
            if found is None:
                raise _no_such_series(name)
            home.define(home.path._replace(series=tuple(s for s in home.path.series if s != found)))
            transaction.shard(name).stage_deletion()
            deleted = found

        await self._journal.transact_alone([_parent(name), name], decide)

    async def look(self, name: str, read: Callable[[Series], T], allow_stale: bool = False) -> T:
        """Runs something quick that only reads."""
        journal = self._journal
        if (allow_stale or journal.is_current) and journal.is_idle(name):
            return read(_series(cast(SeriesShard | None, journal.shards.get(name)), name))
        return await journal.transact([name], lambda t: read(_series(_shard(t, name), name)))

    async def read(self, name: str, start: int, end: int | None) -> tuple[CellType, NDArray[Any]]:
        """Returns a whole range of cells, all as of one moment."""
        return await self.look(
            name, lambda series: (series.cell_type, series.read(*cell_range(series, start, end)))
        )

    async def query(self, name: str, operations: Operations, allow_stale: bool) -> Answers:
        """Runs operations of which none is an update."""
        if operations.is_quick():
            return await self.look(name, lambda s: operations.run(s, self._limits), allow_stale)

        async def decide(transaction: Transaction) -> Answers:
            series = _series(_shard(transaction, name), name)
            return await asyncio.to_thread(operations.run, series, self._limits)

        return await self._journal.transact_alone([name], decide)

    async def update(self, name: str, operations: Operations, attempt: Attempt) -> Answers:
        """Runs operations of which some are updates, once."""

        def apply(shard: SeriesShard) -> Answers:
            dtype = value_type(_series(shard, name))
            if (kept := shard.receipts.find(attempt)) is not None:
                return _unpack(kept, dtype, segments=int((operations.ops == Op.MAX_SEGMENT).sum()))
            answers = shard.apply(operations, self._limits)
            shard.receipts.stage(attempt, self._broker.now(), _pack(answers, dtype))
            return answers

        if operations.is_quick():
            return await self._journal.transact([name], lambda t: apply(_shard(t, name)))
        return await self._journal.transact_alone(
            [name], lambda transaction: asyncio.to_thread(apply, _shard(transaction, name))
        )


def cell_range(series: Series, start: int, end: int | None) -> tuple[int, int]:
    length = len(series)
    end = length if end is None else end
    if not 0 <= start <= length:
        raise InvalidArgument("start", f"must be from 0 to the length, {length}, not {start}")
    if not start <= end <= length:
        raise InvalidArgument("end", f"must be from the start to the length, {length}, not {end}")
    return start, end


def _shard(transaction: Transaction, name: str) -> SeriesShard:
    return cast(SeriesShard, transaction.shard(name))


def _series(shard: SeriesShard | None, name: str) -> Series:
    if shard is None or shard.series is None:
        raise _no_such_series(name)
    return shard.series


def _pack(answers: Answers, dtype: str) -> bytes:
    values, starts, ends = answers
    columns = np.asarray(starts, "<i8"), np.asarray(ends, "<i8"), np.asarray(values, dtype)
    return b"".join(column.tobytes() for column in columns)


def _unpack(data: bytes, dtype: str, segments: int) -> Answers:
    starts, ends, values = np.split(np.frombuffer(data, "<i8"), [segments, 2 * segments])
    return Answers(values.view(dtype), starts, ends)


def _parent(name: str) -> str:
    return name.rsplit("/", 2)[0]


def _spelled(name: str) -> str:
    _, path, _, series = name.split("/")
    return f"series {series!r} on path {path!r}"


def _no_such_series(name: str) -> NotFound:
    return NotFound("name", f"there is no {_spelled(name)}")

"""The calls on series. A path's shard lists its series, so the two change together."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from lanebook_server.blocks import Answers, BlocksError, CellType, Op, Series
from lanebook_server.booking import Broker
from lanebook_server.booking.admission.paths import check_totals
from lanebook_server.booking.model.path import SeriesDescription
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.calls.errors import AlreadyExists, InvalidArgument, NotFound
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.tasks import in_thread
from lanebook_server.journal import Journal, Transaction
from lanebook_server.journal.receipts import Attempt
from lanebook_server.series.extension import Extension
from lanebook_server.series.operations import Budget, Operations
from lanebook_server.series.ranges import Range, Timing, check_end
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
        timing = Timing(wanted.start, wanted.step) if wanted.step else None
        self._limits.check("cells_per_series", wanted.length)
        check_end(timing, wanted.length, "series.step_duration")

        def build(shard: SeriesShard) -> Series:
            cell_type, block_size = CellType(wanted.cell_type), wanted.block_size or None
            try:
                series = Series(cell_type, wanted.length, values, block_size)
            except BlocksError as error:
                row = "" if error.row is None else f"[{error.row}]"
                field = f"values{row}" if error.field == "values" else f"series.{error.field}"
                raise InvalidArgument(field, error.reason) from None
            shard.create(series, timing, blank=values is None)
            return series

        async def decide(transaction: Transaction) -> SeriesDescription:
            context, shard = self._broker.context(transaction), _shard(transaction, name)
            home = context.open(parent, "parent")
            assert home.path is not None
            if known := _listed(home, name):
                if shard.receipts.find(attempt) is None:
                    raise AlreadyExists("series_id", f"{_spelled(name)} already exists")
                return known
            if home.receipts.find(_on_path(attempt, name, "create")) is not None:
                problem = f"{attempt.request_id!r} was applied, and the series was then deleted"
                raise AlreadyExists("request_id", problem)
            self._limits.check("series_per_path", len(home.path.series) + 1)
            check_totals(context, more_cells=wanted.length)
            series = await in_thread(build, shard)
            created = wanted._replace(block_size=series.block_size, created=context.now)
            _relist(home, name, created)
            shard.receipts.stage(attempt, context.earliest)
            home.receipts.stage(_on_path(attempt, name, "create"), context.earliest)
            return created

        return await self._journal.transact_alone([parent, name], decide)

    async def extend(self, name: str, extension: Extension, attempt: Attempt) -> SeriesDescription:
        async def decide(transaction: Transaction) -> SeriesDescription:
            context, shard = self._broker.context(transaction), _shard(transaction, name)
            home = context.open(_parent(name), "name")
            series, known = _series(shard, name), _listed(home, name)
            assert known is not None
            if shard.receipts.find(attempt) is not None:
                return known
            first = extension.first_cell(shard.timing, len(series))
            if (added := first + len(extension.values) - len(series)) > 0:
                self._limits.check("cells_per_series", len(series) + added)
                check_totals(context, more_cells=added)
                check_end(shard.timing, len(series) + added, "values")
            if await in_thread(extension.changes, series, shard.timing, first):
                series = await in_thread(shard.extend, first, extension.values)
                known = known._replace(length=len(series), block_size=series.block_size)
                _relist(home, name, known)
            shard.receipts.stage(attempt, context.earliest)
            return known

        return await self._journal.transact_alone([_parent(name), name], decide)

    async def describe_all(self, parent: str, field: str) -> tuple[SeriesDescription, ...]:
        return (await self._broker.path(parent, field)).series

    async def describe(self, name: str, allow_stale: bool) -> SeriesDescription:
        for series in (await self._broker.path(_parent(name), "name", allow_stale)).series:
            if series.name == name:
                return series
        raise _no_such_series(name)

    async def delete(self, name: str, attempt: Attempt) -> None:
        attempt = _on_path(attempt, name, "delete")

        async def decide(transaction: Transaction) -> None:
            context = self._broker.context(transaction)
            home = context.open(_parent(name), "name")
            if home.receipts.find(attempt) is not None:
                return
            if _listed(home, name) is None:
                raise _no_such_series(name)
            _relist(home, name, None)
            home.receipts.stage(attempt, context.earliest)
            transaction.shard(name).stage_deletion()

        await self._journal.transact_alone([_parent(name), name], decide)

    async def look(
        self, name: str, read: Callable[[Series, Timing | None], T], allow_stale: bool = False
    ) -> T:
        """Runs something quick that only reads."""

        def read_shard(shard: SeriesShard | None) -> T:
            return read(_series(shard, name), shard.timing if shard else None)

        journal = self._journal
        if (allow_stale or journal.is_current) and journal.is_idle(name):
            return read_shard(self._known(name))
        return await journal.transact([name], lambda t: read_shard(_shard(t, name)))

    async def look_in_thread(
        self, name: str, read: Callable[[Series, Timing | None, Budget], T]
    ) -> T:
        """Runs something that only reads, and may take long."""
        return await self._in_thread(
            name, lambda shard, budget: read(_series(shard, name), shard.timing, budget)
        )

    async def read(self, name: str, start: int, end: int | None) -> tuple[CellType, NDArray[Any]]:
        """Returns a whole range of cells, all as of one moment."""

        def read(series: Series, timing: Timing | None, _: Budget) -> tuple[CellType, NDArray[Any]]:
            return series.cell_type, series.read(*Range(start, end).cells(timing, len(series)))

        return await self.look_in_thread(name, read)

    async def query(
        self, name: str, operations: Operations, allow_stale: bool
    ) -> tuple[Answers, Timing | None]:
        """Runs operations of which none is an update."""

        def run(
            series: Series, timing: Timing | None, budget: Budget | None = None
        ) -> tuple[Answers, Timing | None]:
            return operations.located(timing, len(series)).run(series, budget), timing

        if self._is_quick(name, operations):
            return await self.look(name, run, allow_stale)
        return await self.look_in_thread(name, run)

    async def update(self, name: str, operations: Operations, attempt: Attempt) -> Answers:
        """Runs operations of which some are updates, once."""

        def apply(shard: SeriesShard, budget: Budget | None = None) -> Answers:
            dtype = value_type(_series(shard, name))
            if (kept := shard.receipts.find(attempt)) is not None:
                return _unpack(kept, dtype, segments=int((operations.ops == Op.MAX_SEGMENT).sum()))
            answers = shard.apply(operations, budget)
            shard.receipts.stage(attempt, self._broker.clock.earliest(), _pack(answers, dtype))
            return answers

        if self._is_quick(name, operations):
            return await self._journal.transact([name], lambda t: apply(_shard(t, name)))
        return await self._in_thread(name, apply)

    def _known(self, name: str) -> SeriesShard | None:
        return cast(SeriesShard | None, self._journal.shards.get(name))

    def _is_quick(self, name: str, operations: Operations) -> bool:
        shard = self._known(name)
        return shard.is_quick(operations) if shard else operations.are_few()

    async def _in_thread(self, name: str, work: Callable[[SeriesShard, Budget], T]) -> T:
        async def decide(transaction: Transaction) -> T:
            budget = Budget(self._limits)
            return await in_thread(work, _shard(transaction, name), budget, stop=budget.stop)

        return await self._journal.transact_alone([name], decide)


def _shard(transaction: Transaction, name: str) -> SeriesShard:
    return cast(SeriesShard, transaction.shard(name))


def _series(shard: SeriesShard | None, name: str) -> Series:
    if shard is None or shard.series is None:
        raise _no_such_series(name)
    return shard.series


def _listed(home: PathShard, name: str) -> SeriesDescription | None:
    assert home.path is not None
    return next((series for series in home.path.series if series.name == name), None)


def _relist(home: PathShard, name: str, series: SeriesDescription | None) -> None:
    """Adds, replaces or removes a series in its path's list."""
    assert home.path is not None
    others = [other for other in home.path.series if other.name != name]
    home.define(home.path._replace(series=tuple(sorted([*others, series] if series else others))))


def _on_path(attempt: Attempt, name: str, call: str) -> Attempt:
    """Returns the attempt as the path remembers it, which outlasts the series.

    Each series has request ids of its own, so the owner is qualified by the series and the call.
    """
    return attempt._replace(owner=f"{call} {name}\n{attempt.owner}")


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

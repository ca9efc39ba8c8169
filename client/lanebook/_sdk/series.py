"""Series: arrays of cells beside a path, with range updates and range queries."""

from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lanebook._sdk import arguments, arrays
from lanebook._sdk.arguments import Code, Named
from lanebook._sdk.arrays import Column, Int64s
from lanebook._sdk.errors import InvalidArgument, invalid
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook.v1 import _columns
from lanebook.v1 import series_pb2 as pb

__all__ = ["CellType", "Segment", "Series", "SeriesAnswers", "SeriesOp"]

_SERVICE = "/lanebook.v1.SeriesService/"
Cells: TypeAlias = NDArray[np.int64] | NDArray[np.float64]


class CellType(Code):
    """What a series' cells hold."""

    INT64 = pb.CELL_TYPE_INT64
    DOUBLE = pb.CELL_TYPE_DOUBLE
    BIT = pb.CELL_TYPE_BIT


class SeriesOp(Code):
    """An update (up to XOR) or a query (from GET on) over a range of cells."""

    SET = pb.SERIES_OP_SET
    ADD = pb.SERIES_OP_ADD
    MULTIPLY = pb.SERIES_OP_MULTIPLY
    AND = pb.SERIES_OP_AND
    OR = pb.SERIES_OP_OR
    XOR = pb.SERIES_OP_XOR
    GET = pb.SERIES_OP_GET
    SUM = pb.SERIES_OP_SUM
    MIN = pb.SERIES_OP_MIN
    MAX = pb.SERIES_OP_MAX
    PRODUCT = pb.SERIES_OP_PRODUCT
    MAX_SEGMENT = pb.SERIES_OP_MAX_SEGMENT
    ALL = pb.SERIES_OP_ALL
    ANY = pb.SERIES_OP_ANY
    PARITY = pb.SERIES_OP_PARITY
    COUNT = pb.SERIES_OP_COUNT


@dataclass(frozen=True)
class Series:
    """The description of a series."""

    path: str
    id: str
    cell_type: CellType
    length: int
    block_size: int
    created: datetime

    @property
    def name(self) -> str:
        return f"paths/{self.path}/series/{self.id}"


@dataclass(frozen=True)
class Segment:
    """The consecutive cells with the greatest sum. It is empty if no cell is positive."""

    value: int | float
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class SeriesAnswers:
    """A value for each query of a batch, and a range for each MAX_SEGMENT among them, in order."""

    values: Cells
    segment_starts: Int64s
    segment_ends: Int64s


def series_name(path: Named, series: Named) -> str:
    name = series if isinstance(series, str) else series.name
    parent = f"{path_name(path)}/series/"
    return name if name.startswith(parent) else parent + name


def _to_series(message: pb.Series) -> Series:
    _, path, _, series = message.name.split("/")
    created = arguments.to_time(message.create_time)
    cell_type = CellType(message.cell_type)
    return Series(path, series, cell_type, message.length, message.block_size, created)


def _is_int64(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and -(2**63) <= value < 2**63 and value == int(value)
    return isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**63


def _operands(array: NDArray[Any], field: str) -> Cells:
    """Whole numbers go as int64, which every type of series takes; anything else as doubles."""
    kind = array.dtype.kind
    if kind in "biu" or (kind == "O" and all(map(_is_int64, array))):
        return arrays.integers(array, field)
    doubles = arrays.doubles(array, field)
    # A large float may have been rounded already, and a long Decimal has been just now.
    exact = arrays.are_whole(doubles, 2.0**53) and (kind != "O" or (doubles == array).all())
    return doubles.astype(np.int64) if exact else doubles


@contextmanager
def _whole_operands_explained(field: str) -> Iterator[None]:
    """The server names the field that carried the operand, which the caller never chose."""
    try:
        yield
    except InvalidArgument as error:
        if "double_value" in (error.field or "") and "does not apply" in error.problem:
            raise invalid(
                field, "must be an integer of 64 bits, as the cells are not doubles"
            ) from None
        raise


def _write_cells(target: pb.Values, cells: Cells) -> None:
    _columns.fill(target, **{"double_values" if cells.dtype.kind == "f" else "int64_values": cells})


def _to_cells(values: pb.Values) -> Cells:
    if values.double_values:
        return _columns.doubles(values.double_values)
    return _columns.int64s(values.int64_values)


def _op_codes(ops: Column | SeriesOp | str, length: int) -> Int64s:
    array = arrays.flat(ops, "ops", length)
    if array.dtype.kind == "U":
        # One comparison for each distinct name beats a look-up for each row.
        codes = np.zeros(length, np.int64)
        while len(unread := np.flatnonzero(codes == 0)):
            name = str(array[unread[0]])
            codes[array == name] = arguments.member(SeriesOp, name, f"ops[{unread[0]}]")
        return codes
    codes = arrays.integers(array, "ops", length, lambda op, at: arguments.member(SeriesOp, op, at))
    for row in np.flatnonzero((codes < min(SeriesOp)) | (codes > max(SeriesOp)))[:1]:
        raise invalid(f"ops[{row}]", f"{codes[row]} is not an operation")
    return codes


class SeriesCalls(Calls):
    async def create_series(
        self,
        path: Named,
        id: str,
        cell_type: CellType | str,
        *,
        length: int = 0,
        values: Column | None = None,
        block_size: int = 0,
        request_id: str | None = None,
    ) -> Series:
        """Creates a series of `length` zeros, or one that holds `values`."""
        kind = arguments.member(CellType, cell_type, "cell_type")
        request = pb.CreateSeriesRequest(
            parent=path_name(path),
            series_id=arguments.text(id, "id"),
            series=pb.Series(
                cell_type=f"CELL_TYPE_{kind}",
                length=arguments.integer(length, "length"),
                block_size=arguments.integer(block_size, "block_size"),
            ),
            request_id=arguments.own_or_new_id(request_id),
        )
        if values is not None:
            read = arrays.doubles if kind is CellType.DOUBLE else arrays.integers
            _write_cells(request.values, read(values, "values"))
        return _to_series(await self._link.call(_SERVICE + "CreateSeries", request, pb.Series))

    async def get_series(self, path: Named, series: Named) -> Series:
        """Returns a series' description."""
        request = pb.GetSeriesRequest(name=series_name(path, series))
        return _to_series(await self._link.call(_SERVICE + "GetSeries", request, pb.Series))

    async def list_series(self, path: Named) -> AsyncGenerator[Series, None]:
        """Yields a path's series, by name."""
        request = pb.ListSeriesRequest(parent=path_name(path))
        async for page in self._link.pages(_SERVICE + "ListSeries", request, pb.ListSeriesResponse):
            for series in page.series:
                yield _to_series(series)

    async def delete_series(self, path: Named, series: Named) -> None:
        """Deletes a series."""
        request = pb.DeleteSeriesRequest(name=series_name(path, series))
        await self._link.delete(_SERVICE + "DeleteSeries", request)

    async def read_series(
        self,
        path: Named,
        series: Named,
        start: int = 0,
        end: int | None = None,
        *,
        allow_stale: bool = False,
    ) -> Cells:
        """Returns a range of cells. Each 300,000 of them are read at their own moment."""
        request = pb.ReadSeriesRequest(name=series_name(path, series), allow_stale=allow_stale)
        set_cell_range(request, start, end)
        method = _SERVICE + "ReadSeries"
        pages = [page async for page in self._link.pages(method, request, pb.ReadSeriesResponse)]
        kind = np.float64 if pages[0].cell_type == pb.CELL_TYPE_DOUBLE else np.int64
        cells: NDArray[Any] = np.concatenate([_to_cells(p.values) for p in pages], dtype=kind)
        return cells

    async def update_series(
        self,
        path: Named,
        series: Named,
        op: SeriesOp | str,
        start: int,
        end: int | None = None,
        *,
        value: float | Decimal,
        request_id: str | None = None,
    ) -> None:
        """Applies set, add, multiply, and, or or xor to a range, or to the one cell `start`."""
        request = _operation(path, series, op, start, end, update=True)
        request.request_id = arguments.own_or_new_id(request_id)
        operand = _operands(arrays.flat(value, "value", 1), "value").item()
        setattr(request, "int64_value" if isinstance(operand, int) else "double_value", operand)
        with _whole_operands_explained("value"):
            await self._link.call(_SERVICE + "ApplyOperation", request, pb.ApplyOperationResponse)

    async def query_series(
        self,
        path: Named,
        series: Named,
        op: SeriesOp | str,
        start: int | None = None,
        end: int | None = None,
        *,
        allow_stale: bool = False,
    ) -> int | float:
        """Answers one query over a range, over the one cell `start`, or over the whole series."""
        start, end = await self._range(path, series, start, end)
        request = _operation(path, series, op, start, end, update=False)
        return (await self._query(request, allow_stale)).value

    async def max_segment(
        self,
        path: Named,
        series: Named,
        start: int | None = None,
        end: int | None = None,
        *,
        allow_stale: bool = False,
    ) -> Segment:
        """Returns the greatest sum of consecutive cells, and where, in a range or the whole."""
        start, end = await self._range(path, series, start, end)
        request = _operation(path, series, SeriesOp.MAX_SEGMENT, start, end, update=False)
        return await self._query(request, allow_stale)

    async def apply_series(
        self,
        path: Named,
        series: Named,
        ops: Column | SeriesOp | str,
        starts: Column,
        ends: Column,
        values: Column | float | None = None,
        *,
        request_id: str | None = None,
        allow_stale: bool = False,
    ) -> SeriesAnswers:
        """Applies updates and queries in order, all or nothing. A query's value is ignored."""
        first = arrays.integers(starts, "starts")
        codes = _op_codes(ops, len(first))
        request = pb.BatchApplyOperationsRequest(
            name=series_name(path, series), allow_stale=allow_stale
        )
        is_update = codes < SeriesOp.GET
        if request_id or is_update.any():
            request.request_id = arguments.own_or_new_id(request_id)
        _columns.fill(request, ops=codes, starts=first)
        _columns.fill(request, ends=arrays.integers(ends, "ends", len(first)))
        if values is not None:
            operands = arrays.flat(values, "values", len(first))
            if operands.dtype.kind in "fO":
                # A query's None or NaN must not make doubles of the others.
                operands = np.where(is_update, operands, 0)
            _write_cells(request.values, _operands(operands, "values"))
        with _whole_operands_explained("values"):
            reply = await self._link.call(
                _SERVICE + "BatchApplyOperations", request, pb.BatchApplyOperationsResponse
            )
        bounds = map(_columns.int64s, (reply.segment_starts, reply.segment_ends))
        return SeriesAnswers(_to_cells(reply.values), *bounds)

    async def _range(
        self, path: Named, series: Named, start: int | None, end: int | None
    ) -> tuple[int, int | None]:
        if start is None and end is None:
            return 0, (await self.get_series(path, series)).length
        return start or 0, end

    async def _query(self, request: pb.ApplyOperationRequest, allow_stale: bool) -> Segment:
        request.allow_stale = allow_stale
        method = _SERVICE + "ApplyOperation"
        reply = await self._link.call(method, request, pb.ApplyOperationResponse)
        value = reply.double_value if reply.HasField("double_value") else reply.int64_value
        return Segment(value, reply.segment_start, reply.segment_end)


def set_cell_range(request: Any, start: int, end: int | None) -> None:
    request.start = arguments.integer(start, "start")
    if end is not None:
        request.end = arguments.integer(end, "end")


def _operation(
    path: Named, series: Named, op: SeriesOp | str, start: int, end: int | None, *, update: bool
) -> pb.ApplyOperationRequest:
    code = arguments.member(SeriesOp, op, "op")
    if (code < SeriesOp.GET) != update:
        raise invalid("op", f"{code.name.lower()} is not {'an update' if update else 'a query'}")
    request = pb.ApplyOperationRequest(name=series_name(path, series), op=f"SERIES_OP_{code}")
    set_cell_range(request, start, end)
    return request

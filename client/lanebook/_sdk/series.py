"""Series: arrays of cells beside a path, with range updates and range queries."""

from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from lanebook._sdk import arguments, arrays
from lanebook._sdk.arguments import Moment, Named, Span, Zone
from lanebook._sdk.arrays import Column, Int64s
from lanebook._sdk.errors import InvalidArgument, invalid
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook._sdk.series_results import (
    Cells,
    CellType,
    Period,
    Segment,
    Series,
    SeriesAnswers,
    SeriesOp,
    SeriesSummary,
    to_segment,
    to_series,
    to_summary,
)
from lanebook.v1 import _columns
from lanebook.v1 import series_pb2 as pb

_SERVICE = "/lanebook.v1.SeriesService/"
Bound: TypeAlias = int | Moment
"""A cell, or for a series with time a moment."""


def series_name(path: Named, series: Named) -> str:
    name = series if isinstance(series, str) else series.name
    parent = f"{path_name(path)}/series/"
    return name if name.startswith(parent) else parent + name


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
        start: Moment | None = None,
        step: Span | None = None,
        block_size: int = 0,
        request_id: str | None = None,
    ) -> Series:
        """Creates a series of `length` zeros, or one that holds `values`.

        With `start` and `step` it has time, and its other calls take times in place of cells.
        """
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
        arguments.set_time(request.series.start_time, start, "start")
        arguments.set_span(request.series.step_duration, step, "step")
        if values is not None:
            read = arrays.doubles if kind is CellType.DOUBLE else arrays.integers
            _write_cells(request.values, read(values, "values"))
        return to_series(await self._link.call(_SERVICE + "CreateSeries", request, pb.Series))

    async def extend_series(
        self,
        path: Named,
        series: Named,
        values: Column,
        *,
        start: Moment | None = None,
        replace: bool = False,
        request_id: str | None = None,
    ) -> Series:
        """Adds values at a series' end, or from the time `start`, which may overlap the series.

        Values in the overlap must equal the series' own, unless they are to `replace` them.
        """
        request = pb.ExtendSeriesRequest(
            name=series_name(path, series),
            replace=replace,
            request_id=arguments.own_or_new_id(request_id),
        )
        arguments.set_time(request.start_time, start, "start")
        _write_cells(request.values, _operands(arrays.flat(values, "values"), "values"))
        with _whole_operands_explained("values"):
            return to_series(await self._link.call(_SERVICE + "ExtendSeries", request, pb.Series))

    async def get_series(self, path: Named, series: Named, *, allow_stale: bool = False) -> Series:
        """Returns a series' description."""
        request = pb.GetSeriesRequest(name=series_name(path, series), allow_stale=allow_stale)
        return to_series(await self._link.call(_SERVICE + "GetSeries", request, pb.Series))

    async def list_series(self, path: Named) -> AsyncGenerator[Series, None]:
        """Yields a path's series, by name."""
        request = pb.ListSeriesRequest(parent=path_name(path))
        async for page in self._link.pages(_SERVICE + "ListSeries", request, pb.ListSeriesResponse):
            for series in page.series:
                yield to_series(series)

    async def delete_series(
        self, path: Named, series: Named, *, request_id: str | None = None
    ) -> None:
        """Deletes a series."""
        request = pb.DeleteSeriesRequest(
            name=series_name(path, series), request_id=arguments.own_or_new_id(request_id)
        )
        await self._link.delete(_SERVICE + "DeleteSeries", request)

    async def read_series(
        self,
        path: Named,
        series: Named,
        start: Bound = 0,
        end: Bound | None = None,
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

    async def summarize_series(
        self,
        path: Named,
        series: Named,
        start: Bound = 0,
        end: Bound | None = None,
        *,
        per: Period | str | None = None,
        timezone: Zone = "UTC",
    ) -> list[SeriesSummary]:
        """Returns the sum, mean, min and max of a range: once, or `per` hour, day, week or month.

        A cell counts in the period in which it begins, by the clocks of `timezone`.
        """
        request = pb.SummarizeSeriesRequest(
            name=series_name(path, series),
            period=None if per is None else f"PERIOD_{arguments.member(Period, per, 'per')}",
            time_zone=arguments.zone_name(timezone),
        )
        set_cell_range(request, start, end)
        pages = self._link.pages(_SERVICE + "SummarizeSeries", request, pb.SummarizeSeriesResponse)
        return [to_summary(summary) async for page in pages for summary in page.summaries]

    async def update_series(
        self,
        path: Named,
        series: Named,
        op: SeriesOp | str,
        start: Bound,
        end: Bound | None = None,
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
        start: Bound | None = None,
        end: Bound | None = None,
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
        start: Bound | None = None,
        end: Bound | None = None,
        *,
        allow_stale: bool = False,
    ) -> Segment:
        """Returns the greatest sum of consecutive cells, and where, in a range or the whole.

        The segment is empty if no cell is positive.
        """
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
        self, path: Named, series: Named, start: Bound | None, end: Bound | None
    ) -> tuple[Bound, Bound | None]:
        if start is None and end is None:
            return 0, (await self.get_series(path, series)).length
        return 0 if start is None else start, end

    async def _query(self, request: pb.ApplyOperationRequest, allow_stale: bool) -> Segment:
        request.allow_stale = allow_stale
        method = _SERVICE + "ApplyOperation"
        reply = await self._link.call(method, request, pb.ApplyOperationResponse)
        return to_segment(reply, "segment_")


def set_cell_range(request: Any, start: Bound, end: Bound | None) -> None:
    """Sets each bound as a cell, or as a time if it is one and the request takes times."""
    for field, bound in ("start", start), ("end", end):
        if _is_time(bound) and hasattr(request, f"{field}_time"):
            arguments.set_time(getattr(request, f"{field}_time"), cast(Moment, bound), field)
        elif bound is not None or field == "start":
            setattr(request, field, arguments.integer(bound, field))


def _is_time(bound: object) -> bool:
    """Text is a time if it has a colon, and otherwise a cell's number."""
    if isinstance(bound, str):
        return ":" in bound
    return isinstance(bound, datetime | timedelta | np.datetime64)


def _operation(
    path: Named, series: Named, op: SeriesOp | str, start: Bound, end: Bound | None, *, update: bool
) -> pb.ApplyOperationRequest:
    code = arguments.member(SeriesOp, op, "op")
    if (code < SeriesOp.GET) != update:
        raise invalid("op", f"{code.name.lower()} is not {'an update' if update else 'a query'}")
    request = pb.ApplyOperationRequest(name=series_name(path, series), op=f"SERIES_OP_{code}")
    set_cell_range(request, start, end)
    return request

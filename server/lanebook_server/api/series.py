"""SeriesService."""

from bisect import bisect_right
from typing import Any

import numpy as np
from google.protobuf.empty_pb2 import Empty
from numpy.typing import NDArray

from lanebook.v1 import series_pb2 as pb
from lanebook.v1._columns import doubles, fill, int64s
from lanebook_server.blocks import Answers, CellType, Op, Series
from lanebook_server.booking.model.path import SeriesDescription
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_time
from lanebook_server.series import Operations, SeriesCatalog
from lanebook_server.series.catalog import cell_range

_VALUES_PER_PAGE = 300_000
_UPDATES = range(Op.SET, Op.GET)


class SeriesServicer:
    def __init__(self, catalog: SeriesCatalog, limits: Limits) -> None:
        self._catalog = catalog
        self._limits = limits

    async def CreateSeries(self, request: pb.CreateSeriesRequest, caller: Caller) -> pb.Series:
        parent = fields.path_name(request.parent, "parent")
        name = f"{parent}/series/{fields.segment(request.series_id, 'series_id')}"
        series, values = request.series, _read_values(request.values)
        if int(series.cell_type) not in tuple(CellType):
            raise InvalidArgument("series.cell_type", "must be int64, double or bit")
        if request.values.double_values and series.cell_type != pb.CELL_TYPE_DOUBLE:
            raise InvalidArgument("values.double_values", "applies only to double cells")
        length = series.length or (0 if values is None else len(values))
        wanted = SeriesDescription(name, series.cell_type, length, series.block_size, created=0)
        return _message(await self._catalog.create(wanted, values, fields.attempt(request, caller)))

    async def GetSeries(self, request: pb.GetSeriesRequest, caller: Caller) -> pb.Series:
        return _message(await self._catalog.describe(fields.series_name(request.name, "name")))

    async def ListSeries(
        self, request: pb.ListSeriesRequest, caller: Caller
    ) -> pb.ListSeriesResponse:
        size = fields.page_size(request.page_size)
        (after,) = fields.page_position(request.page_token, "")
        parent = fields.path_name(request.parent, "parent")
        series = await self._catalog.describe_all(parent, "parent")
        rest = series[bisect_right(series, after, key=lambda one: one.name) :]
        return pb.ListSeriesResponse(
            series=map(_message, rest[:size]),
            next_page_token=fields.page_token(rest[size - 1].name) if len(rest) > size else "",
        )

    async def DeleteSeries(self, request: pb.DeleteSeriesRequest, caller: Caller) -> Empty:
        await self._catalog.delete(fields.series_name(request.name, "name"))
        return Empty()

    async def ReadSeries(
        self, request: pb.ReadSeriesRequest, caller: Caller
    ) -> pb.ReadSeriesResponse:
        name = fields.series_name(request.name, "name")
        size = fields.page_size(request.page_size, _VALUES_PER_PAGE, _VALUES_PER_PAGE)
        (resume,) = fields.page_position(request.page_token, 0)

        def read(series: Series) -> pb.ReadSeriesResponse:
            asked_end = request.end if request.HasField("end") else None
            start, end = cell_range(series, request.start, asked_end)
            start = min(max(start, resume), end)
            stop = min(end, start + size)
            page = pb.ReadSeriesResponse(
                cell_type=series.cell_type,  # type: ignore[arg-type]
                next_page_token=fields.page_token(stop) if stop < end else "",
            )
            _write_values(page.values, series.read(start, stop))
            return page

        return await self._catalog.look(name, read, request.allow_stale)

    async def ApplyOperation(
        self, request: pb.ApplyOperationRequest, caller: Caller
    ) -> pb.ApplyOperationResponse:
        updates, start = request.op in _UPDATES, request.start
        operand = request.WhichOneof("value") if updates else "int64_value"
        if operand is None:
            raise InvalidArgument("value", "is required for an update")
        end = request.end if request.HasField("end") else min(start + 1, 2**63 - 1)
        ops, starts, ends = np.array([[request.op], [start], [end]], np.int64)
        operations = Operations(ops, starts, ends, np.array([getattr(request, operand)]), True)
        values, segment_starts, segment_ends = await self._apply(
            request, operations, updates, caller
        )
        response = pb.ApplyOperationResponse()
        if len(values):
            setattr(response, f"{_kind(values)}_value", values.item())
        if len(segment_starts):
            response.segment_start, response.segment_end = (
                segment_starts.item(),
                segment_ends.item(),
            )
        return response

    async def BatchApplyOperations(
        self, request: pb.BatchApplyOperationsRequest, caller: Caller
    ) -> pb.BatchApplyOperationsResponse:
        count = len(request.ops)
        self._limits.check("batch_operations", count)
        values = _read_values(request.values)
        columns = int64s(request.ops), int64s(request.starts), int64s(request.ends)
        operations = Operations(*columns, np.zeros(count, np.int64) if values is None else values)
        updates = bool(operations.updates().any())
        if updates and values is None:
            raise InvalidArgument("values", "is required for updates")
        for field in "starts", "ends", "values":
            if (rows := len(getattr(operations, field))) != count:
                raise InvalidArgument(field, f"has {rows} rows, and ops has {count}")
        answers = await self._apply(request, operations, updates, caller)
        response = pb.BatchApplyOperationsResponse()
        _write_values(response.values, answers.values)
        fill(response, segment_starts=answers.segment_starts, segment_ends=answers.segment_ends)
        return response

    async def _apply(
        self,
        request: pb.ApplyOperationRequest | pb.BatchApplyOperationsRequest,
        operations: Operations,
        updates: bool,
        caller: Caller,
    ) -> Answers:
        name = fields.series_name(request.name, "name")
        if not updates:
            return await self._catalog.query(name, operations, request.allow_stale)
        caller.require(Role.USER)
        return await self._catalog.update(name, operations, fields.attempt(request, caller))


def _message(series: SeriesDescription) -> pb.Series:
    message = pb.Series(
        name=series.name,
        cell_type=series.cell_type,  # type: ignore[arg-type]
        length=series.length,
        block_size=series.block_size,
    )
    write_time(message.create_time, series.created)
    return message


def _read_values(message: pb.Values) -> NDArray[Any] | None:
    if message.int64_values and message.double_values:
        raise InvalidArgument("values", "must have int64_values or double_values, not both")
    if message.double_values:
        return doubles(message.double_values)
    return int64s(message.int64_values) if message.int64_values else None


def _write_values(message: pb.Values, values: NDArray[Any]) -> None:
    fill(message, **{f"{_kind(values)}_values": values})


def _kind(values: NDArray[Any]) -> str:
    return "double" if values.dtype.kind == "f" else "int64"

"""SeriesService."""

import asyncio
import hashlib
from bisect import bisect_right
from itertools import islice
from typing import Any

import numpy as np
from google.protobuf.empty_pb2 import Empty
from numpy.typing import NDArray

from lanebook.v1 import series_pb2 as pb
from lanebook.v1._columns import doubles, fill, int64s, pieces_with
from lanebook_server.blocks import Answers, CellType, Op, Series
from lanebook_server.booking.model.path import SeriesDescription
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.journal.receipts import Attempt
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_time
from lanebook_server.policy.local_time import zone_named
from lanebook_server.series import Budget, Extension, Operations, Range, SeriesCatalog, Timing
from lanebook_server.series.ranges import required
from lanebook_server.series.summaries import Period, RangeValue, periods, summarize

_VALUES_PER_PAGE = 300_000
_UPDATES = range(Op.SET, Op.GET)


class SeriesServicer:
    def __init__(self, catalog: SeriesCatalog, limits: Limits) -> None:
        self._catalog = catalog
        self._limits = limits

    async def CreateSeries(self, request: pb.CreateSeriesRequest, caller: Caller) -> pb.Series:
        parent = fields.path_name(request.parent, "parent")
        name = f"{parent}/series/{fields.segment(request.series_id, 'series_id')}"
        series, values = request.series, await asyncio.to_thread(_read_values, request.values)
        if int(series.cell_type) not in tuple(CellType):
            raise InvalidArgument("series.cell_type", "must be int64, double or bit")
        if request.values.double_values and series.cell_type != pb.CELL_TYPE_DOUBLE:
            raise InvalidArgument("values.double_values", "applies only to double cells")
        length = series.length or (0 if values is None else len(values))
        start, step = _read_timing(series)
        wanted = SeriesDescription(
            name, series.cell_type, length, series.block_size, created=0, start=start, step=step
        )
        if values is None:
            attempt = fields.attempt(request, caller)
        else:
            attempt = await asyncio.to_thread(_creation_attempt, request, values, caller)
        return _message(await self._catalog.create(wanted, values, attempt))

    async def ExtendSeries(self, request: pb.ExtendSeriesRequest, caller: Caller) -> pb.Series:
        name = fields.series_name(request.name, "name")
        count = len(request.values.int64_values) + len(request.values.double_values)
        self._limits.check("cells_per_extension", count)
        values, attempt = _read_values(request.values), fields.attempt(request, caller)
        if values is None:
            raise InvalidArgument("values", "must hold at least one value")
        extension = Extension(
            values, fields.optional_micros(request, "start_time"), request.replace
        )
        return _message(await self._catalog.extend(name, extension, attempt))

    async def GetSeries(self, request: pb.GetSeriesRequest, caller: Caller) -> pb.Series:
        name = fields.series_name(request.name, "name")
        return _message(await self._catalog.describe(name, request.allow_stale))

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
        name = fields.series_name(request.name, "name")
        await self._catalog.delete(name, fields.attempt(request, caller))
        return Empty()

    async def ReadSeries(
        self, request: pb.ReadSeriesRequest, caller: Caller
    ) -> pb.ReadSeriesResponse:
        name = fields.series_name(request.name, "name")
        size = fields.page_size(request.page_size, _VALUES_PER_PAGE, _VALUES_PER_PAGE)
        (resume,) = fields.page_position(request.page_token, 0)
        asked = _read_range(request)

        def read(series: Series, timing: Timing | None) -> pb.ReadSeriesResponse:
            start, end = asked.cells(timing, len(series))
            start = min(max(start, resume), end)
            stop = min(end, start + size)
            page = pb.ReadSeriesResponse(
                cell_type=series.cell_type,  # type: ignore[arg-type]
                next_page_token=fields.page_token(stop) if stop < end else "",
            )
            _write_values(page.values, series.read(start, stop))
            return page

        return await self._catalog.look(name, read, request.allow_stale)

    async def SummarizeSeries(
        self, request: pb.SummarizeSeriesRequest, caller: Caller
    ) -> pb.SummarizeSeriesResponse:
        name = fields.series_name(request.name, "name")
        size = fields.page_size(request.page_size)
        (resume,) = fields.page_position(request.page_token, 0)
        asked, zone = _read_range(request), zone_named(fields.zone(request.time_zone, "time_zone"))
        if request.period and int(request.period) not in tuple(Period):
            raise InvalidArgument("period", "must be hour, day, week or month")

        def read(
            series: Series, timing: Timing | None, budget: Budget
        ) -> pb.SummarizeSeriesResponse:
            start, end = asked.cells(timing, len(series))
            if start == end:
                raise InvalidArgument("end", "an empty range has no mean, min or max")
            ranges = iter([(start, end)])
            if request.period:
                period = Period(request.period)
                ranges = periods(required(timing, "period"), max(start, resume), end, period, zone)
            page = pb.SummarizeSeriesResponse()
            for first, last in islice(ranges, size):
                budget.check()
                summary = summarize(series, first, last)
                message = page.summaries.add(mean=summary.mean)
                for field in "sum", "min", "max":
                    _write_range_value(getattr(message, field), getattr(summary, field), timing)
                page.next_page_token = fields.page_token(last) if last < end else ""
            return page

        return await self._catalog.look_in_thread(name, read)

    async def ApplyOperation(
        self, request: pb.ApplyOperationRequest, caller: Caller
    ) -> pb.ApplyOperationResponse:
        updates = request.op in _UPDATES
        operand = request.WhichOneof("value") if updates else "int64_value"
        if operand is None:
            raise InvalidArgument("value", "is required for an update")
        operations = Operations.one(request.op, _read_range(request), getattr(request, operand))
        answers, timing = await self._apply(request, operations, updates, caller)
        response = pb.ApplyOperationResponse()
        if len(answers.values):
            setattr(response, f"{_kind(answers.values)}_value", answers.values.item())
        if len(answers.segment_starts):
            response.segment_start = answers.segment_starts.item()
            response.segment_end = answers.segment_ends.item()
            if timing:
                response.segment_start_time.seconds = timing.time_of(response.segment_start)
                response.segment_end_time.seconds = timing.time_of(response.segment_end)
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
        answers, _ = await self._apply(request, operations, updates, caller)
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
    ) -> tuple[Answers, Timing | None]:
        """Returns the answers, and for queries alone the series' timing."""
        name = fields.series_name(request.name, "name")
        if not updates:
            return await self._catalog.query(name, operations, request.allow_stale)
        caller.require(Role.USER)
        return await self._catalog.update(name, operations, fields.attempt(request, caller)), None


def _message(series: SeriesDescription) -> pb.Series:
    message = pb.Series(
        name=series.name,
        cell_type=series.cell_type,  # type: ignore[arg-type]
        length=series.length,
        block_size=series.block_size,
    )
    write_time(message.create_time, series.created)
    if series.step:
        message.start_time.seconds, message.step_duration.seconds = series.start, series.step
    return message


def _read_timing(series: pb.Series) -> tuple[int, int]:
    """Returns the start and the step in seconds, or two zeros."""
    if not (series.HasField("start_time") or series.HasField("step_duration")):
        return 0, 0
    for field, other in ("start_time", "step"), ("step_duration", "start"):
        if not series.HasField(field):
            raise InvalidArgument(f"series.{field}", f"is required with a {other}")
        if getattr(series, field).nanos:
            raise InvalidArgument(f"series.{field}", "must be in whole seconds")
    start = fields.micros(series.start_time, "series.start_time")
    step = fields.duration(series.step_duration, "series.step_duration")
    return start // fields.MICROS, step // fields.MICROS


def _read_range(
    request: pb.ReadSeriesRequest | pb.SummarizeSeriesRequest | pb.ApplyOperationRequest,
) -> Range:
    end = request.end if request.HasField("end") else None
    start_time, end_time = fields.time_range(request)
    if request.start and start_time is not None:
        raise InvalidArgument("start_time", "cannot be given with start")
    if end is not None and end_time is not None:
        raise InvalidArgument("end_time", "cannot be given with end")
    return Range(request.start, end, start_time, end_time)


def _write_range_value(message: pb.RangeValue, found: RangeValue, timing: Timing | None) -> None:
    value, message.start, message.end = found
    if value is not None:
        setattr(message, "double_value" if isinstance(value, float) else "int64_value", value)
    if timing:
        message.start_time.seconds = timing.time_of(found.start)
        message.end_time.seconds = timing.time_of(found.end)


def _creation_attempt(
    request: pb.CreateSeriesRequest, values: NDArray[Any], caller: Caller
) -> Attempt:
    """Equals `fields.attempt`, but hashes the values from their array.

    Serializing millions of them would hold the interpreter's lock, and so every other call.
    """
    head = pb.CreateSeriesRequest(
        parent=request.parent, series_id=request.series_id, series=request.series
    )
    tail = pb.CreateSeriesRequest(request_id=request.request_id)
    digest = hashlib.sha256()
    for piece in pieces_with(head, "values", **{f"{_kind(values)}_values": values}):
        digest.update(piece)
    digest.update(tail.SerializeToString())
    fingerprint = int.from_bytes(digest.digest()[:8], "little")
    return fields.attempt(tail, caller)._replace(fingerprint=fingerprint)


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

"""PathService."""

from bisect import bisect_right

import numpy as np
from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import paths_pb2 as pb
from lanebook.v1._columns import fill
from lanebook_server.booking import Broker
from lanebook_server.booking.admission.administration import CapacityChange
from lanebook_server.booking.model.path import Capacity, Path
from lanebook_server.booking.model.times import MICROS, ceil_to, floor_to, spelled
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import FieldError, InvalidArgument, OutOfRange
from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_path

_DAY = 24 * 3600
_DEFAULT_SLOT = 300
_DEFAULT_HORIZON = 365 * _DAY
_LONGEST_HORIZON = 36_525 * _DAY
_STEPS_PER_PAGE = 100_000
_SLOTS_PER_PAGE = 2**20


class PathServicer:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    async def CreatePath(self, request: pb.CreatePathRequest, caller: Caller) -> pb.Path:
        attempt = fields.attempt(request, caller)
        (path,) = await self._broker.create_paths([self._read_path(request)], ["path_id"], attempt)
        return self._message(path)

    async def BatchCreatePaths(
        self, request: pb.BatchCreatePathsRequest, caller: Caller
    ) -> pb.BatchCreatePathsResponse:
        self._broker.limits.check("batch_requests", len(request.requests))
        paths: dict[str, Path] = {}
        for row, item in enumerate(request.requests):
            try:
                path = self._read_path(item)
                if path.name in paths:
                    raise InvalidArgument("path_id", f"{item.path_id!r} is given twice")
            except FieldError as error:
                raise error.within(f"requests[{row}]") from None
            paths[path.name] = path
        created = await self._broker.create_paths(
            list(paths.values()),
            [f"requests[{row}].path_id" for row in range(len(paths))],
            fields.attempt(request, caller),
        )
        return pb.BatchCreatePathsResponse(paths=map(self._message, created))

    async def GetPath(self, request: pb.GetPathRequest, caller: Caller) -> pb.Path:
        name = fields.path_name(request.name, "name")
        return self._message(await self._broker.path(name, "name", request.allow_stale))

    async def ListPaths(self, request: pb.ListPathsRequest, caller: Caller) -> pb.ListPathsResponse:
        size = fields.page_size(request.page_size)
        (after,) = fields.page_position(request.page_token, "")
        paths = await self._broker.paths(request.allow_stale)
        response, room = pb.ListPathsResponse(), REPLY_BYTES
        for path in paths[bisect_right(paths, after, key=lambda path: path.name) :]:
            message = self._message(path)
            room -= message.ByteSize() + 4
            if len(response.paths) == size or (room < 0 and response.paths):
                response.next_page_token = fields.page_token(response.paths[-1].name)
                break
            response.paths.append(message)
        return response

    async def DeletePath(self, request: pb.DeletePathRequest, caller: Caller) -> Empty:
        await self._broker.delete_path(fields.path_name(request.name, "name"), request.force)
        return Empty()

    async def SetCapacity(
        self, request: pb.SetCapacityRequest, caller: Caller
    ) -> pb.SetCapacityResponse:
        name = fields.path_name(request.name, "name")
        rate = fields.amount(request.capacity_bps, "capacity_bps", least=0)
        change = CapacityChange(rate, *fields.time_range(request), request.force)
        attempt = fields.attempt(request, caller)
        outcome = await self._broker.set_capacity(name, change, attempt, request.dry_run)
        return pb.SetCapacityResponse(
            accepted=outcome.accepted,
            path=self._message(outcome.path),
            reservations=[f"reservations/{key}" for key in outcome.ids],
            reservation_count=outcome.total,
        )

    async def UpdatePath(self, request: object, caller: Caller) -> None:
        raise InvalidArgument("request", "is not served yet")

    async def SetTimetable(self, request: object, caller: Caller) -> None:
        raise InvalidArgument("request", "is not served yet")

    async def SummarizeLoad(self, request: object, caller: Caller) -> None:
        raise InvalidArgument("request", "is not served yet")

    async def GetFreeCapacity(
        self, request: pb.GetFreeCapacityRequest, caller: Caller
    ) -> pb.FreeCapacity:
        name, times = fields.path_name(request.name, "name"), fields.time_range(request)

        def read(path: Path, calendar: Calendar) -> pb.FreeCapacity:
            start, end = _range_within(calendar, *times)
            tightest, free = calendar.tightest(start, end)
            response = pb.FreeCapacity(free_bps=free)
            response.tightest_time.seconds = tightest
            response.start_time.seconds = start
            response.end_time.seconds = end
            return response

        return await self._broker.read_calendar(name, read, request.allow_stale)

    async def GetCapacityProfile(
        self, request: pb.GetCapacityProfileRequest, caller: Caller
    ) -> pb.CapacityProfile:
        name, times = fields.path_name(request.name, "name"), fields.time_range(request)
        size = fields.page_size(request.page_size, _STEPS_PER_PAGE, _STEPS_PER_PAGE)
        (resume,) = fields.page_position(request.page_token, 0)

        def read(path: Path, calendar: Calendar) -> pb.CapacityProfile:
            slot = calendar.slot
            start, end = _range_within(calendar, *times)
            start = min(max(start, resume // slot * slot), end - slot)
            stop = min(end, start + _SLOTS_PER_PAGE * slot)
            free = calendar.free(start, stop)
            capacity = path.capacity.per_slot(slot, start // slot, len(free))
            cells = np.flatnonzero(np.diff(free, prepend=-1) | np.diff(capacity, prepend=-1))
            if len(cells) > size:
                stop, cells = start + int(cells[size]) * slot, cells[:size]
            page = pb.CapacityProfile(next_page_token=fields.page_token(stop) if stop < end else "")
            page.end_time.seconds = stop
            starts = start + cells * slot
            fill(page, start_seconds=starts, capacity_bps=capacity[cells], free_bps=free[cells])
            return page

        return await self._broker.read_calendar(name, read, request.allow_stale)

    def _message(self, path: Path) -> pb.Path:
        message = pb.Path()
        write_path(message, path, self._broker.now())
        return message

    def _read_path(self, request: pb.CreatePathRequest) -> Path:
        name = fields.path_name(f"paths/{fields.segment(request.path_id, 'path_id')}", "path_id")
        path = request.path
        rate = fields.amount(path.capacity_bps, "path.capacity_bps", least=0)
        slot, horizon = _DEFAULT_SLOT, _DEFAULT_HORIZON * MICROS
        if path.HasField("slot_duration"):
            slot = fields.duration(path.slot_duration, "path.slot_duration") // MICROS
            if path.slot_duration.nanos or slot > _LONGEST_HORIZON:
                raise InvalidArgument("path.slot_duration", "must be whole seconds, to 100 years")
        if path.HasField("horizon"):
            horizon = fields.duration(path.horizon, "path.horizon")
            if horizon > _LONGEST_HORIZON * MICROS:
                raise InvalidArgument("path.horizon", "must be at most 100 years")
        slots = ceil_to(slot, horizon) // slot
        self._broker.limits.check("slots_per_path", slots)
        return Path(name, slot, slots, 0, Capacity((0,), (rate,)))


def _range_within(calendar: Calendar, start: int | None, end: int | None) -> tuple[int, int]:
    first = max(floor_to(calendar.slot, start or 0), calendar.start)
    last = calendar.end if end is None else min(ceil_to(calendar.slot, end), calendar.end)
    if first >= calendar.end:
        raise OutOfRange("start_time", f"is beyond the horizon, {spelled(calendar.end)}")
    if last <= first:
        raise InvalidArgument("end_time", "is in the past, of which the calendar keeps nothing")
    return first, last

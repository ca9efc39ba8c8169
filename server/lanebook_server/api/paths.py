"""PathService."""

from functools import partial

import numpy as np
from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import paths_pb2 as pb
from lanebook.v1._columns import fill
from lanebook_server.api.pages import fill_page
from lanebook_server.booking import Broker
from lanebook_server.booking.admission import capacity, paths
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.profile import Column
from lanebook_server.booking.model.times import (
    DAY,
    MICROS,
    Micros,
    Seconds,
    ceil_to,
    floor_to,
    spelled,
)
from lanebook_server.booking.reports import load
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.booking.state.tables import QUOTAS
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import FieldError, InvalidArgument, OutOfRange
from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.calls.pace import paced
from lanebook_server.journal.receipts import Attempt
from lanebook_server.messages import fields
from lanebook_server.messages import paths as messages
from lanebook_server.messages.answers import write_impacts

_STEPS_PER_PAGE = 100_000
_SLOTS_PER_PAGE = 2**20
_MOST_PARTS = 2000
# The most that one path's load takes in a reply, apart from its parts.
_LOAD_BYTES = 600


class PathServicer:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    async def CreatePath(self, request: pb.CreatePathRequest, caller: Caller) -> pb.Path:
        path = messages.read_path(request, self._broker.limits)
        return (await self._create([path], ["path_id"], fields.attempt(request, caller)))[0]

    async def BatchCreatePaths(
        self, request: pb.BatchCreatePathsRequest, caller: Caller
    ) -> pb.BatchCreatePathsResponse:
        self._broker.limits.check("batch_requests", len(request.requests))
        asked: dict[str, Path] = {}
        async for row, item in paced(enumerate(request.requests)):
            try:
                path = messages.read_path(item, self._broker.limits)
                if path.name in asked:
                    raise InvalidArgument("path_id", f"{item.path_id!r} is given twice")
            except FieldError as error:
                raise error.within(f"requests[{row}]") from None
            asked[path.name] = path
        names = [f"requests[{row}].path_id" for row in range(len(asked))]
        created = await self._create(list(asked.values()), names, fields.attempt(request, caller))
        return pb.BatchCreatePathsResponse(paths=created)

    async def GetPath(self, request: pb.GetPathRequest, caller: Caller) -> pb.Path:
        name = fields.path_name(request.name, "name")
        return self._message(await self._broker.path(name, "name", request.allow_stale))

    async def ListPaths(self, request: pb.ListPathsRequest, caller: Caller) -> pb.ListPathsResponse:
        found = {(path.name,): path for path in await self._broker.paths(request.allow_stale)}
        response = pb.ListPathsResponse()
        await fill_page(request, response, response.paths, found, ("",), self._message)
        return response

    async def UpdatePath(self, request: pb.UpdatePathRequest, caller: Caller) -> pb.Path:
        name = fields.path_name(request.path.name, "path.name")
        changes, attempt = messages.read_update(request), fields.attempt(request, caller)
        decide = partial(paths.update_path, name=name, changes=changes, attempt=attempt)
        return self._message(await self._broker.decide([name], decide))

    async def DeletePath(self, request: pb.DeletePathRequest, caller: Caller) -> Empty:
        name, attempt = fields.path_name(request.name, "name"), fields.attempt(request, caller)
        decide = partial(paths.delete_path, name=name, force=request.force, attempt=attempt)
        is_first, held = True, [name, QUOTAS.name]
        while not await self._broker.decide_alone(
            held, partial(decide, is_first=is_first), timed=False
        ):
            is_first = False
        return Empty()

    async def SetCapacity(
        self, request: pb.SetCapacityRequest, caller: Caller
    ) -> pb.SetCapacityResponse:
        rate = fields.amount(request.capacity_bps, "capacity_bps", least=0)
        change = capacity.CapacityChange(rate, *fields.time_range(request), request.force)
        return await self._change_capacity(request, change, caller)

    async def SetTimetable(
        self, request: pb.SetTimetableRequest, caller: Caller
    ) -> pb.SetCapacityResponse:
        change = capacity.CapacityChange(messages.read_timetable(request), force=request.force)
        return await self._change_capacity(request, change, caller)

    async def GetFreeCapacity(
        self, request: pb.GetFreeCapacityRequest, caller: Caller
    ) -> pb.FreeCapacity:
        name, times = fields.path_name(request.name, "name"), fields.time_range(request)

        def read(path: Path, calendar: Calendar) -> pb.FreeCapacity:
            start, end = _range_within(calendar.slot, calendar.start, calendar.end, *times)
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
        name, (since, until) = fields.path_name(request.name, "name"), fields.time_range(request)
        size = fields.page_size(request.page_size, _STEPS_PER_PAGE, _STEPS_PER_PAGE)
        (resume,) = fields.page_position(request.page_token, 0)

        def page_range(slot: Seconds, first: Seconds, horizon: Seconds) -> tuple[Seconds, ...]:
            start, end = _range_within(slot, first, horizon, since, until)
            start = min(max(start, resume // slot * slot), end - slot)
            return (
                start,
                min(
                    end,
                    start + _SLOTS_PER_PAGE * slot,
                    start + messages.LONGEST_HORIZON // slot * slot,
                ),
                end,
            )

        def read(path: Path, calendar: Calendar) -> pb.CapacityProfile:
            start, stop, end = page_range(calendar.slot, calendar.start, calendar.end)
            free, usable = calendar.profile(start, stop), path.usable(start, stop)
            times = np.union1d(free.times, usable.times)
            return _page(times, usable.at(times), free.at(times), size, stop, end)

        if not (request.include_past and since and since < self._broker.now()):
            return await self._broker.read_calendar(name, read, request.allow_stale)
        path = await self._broker.path(name, "name", request.allow_stale)
        horizon = floor_to(path.slot, self._broker.now()) + path.slots * path.slot
        start, stop, end = page_range(path.slot, floor_to(path.slot, since), horizon)
        steps = await load.history(self._broker.directory.get(name, "name"), path, start, stop)
        return _page(steps.times, steps.capacity, steps.capacity - steps.booked, size, stop, end)

    async def SummarizeLoad(
        self, request: pb.SummarizeLoadRequest, caller: Caller
    ) -> pb.LoadSummary:
        self._broker.limits.check("paths", len(request.paths))
        names = fields.path_names(request.paths, "paths")
        start, end = _summary_range(request, self._broker.now())
        await self._broker.catch_up()
        directory, summaries = self._broker.directory, []
        shards = [directory.get(name, f"paths[{index}]") for index, name in enumerate(names)]
        async for shard in paced(shards or directory.shards()):
            if path := shard.committed_path:
                steps = await load.history(shard, path, start, end)
                summaries.append(load.summary(path.name, steps, request.parts))
        summaries.sort(key=lambda each: (-each.mean_load, -each.peak_load, each.path))

        response = pb.LoadSummary(path_count=len(summaries))
        response.start_time.seconds, response.end_time.seconds = start, end
        most = REPLY_BYTES // (_LOAD_BYTES + 4 * request.parts)
        async for each in paced(summaries[: min(request.limit or most, most)]):
            response.paths.add(
                path=each.path,
                mean_load=each.mean_load,
                peak_load=each.peak_load,
                peak_time={"seconds": each.peak_time},
                peak_bps=each.peak_rate,
                capacity_bps=each.capacity,
                free_bps=each.least_free,
                part_loads=each.part_loads.tolist(),
            )
        return response

    async def _create(self, asked: list[Path], names: list[str], attempt: Attempt) -> list[pb.Path]:
        decide = partial(paths.create_paths, paths=asked, fields=names, attempt=attempt)
        held = [QUOTAS.name, *(path.name for path in asked)]
        created = await self._broker.decide_alone(held, decide, timed=False)
        return [self._message(path) async for path in paced(created)]

    async def _change_capacity(
        self,
        request: pb.SetCapacityRequest | pb.SetTimetableRequest,
        change: capacity.CapacityChange,
        caller: Caller,
    ) -> pb.SetCapacityResponse:
        name, attempt = fields.path_name(request.name, "name"), fields.attempt(request, caller)
        decide = partial(capacity.set_capacity, name=name, change=change, attempt=attempt)
        outcome = await self._broker.decide_alone([name], decide, request.dry_run, timed=False)
        response = pb.SetCapacityResponse(
            accepted=outcome.accepted,
            path=self._message(outcome.path),
            reservations=[f"reservations/{key}" for key in outcome.ids],
            reservation_count=outcome.total,
        )
        write_impacts(response.impacts, outcome.impacts.listed)
        for stretch, end in outcome.overwritten:
            messages.write_stretch(response.overwritten.add(), outcome.path, stretch, end)
        return response

    def _message(self, path: Path) -> pb.Path:
        message = pb.Path()
        messages.write_path(message, path, self._broker.now())
        return message


def _range_within(
    slot: Seconds, first: Seconds, horizon: Seconds, start: Micros | None, end: Micros | None
) -> tuple[Seconds, Seconds]:
    first = max(floor_to(slot, start), first) if start else first
    last = horizon if end is None else min(ceil_to(slot, end), horizon)
    if first >= horizon:
        raise OutOfRange("start_time", f"is beyond the horizon, {spelled(horizon)}")
    if last <= first:
        raise InvalidArgument("end_time", "is in the past, of which the calendar keeps nothing")
    return first, last


def _page(
    times: Column, usable: Column, free: Column, size: int, stop: Seconds, end: Seconds
) -> pb.CapacityProfile:
    """Returns up to `size` of the steps before `stop`. The whole range lasts until `end`."""
    rows = np.flatnonzero(np.diff(free, prepend=-1) | np.diff(usable, prepend=-1))
    if len(rows) > size:
        stop, rows = Seconds(times[rows[size]]), rows[:size]
    page = pb.CapacityProfile(next_page_token=fields.page_token(stop) if stop < end else "")
    page.end_time.seconds = stop
    fill(page, start_seconds=times[rows], capacity_bps=usable[rows], free_bps=free[rows])
    return page


def _summary_range(request: pb.SummarizeLoadRequest, now: Micros) -> tuple[Seconds, Seconds]:
    if not 0 <= request.parts <= _MOST_PARTS:
        raise InvalidArgument("parts", f"must be from 0 to {_MOST_PARTS:,}, not {request.parts}")
    if request.limit < 0:
        raise InvalidArgument("limit", f"must not be negative, not {request.limit}")
    since, until = fields.time_range(request)
    start = (now if since is None else since) // MICROS
    end = start + 7 * DAY if until is None else ceil_to(Seconds(1), until)
    if not start < end <= start + messages.LONGEST_HORIZON:
        raise InvalidArgument("end_time", "must be after the start, by at most 100 years")
    return start, end

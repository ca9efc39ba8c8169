"""Changes a path's capacity, and reads what is free or booked."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, Zone, bare_id, optional_time, to_time
from lanebook._sdk.errors import invalid
from lanebook._sdk.impacts import Impact, to_impact_list
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import Path, TimetableSpan, path_name, to_path
from lanebook.v1 import paths_pb2 as pb

__all__ = ["CapacityDecision", "CapacityStretch", "FreeCapacity", "LoadSummary", "PathLoad"]

_SERVICE = "/lanebook.v1.PathService/"
_CLOCK_TIME = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")


@dataclass(frozen=True)
class CapacityStretch:
    """A capacity over a range of time. An `end` of None is for ever."""

    start: datetime
    end: datetime | None
    capacity_bps: int
    follows_timetable: bool


@dataclass(frozen=True)
class CapacityDecision:
    """The answer to `set_capacity` or `set_timetable`; false if the change was refused.

    `reservations` holds the ids of those in the way if it was refused, and of those displaced if
    it was not: the newest 5,000 of `reservation_count`. `overwritten` holds the earlier changes
    of capacity that this one replaces.
    """

    accepted: bool
    path: Path
    reservations: tuple[str, ...]
    reservation_count: int
    overwritten: tuple[CapacityStretch, ...] = ()
    impacts: tuple[Impact, ...] = ()

    def __bool__(self) -> bool:
        return self.accepted


@dataclass(frozen=True)
class FreeCapacity:
    """The rate free throughout a range, and the start of the first slot that has no more."""

    free_bps: int
    tightest: datetime
    start: datetime
    end: datetime


@dataclass(frozen=True)
class PathLoad:
    """One path over a range. A load is the rate booked over the capacity, from 0 to 1.

    `part_loads` has the highest load in each part, or -1 for a part with no capacity at all.
    """

    path: str
    mean_load: float
    peak_load: float
    peak_time: datetime | None
    peak_bps: int
    capacity_bps: int
    free_bps: int
    part_loads: tuple[float, ...]


@dataclass(frozen=True)
class LoadSummary:
    """The busiest of `path_count` paths, by falling mean load."""

    paths: tuple[PathLoad, ...]
    path_count: int
    start: datetime
    end: datetime


def _to_decision(reply: pb.SetCapacityResponse) -> CapacityDecision:
    overwritten = tuple(
        CapacityStretch(
            to_time(each.start_time),
            optional_time(each, "end_time"),
            each.capacity_bps,
            each.follows_timetable,
        )
        for each in reply.overwritten
    )
    return CapacityDecision(
        reply.accepted,
        to_path(reply.path),
        tuple(map(bare_id, reply.reservations)),
        reply.reservation_count,
        overwritten,
        to_impact_list(reply.impacts),
    )


def _to_load(load: pb.PathLoad) -> PathLoad:
    return PathLoad(
        bare_id(load.path),
        load.mean_load,
        load.peak_load,
        optional_time(load, "peak_time"),
        load.peak_bps,
        load.capacity_bps,
        load.free_bps,
        tuple(load.part_loads),
    )


def _seconds_after_midnight(value: time | timedelta | str, field: str) -> int:
    if isinstance(value, timedelta):
        return arguments.integer(value.total_seconds(), field, 32)
    if not (found := _CLOCK_TIME.fullmatch(str(value))):
        raise invalid(field, f"must be a time of day such as 22:00, not {value!r}")
    hours, minutes, seconds = map(int, found.groups("0"))
    return (hours * 60 + minutes) * 60 + seconds


def _write_span(target: pb.TimetableSpan, span: TimetableSpan) -> None:
    target.days.extend(arguments.integer(day, "days", 32) for day in arguments.several(span.days))
    target.start_seconds = _seconds_after_midnight(span.start, "start")
    target.end_seconds = _seconds_after_midnight(span.end, "end")
    target.capacity_bps = arguments.rate(span.capacity, "capacity")


class CapacityCalls(Calls):
    async def set_capacity(
        self,
        path: Named,
        capacity: Quantity,
        *,
        start: Moment | None = None,
        end: Moment | None = None,
        force: bool = False,
        dry_run: bool = False,
        request_id: str | None = None,
    ) -> CapacityDecision:
        """Sets the capacity over a range, by default from now on.

        A change that would overbook is refused, unless `force` displaces the newest reservations.
        """
        request = pb.SetCapacityRequest(
            name=path_name(path),
            capacity_bps=arguments.rate(capacity, "capacity"),
            force=force,
            dry_run=dry_run,
            request_id=arguments.own_or_new_id(request_id),
        )
        arguments.set_range(request, start, end)
        reply = await self._link.call(_SERVICE + "SetCapacity", request, pb.SetCapacityResponse)
        return _to_decision(reply)

    async def set_timetable(
        self,
        path: Named,
        spans: Iterable[TimetableSpan],
        *,
        otherwise: Quantity,
        timezone: Zone = "UTC",
        force: bool = False,
        dry_run: bool = False,
        request_id: str | None = None,
    ) -> CapacityDecision:
        """Makes the capacity follow a weekly timetable, until `set_capacity` is called with no end.

        `otherwise` is the capacity outside every span. It answers as `set_capacity` does.
        """
        request = pb.SetTimetableRequest(
            name=path_name(path),
            force=force,
            dry_run=dry_run,
            request_id=arguments.own_or_new_id(request_id),
        )
        request.timetable.otherwise_bps = arguments.rate(otherwise, "otherwise")
        request.timetable.time_zone = arguments.zone_name(timezone)
        for row, span in enumerate(arguments.several(spans)):
            if not isinstance(span, TimetableSpan):
                raise invalid(f"spans[{row}]", f"must be a TimetableSpan, not {span!r}")
            with arguments.inside(f"spans[{row}]"):
                _write_span(request.timetable.spans.add(), span)
        reply = await self._link.call(_SERVICE + "SetTimetable", request, pb.SetCapacityResponse)
        return _to_decision(reply)

    async def free_capacity(
        self,
        path: Named,
        start: Moment | None = None,
        end: Moment | None = None,
        *,
        allow_stale: bool = False,
    ) -> FreeCapacity:
        """Returns the rate free throughout a range, by default from now to the horizon."""
        request = pb.GetFreeCapacityRequest(name=path_name(path), allow_stale=allow_stale)
        arguments.set_range(request, start, end)
        free = await self._link.call(_SERVICE + "GetFreeCapacity", request, pb.FreeCapacity)
        times = map(to_time, (free.tightest_time, free.start_time, free.end_time))
        return FreeCapacity(free.free_bps, *times)

    async def summarize_load(
        self,
        paths: Named | Iterable[Named] = (),
        start: Moment | None = None,
        end: Moment | None = None,
        *,
        parts: int = 0,
        limit: int = 0,
    ) -> LoadSummary:
        """Ranks some paths, or all, by their load over a range: by default the coming week.

        `parts` also cuts the range into that many equal parts. `limit` keeps only the busiest.
        """
        request = pb.SummarizeLoadRequest(
            paths=map(path_name, arguments.several(paths)),
            parts=arguments.integer(parts, "parts", 32),
            limit=arguments.integer(limit, "limit", 32),
        )
        arguments.set_range(request, start, end)
        reply = await self._link.call(_SERVICE + "SummarizeLoad", request, pb.LoadSummary)
        times = to_time(reply.start_time), to_time(reply.end_time)
        return LoadSummary(tuple(map(_to_load, reply.paths)), reply.path_count, *times)

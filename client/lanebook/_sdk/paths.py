"""Paths."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, time, timedelta

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Named, Quantity, Span, bare_id, to_span, to_time
from lanebook._sdk.errors import invalid
from lanebook._sdk.link import Calls
from lanebook.v1 import paths_pb2 as pb

__all__ = ["CapacityChange", "NewPath", "Path", "Timetable", "TimetableSpan"]

_SERVICE = "/lanebook.v1.PathService/"


@dataclass(frozen=True)
class NewPath:
    """A path to create. By default slots last 5 minutes, and the horizon is 365 days."""

    id: str
    capacity: Quantity
    slot: Span | None = None
    horizon: Span | None = None
    _: KW_ONLY
    from_node: str | None = None
    to_node: str | None = None
    metric: int | None = None


@dataclass(frozen=True)
class TimetableSpan:
    """A capacity between two times of day, such as "22:00". An earlier end is on the next day.

    `days` are those on which it starts, from 1 for Monday to 7 for Sunday; every day if empty.
    In an answer, the times are timedeltas from midnight and the capacity is in bit/s.
    """

    start: time | timedelta | str
    end: time | timedelta | str
    capacity: Quantity
    days: Sequence[int] = ()


@dataclass(frozen=True)
class Timetable:
    """A capacity that repeats each week. Where spans overlap, the later one holds."""

    spans: tuple[TimetableSpan, ...]
    otherwise_bps: int
    timezone: str


@dataclass(frozen=True)
class CapacityChange:
    """A capacity that lasts from `start` until the next change."""

    start: datetime
    capacity_bps: int
    follows_timetable: bool = False


@dataclass(frozen=True)
class Path:
    """A link or circuit. `capacity_bps` is its capacity in the slot under way.

    Its nodes are empty unless it has ends. Outages are not among `capacity_changes`.
    """

    id: str
    capacity_bps: int
    slot: timedelta
    horizon: timedelta
    capacity_changes: tuple[CapacityChange, ...]
    created: datetime
    from_node: str = ""
    to_node: str = ""
    metric: int = 1
    timetable: Timetable | None = None

    @property
    def name(self) -> str:
        return f"paths/{self.id}"


def path_name(path: Named) -> str:
    return arguments.resource_name(path, "paths")


def to_path(path: pb.Path) -> Path:
    return Path(
        bare_id(path.name),
        path.capacity_bps,
        to_span(path.slot_duration),
        to_span(path.horizon),
        tuple(
            CapacityChange(to_time(each.start_time), each.capacity_bps, each.follows_timetable)
            for each in path.capacity_changes
        ),
        to_time(path.create_time),
        path.from_node,
        path.to_node,
        path.metric or 1,
        _to_timetable(path.timetable) if path.HasField("timetable") else None,
    )


def _to_timetable(timetable: pb.Timetable) -> Timetable:
    spans = tuple(
        TimetableSpan(
            timedelta(seconds=span.start_seconds),
            timedelta(seconds=span.end_seconds),
            span.capacity_bps,
            tuple(span.days),
        )
        for span in timetable.spans
    )
    return Timetable(spans, timetable.otherwise_bps, timetable.time_zone or "UTC")


def _write_topology(
    path: pb.Path, from_node: str | None, to_node: str | None, metric: int | None
) -> None:
    if from_node is not None:
        path.from_node = arguments.text(from_node, "from_node")
    if to_node is not None:
        path.to_node = arguments.text(to_node, "to_node")
    if metric is not None:
        path.metric = arguments.integer(metric, "metric")
        # On the wire, 0 would mean the default.
        if not path.metric:
            raise invalid("metric", "must be positive")


def _creation(new: NewPath) -> pb.CreatePathRequest:
    request = pb.CreatePathRequest(path_id=arguments.text(new.id, "id").removeprefix("paths/"))
    request.path.capacity_bps = arguments.rate(new.capacity, "capacity")
    arguments.set_span(request.path.slot_duration, new.slot, "slot")
    arguments.set_span(request.path.horizon, new.horizon, "horizon")
    _write_topology(request.path, new.from_node, new.to_node, new.metric)
    return request


class PathCalls(Calls):
    async def create_path(
        self,
        id: str,
        capacity: Quantity,
        *,
        slot: Span | None = None,
        horizon: Span | None = None,
        from_node: str | None = None,
        to_node: str | None = None,
        metric: int | None = None,
        request_id: str | None = None,
    ) -> Path:
        """Creates an empty path. By default slots last 5 minutes, and the horizon is 365 days.

        A path with two nodes is a link, one way, over which routes are found by least `metric`.
        """
        new = NewPath(
            id, capacity, slot, horizon, from_node=from_node, to_node=to_node, metric=metric
        )
        request = _creation(new)
        request.request_id = arguments.own_or_new_id(request_id)
        return to_path(await self._link.call(_SERVICE + "CreatePath", request, pb.Path))

    async def create_paths(
        self, paths: Iterable[NewPath], *, request_id: str | None = None
    ) -> list[Path]:
        """Creates several paths, all or none."""
        request = pb.BatchCreatePathsRequest(request_id=arguments.own_or_new_id(request_id))
        for row, new in enumerate(paths):
            with arguments.inside(f"paths[{row}]"):
                request.requests.append(_creation(new))
        reply = await self._link.call(
            _SERVICE + "BatchCreatePaths", request, pb.BatchCreatePathsResponse
        )
        return [to_path(path) for path in reply.paths]

    async def get_path(self, path: Named, *, allow_stale: bool = False) -> Path:
        """Returns one path."""
        request = pb.GetPathRequest(name=path_name(path), allow_stale=allow_stale)
        return to_path(await self._link.call(_SERVICE + "GetPath", request, pb.Path))

    async def list_paths(self, *, allow_stale: bool = False) -> AsyncGenerator[Path, None]:
        """Yields every path, by name."""
        request = pb.ListPathsRequest(allow_stale=allow_stale)
        async for page in self._link.pages(_SERVICE + "ListPaths", request, pb.ListPathsResponse):
            for path in page.paths:
                yield to_path(path)

    async def update_path(
        self,
        path: Named,
        *,
        from_node: str | None = None,
        to_node: str | None = None,
        metric: int | None = None,
        request_id: str | None = None,
    ) -> Path:
        """Changes a path's ends or metric, whichever is given. Two empty nodes remove its ends."""
        request = pb.UpdatePathRequest(request_id=arguments.own_or_new_id(request_id))
        request.path.name = path_name(path)
        _write_topology(request.path, from_node, to_node, metric)
        changes = {"from_node": from_node, "to_node": to_node, "metric": metric}
        request.update_mask.paths.extend(key for key, new in changes.items() if new is not None)
        if not request.update_mask.paths:
            raise invalid("path", "give a new from_node, to_node or metric")
        return to_path(await self._link.call(_SERVICE + "UpdatePath", request, pb.Path))

    async def delete_path(
        self, path: Named, *, force: bool = False, request_id: str | None = None
    ) -> None:
        """Deletes a path with its series and reservations. Live reservations need `force`."""
        request = pb.DeletePathRequest(
            name=path_name(path), force=force, request_id=arguments.own_or_new_id(request_id)
        )
        await self._link.delete(_SERVICE + "DeletePath", request)

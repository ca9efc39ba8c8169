"""Paths and their capacity."""

from collections.abc import AsyncGenerator, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, Span, bare_id, to_span, to_time
from lanebook._sdk.link import Calls
from lanebook.v1 import paths_pb2 as pb

__all__ = ["CapacityChange", "CapacityDecision", "FreeCapacity", "NewPath", "Path"]

_SERVICE = "/lanebook.v1.PathService/"


@dataclass(frozen=True)
class NewPath:
    """A path to create. By default slots last 5 minutes, and the horizon is 365 days."""

    id: str
    capacity: Quantity
    slot: Span | None = None
    horizon: Span | None = None


@dataclass(frozen=True)
class CapacityChange:
    """A capacity that lasts from `start` until the next change."""

    start: datetime
    capacity_bps: int


@dataclass(frozen=True)
class Path:
    """A link or circuit. `capacity_bps` is its capacity in the slot under way."""

    id: str
    capacity_bps: int
    slot: timedelta
    horizon: timedelta
    capacity_changes: tuple[CapacityChange, ...]
    created: datetime

    @property
    def name(self) -> str:
        return f"paths/{self.id}"


@dataclass(frozen=True)
class CapacityDecision:
    """The answer to `set_capacity`; false if the change was refused.

    `reservations` holds the ids of those in the way if it was refused, and of those displaced if
    it was not: the newest 5,000 of `reservation_count`.
    """

    accepted: bool
    path: Path
    reservations: tuple[str, ...]
    reservation_count: int

    def __bool__(self) -> bool:
        return self.accepted


@dataclass(frozen=True)
class FreeCapacity:
    """The rate free throughout a range, and the start of the first slot that has no more."""

    free_bps: int
    tightest: datetime
    start: datetime
    end: datetime


def path_name(path: Named) -> str:
    return arguments.resource_name(path, "paths")


def to_path(path: pb.Path) -> Path:
    return Path(
        bare_id(path.name),
        path.capacity_bps,
        to_span(path.slot_duration),
        to_span(path.horizon),
        tuple(CapacityChange(to_time(c.start_time), c.capacity_bps) for c in path.capacity_changes),
        to_time(path.create_time),
    )


def _creation(new: NewPath, prefix: str = "") -> pb.CreatePathRequest:
    path_id = arguments.text(new.id, f"{prefix}id").removeprefix("paths/")
    request = pb.CreatePathRequest(path_id=path_id)
    request.path.capacity_bps = arguments.rate(new.capacity, f"{prefix}capacity")
    arguments.set_span(request.path.slot_duration, new.slot, f"{prefix}slot")
    arguments.set_span(request.path.horizon, new.horizon, f"{prefix}horizon")
    return request


class PathCalls(Calls):
    async def create_path(
        self,
        id: str,
        capacity: Quantity,
        *,
        slot: Span | None = None,
        horizon: Span | None = None,
        request_id: str | None = None,
    ) -> Path:
        """Creates an empty path. By default slots last 5 minutes, and the horizon is 365 days."""
        request = _creation(NewPath(id, capacity, slot, horizon))
        request.request_id = arguments.own_or_new_id(request_id)
        return to_path(await self._link.call(_SERVICE + "CreatePath", request, pb.Path))

    async def create_paths(
        self, paths: Iterable[NewPath], *, request_id: str | None = None
    ) -> list[Path]:
        """Creates several paths, all or none."""
        request = pb.BatchCreatePathsRequest(
            requests=[_creation(new, f"paths[{row}].") for row, new in enumerate(paths)],
            request_id=arguments.own_or_new_id(request_id),
        )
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

    async def delete_path(self, path: Named, *, force: bool = False) -> None:
        """Deletes a path with its series and reservations. Live reservations need `force`."""
        request = pb.DeletePathRequest(name=path_name(path), force=force)
        await self._link.delete(_SERVICE + "DeletePath", request)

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
        ids = tuple(map(bare_id, reply.reservations))
        return CapacityDecision(reply.accepted, to_path(reply.path), ids, reply.reservation_count)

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

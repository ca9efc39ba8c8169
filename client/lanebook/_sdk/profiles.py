"""A path's capacity over time, in columns. It is apart from `paths` because it needs NumPy."""

from dataclasses import dataclass
from datetime import datetime

from lanebook._sdk import arguments, arrays
from lanebook._sdk.arguments import Moment, Named, to_time
from lanebook._sdk.arrays import Int64s, Times
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook.v1 import paths_pb2 as pb

__all__ = ["CapacityProfile"]


@dataclass(frozen=True, eq=False)
class CapacityProfile:
    """Steps in columns. Each lasts until the next starts, and the last until `end`."""

    starts: Times
    capacity_bps: Int64s
    free_bps: Int64s
    end: datetime

    @property
    def booked_bps(self) -> Int64s:
        return self.capacity_bps - self.free_bps


class ProfileCalls(Calls):
    async def capacity_profile(
        self,
        path: Named,
        start: Moment | None = None,
        end: Moment | None = None,
        *,
        include_past: bool = False,
        allow_stale: bool = False,
    ) -> CapacityProfile:
        """Returns capacity and free rate over a range, by default from now to the horizon.

        With `include_past`, the range may start in the past, as far as that is still on record.
        """
        request = pb.GetCapacityProfileRequest(
            name=path_name(path), include_past=include_past, allow_stale=allow_stale
        )
        arguments.set_range(request, start, end)
        method = "/lanebook.v1.PathService/GetCapacityProfile"
        pages = [page async for page in self._link.pages(method, request, pb.CapacityProfile)]
        return CapacityProfile(
            arrays.joined(pages, "start_seconds").view("datetime64[s]"),
            arrays.joined(pages, "capacity_bps"),
            arrays.joined(pages, "free_bps"),
            to_time(pages[-1].end_time),
        )

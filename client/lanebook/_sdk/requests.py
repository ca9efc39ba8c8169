"""What can be asked for, and on which paths."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, Span
from lanebook._sdk.errors import InvalidArgument, invalid
from lanebook._sdk.paths import path_name
from lanebook.v1 import reservations_pb2 as pb

__all__ = ["AnyOf", "Demand", "Fixed", "Flexible", "Request", "Route", "Volume"]


@dataclass(frozen=True)
class Fixed:
    """A rate between two times, grown outward to whole slots. A start of None is now."""

    rate: Quantity
    start: Moment | None
    end: Moment


@dataclass(frozen=True)
class Flexible:
    """A rate for a duration, as early in its window as it fits, or as late with `latest`."""

    rate: Quantity
    duration: Span
    _: KW_ONLY
    earliest: Moment | None = None
    deadline: Moment | None = None
    latest: bool = False


@dataclass(frozen=True)
class Volume:
    """Data to move as early as possible, in steps that follow the free capacity or at one rate."""

    size: Quantity
    _: KW_ONLY
    max_rate: Quantity | None = None
    earliest: Moment | None = None
    deadline: Moment | None = None
    constant_rate: bool = False


@dataclass(frozen=True, init=False)
class _Paths:
    paths: tuple[Named, ...]

    def __init__(self, *paths: Named) -> None:
        object.__setattr__(self, "paths", paths)


class AnyOf(_Paths):
    """Any one of several paths. The earliest finish wins, and then the first named."""


class Route(_Paths):
    """All of several paths at the same time, or none of them."""


Demand: TypeAlias = Fixed | Flexible | Volume
Where: TypeAlias = Named | AnyOf | Route


@dataclass(frozen=True)
class Request:
    """One request of a batch or a stream. The fields are the arguments of `reserve`."""

    path: Where
    demand: Demand
    _: KW_ONLY
    id: str | None = None
    hold: Span | None = None
    labels: Mapping[str, str] | None = None


def rate_cap(max_rate: Quantity | None) -> int:
    """On the wire 0 means no cap, which is the opposite of what a caller's 0 says."""
    if max_rate is None:
        return 0
    if (cap := arguments.rate(max_rate, "max_rate")) == 0:
        raise invalid("max_rate", "must be positive; leave it out for no cap")
    return cap


def write_request(message: pb.ReserveRequest, request: Request) -> None:
    message.reservation_id = arguments.own_or_new_id(request.id, "id")
    if isinstance(request.path, AnyOf | Route):
        message.paths.extend(map(path_name, request.path.paths))
        message.path_mode = (
            pb.PATH_MODE_ANY if isinstance(request.path, AnyOf) else pb.PATH_MODE_ALL
        )
    else:
        message.paths.append(path_name(request.path))
    _write_demand(message, request.demand)
    if request.hold is not None:
        arguments.set_span(message.hold_duration, request.hold, "hold")
    if request.labels:
        message.labels.update(checked_labels(request.labels))


def write_row(message: pb.ReserveRequest, request: Request, row: int) -> None:
    """Fills a message of a batch, naming the row in any error as the server does."""
    if not isinstance(request, Request):
        raise invalid(f"requests[{row}]", f"must be a Request, not {request!r}")
    try:
        write_request(message, request)
    except InvalidArgument as error:
        raise invalid(f"requests[{row}].{error.field}", error.problem) from None


def checked_labels(labels: Mapping[str, str]) -> Mapping[str, str]:
    if not isinstance(labels, Mapping):
        raise invalid("labels", f"must be a mapping, not {labels!r}")
    if not all(isinstance(text, str) for pair in labels.items() for text in pair):
        raise invalid("labels", "keys and values must be strings")
    return labels


def _write_demand(message: pb.ReserveRequest, demand: Demand) -> None:
    window: pb.FlexibleWindow | pb.Volume
    if isinstance(demand, Fixed):
        message.fixed.rate_bps = arguments.rate(demand.rate, "rate")
        arguments.set_range(message.fixed, demand.start, demand.end)
        return
    if isinstance(demand, Flexible):
        window = message.flexible
        window.rate_bps = arguments.rate(demand.rate, "rate")
        arguments.set_span(window.duration, demand.duration, "duration")
        if demand.latest:
            window.placement = pb.PLACEMENT_LATEST
    elif isinstance(demand, Volume):
        window = message.volume
        window.size_bytes = arguments.size(demand.size, "size")
        window.max_rate_bps = rate_cap(demand.max_rate)
        window.constant_rate = demand.constant_rate
    else:
        raise invalid("demand", f"must be Fixed, Flexible or Volume, not {demand!r}")
    arguments.set_time(window.earliest_start_time, demand.earliest, "earliest")
    arguments.set_time(window.deadline_time, demand.deadline, "deadline")

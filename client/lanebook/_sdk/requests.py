"""What can be asked for, and on which paths."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from lanebook._sdk import arguments
from lanebook._sdk.arguments import (
    Moment,
    Named,
    Quantity,
    Span,
    bare_id,
    optional_time,
    to_span,
    to_time,
)
from lanebook._sdk.errors import InvalidArgument, invalid
from lanebook._sdk.paths import path_name
from lanebook._sdk.reservations import Ends, RateStep, to_ends, to_steps
from lanebook.v1 import reservations_pb2 as pb

__all__ = ["AnyOf", "Demand", "Fixed", "Flexible", "Request", "Route", "Stepped", "Volume"]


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


Step: TypeAlias = RateStep | tuple[Moment, Moment, Quantity]


@dataclass(frozen=True)
class Stepped:
    """Given rates at given times, in order. Each step is a RateStep, or (start, end, rate)."""

    steps: Sequence[Step]


@dataclass(frozen=True, init=False)
class _Paths:
    paths: tuple[Named, ...]

    def __init__(self, *paths: Named) -> None:
        object.__setattr__(self, "paths", paths)


class AnyOf(_Paths):
    """Any one of several paths. The earliest finish wins, and then the first named."""


class Route(_Paths):
    """All of several paths at the same time, or none of them."""


Demand: TypeAlias = Fixed | Flexible | Volume | Stepped
Where: TypeAlias = Named | AnyOf | Route | Ends


@dataclass(frozen=True)
class Request:
    """One request of a batch or a stream. The fields are the arguments of `reserve`."""

    path: Where
    demand: Demand
    _: KW_ONLY
    id: str | None = None
    hold: Span | None = None
    labels: Mapping[str, str] | None = None
    movable: bool = False
    cheapest: Named | None = None
    priority: int = 0
    preempt: bool = False


def rate_cap(max_rate: Quantity | None) -> int:
    """On the wire 0 means no cap, which is the opposite of what a caller's 0 says."""
    if max_rate is None:
        return 0
    if (cap := arguments.rate(max_rate, "max_rate")) == 0:
        raise invalid("max_rate", "must be positive; leave it out for no cap")
    return cap


def write_request(message: pb.ReserveRequest, request: Request) -> None:
    message.reservation_id = arguments.own_or_new_id(request.id, "id")
    _write_where(message, request.path)
    _write_demand(message, request.demand)
    if request.hold is not None:
        arguments.set_span(message.hold_duration, request.hold, "hold")
    if request.labels:
        message.labels.update(checked_labels(request.labels))
    if request.cheapest is not None:
        message.cheapest_series = _price_series(request.cheapest, message.paths)
    if request.priority:
        message.priority = arguments.integer(request.priority, "priority", 32)
    message.movable, message.preempt = bool(request.movable), bool(request.preempt)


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


def write_steps(target: Any, steps: Iterable[Step]) -> None:
    """Fills the `steps` of a message."""
    for row, step in enumerate(steps):
        if isinstance(step, RateStep):
            step = step.start, step.end, step.rate_bps
        if not isinstance(step, tuple | list) or len(step) != 3:
            raise invalid(
                f"steps[{row}]", f"must be a RateStep or (start, end, rate), not {step!r}"
            )
        start, end, rate = step
        with arguments.inside(f"steps[{row}]"):
            arguments.set_range(target.steps.add(rate_bps=arguments.rate(rate, "rate")), start, end)


def _price_series(series: Named, paths: Sequence[str]) -> str:
    """A bare id names a series of the request's first path."""
    name = arguments.text(getattr(series, "name", series), "cheapest")
    if "/" in name:
        return name
    if not paths:
        raise invalid("cheapest", f"must be a full name, such as paths/PATH/series/{name}")
    return f"{paths[0]}/series/{name}"


def _write_where(message: pb.ReserveRequest, where: Where) -> None:
    if isinstance(where, Ends):
        _write_ends(message.ends, where)
    elif isinstance(where, AnyOf | Route):
        message.paths.extend(map(path_name, where.paths))
        message.path_mode = pb.PATH_MODE_ANY if isinstance(where, AnyOf) else pb.PATH_MODE_ALL
    else:
        message.paths.append(path_name(where))


def _write_ends(target: pb.Ends, ends: Ends) -> None:
    target.from_node = arguments.text(ends.from_node, "from_node")
    target.to_node = arguments.text(ends.to_node, "to_node")
    target.via.extend(arguments.text(node, "via") for node in arguments.several(ends.via))
    target.avoid.extend(arguments.text(name, "avoid") for name in arguments.several(ends.avoid))
    target.protect = bool(ends.protect)
    if ends.max_hops is not None:
        target.max_hops = arguments.integer(ends.max_hops, "max_hops", 32)
        if not target.max_hops:
            raise invalid("max_hops", "must be positive; leave it out for no limit")


def _write_demand(message: pb.ReserveRequest, demand: Demand) -> None:
    window: pb.FlexibleWindow | pb.Volume
    if isinstance(demand, Stepped):
        message.stepped.SetInParent()
        write_steps(message.stepped, demand.steps)
        return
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
        raise invalid("demand", f"must be Fixed, Flexible, Volume or Stepped, not {demand!r}")
    arguments.set_time(window.earliest_start_time, demand.earliest, "earliest")
    arguments.set_time(window.deadline_time, demand.deadline, "deadline")


def to_request(message: pb.ReserveRequest) -> Request:
    """Reads the request of a recurrence, which has no id or hold."""
    return Request(
        _to_where(message),
        _to_demand(message),
        labels=dict(sorted(message.labels.items())) or None,
        movable=message.movable,
        cheapest=message.cheapest_series or None,
        priority=message.priority,
        preempt=message.preempt,
    )


def _to_where(message: pb.ReserveRequest) -> Where:
    if message.HasField("ends"):
        return to_ends(message.ends)
    paths = list(map(bare_id, message.paths))
    if len(paths) == 1:
        return paths[0]
    return AnyOf(*paths) if message.path_mode == pb.PATH_MODE_ANY else Route(*paths)


def _to_demand(message: pb.ReserveRequest) -> Demand:
    if message.HasField("stepped"):
        return Stepped(to_steps(message.stepped.steps))
    if message.HasField("fixed"):
        fixed = message.fixed
        return Fixed(fixed.rate_bps, optional_time(fixed, "start_time"), to_time(fixed.end_time))
    if message.HasField("flexible"):
        flexible = message.flexible
        return Flexible(
            flexible.rate_bps,
            to_span(flexible.duration),
            earliest=optional_time(flexible, "earliest_start_time"),
            deadline=optional_time(flexible, "deadline_time"),
            latest=flexible.placement == pb.PLACEMENT_LATEST,
        )
    volume = message.volume
    return Volume(
        volume.size_bytes,
        max_rate=volume.max_rate_bps or None,
        earliest=optional_time(volume, "earliest_start_time"),
        deadline=optional_time(volume, "deadline_time"),
        constant_rate=volume.constant_rate,
    )

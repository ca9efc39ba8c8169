"""Reads and checks what a request asks for."""

from collections.abc import Sequence

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Fixed, Flexible, Stepped, Volume
from lanebook_server.booking.model.request import Demand
from lanebook_server.booking.model.times import Micros
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.messages import fields
from lanebook_server.topology.graph import Ends

_MOST_VIA, _MOST_AVOIDED = 8, 64


def read_demand(message: pb.ReserveRequest) -> Demand:
    match message.WhichOneof("demand"):
        case "fixed":
            fixed = message.fixed
            start, end = fields.time_range(fixed, "fixed.")
            if end is None:
                raise InvalidArgument("fixed.end_time", "is required")
            return Fixed(fields.amount(fixed.rate_bps, "fixed.rate_bps"), start, end)
        case "flexible":
            return _read_flexible(message.flexible)
        case "volume":
            volume = message.volume
            return Volume(
                fields.amount(volume.size_bytes, "volume.size_bytes"),
                fields.amount(volume.max_rate_bps, "volume.max_rate_bps", least=0),
                *_read_window(volume, "volume."),
                volume.constant_rate,
            )
        case "stepped":
            return read_steps(message.stepped.steps, "stepped.steps")
    raise InvalidArgument("demand", "is required: give fixed, flexible, volume or stepped")


def read_steps(messages: Sequence[pb.RateStep], field: str) -> Stepped:
    if not messages:
        raise InvalidArgument(field, "must hold at least one step")
    return Stepped(tuple(checked_steps(messages, field)))


def checked_steps(
    messages: Sequence[pb.RateStep], field: str, least_rate: int = 1
) -> list[tuple[Micros, Micros, int]]:
    steps: list[tuple[Micros, Micros, int]] = []
    for index, message in enumerate(messages):
        prefix = f"{field}[{index}]."
        start, end = fields.time_range(message, prefix)
        if start is None or end is None:
            missing = "start_time" if start is None else "end_time"
            raise InvalidArgument(prefix + missing, "is required")
        if steps and start < steps[-1][1]:
            raise InvalidArgument(prefix + "start_time", "is before the end of the step before it")
        steps.append((start, end, fields.amount(message.rate_bps, prefix + "rate_bps", least_rate)))
    return steps


def read_ends(message: pb.Ends) -> Ends:
    source = fields.node(message.from_node, "ends.from_node")
    target = fields.node(message.to_node, "ends.to_node")
    if source == target:
        raise InvalidArgument("ends.to_node", "must differ from the other end")
    for field, names, most in (
        ("via", message.via, _MOST_VIA),
        ("avoid", message.avoid, _MOST_AVOIDED),
    ):
        if len(names) > most:
            raise InvalidArgument(f"ends.{field}", f"must be at most {most}, not {len(names)}")
    via = tuple(fields.node(name, f"ends.via[{i}]") for i, name in enumerate(message.via))
    avoid = [name.removeprefix("paths/") for name in message.avoid]
    for index, name in enumerate(avoid):
        if fields.node(name, f"ends.avoid[{index}]") in (source, target, *via):
            raise InvalidArgument(
                f"ends.avoid[{index}]", f"{name!r} is a node that the route must pass"
            )
    if message.max_hops < 0:
        raise InvalidArgument("ends.max_hops", f"must not be negative, not {message.max_hops}")
    if message.protect and via:
        raise InvalidArgument("ends.protect", "cannot be combined with nodes to pass")
    return Ends(source, target, via, tuple(avoid), message.max_hops, message.protect)


def _read_flexible(message: pb.FlexibleWindow) -> Flexible:
    rate = fields.amount(message.rate_bps, "flexible.rate_bps")
    duration = fields.duration(message.duration, "flexible.duration")
    earliest, deadline = _read_window(message, "flexible.")
    if message.placement not in pb.Placement.values():
        raise InvalidArgument("flexible.placement", "must be earliest or latest")
    latest = message.placement == pb.PLACEMENT_LATEST
    if latest and deadline is None:
        raise InvalidArgument("flexible.deadline_time", "is required to place a booking latest")
    return Flexible(rate, duration, earliest, deadline, latest)


def _read_window(
    message: pb.FlexibleWindow | pb.Volume, prefix: str
) -> tuple[Micros | None, Micros | None]:
    earliest = fields.optional_micros(message, "earliest_start_time", prefix)
    deadline = fields.optional_micros(message, "deadline_time", prefix)
    if earliest is not None and deadline is not None and deadline <= earliest:
        raise InvalidArgument(f"{prefix}deadline_time", "must be after the earliest start")
    return earliest, deadline

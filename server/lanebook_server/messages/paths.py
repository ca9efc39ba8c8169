"""Reads and writes the messages that describe a path."""

from typing import Any

from lanebook.v1 import paths_pb2 as pb
from lanebook_server.booking.admission.paths import check_ends
from lanebook_server.booking.model.capacity import Capacity, Stretch
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.times import DAY, FOREVER, MICROS, Micros, Seconds, ceil_to
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields
from lanebook_server.policy.timetables import Span, Timetable

LONGEST_HORIZON = 36_525 * DAY
_DEFAULT_SLOT = Seconds(300)
_DEFAULT_HORIZON = 365 * DAY
_HIGHEST_METRIC = 10**9
_MOST_SPANS = 100
# What `Path` calls each field that can be updated.
_UPDATABLE = {"from_node": "source", "to_node": "target", "metric": "metric"}


def read_path(request: pb.CreatePathRequest, limits: Limits) -> Path:
    name = fields.path_name(f"paths/{fields.segment(request.path_id, 'path_id')}", "path_id")
    message = request.path
    rate = fields.amount(message.capacity_bps, "path.capacity_bps", least=0)
    slot, horizon = _DEFAULT_SLOT, _DEFAULT_HORIZON * MICROS
    if message.HasField("slot_duration"):
        slot = fields.duration(message.slot_duration, "path.slot_duration") // MICROS
        if message.slot_duration.nanos or slot > LONGEST_HORIZON:
            raise InvalidArgument("path.slot_duration", "must be whole seconds, to 100 years")
    if message.HasField("horizon"):
        horizon = fields.duration(message.horizon, "path.horizon")
        if horizon > LONGEST_HORIZON * MICROS:
            raise InvalidArgument("path.horizon", "must be at most 100 years")
    slots = ceil_to(slot, horizon) // slot
    limits.check("slots_per_path", slots)
    path = Path(name, slot, slots, Micros(0), Capacity.constant(rate), **_read_link(message))
    check_ends(path)
    return path


def read_update(request: pb.UpdatePathRequest) -> dict[str, Any]:
    """Returns the new values, by the fields of `Path`."""
    populated = [field.name for field, _ in request.path.ListFields() if field.name in _UPDATABLE]
    mask = request.update_mask.paths[:] or populated
    if not mask or not set(mask) <= set(_UPDATABLE):
        raise InvalidArgument("update_mask", f"must name one or more of {', '.join(_UPDATABLE)}")
    values = _read_link(request.path)
    return {_UPDATABLE[field]: values[_UPDATABLE[field]] for field in mask}


def read_timetable(request: pb.SetTimetableRequest) -> Timetable:
    message = request.timetable
    if not 0 < len(message.spans) <= _MOST_SPANS:
        raise InvalidArgument(
            "timetable.spans", f"must be 1 to {_MOST_SPANS}, not {len(message.spans)}"
        )
    spans = []
    for index, span in enumerate(message.spans):
        prefix = f"timetable.spans[{index}]."
        if not set(span.days) <= set(range(1, 8)):
            raise InvalidArgument(prefix + "days", "must each be from 1 for Monday to 7 for Sunday")
        for field, last in ("start_seconds", DAY - Seconds(1)), ("end_seconds", DAY):
            if not 0 <= getattr(span, field) <= last:
                raise InvalidArgument(prefix + field, f"must be from 0 to {last:,}")
        rate = fields.amount(span.capacity_bps, prefix + "capacity_bps", least=0)
        spans.append(
            Span(tuple(sorted(set(span.days))), span.start_seconds, span.end_seconds, rate)
        )
    otherwise = fields.amount(message.otherwise_bps, "timetable.otherwise_bps", least=0)
    return Timetable(tuple(spans), otherwise, fields.zone(message.time_zone, "timetable.time_zone"))


def write_path(message: pb.Path, path: Path, now: Micros) -> None:
    present = now // MICROS
    message.name = path.name
    message.capacity_bps = path.usable_at(present)
    message.slot_duration.seconds = path.slot
    message.horizon.seconds = path.slot * path.slots
    message.create_time.FromMicroseconds(path.created)
    message.from_node, message.to_node, message.metric = path.source, path.target, path.metric
    previous = path.capacity.at(present).rate
    timetable = previous if isinstance(previous, Timetable) else None
    for stretch in path.capacity.after(present):
        if stretch.rate != previous:
            write_stretch(message.capacity_changes.add(), path, stretch)
        previous = stretch.rate
        timetable = timetable or (previous if isinstance(previous, Timetable) else None)
    if timetable:
        message.timetable.otherwise_bps, message.timetable.time_zone = (
            timetable.otherwise,
            timetable.zone,
        )
        for days, start, end, rate in timetable.spans:
            message.timetable.spans.add(
                days=days, start_seconds=start, end_seconds=end, capacity_bps=rate
            )


def write_stretch(
    message: pb.CapacityChange | pb.CapacityStretch,
    path: Path,
    stretch: Stretch,
    end: Seconds = FOREVER,
) -> None:
    message.start_time.seconds = stretch.start
    if isinstance(stretch.rate, Timetable):
        message.follows_timetable = True
        message.capacity_bps = stretch.rate.changes(stretch.start, stretch.start + path.slot)[
            1
        ].min()
    else:
        message.capacity_bps = stretch.rate
    if isinstance(message, pb.CapacityStretch) and end < FOREVER:
        message.end_time.seconds = end


def _read_link(message: pb.Path) -> dict[str, Any]:
    if not 0 <= message.metric <= _HIGHEST_METRIC:
        raise InvalidArgument("path.metric", f"must be from 1 to 10^9, not {message.metric}")
    return {
        "source": message.from_node and fields.node(message.from_node, "path.from_node"),
        "target": message.to_node and fields.node(message.to_node, "path.to_node"),
        "metric": message.metric or 1,
    }

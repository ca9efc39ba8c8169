"""Reads and checks the reservation service's requests, as far as that needs no state."""

import secrets
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1._columns import int64s
from lanebook_server.booking import Fixed, Flexible, Request, State, Volume
from lanebook_server.booking.admission.bulk import Windows
from lanebook_server.booking.admission.lifecycle import Modification
from lanebook_server.booking.model.request import Demand
from lanebook_server.booking.model.reservation import Labels
from lanebook_server.booking.state.listing import Filter
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields

_MOST_LABELS = 16
_LONGEST_KEY = 63
_LONGEST_VALUE = 255
_MODIFIABLE = ("rate_bps", "start_time", "end_time", "labels")
_ID_DIGITS = 24


def read_request(message: pb.ReserveRequest, caller: Caller, limits: Limits) -> Request:
    key = fields.identifier(message.reservation_id, "reservation_id")
    names, mode = message.paths[:], message.path_mode
    if len(names) == 1:
        paths: tuple[str, ...] = (fields.path_name(names[0], "paths[0]"),)
    else:
        limits.check("paths_per_request", len(names))
        paths = _read_paths(names)
        if not paths:
            raise InvalidArgument("paths", "must name at least one path")
        if mode not in (pb.PATH_MODE_ANY, pb.PATH_MODE_ALL):
            raise InvalidArgument(
                "path_mode", "must say whether any path will do, or all are needed"
            )
    held = message.HasField("hold_duration")
    return Request(
        key or secrets.token_hex(_ID_DIGITS // 2),
        paths,
        _read_demand(message),
        caller.name,
        read_labels(message.labels, "labels"),
        len(paths) > 1 and mode == pb.PATH_MODE_ANY,
        fields.duration(message.hold_duration, "hold_duration") if held else 0,
    )


def read_labels(labels: Mapping[str, str], field: str) -> Labels:
    if not labels:
        return ()
    if len(labels) > _MOST_LABELS:
        raise InvalidArgument(field, f"must be at most {_MOST_LABELS}, not {len(labels)}")
    for key, value in labels.items():
        sized = 0 < len(key) <= _LONGEST_KEY and len(value) <= _LONGEST_VALUE
        if not (sized and (key + value).isprintable()):
            raise InvalidArgument(
                field,
                f"{fields.quoted(key)} needs a key of 1 to {_LONGEST_KEY} printable characters "
                f"and a value of up to {_LONGEST_VALUE}",
            )
    return tuple(sorted(labels.items()))


def read_windows(message: pb.BulkReserveRequest, caller: Caller, limits: Limits) -> Windows:
    count = len(message.rates_bps)
    limits.check("bulk_rows", count)
    limits.check("paths", len(message.paths))
    paths = _read_paths(message.paths[:])
    optional = {"reservation_ids": True, "path_indexes": len(paths) == 1}
    for field in "reservation_ids", "path_indexes", "start_seconds", "end_seconds":
        length = len(getattr(message, field))
        if length != count and not (length == 0 and optional.get(field)):
            raise InvalidArgument(field, f"has {length} rows, and rates_bps has {count}")

    indexes = int64s(message.path_indexes) if message.path_indexes else np.zeros(count, np.int64)
    rates, starts = int64s(message.rates_bps), int64s(message.start_seconds)
    ends = int64s(message.end_seconds)
    _check_column("path_indexes", (indexes >= 0) & (indexes < len(paths)), "must index into paths")
    _check_column("rates_bps", (rates > 0) & (rates <= fields.MAX_AMOUNT), "must be 1 to 10^18")
    for field, times in ("start_seconds", starts), ("end_seconds", ends):
        in_range = (times >= 0) & (times <= fields.MAX_SECONDS)
        _check_column(field, in_range, "must lie between the years 1970 and 9000")
    _check_column("end_seconds", ends > starts, "must be after the start")
    ids = _read_ids(message.reservation_ids[:], count)
    return Windows(ids, paths, indexes, rates, starts, ends, caller.name)


def read_modification(request: pb.ModifyReservationRequest) -> Modification:
    values = request.reservation
    populated = [field.name for field, _ in values.ListFields() if field.name in _MODIFIABLE]
    mask = request.update_mask.paths[:] or populated
    if not mask or not set(mask) <= set(_MODIFIABLE):
        raise InvalidArgument("update_mask", f"must name one or more of {', '.join(_MODIFIABLE)}")
    for field in "start_time", "end_time":
        if field in mask and field not in populated:
            raise InvalidArgument(f"reservation.{field}", "is in update_mask, so it must be set")
    start, end = (
        fields.optional_micros(values, field, "reservation.") if field in mask else None
        for field in ("start_time", "end_time")
    )
    if start is not None and end is not None and end <= start:
        raise InvalidArgument("reservation.end_time", "must be after start_time")
    return Modification(
        fields.amount(values.rate_bps, "reservation.rate_bps") if "rate_bps" in mask else None,
        start,
        end,
        read_labels(values.labels, "reservation.labels") if "labels" in mask else None,
    )


def read_filter(request: pb.ListReservationsRequest, caller: Caller) -> Filter | None:
    """Returns None if the caller may see nothing that passes."""
    try:
        states = frozenset(map(State, request.states))
    except ValueError:
        raise InvalidArgument("states", "must each be the state of a reservation") from None
    if request.owner and not caller.sees(request.owner):
        return None
    owner = caller.name if caller.role is Role.USER else request.owner or None
    return Filter(states, read_labels(request.labels, "labels"), *fields.time_range(request), owner)


def _read_paths(names: Sequence[str]) -> tuple[str, ...]:
    paths: dict[str, None] = {}
    for index, name in enumerate(names):
        if name in paths:
            raise InvalidArgument(f"paths[{index}]", f"{name!r} is named twice")
        paths[fields.path_name(name, f"paths[{index}]")] = None
    return tuple(paths)


def _read_demand(message: pb.ReserveRequest) -> Demand:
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
    raise InvalidArgument("demand", "is required: give fixed, flexible or volume")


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
) -> tuple[int | None, int | None]:
    earliest = fields.optional_micros(message, "earliest_start_time", prefix)
    deadline = fields.optional_micros(message, "deadline_time", prefix)
    if earliest is not None and deadline is not None and deadline <= earliest:
        raise InvalidArgument(f"{prefix}deadline_time", "must be after earliest_start_time")
    return earliest, deadline


def _read_ids(ids: list[str], count: int) -> list[str]:
    if not ids:
        digits = secrets.token_hex(count * _ID_DIGITS // 2)
        return [digits[at : at + _ID_DIGITS] for at in range(0, len(digits), _ID_DIGITS)]
    if not (all(ids) and max(map(len, ids)) <= fields.MAX_ID_LENGTH and "".join(ids).isprintable()):
        for row, key in enumerate(ids):
            if not fields.identifier(key, f"reservation_ids[{row}]"):
                raise InvalidArgument(f"reservation_ids[{row}]", "is empty")
    return ids


def _check_column(field: str, valid: NDArray[np.bool_], problem: str) -> None:
    if not valid.all():
        raise InvalidArgument(f"{field}[{valid.argmin()}]", problem)

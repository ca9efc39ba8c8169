"""Reads and checks the reservation service's requests, as far as that needs no state."""

import secrets
from collections.abc import Mapping
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1._columns import int64s
from lanebook_server.booking import Flexible, Request, State, Volume
from lanebook_server.booking.admission.bulk import Rows
from lanebook_server.booking.admission.modification import Modification
from lanebook_server.booking.model.reservation import Labels
from lanebook_server.booking.model.times import Micros
from lanebook_server.booking.state.listing import Filter
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields
from lanebook_server.messages.demands import read_demand, read_ends, read_steps

_MOST_LABELS = 16
_LONGEST_KEY = 63
_LONGEST_VALUE = 255
_MODIFIABLE = ("rate_bps", "start_time", "end_time", "steps", "labels")
_ID_BYTES = 12


def check_size(message: pb.ReserveRequest, limits: Limits) -> None:
    """Call it before `read_request`, whose work it bounds."""
    if len(message.paths) > 1:
        limits.check("paths_per_request", len(message.paths))
    if message.HasField("stepped"):
        limits.check("steps_per_reservation", len(message.stepped.steps))


def read_request(message: pb.ReserveRequest, caller: Caller) -> Request:
    key = fields.identifier(message.reservation_id, "reservation_id")
    names, mode, has_ends = message.paths[:], message.path_mode, message.HasField("ends")
    if has_ends and names:
        raise InvalidArgument("paths", "cannot be given together with the ends of a route")
    if len(names) == 1:
        paths: tuple[str, ...] = (fields.path_name(names[0], "paths[0]"),)
    else:
        paths = fields.path_names(names, "paths")
        if not (paths or has_ends):
            raise InvalidArgument("paths", "must name at least one path")
        if paths and mode not in (pb.PATH_MODE_ANY, pb.PATH_MODE_ALL):
            raise InvalidArgument(
                "path_mode", "must say whether any path will do, or all are needed"
            )
    held = message.HasField("hold_duration")
    request = Request(
        key or next(_NEW_IDS),
        paths,
        read_demand(message),
        caller.name,
        read_labels(message.labels, "labels"),
        len(paths) > 1 and mode == pb.PATH_MODE_ANY,
        fields.duration(message.hold_duration, "hold_duration") if held else Micros(0),
        caller.role is Role.ADMIN,
        message.movable,
        message.cheapest_series and fields.series_name(message.cheapest_series, "cheapest_series"),
        read_ends(message.ends) if has_ends else None,
        message.priority and fields.priority(message.priority, "priority"),
        message.preempt,
    )
    if request.movable or request.cheapest:
        field = "cheapest_series" if request.cheapest else "movable"
        if not isinstance(request.demand, Flexible | Volume):
            raise InvalidArgument(field, "is only for a volume or a flexible window")
        if request.movable and request.cheapest:
            raise InvalidArgument(
                field, "cannot be combined with movable, as moving would change the cost"
            )
    return request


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


def read_rows(message: pb.BulkReserveRequest, caller: Caller, limits: Limits) -> Rows:
    count = len(message.rates_bps)
    limits.check("bulk_rows", count)
    limits.check("paths", len(message.paths))
    paths = fields.path_names(message.paths[:], "paths")
    optional = {"reservation_ids": True, "path_indexes": len(paths) == 1, "duration_seconds": True}
    for field in (
        "reservation_ids",
        "path_indexes",
        "start_seconds",
        "end_seconds",
        "duration_seconds",
    ):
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
    durations = (
        int64s(message.duration_seconds) if message.duration_seconds else np.zeros(count, np.int64)
    )
    in_range = (durations >= 0) & (durations <= fields.MAX_SECONDS)
    _check_column("duration_seconds", in_range, "must not be negative, and under 7,000 years")
    ids = _read_ids(message.reservation_ids[:], count)
    return Rows(ids, paths, indexes, rates, starts, ends, durations, caller.name)


def read_modification(request: pb.ModifyReservationRequest, limits: Limits) -> Modification:
    values, extends = request.reservation, request.HasField("extend_duration")
    populated = [field.name for field, _ in values.ListFields() if field.name in _MODIFIABLE]
    mask = request.update_mask.paths[:] or [field for field in populated if field != "steps"]
    if not (mask or extends) or not set(mask) <= set(_MODIFIABLE):
        raise InvalidArgument("update_mask", f"must name one or more of {', '.join(_MODIFIABLE)}")
    if "steps" in mask and (extends or not set(mask) <= {"steps", "labels"}):
        raise InvalidArgument("reservation.steps", "cannot be combined with a rate or a time")
    if "end_time" in mask and extends:
        raise InvalidArgument("extend_duration", "cannot be combined with a new end")
    for field in "start_time", "end_time":
        if field in mask and field not in populated:
            raise InvalidArgument(f"reservation.{field}", "is in update_mask, so it must be set")
    start, end = (
        fields.optional_micros(values, field, "reservation.") if field in mask else None
        for field in ("start_time", "end_time")
    )
    if start is not None and end is not None and end <= start:
        raise InvalidArgument("reservation.end_time", "must be after the start")
    limits.check("steps_per_reservation", len(values.steps) if "steps" in mask else 0)
    return Modification(
        fields.amount(values.rate_bps, "reservation.rate_bps") if "rate_bps" in mask else None,
        start,
        end,
        fields.duration(request.extend_duration, "extend_duration") if extends else None,
        read_steps(values.steps, "reservation.steps") if "steps" in mask else None,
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


def _new_ids(count: int) -> list[str]:
    return secrets.token_bytes(count * _ID_BYTES).hex(" ", _ID_BYTES).split()


# One system call serves many requests.
_NEW_IDS = chain.from_iterable(map(_new_ids, repeat(256)))


def _read_ids(ids: list[str], count: int) -> list[str]:
    if not ids:
        return _new_ids(count)
    if not (all(ids) and max(map(len, ids)) <= fields.MAX_ID_LENGTH and "".join(ids).isprintable()):
        for row, key in enumerate(ids):
            if not fields.identifier(key, f"reservation_ids[{row}]"):
                raise InvalidArgument(f"reservation_ids[{row}]", "is empty")
    return ids


def _check_column(field: str, valid: NDArray[np.bool_], problem: str) -> None:
    if not valid.all():
        raise InvalidArgument(f"{field}[{valid.argmin()}]", problem)

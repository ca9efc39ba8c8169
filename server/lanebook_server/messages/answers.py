"""Writes the broker's answers into API messages, in place: nesting a finished one copies it."""

from google.protobuf.timestamp_pb2 import Timestamp

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Decision, Granted, Reason, Refusal, Reservation
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.times import MICROS, spelled

_PREFIXES = "", "k", "M", "G", "T", "P", "E"
_SHORTFALLS_IN_WORDS = 3


def write_time(message: Timestamp, micros: int) -> None:
    message.seconds = micros // MICROS
    message.nanos = micros % MICROS * 1000


def write_path(message: paths_pb2.Path, path: Path, now: int) -> None:
    message.name = path.name
    message.capacity_bps = path.capacity.at(now // MICROS)
    message.slot_duration.seconds = path.slot
    message.horizon.seconds = path.slot * path.slots
    for time, rate in path.capacity.after(now // MICROS):
        message.capacity_changes.add(capacity_bps=rate).start_time.seconds = time
    write_time(message.create_time, path.created)


def write_reservation(message: pb.Reservation, reservation: Reservation) -> None:
    message.name = "reservations/" + reservation.id
    message.state = reservation.state  # type: ignore[assignment]
    message.paths.extend(reservation.paths)
    message.rate_bps = reservation.rate
    message.start_time.seconds = reservation.start
    message.end_time.seconds = reservation.end
    message.etag = reservation.etag
    write_time(message.create_time, reservation.created)
    write_time(message.update_time, reservation.updated)
    for start, end, rate in reservation.steps:
        step = message.steps.add(rate_bps=rate)
        step.start_time.seconds, step.end_time.seconds = start, end
    if reservation.size:
        message.size_bytes = reservation.size
    if reservation.expiry:
        write_time(message.expire_time, reservation.expiry)
    if reservation.labels:
        message.labels.update(dict(reservation.labels))
    if reservation.owner:
        message.owner = reservation.owner


def write_refusal(message: pb.Refusal, refusal: Refusal) -> None:
    message.reason = refusal.reason  # type: ignore[assignment]
    message.message = obstacle(refusal) + _advice(refusal)
    message.shortfall_bytes = refusal.missing_bytes
    for path, start, end, free, missing in refusal.shortfalls:
        shortfall = message.shortfalls.add(path=path, free_bps=free, shortfall_bps=missing)
        shortfall.start_time.seconds, shortfall.end_time.seconds = start, end
    if refusal.alternative:
        message.earliest_start_time.seconds, message.earliest_end_time.seconds = refusal.alternative


def write_decision(message: pb.ReserveResponse, decision: Decision) -> None:
    if isinstance(decision, Granted):
        write_reservation(message.reservation, decision.reservation)
        if decision.replayed:
            message.replayed = True
    else:
        write_refusal(message.refusal, decision)


def obstacle(refusal: Refusal) -> str:
    """Says what stands in the way."""
    if refusal.reason is Reason.BATCH_REFUSED:
        return "another request of the all-or-nothing batch was refused"
    parts = [
        f"{path.removeprefix('paths/')} is {_amount(missing, 'bps')} short at {spelled(start)}"
        for path, start, _, _, missing in refusal.shortfalls[:_SHORTFALLS_IN_WORDS]
    ]
    if len(refusal.shortfalls) > _SHORTFALLS_IN_WORDS:
        parts.append(f"{len(refusal.shortfalls) - _SHORTFALLS_IN_WORDS} more paths are short")
    if refusal.horizon:
        path, end = refusal.horizon
        parts.append(f"it would pass the horizon of {path.removeprefix('paths/')}, {spelled(end)}")
    if refusal.reason is Reason.WINDOW_TOO_SHORT:
        parts.append("its window has too few whole slots left")
    if refusal.missing_bytes:
        parts.append(f"{_amount(refusal.missing_bytes, 'B')} would be left over")
    return "; ".join(parts)


def _advice(refusal: Refusal) -> str:
    if refusal.alternative:
        return "; it would fit from {} to {}".format(*map(spelled, refusal.alternative))
    if refusal.horizon or refusal.reason is Reason.BATCH_REFUSED:
        return ""
    return "; it fits nowhere later within the horizon"


def _amount(amount: int, unit: str) -> str:
    power = (len(str(amount)) - 1) // 3
    return f"{amount / 1000**power:.6g} {_PREFIXES[power]}{unit}"

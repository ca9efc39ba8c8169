"""Writes the broker's answers into API messages, in place: nesting a finished one copies it."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Decision, Granted, Reason, Refusal, Reservation
from lanebook_server.booking.admission.impacts import MOST_LISTED
from lanebook_server.booking.model.decision import Excess, Impact, ImpactKind
from lanebook_server.booking.model.path import path_id
from lanebook_server.booking.model.reservation import PLAIN
from lanebook_server.booking.model.steps import Steps
from lanebook_server.booking.model.times import FOREVER, MICROS, spelled
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.messages.fields import MAX_AMOUNT
from lanebook_server.policy.quotas import EVERYONE
from lanebook_server.policy.recurrence import Occurrence, Recurrence

_PREFIXES = "", "k", "M", "G", "T", "P", "E"
_SHORTFALLS_IN_WORDS = 3
_DIGITS = 6


def write_time(message: Timestamp, micros: int) -> None:
    message.seconds = micros // MICROS
    message.nanos = micros % MICROS * 1000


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
    if reservation.steps:
        _write_steps(message.steps, reservation.steps)
    if reservation.size:
        message.size_bytes = reservation.size
    if reservation.expiry:
        write_time(message.expire_time, reservation.expiry)
    if reservation.labels:
        message.labels.update(dict(reservation.labels))
    if reservation.owner:
        message.owner = reservation.owner
    if reservation.extras is not PLAIN:
        _write_extras(message, reservation)


def write_refusal(message: pb.Refusal, refusal: Refusal) -> None:
    message.reason = refusal.reason  # type: ignore[assignment]
    message.message = refusal_text(refusal)
    message.shortfall_bytes = refusal.missing_bytes
    for path, start, end, free, missing in refusal.shortfalls:
        shortfall = message.shortfalls.add(path=path, free_bps=free, shortfall_bps=missing)
        shortfall.start_time.seconds, shortfall.end_time.seconds = start, end
    if refusal.alternative:
        message.earliest_start_time.seconds, message.earliest_end_time.seconds = refusal.alternative
    if refusal.excess:
        quota = message.quota
        quota.owner, quota.path, quota.limit, quota.allowed, quota.left, time = refusal.excess
        if time:
            quota.time.seconds = time


def write_decision(message: pb.ReserveResponse, decision: Decision, caller: Caller) -> None:
    if not isinstance(decision, Granted):
        write_refusal(message.refusal, decision)
        return
    write_reservation(message.reservation, decision.reservation)
    if decision.replayed:
        message.replayed = True
    if decision.notes:
        message.notes.extend(decision.notes)
    if decision.impacts:
        write_impacts(
            message.impacts, (each for each in decision.impacts if caller.sees(each.owner))
        )
        lost = [each.size for each in decision.impacts if each.kind is ImpactKind.DISPLACED]
        message.preempted_count, message.preempted_bytes = len(lost), min(sum(lost), MAX_AMOUNT)


def write_impacts(messages: Any, impacts: Iterable[Impact]) -> None:
    """Writes as many as half a reply holds."""
    room = REPLY_BYTES // 2
    for impact in impacts:
        message = messages.add(
            reservation="reservations/" + impact.id,
            owner=impact.owner,
            kind=impact.kind,
            rate_bps=impact.rate,
            size_bytes=min(impact.size, MAX_AMOUNT),
            short_bytes=impact.short_bytes,
            new_paths=impact.new_paths,
        )
        message.start_time.seconds, message.end_time.seconds = impact.start, impact.end
        if impact.kind is not ImpactKind.DISPLACED:
            message.new_start_time.seconds = impact.new_start
            message.new_end_time.seconds = impact.new_end
        room -= message.ByteSize() + 4
        if room < 0 or len(messages) == MOST_LISTED:
            break


def write_occurrence(
    message: pb.Occurrence, recurrence: Recurrence, occurrence: Occurrence
) -> None:
    message.recurrence = "recurrences/" + recurrence.id
    message.reservation_id = recurrence.reservation_id(occurrence.start)
    message.start_time.seconds, message.end_time.seconds, message.refusal, reason = occurrence
    message.refusal_reason = reason  # type: ignore[assignment]


def refusal_text(refusal: Refusal) -> str:
    if refusal.alternative:
        start, end = refusal.alternative
        return f"{obstacle(refusal)}; it would fit from {spelled(start)} to {spelled(end)}"
    if refusal.reason in (Reason.NO_CAPACITY, Reason.WINDOW_TOO_SHORT):
        return obstacle(refusal) + "; it fits nowhere later within the horizon"
    return obstacle(refusal)


def obstacle(refusal: Refusal) -> str:
    """Says what stands in the way."""
    if refusal.reason is Reason.BATCH_REFUSED:
        return "another request of the all-or-nothing batch was refused"
    parts = [
        f"{path_id(path)} is {_amount(missing, 'bps', up=True)} short at {spelled(start)}"
        for path, start, _, _, missing in refusal.shortfalls[:_SHORTFALLS_IN_WORDS]
    ]
    if (more := len(refusal.shortfalls) - _SHORTFALLS_IN_WORDS) > 0:
        parts.append("1 more path is short" if more == 1 else f"{more} more paths are short")
    if refusal.gap:
        parts.append(refusal.gap)
    if refusal.excess:
        parts.append(_excess_text(refusal.excess))
    if refusal.horizon:
        path, end = refusal.horizon
        parts.append(f"it would pass the horizon of {path_id(path)}, {spelled(end)}")
    if refusal.reason is Reason.WINDOW_TOO_SHORT:
        parts.append("its window has too few whole slots left")
    if refusal.missing_bytes:
        parts.append(f"{_amount(refusal.missing_bytes, 'B', up=True)} would be left over")
    return "; ".join(parts)


def _write_steps(messages: Any, steps: Steps) -> None:
    for start, end, rate in steps:
        step = messages.add(rate_bps=rate)
        step.start_time.seconds, step.end_time.seconds = start, end


def _write_extras(message: pb.Reservation, reservation: Reservation) -> None:
    extras = reservation.extras
    message.movable, message.priority, message.reason = (
        extras.movable,
        extras.priority,
        extras.reason,
    )
    if extras.window and extras.window.deadline < FOREVER:
        message.deadline_time.seconds = extras.window.deadline
    if extras.dips:
        _write_steps(message.dips, extras.dips)
        message.short_bytes = reservation.short_bytes
    if ends := extras.ends:
        message.ends.from_node, message.ends.to_node = ends.source, ends.target
        message.ends.via.extend(ends.via)
        message.ends.avoid.extend(ends.avoid)
        message.ends.max_hops, message.ends.protect = ends.max_hops, ends.protect
    if extras.protection:
        message.protection_paths.extend(reservation.paths[-extras.protection :])
    if extras.recurrence:
        message.recurrence = "recurrences/" + extras.recurrence
    if extras.cost:
        message.cost, message.earliest_cost = extras.cost


def _excess_text(excess: Excess) -> str:
    whose = "each owner" if excess.owner == EVERYONE else excess.owner
    quota = f"the quota of {whose} on {path_id(excess.path)} allows"
    if excess.limit == "max_rate":
        allowed, left = _amount(excess.allowed, "bps"), _amount(excess.left, "bps")
        return f"{quota} a rate of {allowed}, and {left} of it is left at {spelled(excess.time)}"
    if excess.limit == "max_duration":
        return f"{quota} a duration of {_duration(excess.allowed)} at most"
    return f"{quota} a priority of {excess.allowed} at most"


@lru_cache(maxsize=1024)
def _amount(amount: int, unit: str, up: bool = False) -> str:
    """What is free is rounded down, so that it can be booked, and what is missing up."""
    last_digit = 10 ** max(len(str(amount)) - _DIGITS, 0)
    amount = amount + -amount % last_digit if up else amount - amount % last_digit
    power = (len(str(amount)) - 1) // 3
    return f"{amount / 1000**power:.{_DIGITS}g} {_PREFIXES[power]}{unit}"


def _duration(seconds: int) -> str:
    units = ("d", 86_400), ("h", 3600), ("m", 60), ("s", 1)
    return next(f"{seconds // size}{unit}" for unit, size in units if seconds % size == 0)

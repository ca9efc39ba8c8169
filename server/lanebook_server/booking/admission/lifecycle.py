"""Commits, aborts, cancels and modifies reservations."""

from enum import Enum
from typing import NamedTuple

from lanebook_server.booking.admission.desk import Desk, no_such_reservation
from lanebook_server.booking.admission.placement import check_future, fixed_start, place_window
from lanebook_server.booking.model.request import Decision, Granted, Refusal
from lanebook_server.booking.model.reservation import LIVE, Labels, Reservation, State, Step
from lanebook_server.booking.model.times import MICROS, ceil_to, floor_to
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import Aborted, FailedPrecondition, InvalidArgument
from lanebook_server.journal.receipts import Attempt


class Verb(Enum):
    COMMIT = "committed"
    ABORT = "aborted"
    CANCEL = "cancelled"


# What each verb makes of each state. Staying put is how a retry succeeds; a gap is an error.
_TRANSITIONS = {
    (Verb.COMMIT, State.HELD): State.CONFIRMED,
    (Verb.COMMIT, State.CONFIRMED): State.CONFIRMED,
    (Verb.COMMIT, State.COMPLETED): State.COMPLETED,
    (Verb.ABORT, State.HELD): State.ABORTED,
    (Verb.ABORT, State.ABORTED): State.ABORTED,
    (Verb.ABORT, State.CANCELLED): State.CANCELLED,
    (Verb.ABORT, State.EXPIRED): State.EXPIRED,
    (Verb.ABORT, State.DISPLACED): State.DISPLACED,
    (Verb.CANCEL, State.HELD): State.CANCELLED,
    (Verb.CANCEL, State.CONFIRMED): State.CANCELLED,
    (Verb.CANCEL, State.CANCELLED): State.CANCELLED,
    (Verb.CANCEL, State.ABORTED): State.ABORTED,
    (Verb.CANCEL, State.EXPIRED): State.EXPIRED,
    (Verb.CANCEL, State.DISPLACED): State.DISPLACED,
}


class Modification(NamedTuple):
    """None leaves a field as it is. Times are microseconds."""

    rate: int | None = None
    start: int | None = None
    end: int | None = None
    labels: Labels | None = None


def look_up(desk: Desk, reservation_id: str, caller: Caller, field: str = "name") -> Reservation:
    reservation = desk.find(reservation_id)
    if reservation is None:
        desk.transaction.unclaimed.add(reservation_id)
    if reservation is None or not caller.sees(reservation.owner):
        raise no_such_reservation(reservation_id, field)
    return reservation


def transition(
    desk: Desk, reservation_id: str, verb: Verb, etag: str, caller: Caller
) -> Reservation:
    reservation = look_up(desk, reservation_id, caller)
    state = _TRANSITIONS.get((verb, reservation.state))
    if state is None:
        raise _wrong_state(reservation, verb.value)
    if state is reservation.state:
        return reservation
    _check_etag(reservation, etag)
    reservation = moved(desk, reservation, state)
    desk.put(reservation)
    return reservation


def moved(desk: Desk, reservation: Reservation, state: State) -> Reservation:
    """Returns a live reservation in a new state, keeping on record the slots that it has used."""
    result = reservation.become(state, desk.now)
    if reservation.state is State.CONFIRMED and reservation.start * MICROS < desk.now:
        past = reservation.before(floor_to(desk.route(reservation.paths).slot, desk.now))
        if past:
            return result._replace(end=past[-1].end, steps=tuple(past) if result.steps else ())
    return result


def modify(
    desk: Desk,
    reservation_id: str,
    modification: Modification,
    etag: str,
    caller: Caller,
    attempt: Attempt,
) -> Decision:
    old = look_up(desk, reservation_id, caller, "reservation.name")
    if any(desk.shard(name).receipts.find(attempt) is not None for name in old.paths):
        return Granted(old, replayed=True)
    if old.state not in LIVE:
        raise _wrong_state(old, "modified")
    _check_etag(old, etag)

    new = _reshaped(desk, old, modification)
    if isinstance(new, Refusal):
        return new
    if modification.labels is not None:
        new = new._replace(labels=modification.labels)
    new = new.become(old.state, desk.now)
    desk.put(new)
    desk.shard(new.paths[0]).receipts.stage(attempt, desk.now)
    return Granted(new)


def _reshaped(desk: Desk, old: Reservation, asked: Modification) -> Reservation | Refusal:
    route = desk.route(old.paths)
    present = floor_to(route.slot, desk.now)
    start, end = old.start, old.end
    if asked.start is not None and floor_to(route.slot, asked.start) != floor_to(
        route.slot, start * MICROS
    ):
        if start < present:
            raise FailedPrecondition(f"reservation {old.id!r} has begun, so its start is fixed")
        start = fixed_start(route, asked.start, desk.now, "reservation.start_time")
    if asked.end is not None:
        check_future(asked.end, desk.now, "reservation.end_time")
        end = ceil_to(route.slot, asked.end)
    if end <= start:
        raise InvalidArgument("reservation.end_time", "must be after the start")
    if (start, end, asked.rate or old.rate) == (old.start, old.end, old.rate):
        return old

    ahead = [step for step in old.profile if step.end > present]
    if asked.rate is None and len(ahead) > 1:
        raise FailedPrecondition(
            f"reservation {old.id!r} has a stepped rate; give the constant rate for its new times"
        )
    rate = asked.rate or ahead[0].rate

    # The old booking must not stand in the way of the new one.
    trial = desk.nested()
    trial.put(old.become(State.CANCELLED, desk.now))
    fit = place_window(route, max(start, present), end, rate)
    trial.undo()
    if isinstance(fit, Refusal):
        return fit

    steps = old.before(present)
    if steps and (steps[-1].end, steps[-1].rate) == (present, rate):
        steps[-1] = steps[-1]._replace(end=end)
    else:
        steps.append(Step(fit.start, end, rate))
    desk.limits.check("steps_per_reservation", len(steps))
    return old._replace(
        start=start,
        end=end,
        rate=rate,
        size=0,
        expiry=min(old.expiry, end * MICROS),
        steps=tuple(steps) if len(steps) > 1 else (),
    )


def _check_etag(reservation: Reservation, etag: str) -> None:
    if etag and etag != reservation.etag:
        raise Aborted(f"etag: reservation {reservation.id!r} has changed since it was read")


def _wrong_state(reservation: Reservation, done: str) -> FailedPrecondition:
    state = reservation.state.name.lower()
    return FailedPrecondition(f"reservation {reservation.id!r} is {state}, so it cannot be {done}")

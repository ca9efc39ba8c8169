"""Commits, aborts and cancels reservations."""

from enum import Enum

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.model.reservation import Reservation, State
from lanebook_server.booking.model.steps import between
from lanebook_server.booking.model.times import EPOCH, floor_to
from lanebook_server.booking.state.directory import no_such_reservation
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import Aborted, FailedPrecondition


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


async def look_up(
    context: Context, reservation_id: str, caller: Caller, field: str = "name"
) -> Reservation:
    reservation = context.find(reservation_id)
    if reservation is None:
        context.transaction.unclaimed.add(reservation_id)
    if reservation is None or not caller.sees(reservation.owner):
        raise no_such_reservation(reservation_id, field)
    return reservation


async def transition(
    context: Context, reservation_id: str, verb: Verb, etag: str, caller: Caller
) -> Reservation:
    reservation = await look_up(context, reservation_id, caller)
    state = _TRANSITIONS.get((verb, reservation.state))
    if state is None:
        raise wrong_state(reservation, verb.value)
    if state is reservation.state:
        return reservation
    check_etag(reservation, etag)
    reservation = in_state(context, reservation, state)
    context.put(reservation)
    return reservation


def in_state(
    context: Context, reservation: Reservation, state: State, reason: str = ""
) -> Reservation:
    """Returns a live reservation in a new state. A confirmed one keeps its past slots."""
    result = reservation.become(state, context.now)
    if reason:
        result = result.with_extras(reason=reason)
    present = max(floor_to(context.path(name).slot, context.now) for name in reservation.paths)
    if reservation.state is State.CONFIRMED and (
        past := between(reservation.profile, EPOCH, present)
    ):
        dips = between(reservation.extras.dips, EPOCH, past[-1].end)
        result = result._replace(end=past[-1].end, steps=past if result.steps else ())
        return result.with_extras(dips=dips) if reservation.extras.dips else result
    return result


def check_etag(reservation: Reservation, etag: str) -> None:
    if etag and etag != reservation.etag:
        raise Aborted(f"etag: reservation {reservation.id!r} has changed since it was read")


def wrong_state(reservation: Reservation, done: str) -> FailedPrecondition:
    state = reservation.state.name.lower()
    return FailedPrecondition(f"reservation {reservation.id!r} is {state}, so it cannot be {done}")

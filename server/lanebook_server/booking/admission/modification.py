"""Changes the rate, times or labels of a live reservation."""

import hashlib
import operator
from typing import NamedTuple

from lanebook_server.booking.admission import room
from lanebook_server.booking.admission.admit import check_budgets
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.impacts import carry_out
from lanebook_server.booking.admission.lifecycle import check_etag, look_up, wrong_state
from lanebook_server.booking.admission.placement import (
    check_future,
    check_start,
    given_steps,
    lack_of_room,
    place_steps,
)
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.model.decision import Decision, Granted, Refusal
from lanebook_server.booking.model.request import Stepped
from lanebook_server.booking.model.reservation import LIVE, Labels, Reservation
from lanebook_server.booking.model.steps import Step, Steps, between, bits, combined, joined
from lanebook_server.booking.model.times import EPOCH, MICROS, Micros, Seconds, ceil_to, floor_to
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import FailedPrecondition, InvalidArgument
from lanebook_server.journal.receipts import Attempt

_MOST_REMEMBERED = 8


class Modification(NamedTuple):
    """None leaves a field as it is."""

    rate: int | None = None
    start: Micros | None = None
    end: Micros | None = None
    # How much later it is to end, in place of `end`.
    extension: Micros | None = None
    # All that lies ahead, in place of the rate and times.
    steps: Stepped | None = None
    labels: Labels | None = None


async def modify(
    context: Context,
    reservation_id: str,
    asked: Modification,
    etag: str,
    caller: Caller,
    attempt: Attempt,
) -> Decision:
    old = await look_up(context, reservation_id, caller, "reservation.name")
    digest = int.from_bytes(hashlib.sha256(repr(tuple(attempt)).encode()).digest()[:8])
    receipts = (context.open(name).receipts.find(attempt) for name in old.paths)
    if digest in old.extras.modifications or any(receipt is not None for receipt in receipts):
        return Granted(old, replayed=True)
    if old.state not in LIVE:
        raise wrong_state(old, "modified")
    check_etag(old, etag)

    route = await context.route(old.paths, old.owner)
    new = (
        _with_steps(context, route, old, asked.steps)
        if asked.steps
        else _with_times(context, route, old, asked)
    )
    moves: list[Reservation] | Refusal = []
    if new != old:
        # What it was promised as a volume, or as movable, no longer describes it.
        new = new._replace(size=0).with_extras(window=None, movable=False, cost=None)
        moves = await _room_for(context, route, old, new)
    if isinstance(moves, Refusal):
        return moves
    # Giving room up by a new rate or time is never refused, though it may add a step.
    if asked.steps or bits(new.profile) > bits(old.profile):
        check_budgets(context, new, old)
    if asked.labels is not None:
        new = new._replace(labels=asked.labels)
    if old.extras.ends:
        new = new.with_extras(modifications=(*old.extras.modifications, digest)[-_MOST_REMEMBERED:])
    new = new.become(old.state, context.now)
    impacts = await carry_out(context, moves, room.MOVED)
    context.put(new)
    context.open(new.paths[0]).receipts.stage(attempt, context.earliest)
    return Granted(new, impacts=tuple(impacts))


def _with_steps(context: Context, route: Route, old: Reservation, asked: Stepped) -> Reservation:
    context.limits.check("steps_per_request", len(asked.steps) * len(old.paths))
    field = f"reservation.steps[{len(asked.steps) - 1}].end_time"
    check_future(asked.steps[-1][1], context.now, field)
    steps = joined(between(old.profile, EPOCH, route.start) + given_steps(route, asked))
    dips = between(old.extras.dips, EPOCH, route.start)
    if (steps, dips) == (old.profile, old.extras.dips):
        return old
    start = old.start if old.start < route.start else steps[0].start
    return old.reshaped(steps, dips, route.start, (start, steps[-1].end))


def _with_times(
    context: Context, route: Route, old: Reservation, asked: Modification
) -> Reservation:
    present = route.start
    start, end = _new_span(context, route, old, asked)
    had, dips = between(old.profile, present), between(old.extras.dips, present)
    # What it would have ahead if there were no outages.
    nominal = combined(operator.add, had, dips)
    first = max(start, present)
    if asked.rate is not None:
        wanted: Steps = (Step(first, end, asked.rate),)
    else:
        wanted = (
            _lengthened(old, nominal, first, end) if start < old.start or end > old.end else nominal
        )
        wanted = between(wanted, first, end)
    if (start, end, wanted) == (old.start, old.end, nominal):
        return old
    # In a dip it keeps at most what it has, and the rest of what it wants is owed.
    owed = combined(lambda more, dip: dip and more, combined(operator.sub, wanted, had), dips)
    steps = between(old.profile, EPOCH, present) + combined(operator.sub, wanted, owed)
    dips = between(old.extras.dips, EPOCH, present) + owed
    return old.reshaped(joined(steps), joined(dips), present, (start, end))


def _new_span(
    context: Context, route: Route, old: Reservation, asked: Modification
) -> tuple[Seconds, Seconds]:
    start, end, slot = old.start, old.end, route.slot
    if asked.start is not None and floor_to(slot, asked.start) != floor_to(slot, start * MICROS):
        if start < route.start:
            raise FailedPrecondition(f"reservation {old.id!r} has begun, so its start is fixed")
        check_start(route, asked.start, context.now, "reservation.start_time")
        start = max(floor_to(slot, asked.start), route.start)
    if asked.extension is not None:
        end = ceil_to(slot, end * MICROS + asked.extension)
    elif asked.end is not None:
        check_future(asked.end, context.now, "reservation.end_time")
        end = ceil_to(slot, asked.end)
    if end <= start:
        raise InvalidArgument("reservation.end_time", "must be after the start")
    return start, end


def _lengthened(old: Reservation, nominal: Steps, start: Seconds, end: Seconds) -> Steps:
    """Stretches what lies ahead, if it is clear at which rate."""
    if len(nominal) != 1 or nominal[0].rate != old.rate or nominal[0].end != old.end:
        raise FailedPrecondition(
            f"reservation {old.id!r} has a stepped rate; give the constant rate for its new times",
            cause="NEEDS_RATE",
        )
    return (Step(start if start < old.start else nominal[0].start, end, old.rate),)


async def _room_for(
    context: Context, route: Route, old: Reservation, new: Reservation
) -> list[Reservation] | Refusal:
    """Returns the moves that the change needs. Only where it takes more must there be room."""
    ahead = between(new.profile, route.start)
    gains = combined(lambda rate, had: rate if rate > had else 0, ahead, old.profile)
    if not gains:
        return []
    if gains[-1].end > route.end:
        return route.beyond_horizon()
    # A booking that is over a lowered quota may stay as long as it is.
    length = new.end - new.start if new.end - new.start > old.end - old.start else EPOCH
    with context.trial() as trial:
        trial.put(old.lifted())
        if length <= route.longest and route.has_room(gains):
            return []
        refusal = lack_of_room(route, gains, length)
        if isinstance(whole := place_steps(route, ahead), Refusal):
            refusal = refusal._replace(alternative=whole.alternative)
    moves = await room.around(context, new, gains) if length <= route.longest else None
    return refusal if moves is None else moves

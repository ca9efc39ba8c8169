"""Makes good what outages took. Every function here changes a trial's context."""

import operator
from collections.abc import Sequence

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.model.reservation import LIVE, Reservation
from lanebook_server.booking.model.steps import (
    Step,
    Steps,
    between,
    bits,
    coarsened,
    combined,
    joined,
    without_last,
)
from lanebook_server.booking.model.times import EPOCH, FOREVER, Seconds, ceil_to, inward


async def make_up(trial: Context, reservation: Reservation) -> None:
    """Gives a volume that is short the earliest room in its window, under its cap."""
    window = reservation.extras.window
    missing = window.bits - bits(reservation.profile) if window and reservation.size else 0
    if not window or missing <= 0:
        return
    route = await trial.route(reservation.paths, reservation.owner)
    slot, present = route.slot, ceil_to(route.slot, trial.latest)
    # Growing at one end only keeps it within a quota on its duration.
    first = max(window.earliest, present, reservation.start if route.longest < route.end else EPOCH)
    start, end = inward(
        slot, first, min(window.deadline, route.end, reservation.start + route.longest)
    )
    added: list[Step] = []
    look = 512 * slot
    while start < end and missing > 0:
        stop = min(start + look, end)
        free = _whole_slots(_under_cap(reservation, route.free_steps(start, stop)), slot)
        taken = without_last(free, slot, bits(free) - missing)
        added += taken
        start, look, missing = stop, min(4 * look, 2**17 * slot), missing - bits(taken)
        await trial.turns.pause()
    if added and len(added) + len(reservation.steps) < trial.limits.steps_per_reservation:
        steps = combined(operator.add, reservation.profile, joined(added))
        trial.put(reservation.reshaped(steps, reservation.extras.dips, route.start))


async def restore(trial: Context, names: Sequence[str], start: Seconds, end: Seconds) -> None:
    """Gives back the dips within a range where there is room, in order of precedence."""
    dipped: dict[str, Reservation] = {}
    for name in names:
        for stored in trial.open(name).reservations():
            if stored.extras.dips and (reservation := stored.at(trial.now)).state in LIVE:
                dipped[reservation.id] = reservation
            await trial.turns.pause()
    for old in sorted(dipped.values(), key=lambda reservation: reservation.precedence):
        await give_back(trial, old, start, end)


async def give_back(
    trial: Context, reservation: Reservation, start: Seconds = EPOCH, end: Seconds = FOREVER
) -> None:
    """Gives one reservation its dips within a range, where there is room."""
    route = await trial.route(reservation.paths, reservation.owner)
    # A slow clock puts dips beyond the horizon, where the room is unknown.
    if owed := between(reservation.extras.dips, max(start, route.start), min(end, route.end)):
        # In a slot that is longer than the dip, it already takes the room that it needs.
        trial.put(reservation.lifted())
        reservation = _restored(trial, route, reservation, owed)
        trial.put(reservation)
    await make_up(trial, reservation)
    await trial.turns.pause()


def _restored(trial: Context, route: Route, old: Reservation, owed: Steps) -> Reservation:
    free = combined(operator.sub, route.free_steps(owed[0].start, owed[-1].end), old.profile)
    regained = combined(min, owed, _under_cap(old, free))
    steps = combined(operator.add, old.profile, regained)
    if old.size and old.extras.window:
        # What it had made up later is no longer needed.
        present = ceil_to(route.slot, trial.latest)
        ahead = between(steps, present)
        if ahead == coarsened(ahead, route.slot):
            ahead = without_last(ahead, route.slot, bits(steps) - old.extras.window.bits)
            steps = joined(between(steps, EPOCH, present) + ahead)
    return (
        old.reshaped(steps, combined(operator.sub, old.extras.dips, regained), route.start)
        if regained
        else old
    )


def _under_cap(reservation: Reservation, free: Steps) -> Steps:
    """Returns the part of some room that a reservation may add to its own steps."""
    window = reservation.extras.window
    cap = window and (reservation.rate if window.constant else window.max_rate)
    if not cap:
        return free
    return combined(lambda room, own: min(room, cap - own), free, reservation.profile)


def _whole_slots(steps: Steps, slot: Seconds) -> Steps:
    """Returns the rate that steps have throughout each slot."""
    if not steps:
        return ()
    start, end = inward(slot, steps[0].start, steps[-1].end)
    ceiling = (Step(start, end, max(step.rate for step in steps)),) if start < end else ()
    return combined(operator.sub, ceiling, coarsened(combined(operator.sub, ceiling, steps), slot))

"""Moves movable reservations out of the way. Every function here changes a trial's context."""

from collections.abc import Iterable, Sequence

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.rearranging import Divisible, rearranged
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.admission.volume import Amount, earliest_finish
from lanebook_server.booking.model.reservation import LIVE, Reservation
from lanebook_server.booking.model.steps import Step, Steps, between, bits, joined
from lanebook_server.booking.model.times import EPOCH, MICROS, Seconds, ceil_to, inward


def movable_on(
    context: Context, names: Iterable[str], start: Seconds, end: Seconds
) -> list[Reservation]:
    """Returns the live movable reservations that meet a range, newest first."""
    found = {
        reservation.id: reservation
        for name in names
        for reservation in context.open(name).indexes.movable.values()
        if reservation.start < end and start < reservation.end
    }
    live = (each for each in found.values() if each.at(context.now).state in LIVE)
    return sorted(live, key=lambda each: each.created, reverse=True)


def is_in_the_way(reservation: Reservation, routes: Sequence[Route]) -> bool:
    """Whether it has rate where one of some routes, each of one path, has less than no room."""
    probes = tuple([Step(start, end, 0) for start, end, rate in reservation.profile if rate])
    return any(r.members[0].name in reservation.paths and not r.has_room(probes) for r in routes)


async def move_aside(
    trial: Context, names: Sequence[str], start: Seconds, end: Seconds, owner: str | None = None
) -> None:
    """Moves what it can out of a range's slots that are overbooked, or over an owner's quota."""
    own = [await trial.route([name], owner) for name in names]
    routes = [route.without_quotas() for route in own]
    for route in routes:
        if route.members[0].calendar.least_free(start, end) < 0:
            await rearrange(trial, route.members[0].name, start, end)
    if all(route.has_room((Step(start, end, 0),)) for route in own):
        return
    for reservation in movable_on(trial, names, start, end):
        if is_in_the_way(reservation, own if reservation.owner == owner else routes):
            await place_again(trial, reservation)
        await trial.turns.pause()


async def rearrange(
    trial: Context, name: str, start: Seconds, end: Seconds, newcomer: Divisible | None = None
) -> bool:
    """Applies `rearranged`, unless that finds no room or would pass a quota or a limit."""
    moved = await rearranged(trial, name, start, end, newcomer)
    if moved is None:
        return False
    with trial.trial() as attempt:
        for reservation in moved:
            attempt.put(reservation)
            await attempt.turns.pause()
        # The flow spreads a share thinly, and knows little of quotas. Placing each volume again,
        # with the others where the flow put them, mends both.
        for reservation in moved:
            if not await place_again(attempt, reservation):
                route = await attempt.route([name], reservation.owner)
                if route.members[0].quota or _has_too_many(attempt, reservation.steps):
                    return False
        changed = attempt.changed
    for reservation in changed.values():
        trial.put(reservation)
    return True


async def place_again(trial: Context, reservation: Reservation) -> Reservation | None:
    """Puts what has not begun of a reservation at its best place in its window, if it has one."""
    await trial.turns.pause()
    route = await trial.route(reservation.paths, reservation.owner)
    present = movable_from(trial, route, reservation)
    if present is None:
        return None
    trial.put(reservation.lifted(present))
    kept = between(reservation.profile, EPOCH, present)
    steps = await _best_place(trial, route, reservation, present, kept)
    if not steps or _has_too_many(trial, kept + steps):
        trial.put(reservation)
        return None
    steps, dips = joined(kept + steps), reservation.extras.dips
    if bits(steps) >= 8 * reservation.size:
        dips = between(dips, EPOCH, present)
    moved = reservation.reshaped(steps, dips, present)
    trial.put(moved)
    return moved


def movable_from(context: Context, route: Route, reservation: Reservation) -> Seconds | None:
    """Returns the time from which a reservation may be rearranged; None if no part of it may."""
    window, present = reservation.extras.window, ceil_to(route.slot, context.latest)
    if window is None or reservation.end <= present:
        return None
    is_whole = window.constant or not reservation.size
    return None if is_whole and reservation.start < present else present


def _has_too_many(context: Context, steps: Steps) -> bool:
    return len(steps) > context.limits.steps_per_reservation


async def _best_place(
    trial: Context, route: Route, reservation: Reservation, present: Seconds, kept: Steps
) -> Steps:
    window = reservation.extras.window
    assert window is not None
    limit = min(window.deadline, route.end, kept[0].start + route.longest if kept else route.end)
    start, end = inward(route.slot, max(window.earliest, present), limit)
    if not reservation.size:
        length = ceil_to(route.slot, (reservation.end - reservation.start) * MICROS)
        found = route.fit(start, end, length, reservation.rate, window.latest)
        return () if found is None else (Step(found, found + length, reservation.rate),)
    left = 8 * reservation.size if window.constant else bits(reservation.profile) - bits(kept)
    if not left:
        return ()
    amount = Amount.of(left, route.slot, window.max_rate, window.constant)
    return (await earliest_finish(trial.turns, route, amount, start, end))[0]

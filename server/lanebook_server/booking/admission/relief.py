"""Makes room after capacity has been taken away. Every function here changes a trial's context.

First what is movable moves. In an outage, what was booked by its ends is then rerouted. Whatever
is still in the way is lifted off the calendars and put back in order of precedence, so that only
those which must lose anything do.
"""

import operator
from collections.abc import Sequence

from lanebook_server.booking.admission import routing
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.dips import make_up
from lanebook_server.booking.admission.lifecycle import in_state
from lanebook_server.booking.admission.moving import is_in_the_way, move_aside
from lanebook_server.booking.model.path import path_id
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.reservation import LIVE, Reservation, State
from lanebook_server.booking.model.steps import between, combined
from lanebook_server.booking.model.times import Seconds
from lanebook_server.booking.state.indexes import loads_of
from lanebook_server.calls.errors import FailedPrecondition
from lanebook_server.topology.graph import Link


async def in_the_way(
    trial: Context, names: Sequence[str], start: Seconds, end: Seconds
) -> list[Reservation]:
    """Moves what it can, and returns by precedence what is left in the overbooked slots."""
    await move_aside(trial, names, start, end)
    found: dict[str, Reservation] = {}
    for name in names:
        route, beyond = await trial.route([name]), []
        calendar = route.members[0].calendar
        if not (calendar.is_overbooked() or end > calendar.last):
            continue
        for stored in trial.open(name).reservations():
            if stored.end > calendar.last:
                beyond.append(stored)
            if stored.start < end and start < stored.end:
                reservation = stored.at(trial.now)
                if reservation.state in LIVE and is_in_the_way(reservation, [route]):
                    found[reservation.id] = reservation
            await trial.turns.pause()
        _check_beyond_horizon(trial, name, calendar.last, beyond)
    return sorted(found.values(), key=lambda reservation: reservation.precedence)


async def displace(trial: Context, reservations: Sequence[Reservation], reason: str) -> None:
    await _lift(trial, reservations)
    for reservation in reservations:
        fits = (await trial.route(reservation.paths)).has_room(
            between(reservation.profile, reservation.extras.rerouted)
        )
        trial.put(reservation if fits else in_state(trial, reservation, State.DISPLACED, reason))
        await trial.turns.pause()


async def reduce(
    trial: Context, reservations: Sequence[Reservation], start: Seconds, end: Seconds
) -> None:
    """Gives each the room that is left for it in a range. Volumes then make up what they lost."""
    await _lift(trial, reservations)
    reduced = []
    for old in reservations:
        route = await trial.route(old.paths)
        low, high = max(start, old.start, old.extras.rerouted), min(end, old.end)
        lost = combined(operator.sub, between(old.profile, low, high), route.free_steps(low, high))
        new = old
        if lost:
            steps = combined(operator.sub, old.profile, lost)
            new = old.reshaped(steps, combined(operator.add, old.extras.dips, lost), route.start)
            reduced.append(new)
        trial.put(new)
        await trial.turns.pause()
    for reservation in reduced:
        await make_up(trial, reservation)


async def reroute(
    trial: Context, reservations: Sequence[Reservation], names: Sequence[str]
) -> list[Reservation]:
    """Gives other routes to those booked by their ends, newest first. Returns who is in the way."""
    routes = {name: await trial.route([name]) for name in names}

    def is_blocking(reservation: Reservation) -> bool:
        return is_in_the_way(reservation, [routes[n] for n in reservation.paths if n in routes])

    staying = []
    for reservation in reversed(reservations):
        if not (
            reservation.extras.ends
            and is_blocking(reservation)
            and await _reroute(trial, reservation)
        ):
            staying.append(reservation)
        await trial.turns.pause()
    return [reservation for reservation in reversed(staying) if is_blocking(reservation)]


async def _reroute(trial: Context, old: Reservation) -> bool:
    ends, route = old.extras.ends, await trial.route(old.paths)
    has_begun, ahead = old.start < route.start, between(old.profile, route.start)
    if not (ends and ahead) or (has_begun and not trial.is_sure_about(old)):
        return False

    async def usable(link: Link) -> bool:
        if route.slot % link.slot:
            return False
        own = await trial.peek(link.name, old.owner, Seconds(1))
        # A quota that was lowered does not keep it off the links that it has.
        return own.without_quotas().has_room(ahead) if link.name in old.paths else own.admits(ahead)

    trial.put(old.lifted())
    # Without a second route, one that is whole is better than two with a dip.
    for wanted in dict.fromkeys([ends, ends._replace(protect=False)]):
        found = await routing.routes_over(trial, wanted, usable)
        names = routing.names_of(found or ())
        # The search only peeked at the links, so they are held and asked again.
        await trial.route(names)
        if found and all([await usable(link) for way in found for link in way]):
            is_new = has_begun and not set(names) <= set(old.paths)
            new = old._replace(paths=names).with_extras(
                protection=len(names) - len(found[0]),
                rerouted=route.start if is_new else old.extras.rerouted,
            )
            trial.put(new)
            return True
    trial.put(old)
    return False


async def _lift(trial: Context, reservations: Sequence[Reservation]) -> None:
    for reservation in reservations:
        trial.put(reservation.lifted())
        await trial.turns.pause()


def _check_beyond_horizon(
    trial: Context, name: str, start: Seconds, beyond: list[Reservation]
) -> None:
    """Bookings lie beyond the calendar only if a clock is or was wrong, and must still fit."""
    if beyond:
        path, end = trial.path(name), max(reservation.end for reservation in beyond)
        booked, capacity = (
            Profile.total(loads_of(beyond, path.slot), path.slot).within(start, end),
            path.usable(start, end),
        )
        if any(
            (booked.at(times) > capacity.at(times)).any()
            for times in (booked.times, capacity.times)
        ):
            raise FailedPrecondition(
                f"bookings beyond the horizon of {path_id(name)} are in the way; "
                "check the server's clock, or cancel them"
            )

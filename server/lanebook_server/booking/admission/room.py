"""Makes room for a request that does not fit: by moving others, and if it may, by pre-empting.

Each function here leaves its context as it was, and returns what would have to change.
"""

from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.lifecycle import in_state
from lanebook_server.booking.admission.moving import movable_from, movable_on, move_aside, rearrange
from lanebook_server.booking.admission.placement import given_steps, place, span
from lanebook_server.booking.admission.rearranging import Divisible
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.admission.volume import Amount
from lanebook_server.booking.model.decision import Refusal
from lanebook_server.booking.model.request import Fixed, Request, Stepped, Volume
from lanebook_server.booking.model.reservation import LIVE, Extras, Reservation, State, Window
from lanebook_server.booking.model.steps import Step, Steps
from lanebook_server.booking.model.times import MICROS, Micros

MOVED = "moved to make room for another booking"

# How many places are tried for a request whose room cannot be found exactly.
_TRIES = 8
# No id has a line break, so this one is free for the request while room is tried for it.
_STAND_IN = "\n"


class Room(NamedTuple):
    steps: Steps
    # Other reservations, as they must become.
    changed: Sequence[Reservation] = ()


async def by_moving(context: Context, request: Request, route: Route) -> Room | None:
    demand, names = request.demand, route.names
    start, end = span(route, demand, context.now)
    if end <= start or not any(context.open(name).indexes.movable for name in names):
        return None
    if isinstance(demand, Volume) and not demand.constant and len(names) == 1:
        if room := await _by_flow(context, request, demand, route):
            return room
        if _flow_was_exact(context, route):
            return None
    for steps in [steps async for steps in _places_to_try(context, request, route)]:
        newcomer = _stand_in(request, route).reshaped(steps, (), route.start)
        if (changed := await around(context, newcomer, steps)) is not None:
            return Room(steps, changed)
    return None


async def around(
    context: Context, reservation: Reservation, gains: Steps
) -> list[Reservation] | None:
    """Returns the moves that let a reservation have its steps, where `gains` says they are new."""
    with context.trial() as trial:
        trial.put(reservation)
        await move_aside(trial, reservation.paths, gains[0].start, gains[-1].end, reservation.owner)
        route = await trial.route(reservation.paths, reservation.owner)
        if not route.has_room(tuple(Step(start, end, 0) for start, end, _ in gains)):
            return None
        return _others(trial, reservation)


async def by_preempting(context: Context, request: Request, route: Route) -> Room | None:
    """Displaces all of lower priority, and then puts back each that leaves room for the request.

    They go back in order of precedence. Trying half of them at a time gives the same result sooner.
    """
    lower = await _of_lower_priority(context, request, route)
    reason = f"pre-empted by a booking of priority {request.priority}"
    ended = {each.id: in_state(context, each, State.DISPLACED, reason) for each in lower}

    with context.trial() as trial:

        async def put(reservations: Sequence[Reservation]) -> None:
            for reservation in reservations:
                trial.put(reservation)
                await trial.turns.pause()

        async def find() -> Room | None:
            live = await trial.route(route.names, request.owner)
            placed = await place(trial.turns, live, request.demand, trial.now)
            return (
                await by_moving(trial, request, live)
                if isinstance(placed, Refusal)
                else Room(placed)
            )

        await put(list(ended.values()))
        room = await find() if lower else None
        groups, victims = [lower] if room else [], []
        while groups:
            group = groups.pop()
            await put(group)
            if found := await find():
                room = found
                continue
            await put([ended[each.id] for each in group])
            if half := len(group) // 2:
                groups += group[half:], group[:half]
            else:
                victims.append(ended[group[0].id])
    return room and Room(room.steps, [*victims, *room.changed])


async def _of_lower_priority(context: Context, request: Request, route: Route) -> list[Reservation]:
    start, end = span(route, request.demand, context.now)
    found = {}
    for name in route.names:
        for stored in context.open(name).reservations():
            if (
                stored.start < end
                and start < stored.end
                and stored.extras.priority < request.priority
            ):
                reservation = stored.at(context.now)
                if reservation.state in LIVE:
                    found[reservation.id] = reservation
            await context.turns.pause()
    return sorted(found.values(), key=lambda reservation: reservation.precedence)


async def _by_flow(context: Context, request: Request, demand: Volume, route: Route) -> Room | None:
    start, end = span(route, demand, context.now)
    amount = Amount.of(8 * demand.size, route.slot, demand.max_rate, constant=False)
    quota = route.members[0].quota
    cap = amount.cap if not quota or quota.max_rate is None else min(amount.cap, quota.max_rate)
    extras = Extras(Window(start, end, demand.max_rate))
    stand_in = _stand_in(request, route)._replace(size=demand.size, extras=extras)
    with context.trial() as trial:
        newcomer = Divisible(start, end, cap, (), stand_in, amount.units)
        if not await rearrange(trial, route.names[0], start, end, newcomer):
            return None
        return Room(trial.changed[stand_in.id].profile, _others(trial, stand_in))


def _flow_was_exact(context: Context, route: Route) -> bool:
    """Whether the flow knew of all that can move on a path, and of all that limits it."""
    shard = context.open(route.names[0])
    return not context.path(shard.name).quota_changes and all(
        each.size
        and len(each.paths) == 1
        and not (each.extras.window and each.extras.window.constant)
        for each in shard.indexes.movable.values()
    )


async def _places_to_try(context: Context, request: Request, route: Route) -> AsyncIterator[Steps]:
    """Yields places that the request could have if nothing movable were in the way."""
    demand = request.demand
    if isinstance(demand, Fixed | Stepped):
        steps = given_steps(route, demand)
        if steps[-1].end <= route.end and steps[-1].end - steps[0].start <= route.longest:
            yield steps
        return
    start, end = span(route, demand, context.now)
    with context.trial() as trial:
        for reservation in movable_on(trial, route.names, start, end):
            present = movable_from(trial, await trial.route(reservation.paths), reservation)
            if present is not None:
                trial.put(reservation.lifted(present))
            await trial.turns.pause()
        live, places = await trial.route(route.names, request.owner), dict[Steps, None]()
        for part in range(_TRIES):
            shift = Micros((end - start) * MICROS * part // _TRIES)
            if getattr(demand, "latest", False):
                narrowed = demand._replace(deadline=end * MICROS - shift)
            else:
                narrowed = demand._replace(earliest=start * MICROS + shift)
            placed = await place(trial.turns, live, narrowed, trial.now)
            if isinstance(placed, Refusal):
                break
            places[placed] = None
    for steps in places:
        yield steps


def _stand_in(request: Request, route: Route) -> Reservation:
    """Returns a reservation for the request that has no steps yet."""
    key, created = _STAND_IN + route.names[0], Micros(0)
    return Reservation(
        key, route.start, route.end, 0, 0, created, created, route.names, request.owner
    )


def _others(trial: Context, reservation: Reservation) -> list[Reservation]:
    return [each for each in trial.changed.values() if each.id != reservation.id]

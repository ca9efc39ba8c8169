"""The one decision on a request, whichever way it came: singly, in a batch, or from a rule."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lanebook_server.booking.admission import cheapest, room, routing
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.impacts import carry_out
from lanebook_server.booking.admission.placement import place, refusal_of_all, window
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.model.decision import Decision, Excess, Granted, Reason, Refusal
from lanebook_server.booking.model.path import path_id
from lanebook_server.booking.model.request import Flexible, Request, Stepped, Volume
from lanebook_server.booking.model.reservation import (
    PLAIN,
    Cost,
    Extras,
    Reservation,
    State,
    Window,
)
from lanebook_server.booking.model.steps import Steps, bits
from lanebook_server.booking.model.times import FOREVER, MICROS, Micros
from lanebook_server.calls.errors import AlreadyExists


class _Candidate(NamedTuple):
    route: Route
    # How many of its last paths are a second route.
    protection: int = 0


class _Placed(NamedTuple):
    candidate: _Candidate
    steps: Steps
    cost: Cost | None = None
    # Other reservations, as they must become to leave it room.
    changed: Sequence[Reservation] = ()


async def admit(context: Context, request: Request) -> Decision:
    """Books a request if there is room, or room can be made."""
    # 1. A repeat gets what it got before.
    fingerprint = request.fingerprint()
    if known := context.find(request.id):
        if (known.fingerprint, known.owner) != (fingerprint, request.owner):
            raise AlreadyExists(
                "reservation_id", f"{request.id!r} is the id of a different request"
            )
        return Granted(known, replayed=True)
    # Whatever the answer, it is wrong if another server has booked this id.
    context.transaction.unclaimed.add(request.id)

    # 2. Find the routes that it may take, each within its owner's quotas.
    candidates = await _candidates(context, request)
    if isinstance(candidates, Refusal):
        return candidates

    # 3. Place it on the best of them. Failing that, make room.
    placed = await _place(context, request, candidates)
    if isinstance(placed, Refusal):
        if request.ends:
            return await routing.explained(
                context, request, request.ends, candidates[0].route, placed
            )
        return placed

    # 4. Stage the booking, with whatever must give way. The caller's round commits them together.
    reservation = _reservation(context, request, fingerprint, placed)
    check_budgets(context, reservation)
    impacts = await carry_out(context, placed.changed, room.MOVED) if placed.changed else ()
    context.create(reservation)
    notes = _notes(context, request) if len(request.paths) > 1 else ()
    return Granted(reservation, False, tuple(impacts), notes)


def check_budgets(
    context: Context, reservation: Reservation, old: Reservation | None = None
) -> None:
    limits, more = context.limits, len(reservation.steps) - len(old.steps if old else ())
    limits.check("reservations", len(context.directory.homes) + 1 if old is None else 0)
    if more > 0:
        limits.check("steps_per_reservation", len(reservation.steps))
        limits.check("steps_per_request", len(reservation.steps) * len(reservation.paths))
        for name in reservation.paths:
            limits.check("steps_per_path", context.open(name).indexes.step_count + more)
        total = sum(shard.indexes.step_count for shard in context.directory.shards())
        limits.check("total_steps", total + more * len(reservation.paths))


async def _candidates(context: Context, request: Request) -> list[_Candidate] | Refusal:
    owner, candidates = request.owner, []
    if request.ends:
        choices = await routing.choices(context, request, request.ends)
        if isinstance(choices, Refusal):
            return choices
        for routes in choices:
            names = routing.names_of(routes)
            context.limits.check("paths_per_request", len(names))
            candidates.append(
                _Candidate(await context.route(names, owner), len(names) - len(routes[0]))
            )
    else:
        for index, name in enumerate(request.paths):
            context.open(name, f"paths[{index}]")
        for names in zip(request.paths, strict=True) if request.any_path else [request.paths]:
            candidates.append(_Candidate(await context.route(names, owner)))
    if not request.priority:
        return candidates
    excesses = [_priority_excess(request, candidate.route) for candidate in candidates]
    allowed = [each for each, excess in zip(candidates, excesses, strict=True) if not excess]
    return allowed or Refusal(Reason.OVER_QUOTA, excess=excesses[0])


def _priority_excess(request: Request, route: Route) -> Excess | None:
    for name, _, quota, _ in route.members:
        highest = quota.max_priority if quota else None
        if request.priority > (highest or 0) and not (highest is None and request.privileged):
            owner = quota.owner if quota else request.owner
            return Excess(owner, name, "max_priority", highest or 0, highest or 0)
    return None


async def _place(
    context: Context, request: Request, candidates: list[_Candidate]
) -> _Placed | Refusal:
    demand, series = request.demand, None
    if request.cheapest and isinstance(demand, Flexible | Volume):
        series = cheapest.open_series(context, request.cheapest)
        demand = cheapest.within_series(series, demand, context.now)
        request = request._replace(demand=demand)
    fits: list[_Placed] = []
    refusals: list[Refusal] = []
    for candidate in candidates:
        if isinstance(demand, Stepped):
            steps = len(demand.steps) * len(candidate.route.members)
            context.limits.check("steps_per_request", steps)
        if fits or refusals:
            await context.turns.pause()
        outcome = await place(context.turns, candidate.route, demand, context.now)
        if isinstance(outcome, Refusal):
            refusals.append(outcome)
        else:
            fits.append(_Placed(candidate, outcome))
    if len(fits) > 1:
        fits.sort(key=lambda fit: fit.steps[-1].end, reverse=getattr(demand, "latest", False))
    if not fits and (made := await _make_room(context, request, candidates)):
        fits = [made]
    if series and isinstance(demand, Flexible | Volume):
        priced = await _cheapest(context, series, demand, candidates, fits)
        fits = [priced] if priced else []
    return fits[0] if fits else refusal_of_all(refusals)


async def _make_room(
    context: Context, request: Request, candidates: list[_Candidate]
) -> _Placed | None:
    for means in (room.by_moving, room.by_preempting) if request.preempt else (room.by_moving,):
        for candidate in candidates:
            if made := await means(context, request, candidate.route):
                return _Placed(candidate, made.steps, None, made.changed)
    return None


async def _cheapest(
    context: Context,
    series: cheapest.TimedSeries,
    demand: Flexible | Volume,
    candidates: list[_Candidate],
    fits: list[_Placed],
) -> _Placed | None:
    """`fits` has the earliest first. One for which room was made stays where it is."""
    if not fits:
        # A window that the series does not cover is an error, whether or not there is room.
        await cheapest.cheapest(context, candidates[0].route, series, demand)
    best, least, earliest = None, 0.0, 0.0
    for fit in fits:
        prices, steps = await cheapest.cheapest(context, fit.candidate.route, series, demand)
        steps = min(steps or fit.steps, fit.steps, key=prices.cost)
        if best is None:
            earliest = prices.cost(fit.steps)
        if best is None or prices.cost(steps) < least:
            best, least = fit._replace(steps=steps), prices.cost(steps)
    return best and best._replace(cost=Cost(least, earliest))


def _reservation(
    context: Context, request: Request, fingerprint: int, placed: _Placed
) -> Reservation:
    steps, names, demand = placed.steps, placed.candidate.route.names, request.demand
    created, end = context.next_created(names), steps[-1].end
    return Reservation(
        request.id,
        steps[0].start,
        end,
        max(step.rate for step in steps) if len(steps) > 1 else steps[0].rate,
        fingerprint,
        created,
        created,
        request.paths if names == request.paths else names,
        request.owner,
        state=State.HELD if request.hold else State.CONFIRMED,
        expiry=min(context.now + request.hold, end * MICROS) if request.hold else Micros(0),
        size=demand.size if isinstance(demand, Volume) else 0,
        labels=request.labels,
        steps=steps if len(steps) > 1 else (),
        extras=_extras(context, request, placed),
    )


def _extras(context: Context, request: Request, placed: _Placed) -> Extras:
    demand, (route, protection), promised = request.demand, placed.candidate, None
    if isinstance(demand, Volume) or (request.movable and isinstance(demand, Flexible)):
        start, deadline = window(route.slot, demand, context.now)
        promised = Window(start, route.end if request.movable and deadline == FOREVER else deadline)
        if isinstance(demand, Volume):
            booked = bits(placed.steps)
            promised = promised._replace(
                max_rate=demand.max_rate, bits=booked, constant=demand.constant
            )
        else:
            promised = promised._replace(latest=demand.latest)
    elif not (request.priority or request.ends or request.recurrence or placed.cost):
        return PLAIN
    return Extras(
        promised,
        request.movable,
        request.priority,
        request.ends,
        protection,
        recurrence=request.recurrence,
        cost=placed.cost,
    )


def _notes(context: Context, request: Request) -> tuple[str, ...]:
    paths = [] if request.any_path else map(context.path, request.paths)
    return tuple(
        f"the route does not join: {path_id(left.name)} ends at {left.target}, "
        f"and {path_id(right.name)} starts at {right.source}"
        for left, right in pairwise(paths)
        if left.target and right.source and left.target != right.source
    )

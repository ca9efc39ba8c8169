"""Finds where a demand fits on a route, or why it does not. Nothing here changes a calendar."""

from collections.abc import Sequence

from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.admission.turns import Turns
from lanebook_server.booking.admission.volume import place_volume
from lanebook_server.booking.model.decision import Reason, Refusal
from lanebook_server.booking.model.request import (
    DEMAND_FIELDS,
    Demand,
    Fixed,
    Flexible,
    Stepped,
    Volume,
)
from lanebook_server.booking.model.steps import Step, Steps, between, coarsened
from lanebook_server.booking.model.times import (
    FOREVER,
    MICROS,
    Micros,
    Seconds,
    ceil_to,
    floor_to,
    outward,
    spelled,
)
from lanebook_server.calls.errors import InvalidArgument

# A start of "now" on the client has aged by the time it is decided.
START_GRACE = Seconds(60) * MICROS
# The demands whose times are given, and need no search.
_GIVEN = Fixed, Stepped


async def place(turns: Turns, route: Route, demand: Demand, now: Micros) -> Steps | Refusal:
    check_times(route, demand, now)
    if isinstance(demand, _GIVEN):
        return place_steps(route, given_steps(route, demand))
    placed = await _search(turns, route, demand, now)
    if isinstance(placed, Refusal) and any(member.quota for member in route.members):
        # The quota is to blame if it would fit without.
        unlimited = await _search(turns, route.without_quotas(), demand, now)
        if not isinstance(unlimited, Refusal):
            excess = route.excess(unlimited, unlimited[-1].end - unlimited[0].start)
            return Refusal(
                Reason.OVER_QUOTA, (), placed.missing_bytes, placed.alternative, None, excess
            )
    return placed


def place_steps(route: Route, steps: Steps) -> Steps | Refusal:
    """Checks steps that cannot shift."""
    if route.admits(steps):
        return steps
    start, end = steps[0].start, steps[-1].end
    if end > route.end:
        return route.beyond_horizon()
    alternative = None
    if len(steps) == 1:
        first, length = (ceil_to(route.slot, time * MICROS) for time in (start, end - start))
        alternative = _first_fit(route, first, length, steps[0].rate)
    return lack_of_room(route, steps, end - start)._replace(alternative=alternative)


def lack_of_room(route: Route, steps: Steps, length: Seconds) -> Refusal:
    if excess := route.excess(steps, length):
        return Refusal(Reason.OVER_QUOTA, excess=excess)
    return Refusal(Reason.NO_CAPACITY, route.shortfalls(steps))


def given_steps(route: Route, demand: Fixed | Stepped) -> Steps:
    """Returns a demand on the route's slots, without those that have passed."""
    if isinstance(demand, Fixed):
        start = max(floor_to(route.slot, demand.start or Micros(0)), route.start)
        return (Step(start, ceil_to(route.slot, demand.end), demand.rate),)
    second = Seconds(1)
    steps = (Step(floor_to(second, s), ceil_to(second, e), rate) for s, e, rate in demand.steps)
    return between(coarsened(steps, route.slot), route.start)


def window(slot: Seconds, demand: Flexible | Volume, now: Micros) -> tuple[Seconds, Seconds]:
    """Returns the whole slots that a demand may use, whatever the horizon."""
    start = ceil_to(slot, max(demand.earliest or now, now))
    return start, FOREVER if demand.deadline is None else floor_to(slot, demand.deadline)


def span(route: Route, demand: Demand, now: Micros) -> tuple[Seconds, Seconds]:
    """Returns the range within which a demand would be booked."""
    if isinstance(demand, _GIVEN):
        steps = given_steps(route, demand)
        return outward(route.slot, steps[0].start, steps[-1].end)
    start, deadline = window(route.slot, demand, now)
    return start, min(deadline, route.end)


def check_times(route: Route, demand: Demand, now: Micros) -> None:
    if isinstance(demand, Fixed):
        check_future(demand.end, now, "fixed.end_time")
        if demand.start is not None:
            check_start(route, demand.start, now, "fixed.start_time")
    elif isinstance(demand, Stepped):
        check_future(demand.steps[-1][1], now, f"stepped.steps[{len(demand.steps) - 1}].end_time")
    elif demand.deadline is not None:
        check_future(demand.deadline, now, f"{DEMAND_FIELDS[type(demand)]}.deadline_time")


def check_start(route: Route, start: Micros, now: Micros, field: str) -> None:
    if start < now - START_GRACE and start < floor_to(route.slot, now) * MICROS:
        raise InvalidArgument(field, f"{spelled(start // MICROS)} is in a slot that has passed")


def check_future(time: Micros, now: Micros, field: str) -> None:
    if time <= now:
        raise InvalidArgument(field, f"{spelled(time // MICROS)} is in the past")


def refusal_of_all(refusals: Sequence[Refusal]) -> Refusal:
    """Sums up the refusals of all the routes that a request could have taken."""
    shortfalls = {each.path: each for refusal in refusals for each in refusal.shortfalls}
    return min(refusals, key=lambda refusal: refusal.reason)._replace(
        shortfalls=tuple(shortfalls.values()),
        missing_bytes=min(refusal.missing_bytes for refusal in refusals),
        alternative=min((r.alternative for r in refusals if r.alternative), default=None),
    )


async def _search(
    turns: Turns, route: Route, demand: Flexible | Volume, now: Micros
) -> Steps | Refusal:
    start, deadline = window(route.slot, demand, now)
    end = min(deadline, route.end)
    placed: Steps | Refusal
    if isinstance(demand, Flexible):
        placed = _place_flexible(route, demand, start, end)
    else:
        placed = await place_volume(turns, route, demand, start, end)
    if isinstance(placed, Refusal) and placed.reason is Reason.WINDOW_TOO_SHORT and end < deadline:
        return placed._replace(reason=Reason.BEYOND_HORIZON, horizon=route.beyond_horizon().horizon)
    return placed


def _place_flexible(
    route: Route, demand: Flexible, start: Seconds, end: Seconds
) -> Steps | Refusal:
    length, rate = ceil_to(route.slot, demand.duration), demand.rate
    found = route.fit(start, end, length, rate, last=demand.latest)
    if found is not None:
        return (Step(found, found + length, rate),)
    # Every start that ends by `end` has been tried.
    alternative = _first_fit(route, max(start, end - length + route.slot), length, rate)
    if start + length > end:
        return Refusal(Reason.WINDOW_TOO_SHORT, alternative=alternative)
    preferred = end - length if demand.latest else start
    shortfalls = route.shortfalls((Step(preferred, preferred + length, rate),))
    return Refusal(Reason.NO_CAPACITY, shortfalls, alternative=alternative)


def _first_fit(
    route: Route, start: Seconds, length: Seconds, rate: int
) -> tuple[Seconds, Seconds] | None:
    found = route.fit(start, route.end, length, rate)
    return None if found is None else (found, found + length)

"""Finds where a demand fits on a route, or why it does not. Nothing here changes a calendar."""

from collections.abc import Sequence

from lanebook_server.booking.admission.route import Fit, Route
from lanebook_server.booking.admission.volume import place_volume
from lanebook_server.booking.model.request import (
    DEMAND_FIELDS,
    Demand,
    Fixed,
    Flexible,
    Reason,
    Refusal,
)
from lanebook_server.booking.model.times import MICROS, ceil_to, floor_to, spelled
from lanebook_server.calls.errors import InvalidArgument

# A start of "now" on the client has aged by the time it is decided.
START_GRACE = 60 * MICROS


def place(route: Route, demand: Demand, now: int) -> Fit | Refusal:
    if isinstance(demand, Fixed):
        check_future(demand.end, now, "fixed.end_time")
        start = fixed_start(route, demand.start, now, "fixed.start_time")
        return place_window(route, start, ceil_to(route.slot, demand.end), demand.rate)

    start = ceil_to(route.slot, max(demand.earliest or 0, now))
    deadline = None
    if demand.deadline is not None:
        check_future(demand.deadline, now, f"{DEMAND_FIELDS[type(demand)]}.deadline_time")
        deadline = floor_to(route.slot, demand.deadline)
    if deadline is not None and deadline <= route.end:
        end, too_short = deadline, Refusal(Reason.WINDOW_TOO_SHORT)
    else:
        end, too_short = route.end, route.beyond_horizon()
    if isinstance(demand, Flexible):
        return _place_flexible(route, demand, start, end, too_short)
    return place_volume(route, demand, start, end, too_short)


def place_on_any(routes: Sequence[Route], demand: Demand, now: int) -> tuple[int, Fit] | Refusal:
    """Returns the index of the best route and the fit there, or a refusal that covers them all."""
    outcomes = [place(route, demand, now) for route in routes]
    fits = [(index, fit) for index, fit in enumerate(outcomes) if isinstance(fit, Fit)]
    if fits:
        best = max if isinstance(demand, Flexible) and demand.latest else min
        return best(fits, key=lambda found: found[1].end)
    refusals = [refusal for refusal in outcomes if isinstance(refusal, Refusal)]
    return min(refusals, key=lambda refusal: refusal.reason)._replace(
        shortfalls=tuple(shortfall for refusal in refusals for shortfall in refusal.shortfalls),
        missing_bytes=min(refusal.missing_bytes for refusal in refusals),
        alternative=min((r.alternative for r in refusals if r.alternative), default=None),
    )


def place_window(route: Route, start: int, end: int, rate: int) -> Fit | Refusal:
    if end > route.end:
        return route.beyond_horizon()
    if route.has_room(start, end, rate):
        return Fit(start, end, rate)
    earliest, length = (ceil_to(route.slot, time * MICROS) for time in (start, end - start))
    return Refusal(
        Reason.NO_CAPACITY,
        route.shortfalls(start, end, rate),
        alternative=_alternative(route, earliest, length, rate),
    )


def fixed_start(route: Route, start: int | None, now: int, field: str) -> int:
    if start is None:
        return route.start
    if start < min(floor_to(route.slot, now) * MICROS, now - START_GRACE):
        raise InvalidArgument(field, f"{spelled(start // MICROS)} is in a slot that has passed")
    return max(floor_to(route.slot, start), route.start)


def check_future(time: int, now: int, field: str) -> None:
    if time <= now:
        raise InvalidArgument(field, f"{spelled(time // MICROS)} is in the past")


def _place_flexible(
    route: Route, demand: Flexible, start: int, end: int, too_short: Refusal
) -> Fit | Refusal:
    length = ceil_to(route.slot, demand.duration)
    found = route.fit(start, end, length, demand.rate, last=demand.latest)
    if found is not None:
        return Fit(found, found + length, demand.rate)
    # Every start that ends by `end` has been tried.
    untried = max(start, end - length + route.slot)
    alternative = _alternative(route, untried, length, demand.rate)
    if start + length > end:
        return too_short._replace(alternative=alternative)
    preferred = end - length if demand.latest else start
    shortfalls = route.shortfalls(preferred, preferred + length, demand.rate)
    return Refusal(Reason.NO_CAPACITY, shortfalls, alternative=alternative)


def _alternative(route: Route, start: int, length: int, rate: int) -> tuple[int, int] | None:
    found = route.fit(start, route.end, length, rate)
    return None if found is None else (found, found + length)

"""Finds the routes between two ends that a demand can take."""

import functools
from collections.abc import Awaitable, Callable, Iterator

import numpy as np

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.placement import given_steps, place, window
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.model.decision import Reason, Refusal
from lanebook_server.booking.model.request import Demand, Fixed, Flexible, Request, Stepped, Volume
from lanebook_server.booking.model.steps import Step, Steps
from lanebook_server.booking.model.times import MICROS, Seconds, ceil_to, floor_to
from lanebook_server.calls.errors import NotFound
from lanebook_server.topology import alternatives, search
from lanebook_server.topology.graph import Ends, Graph, Link, Routes, total_metric

# A volume chooses among this many of the shortest routes.
_SHORTEST_FEW = 8
_MOST_KNOWN = 10_000
# A flexible search looks at this many starts, and then at eight times as many, up to the second.
_FIRST_STARTS, _MOST_STARTS = 2**11, 2**17
# A search reads paths that it does not hold. If they have changed by the time it does, it repeats.
_SEARCHES = 3


def names_of(routes: Routes) -> tuple[str, ...]:
    return tuple([link.name for route in routes for link in route])


async def choices(context: Context, request: Request, ends: Ends) -> list[Routes] | Refusal:
    """Returns the routes to choose among, best first. If none has room, the shortest."""
    demand = request.demand
    has_few = (isinstance(demand, Volume) or request.cheapest) and not ends.protect
    known = await shortest_routes(context, ends, _SHORTEST_FEW if has_few else 1)
    if not known:
        return Refusal(Reason.NOT_CONNECTED, gap=gap(ends))
    if isinstance(demand, Volume) or request.cheapest:
        return known
    if best := await best_routes(context, ends, demand, request.owner, known[0]):
        return [best]
    if request.preempt and not ends.protect:
        return await shortest_routes(context, ends, _SHORTEST_FEW)
    return known


async def best_routes(
    context: Context, ends: Ends, demand: Fixed | Stepped | Flexible, owner: str, shortest: Routes
) -> Routes | None:
    """Returns the routes with the best start, and then the least metric, that have room."""
    graph, sign = context.directory.graph(), -1 if getattr(demand, "latest", False) else 1
    is_flexible = isinstance(demand, Flexible)

    async def rank(routes: Routes) -> tuple[int, int, Routes] | None:
        route = await context.route(names_of(routes), owner)
        placed = await place(context.turns, route, demand, context.now)
        if isinstance(placed, Refusal):
            return None
        return sign * placed[0].start * is_flexible, total_metric(routes), routes

    best = await rank(shortest)
    if best and not is_flexible:
        return shortest
    for grid in map(Seconds, graph.grids):
        for _ in range(_SEARCHES):
            if isinstance(demand, Flexible):
                # Another route must start better than the shortest, or as well as any other.
                bound = best and Seconds(sign * (best[0] - (best[2] == shortest)))
                found = await _first_start(context, ends, demand, owner, grid, bound)
            else:
                found = await routes_over(context, ends, _has_room(context, demand, owner, grid))
            ranked = found and await rank(found)
            if ranked:
                best = min(best or ranked, ranked)
            if ranked or not found:
                break
    return best[2] if best else None


async def routes_over(context: Context, ends: Ends, usable: search.Usable) -> Routes | None:
    """Returns the route of least metric over usable links, or the best pair that share none."""
    graph = context.directory.graph()
    route = await search.shortest(graph, ends, usable)
    if route is None or not ends.protect:
        return (route,) if route else None
    weights = {link: link.metric for link in (await search.reachable(graph, ends, usable))[0]}
    pair = await context.turns.run(alternatives.disjoint, weights, ends.source, ends.target, 2)
    is_short = not ends.max_hops or all(len(route) <= ends.max_hops for route in pair)
    return pair if len(pair) == 2 and is_short else None


async def explained(
    context: Context, request: Request, ends: Ends, route: Route, refusal: Refusal
) -> Refusal:
    """Turns the shortest route's refusal into the network's: its bottleneck, and its next fit."""
    demand, owner, slot = request.demand, request.owner, route.slot
    if isinstance(demand, Volume) or request.cheapest or refusal.reason is Reason.BEYOND_HORIZON:
        return refusal
    steps = _preferred(context, route, demand)
    if refusal.reason is Reason.NO_CAPACITY:
        wanted = Stepped(tuple((start * MICROS, end * MICROS, rate) for start, end, rate in steps))
        usable = _has_room(context, wanted, owner, Seconds(1))
        cut = await search.bottleneck(context.directory.graph(), ends, usable)
        peeked = [(await context.peek(link.name, owner, slot)).shortfalls(steps) for link in cut]
        refusal = refusal._replace(shortfalls=sum(peeked, ()) or refusal.shortfalls)
    if len(steps) > 1:
        return refusal
    start, end, rate = steps[0]
    earliest = demand.earliest if isinstance(demand, Flexible) else start * MICROS
    later = Flexible(rate, (end - start) * MICROS, earliest)
    shortest = (await shortest_routes(context, ends))[0]
    if found := await best_routes(context, ends, later, owner, shortest):
        placed = await place(
            context.turns, await context.route(names_of(found), owner), later, context.now
        )
        if not isinstance(placed, Refusal):
            return refusal._replace(alternative=(placed[0].start, placed[0].end))
    return refusal


async def check_nodes(context: Context, graph: Graph, ends: Ends, prefix: str = "ends.") -> None:
    named = {"from_node": ends.source, "to_node": ends.target}
    named |= {f"via[{index}]": node for index, node in enumerate(ends.via)}
    for index, name in enumerate(ends.avoid):
        if not context.directory.find(f"paths/{name}"):
            named[f"avoid[{index}]"] = name
    for field, node in named.items():
        if node not in graph.nodes:
            nearest = await context.turns.run(graph.nearest, node)
            advice = f"; did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
            kind = "node or path" if field.startswith("avoid") else "node"
            raise NotFound(prefix + field, f"there is no {kind} {node!r}{advice}")


async def shortest_routes(context: Context, ends: Ends, count: int = 1) -> list[Routes]:
    """Returns the shortest routes whatever is booked."""
    graph = context.directory.graph()
    if (known := graph.known_routes.get((ends, count))) is not None:
        return known
    await check_nodes(context, graph, ends)

    async def always(_: Link) -> bool:
        await context.turns.pause()
        return True

    shortest = await routes_over(context, ends, always)
    known = [shortest] if shortest else []
    if known and count > 1:
        links = (await search.reachable(graph, ends, always))[0]
        few = await context.turns.run(alternatives.shortest_few, links, ends, count)
        known = list(dict.fromkeys([*known, *((route,) for route in few)]))[:count]
    if len(graph.known_routes) >= _MOST_KNOWN:
        graph.known_routes.clear()
    graph.known_routes[ends, count] = known
    graph.known_routes[ends, 1] = known[:1]
    return known


def gap(ends: Ends) -> str:
    routes = "no two routes that share no link lead" if ends.protect else "no route leads"
    limits = " within the limits given" if ends.via or ends.avoid or ends.max_hops else ""
    return f"{routes} from {ends.source} to {ends.target}{limits}"


def _preferred(context: Context, route: Route, demand: Demand) -> Steps:
    if isinstance(demand, Fixed | Stepped):
        return given_steps(route, demand)
    assert isinstance(demand, Flexible)
    start, deadline = window(route.slot, demand, context.now)
    length = ceil_to(route.slot, demand.duration)
    if demand.latest:
        start = max(start, min(deadline, route.end) - length)
    return (Step(start, start + length, demand.rate),)


def _has_room(
    context: Context, demand: Fixed | Stepped, owner: str, grid: Seconds
) -> search.Usable:
    """With a grid other than 1, only links whose slots divide it are usable."""

    async def usable(link: Link) -> bool:
        if grid > 1 and grid % link.slot:
            return False
        route = await context.peek(link.name, owner, grid)
        return route.admits(given_steps(route, demand))

    return usable


async def _first_start(
    context: Context, ends: Ends, demand: Flexible, owner: str, grid: Seconds, bound: Seconds | None
) -> Routes | None:
    """Returns the best routes for the best start on a grid, which must be no worse than `bound`."""
    graph, length = context.directory.graph(), ceil_to(grid, demand.duration)
    first, deadline = window(grid, demand, context.now)
    last = min(deadline, floor_to(grid, context.now + Seconds(graph.horizon) * MICROS)) - length
    if bound is not None and demand.latest:
        first = max(first, ceil_to(grid, bound * MICROS))
    elif bound is not None:
        last = min(last, floor_to(grid, bound * MICROS))
    size = _FIRST_STARTS
    while first <= last:
        context.turns.expect_long()
        count = min(size, (last - first) // grid + 1)
        low = last - (count - 1) * grid if demand.latest else first
        known: dict[Link, int] = {}
        starts_of = functools.partial(_starts, context, demand, owner, grid, low, count, known)
        connected = await search.connected_starts(graph, ends, starts_of, (1 << count) - 1)
        for start in _worth_trying(connected, known):
            if found := await routes_over(context, ends, _has_start(starts_of, start)):
                return found
        first, last = (first, low - grid) if demand.latest else (low + count * grid, last)
        size = min(8 * size, _MOST_STARTS)
    return None


async def _starts(
    context: Context,
    demand: Flexible,
    owner: str,
    grid: Seconds,
    low: Seconds,
    count: int,
    known: dict[Link, int],
    link: Link,
) -> int:
    """Returns a bit for each of some starts from `low`, best first: whether a link has room."""
    if link not in known:
        known[link], cells = 0, ceil_to(grid, demand.duration) // grid
        if grid % link.slot:
            return 0
        route = await context.peek(link.name, owner, grid)
        high = min(low + (count + cells - 1) * grid, route.end)
        if cells * grid <= min(high - low, route.longest):
            has_rate = np.zeros(count + cells - 1, np.bool_)
            has_rate[: (high - low) // grid] = route.free(low, high) >= demand.rate
            packed = np.packbits(has_rate[:: -1 if demand.latest else 1], bitorder="little")
            starts, width = int.from_bytes(packed.tobytes(), "little"), 1
            while width < cells:
                shift = min(width, cells - width)
                starts, width = starts & starts >> shift, width + shift
            known[link] = starts
    return known[link]


def _worth_trying(connected: int, known: dict[Link, int]) -> Iterator[int]:
    """Yields single bits, lowest first. A start can beat the last only if a link opens."""
    openings = connected & -connected
    if connected:
        yield openings
        for starts in known.values():
            openings |= starts & ~(starts << 1)
        left = connected & (connected - 1) & openings
        while left:
            yield left & -left
            left &= left - 1


def _has_start(starts_of: Callable[[Link], Awaitable[int]], start: int) -> search.Usable:
    async def usable(link: Link) -> bool:
        return bool(await starts_of(link) & start)

    return usable

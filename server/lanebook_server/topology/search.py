"""Searches that ask about a link only when they reach it, since asking means reading a calendar."""

from collections.abc import Awaitable, Callable
from heapq import heappop, heappush

from lanebook_server.topology.graph import Ends, Graph, Link, Links

Usable = Callable[[Link], Awaitable[bool]]


async def shortest(graph: Graph, ends: Ends, usable: Usable) -> Links | None:
    """Returns the route of least metric, and then of fewest hops, over usable links.

    This is A*, guided by the distances in the whole graph. It is exact without `via`. With it, the
    best way to one of those nodes may take a link that the rest of the route needs.
    """
    distances = graph.distances_to(ends.target)
    # By node and how many of `via` are passed. With no hop limit, the first arrival is the best.
    fewest_hops: dict[tuple[str, int], int] = {}
    queue: list[tuple[int, int, Links, int, int]] = [(0, 0, (), 0, ends.passed(0, ends.source))]
    while queue:
        _, hops, route, metric, passed = heappop(queue)
        node = route[-1].target if route else ends.source
        if fewest_hops.get((node, passed), hops + 1) <= hops:
            continue
        if route and not await usable(route[-1]):
            continue
        if node == ends.target and passed == len(ends.via):
            return route
        fewest_hops[node, passed] = hops if ends.max_hops else 0
        if not ends.max_hops or hops < ends.max_hops:
            for link in graph.onward(ends, node):
                if not (ends.via and link in route):
                    total, reached = metric + link.metric, ends.passed(passed, link.target)
                    estimate = total + distances[link.target]
                    heappush(queue, (estimate, hops + 1, (*route, link), total, reached))
    return None


async def reachable(graph: Graph, ends: Ends, usable: Usable) -> tuple[list[Link], list[Link]]:
    """Returns the usable links that the source can reach, and the others that it meets."""
    nodes, passable, blocked = {ends.source}, [], []
    waiting = [ends.source]
    while waiting:
        for link in graph.onward(ends, waiting.pop()):
            if not await usable(link):
                blocked.append(link)
                continue
            passable.append(link)
            if link.target not in nodes:
                nodes.add(link.target)
                waiting.append(link.target)
    return passable, blocked


async def bottleneck(graph: Graph, ends: Ends, usable: Usable) -> list[Link]:
    """Returns links that are not usable, of which every route needs one; none if that is untrue."""
    passable, blocked = await reachable(graph, ends, usable)
    near = {ends.source, *(link.target for link in passable)}
    if ends.target in near:
        return []
    far, waiting = {ends.target}, [ends.target]
    while waiting:
        for link in graph.entering[waiting.pop()]:
            if link.source not in near and link.source not in far and ends.allows(link):
                far.add(link.source)
                waiting.append(link.source)
    return sorted(link for link in blocked if link.target in far)


async def connected_starts(
    graph: Graph, ends: Ends, starts_of: Callable[[Link], Awaitable[int]], wanted: int
) -> int:
    """Returns the starts at which some way leads from the source to the target.

    A set of starts is the bits of an int, and `starts_of` gives those at which a link has room.
    Each round carries the starts that are new at a node one hop further. Unless the route has to
    do more than arrive, only the lowest bit of the answer matters, and the higher may be left out.
    """
    goal = ends.target, len(ends.via)
    frontier = {(ends.source, ends.passed(0, ends.source)): wanted}
    reached, hops = dict(frontier), 0
    while frontier and (not ends.max_hops or hops < ends.max_hops):
        previous, frontier, hops = frontier, {}, hops + 1
        for (node, passed), starts in previous.items():
            for link in graph.onward(ends, node):
                state = link.target, ends.passed(passed, link.target)
                known = reached.get(state, 0)
                if (new := (starts & wanted | known) ^ known) and (
                    new := new & await starts_of(link)
                ):
                    reached[state] = known | new
                    frontier[state] = frontier.get(state, 0) | new
                    if state == goal and not (ends.via or ends.protect):
                        wanted &= (new & -new) - 1
    return reached.get(goal, 0)

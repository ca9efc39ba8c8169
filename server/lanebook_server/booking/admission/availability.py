"""Tells a planner what room there is."""

from collections.abc import Sequence
from typing import NamedTuple

from lanebook_server.booking.admission import routing
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.placement import check_future
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.model.steps import Steps, bits, from_slots
from lanebook_server.booking.model.times import MICROS, Seconds, ceil_to, floor_to, spelled
from lanebook_server.booking.state.shard import MANY_SLOTS
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.topology import alternatives, search
from lanebook_server.topology.graph import Ends, Link


class FreeSteps(NamedTuple):
    """The room on a route in the whole slots of a window, which is empty if it has none."""

    slot: Seconds
    start: Seconds
    end: Seconds
    steps: Steps
    # The longest booking that the owner's quotas allow.
    longest: Seconds


async def free_steps(
    context: Context,
    routes: Sequence[Sequence[str]],
    start: Seconds | None,
    end: Seconds,
    owner: str,
    under_way: bool,
) -> list[FreeSteps]:
    check_future(end * MICROS, context.now, "end_time")
    found = []
    for index, names in enumerate(routes):
        for name in names:
            context.open(name, f"paths[{index}]")
        route = await context.route(names, owner)
        begin = max(start * MICROS, context.now) if start else context.now
        first, last = ceil_to(route.slot, begin), floor_to(route.slot, end * MICROS)
        if under_way and begin == context.now:
            first = route.start
        if last > route.end:
            name, horizon = route.beyond_horizon().horizon or ("", route.end)
            raise InvalidArgument(
                "end_time", f"is beyond the horizon of {name}, {spelled(horizon)}"
            )
        heavy = (last - first) // route.slot > MANY_SLOTS
        steps = await context.turns.run(_steps, route, first, last, heavy=heavy)
        found.append(FreeSteps(route.slot, first, max(first, last), steps, route.longest))
        await context.turns.pause()
    return found


async def disjoint_routes(
    context: Context, ends: Ends, start: Seconds | None, end: Seconds, owner: str
) -> list[tuple[str, ...]]:
    """Returns as many routes that share no link as there are, preferring links with more room."""
    check_future(end * MICROS, context.now, "end_time")
    graph, room = context.directory.graph(), {}
    await routing.check_nodes(context, graph, ends, prefix="")

    async def has_room(link: Link) -> bool:
        route = await context.peek(link.name, owner, Seconds(1))
        room[link] = bits(
            route.free_steps(max(start or route.start, route.start), min(end, route.end))
        )
        return room[link] > 0

    links = (await search.reachable(graph, ends, has_room))[0]
    most = max(room.values(), default=0)
    weights = {link: link.metric * min(most // room[link], 10**6) for link in links}
    count = len(graph.leaving.get(ends.source, ()))
    routes = await context.turns.run(
        alternatives.disjoint, weights, ends.source, ends.target, count
    )
    return [routing.names_of((route,)) for route in routes]


def _steps(route: Route, start: Seconds, end: Seconds) -> Steps:
    aligned = start + -start % route.slot
    whole = from_slots(aligned, route.slot, route.free(aligned, end)) if aligned < end else ()
    return route.free_steps(start, min(aligned, end)) + whole

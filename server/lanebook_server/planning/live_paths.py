"""Finds the room that a plan may use on the server's own paths."""

import asyncio
from collections.abc import Sequence

from lanebook.v1 import plans_pb2
from lanebook_server.booking import Broker
from lanebook_server.booking.admission.availability import FreeSteps
from lanebook_server.booking.model.steps import Step, Steps, between, joined
from lanebook_server.booking.model.times import MICROS, Seconds, ceil_to, floor_to
from lanebook_server.calls.errors import FieldError, InvalidArgument
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.messages import fields
from lanebook_server.planning.stepped_paths import write_free_steps
from lanebook_workers.jobs.records_pb2 import Snapshot

# The most that a plan's reservation takes in a reply, apart from its links, owner and steps.
_RESERVATION_BYTES = 256
_SECOND = Seconds(1)


async def live_snapshot(
    broker: Broker, live: plans_pb2.LivePaths, owner: str, limits: Limits
) -> Snapshot:
    try:
        fields.amount(live.max_rate_bps, "max_rate_bps", least=0)
        start, end = _checked_window(live)
        routes = _checked_routes(live, owner, limits)
        rooms = await broker.free_steps(routes, start, end, owner, live.at_once)
    except FieldError as error:
        if live.routes:
            error = type(error)(error.field.replace("paths[", "routes["), error.problem)
        raise error.within("live_paths") from None
    limits.check("steps_per_reservation", max(len(room.steps) for room in rooms))
    return await asyncio.to_thread(_snapshot, live, routes, rooms, ceil_to(_SECOND, broker.now()))


async def disjoint_routes(
    broker: Broker, request: plans_pb2.FindDisjointRoutesRequest, owner: str
) -> plans_pb2.FindDisjointRoutesResponse:
    source = fields.node(request.from_node, "from_node")
    if (target := fields.node(request.to_node, "to_node")) == source:
        raise InvalidArgument("to_node", "must differ from from_node")
    routes = await broker.disjoint_routes(source, target, *_checked_window(request), owner)
    return plans_pb2.FindDisjointRoutesResponse(
        routes=[plans_pb2.Route(links=links) for links in routes]
    )


def _checked_window(
    message: plans_pb2.LivePaths | plans_pb2.FindDisjointRoutesRequest,
) -> tuple[Seconds | None, Seconds]:
    start, end = fields.time_range(message)
    if end is None:
        raise InvalidArgument("end_time", "is required")
    return None if start is None else ceil_to(_SECOND, start), floor_to(_SECOND, end)


def _checked_routes(live: plans_pb2.LivePaths, owner: str, limits: Limits) -> list[list[str]]:
    if live.paths and live.routes:
        raise InvalidArgument("routes", "give either paths or routes")
    field = "routes" if live.routes else "paths"
    # Applying the plan is one batch, and its answer one reply.
    limits.check("batch_requests", len(live.paths) + len(live.routes))
    routes = [[name] for name in live.paths] or [route.links[:] for route in live.routes]
    if not routes:
        raise InvalidArgument(field, "must name at least one path")
    seen: set[str] = set()
    reply_bytes = 0
    for index, links in enumerate(routes):
        if not links:
            raise InvalidArgument(f"{field}[{index}]", "must have at least one link")
        limits.check("paths_per_request", len(links))
        for name in links:
            if fields.path_name(name, f"{field}[{index}]") in seen:
                raise InvalidArgument(f"{field}[{index}]", f"{fields.quoted(name)} is named twice")
            seen.add(name)
        reply_bytes += _RESERVATION_BYTES + len("".join((*links, owner)).encode())
        if reply_bytes > REPLY_BYTES:
            raise InvalidArgument(field, "are too many for one reply to hold their reservations")
    return routes


def _snapshot(
    live: plans_pb2.LivePaths, routes: Sequence[list[str]], rooms: Sequence[FreeSteps], now: Seconds
) -> Snapshot:
    snapshot = Snapshot(slot_seconds=[room.slot for room in rooms])
    for links, room in zip(routes, rooms, strict=True):
        start = min(max(room.start, now), room.end) if live.at_once else room.start
        steps = _usable_steps(room, start, live.constant_rate)
        write_free_steps(
            snapshot.paths.add(name="+".join(links), links=links),
            start * MICROS,
            room.end * MICROS,
            (
                (
                    step.start * MICROS,
                    step.end * MICROS,
                    min(step.rate, live.max_rate_bps or step.rate),
                )
                for step in steps
            ),
        )
    return snapshot


def _usable_steps(room: FreeSteps, start: Seconds, constant: bool) -> Steps:
    """Returns the room from `start` on that one reservation can book."""
    # A reservation has one rate in each slot, the one under way included.
    level_until = room.end if constant else min(ceil_to(room.slot, start * MICROS), room.end)
    first = between(room.steps, start, level_until)
    unbroken = sum(step.end - step.start for step in first) == level_until - start
    rate = min((step.rate for step in first), default=0) if unbroken else 0
    steps = joined((Step(start, level_until, rate), *between(room.steps, level_until)))
    if not steps:
        return steps
    opening = floor_to(room.slot, steps[0].start * MICROS)
    return between(steps, start, floor_to(room.slot, (opening + room.longest) * MICROS))

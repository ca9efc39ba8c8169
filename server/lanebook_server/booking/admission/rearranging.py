"""Rearranges the movable volumes of one path, exactly: the flow, from steps and back to steps."""

import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.flow import Bounds, Flow
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.steps import Step, Steps, between, joined
from lanebook_server.booking.model.times import EPOCH, Seconds, ceil_to, inward
from lanebook_server.booking.state.calendar import UNLIMITED, Calendar
from lanebook_server.booking.state.shard import MANY_SLOTS


class Divisible(NamedTuple):
    """The part of a volume that has not begun, which may lie anywhere in a window."""

    start: Seconds
    end: Seconds
    cap: int
    steps: Steps
    reservation: Reservation
    # Its units that have no place yet.
    unplaced: int = 0


class _Solution(NamedTuple):
    flow: Flow
    # The edges of its intervals, and the reservation of each of its volumes.
    times: list[Seconds]
    reservations: dict[int, Reservation]


async def rearranged(
    context: Context, name: str, start: Seconds, end: Seconds, newcomer: Divisible | None = None
) -> list[Reservation] | None:
    """Returns the volumes that move, so that a path is as little overbooked in a range as can be.

    With a newcomer, they make room for that, and it comes first; or the answer is None.

    It starts with the volumes that lie in the range. While the flow is blocked where others lie,
    the range grows to take those in, so the result is that of a flow over them all.
    """
    calendar, path = await context.calendar(name), context.path(name)
    present = ceil_to(path.slot, context.latest)
    movable = list(context.open(name).indexes.movable.values())
    volumes = [newcomer] if newcomer else []
    while True:
        others = []
        for each in movable:
            if each.end <= start or end <= each.start:
                others.append(each)
            elif volume := _divisible(context, path, each, present, calendar.end):
                volumes.append(volume)
                await context.turns.pause()
        solution = await _solve(context, calendar, volumes) if volumes else None
        if not (solution and solution.flow.full):
            break
        low, high = (
            solution.times[solution.flow.full[0]],
            solution.times[solution.flow.full[-1] + 1],
        )
        if not any(each.start < high and low < each.end for each in others):
            break
        movable, start, end = others, low - (high - low), high + (high - low)
    if solution and newcomer and max(solution.flow.excess) > 0:
        return None
    return await _moved(context, solution, path.slot, present, newcomer) if solution else []


def _divisible(
    context: Context, path: Path, reservation: Reservation, present: Seconds, horizon: Seconds
) -> Divisible | None:
    window = reservation.extras.window
    if not (window and reservation.size) or window.constant or len(reservation.paths) > 1:
        return None
    steps = between(reservation.profile, present)
    start, end = inward(path.slot, max(window.earliest, present), min(window.deadline, horizon))
    if not (steps and start <= steps[0].start and steps[-1].end <= end):
        return None
    quota = context.quota(path, reservation.owner)
    cap = min(window.max_rate or UNLIMITED, (quota and quota.max_rate) or UNLIMITED)
    return Divisible(start, end, cap, steps, reservation)


async def _solve(context: Context, calendar: Calendar, volumes: list[Divisible]) -> _Solution:
    first, last = min(each.start for each in volumes), max(each.end for each in volumes)
    heavy = (last - first) // calendar.slot > MANY_SLOTS
    free = await context.turns.run(calendar.profile, first, last, heavy=heavy)
    own_edges = [time for each in volumes for step in each.steps for time in step[:2]]
    own_edges += [time for each in volumes for time in (each.start, each.end)]
    edges = np.union1d(free.times, own_edges)
    times, lengths = edges.tolist(), (np.diff(edges) // calendar.slot).tolist()
    indexes = dict(zip(own_edges, edges.searchsorted(own_edges).tolist(), strict=True))
    flow = Flow(lengths, list(map(operator.mul, free.at(edges[:-1]).tolist(), lengths)))
    reservations = {}
    for volume in volumes:
        shares = {
            interval: step.rate * lengths[interval]
            for step in volume.steps
            for interval in range(indexes[step.start], indexes[step.end])
        }
        bounds = Bounds(indexes[volume.start], indexes[volume.end], volume.cap)
        reservations[flow.add_volume(bounds, shares, volume.unplaced)] = volume.reservation
        await context.turns.pause()
    for _ in flow.augment():
        await context.turns.pause()
    return _Solution(flow, times, reservations)


async def _moved(
    context: Context,
    solution: _Solution,
    slot: Seconds,
    present: Seconds,
    newcomer: Divisible | None,
) -> list[Reservation]:
    (flow, times, reservations), moved, filled = solution, [], Counter[int]()
    for node in sorted(flow.moved, key=lambda node: reservations[node].created):
        reservation = reservations[node]
        is_new = newcomer and reservation is newcomer.reservation
        kept = () if is_new else between(reservation.profile, EPOCH, present)
        steps = joined([*kept, *_spread(flow.shares[node], times, slot, filled)])
        moved.append(reservation.reshaped(steps, reservation.extras.dips, present))
        await context.turns.pause()
    return moved


def _spread(
    shares: dict[int, int], times: Sequence[Seconds], slot: Seconds, filled: Counter[int]
) -> Iterator[Step]:
    """Spreads each share evenly over its interval.

    The remainder adds one bit/s to a run of slots. Each volume's run follows the one before, and
    wraps around, so that no slot gets more than its part. `filled` is where the next run starts.
    """
    for interval, share in sorted(shares.items()):
        start, end = times[interval], times[interval + 1]
        count = (end - start) // slot
        rate, remainder = divmod(share, count)
        low = filled[interval]
        high = filled[interval] = (low + remainder) % count
        outer, inner = (rate, rate + 1) if low <= high else (rate + 1, rate)
        first, second = (start + index * slot for index in sorted((low, high)))
        yield from (Step(start, first, outer), Step(first, second, inner), Step(second, end, outer))

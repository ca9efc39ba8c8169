"""Rearranges the movable volumes of one path, exactly: the flow, from steps and back to steps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.flow import Bounds, Flow
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.steps import Step, Steps, between, joined
from lanebook_server.booking.model.times import EPOCH, FOREVER, Seconds, ceil_to, inward
from lanebook_server.booking.state.calendar import UNLIMITED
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


async def rearranged(
    context: Context, name: str, start: Seconds, end: Seconds, newcomer: Divisible | None = None
) -> list[Reservation] | None:
    """Returns the volumes that move, so that a path is as little overbooked in a range as can be.

    With a newcomer, they make room for that, and it comes first; or the answer is None.
    """
    calendar = await context.calendar(name)
    slot, present = calendar.slot, ceil_to(calendar.slot, context.latest)
    volumes = _in_play(await _divisible(context, name, present, calendar.end), start, end)
    volumes += [newcomer] if newcomer else []
    if not volumes:
        return []
    first, last = min(each.start for each in volumes), max(each.end for each in volumes)
    heavy = (last - first) // slot > MANY_SLOTS
    free: Profile = await context.turns.run(calendar.profile, first, last, heavy=heavy)
    own_edges = [t for each in volumes for step in each.steps for t in step[:2]]
    own_edges += [t for each in volumes for t in (each.start, each.end)]
    edges = np.union1d(free.times, own_edges)
    times, lengths = edges.tolist(), (np.diff(edges) // slot).tolist()
    indexes = {time: index for index, time in enumerate(times)}
    spare = [
        rate * length for rate, length in zip(free.at(edges[:-1]).tolist(), lengths, strict=True)
    ]

    flow, nodes = Flow(lengths, spare), {}
    for volume in volumes:
        shares = {
            interval: step.rate * lengths[interval]
            for step in volume.steps
            for interval in range(indexes[step.start], indexes[step.end])
        }
        bounds = Bounds(indexes[volume.start], indexes[volume.end], volume.cap)
        nodes[flow.add_volume(bounds, shares, volume.unplaced)] = volume.reservation
        await context.turns.pause()
    for _ in flow.augment():
        await context.turns.pause()
    if flow.excess[-1]:
        return None

    moved, filled = [], Counter[int]()
    for node in sorted(flow.moved, key=lambda node: nodes[node].created):
        reservation = nodes[node]
        is_new = newcomer and reservation is newcomer.reservation
        kept = () if is_new else between(reservation.profile, EPOCH, present)
        steps = joined([*kept, *_spread(flow.shares[node], times, slot, filled)])
        moved.append(reservation.reshaped(steps, reservation.extras.dips, present))
        await context.turns.pause()
    return moved


async def _divisible(
    context: Context, name: str, present: Seconds, horizon: Seconds
) -> list[Divisible]:
    path, found = context.path(name), []
    for reservation in list(context.open(name).indexes.movable.values()):
        window = reservation.extras.window
        if not (window and reservation.size) or window.constant or len(reservation.paths) > 1:
            continue
        steps = between(reservation.profile, present)
        start, end = inward(path.slot, max(window.earliest, present), min(window.deadline, horizon))
        if steps and start <= steps[0].start and steps[-1].end <= end:
            quota = context.quota(path, reservation.owner)
            cap = min(window.max_rate or UNLIMITED, (quota and quota.max_rate) or UNLIMITED)
            found.append(Divisible(start, end, cap, steps, reservation))
        await context.turns.pause()
    return found


def _in_play(volumes: list[Divisible], start: Seconds, end: Seconds) -> list[Divisible]:
    """Returns those whose windows meet a range, directly or through each other's."""
    group: list[Divisible] = []
    reach = -FOREVER
    for volume in sorted(volumes, key=lambda volume: volume.start):
        if volume.start >= reach:
            if volume.start >= end:
                break
            if reach <= start:
                group.clear()
        group.append(volume)
        reach = max(reach, volume.end)
    return group if reach > start else []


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

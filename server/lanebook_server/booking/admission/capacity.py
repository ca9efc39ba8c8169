"""Changes a path's own capacity, and pulls its movable reservations earlier."""

import json
from typing import NamedTuple

from lanebook_server.booking.admission import dips, relief
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.impacts import MOST_LISTED, Impacts, carry_out
from lanebook_server.booking.admission.moving import movable_on, place_again
from lanebook_server.booking.admission.placement import check_future
from lanebook_server.booking.model.capacity import Capacity, Rate, Stretch
from lanebook_server.booking.model.decision import ImpactKind
from lanebook_server.booking.model.path import Path, path_id
from lanebook_server.booking.model.times import (
    EPOCH,
    FOREVER,
    MICROS,
    Micros,
    Seconds,
    ceil_to,
    floor_to,
)
from lanebook_server.journal.receipts import Attempt


class CapacityChange(NamedTuple):
    rate: Rate
    start: Micros | None = None
    end: Micros | None = None
    force: bool = False


class CapacityOutcome(NamedTuple):
    accepted: bool
    path: Path
    # The newest few of the reservations in the way, or displaced, and how many there are.
    ids: list[str]
    total: int
    impacts: Impacts = Impacts((), 0)
    # The earlier changes that it replaces, each with its end.
    overwritten: tuple[tuple[Stretch, Seconds], ...] = ()


async def set_capacity(
    context: Context, name: str, change: CapacityChange, attempt: Attempt
) -> CapacityOutcome:
    shard, old = context.open(name, "name"), context.path(name)
    if answer := shard.receipts.find(attempt):
        # Format 1 kept no impacts.
        ids, total, *kept = json.loads(answer)
        impacts = Impacts.from_receipt(kept[0]) if kept else Impacts((), 0)
        return CapacityOutcome(True, old, ids, total, impacts)
    if change.end is not None:
        check_future(change.end, context.now, "end_time")
    present = floor_to(old.slot, context.now)
    begin = change.start if change.start and change.start > context.now else present * MICROS
    start, end = floor_to(old.slot, begin), ceil_to(old.slot, change.end) if change.end else FOREVER
    capacity = _pruned(context, old.capacity).changed(old.slot, begin, change.end, change.rate)
    context.limits.check("capacity_changes", len(capacity.after(present)))
    shard.define(new := old._replace(capacity=capacity))

    reason = f"the capacity of {path_id(name)} was changed"
    with context.trial() as trial:
        blocking = await relief.in_the_way(trial, [name], start, end)
        if change.force:
            await relief.displace(trial, blocking, reason)
        changed = await trial.take_back()
    if blocking and not change.force:
        context.undo()
        newest = sorted(blocking, key=lambda reservation: reservation.created, reverse=True)
        return CapacityOutcome(False, old, [each.id for each in newest[:MOST_LISTED]], len(newest))
    done = await carry_out(context, changed, reason)
    ended = [impact.id for impact in done if impact.kind is ImpactKind.DISPLACED]
    with context.trial() as trial:
        await dips.restore(trial, [name], start, end)
        changed = await trial.take_back()
    impacts = Impacts.of(done + await carry_out(context, changed, "", restoring=True))
    listed = ended[:MOST_LISTED], len(ended)
    answer = json.dumps([*listed, impacts.to_receipt().decode()]).encode()
    shard.receipts.stage(attempt, context.earliest, answer)
    overwritten = _overwritten(old.capacity, capacity, present, start, end)
    return CapacityOutcome(True, new, *listed, impacts, overwritten)


async def advance(context: Context, name: str, attempt: Attempt) -> Impacts:
    """Places each movable reservation again, soonest first, but for those that asked to be late."""
    shard = context.open(name, "path")
    if answer := shard.receipts.find(attempt):
        return Impacts.from_receipt(answer)
    with context.trial() as trial:
        for old in sorted(
            movable_on(trial, [name], EPOCH, FOREVER), key=lambda r: (r.start, r.created)
        ):
            if old.extras.window and not old.extras.window.latest:
                new = await place_again(trial, old)
                if new and (new.end, new.start) >= (old.end, old.start):
                    trial.put(old)
        changed = await trial.take_back()
    impacts = Impacts.of(await carry_out(context, changed, "moved earlier, into freed room"))
    shard.receipts.stage(attempt, context.earliest, impacts.to_receipt())
    return impacts


def _pruned(context: Context, capacity: Capacity) -> Capacity:
    """The past is kept with its reservations: to show their load, and in case of a fast clock."""
    if not context.clock.is_trusted:
        return capacity
    past = capacity.over(EPOCH, context.now // MICROS)
    starts = [stretch.start for stretch, _ in past][-context.limits.capacity_changes :]
    return capacity.since(max(starts[0], (context.now - context.retention) // MICROS))


def _overwritten(
    old: Capacity, new: Capacity, present: Seconds, start: Seconds, end: Seconds
) -> tuple[tuple[Stretch, Seconds], ...]:
    """Lists what had been planned in a range and is gone. The usual capacity is not a plan."""
    found, usual = [], None
    for stretch, stop in old.over(present, end):
        if not stretch.ranged and usual is None:
            usual = stretch.rate
        ends_timetable = end == FOREVER and not isinstance(stretch.rate, int)
        is_planned = stretch.ranged or stretch.rate != usual or ends_timetable
        low, high = max(stretch.start, start), min(stop, end)
        if (
            is_planned
            and low < high
            and any(s.rate != stretch.rate for s, _ in new.over(low, high))
        ):
            found.append((stretch._replace(start=low), high))
    return tuple(found)

"""Creates and deletes outages. A table has them by id, and each path the times of its own."""

from collections.abc import Sequence

from lanebook_server.booking.admission import dips, relief
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.impacts import Impacts, carry_out
from lanebook_server.booking.admission.placement import check_future
from lanebook_server.booking.model.path import Outage
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.steps import Step
from lanebook_server.booking.model.times import MICROS, Seconds, outward
from lanebook_server.booking.state.tables import OUTAGES
from lanebook_server.calls.errors import AlreadyExists, NotFound
from lanebook_server.journal.receipts import Attempt

# An outage's commit holds all its paths, so one that has ended goes with the next to be created.
_MOST_DROPPED_AT_ONCE = 100


async def create_outages(
    context: Context, outages: Sequence[Outage], attempt: Attempt
) -> tuple[list[Outage], Impacts]:
    """Returns the outages as they are kept: one that has begun starts now."""
    table, now = context.table(OUTAGES), context.now // MICROS
    if answer := table.receipts.find(attempt):
        return [table.items.get(each.id, each) for each in outages], Impacts.from_receipt(answer)
    kept, new = [], []
    for row, asked in enumerate(outages):
        known = table.items.get(asked.id)
        # It was moved to the time of its creation if it had begun by then.
        if known and known != asked._replace(
            start=known.start if asked.start <= known.start <= now else asked.start
        ):
            raise AlreadyExists(
                f"outages[{row}].name", f"{asked.id!r} is the id of a different outage"
            )
        if not known:
            check_future(asked.end * MICROS, context.now, f"outages[{row}].end_time")
            for index, name in enumerate(asked.paths):
                context.open(name, f"outages[{row}].paths[{index}]")
            new.append(asked._replace(start=max(asked.start, now)))
        kept.append(known or new[-1])
    stale = _past_retention(context, list(table.items.values()))
    context.limits.check("outages", len(table.items) - len(stale) + len(new))
    for outage in stale:
        _remove(context, outage)
    for outage in new:
        table.put(outage.id, outage)
        for name in outage.paths:
            path = context.path(name)
            context.open(name).define(path._replace(outages=(*path.outages, _step(outage))))
        await context.turns.pause()
    impacts = await _make_room(context, new) if new else Impacts((), 0)
    table.receipts.stage(attempt, context.earliest, impacts.to_receipt())
    return kept, impacts


async def delete_outage(context: Context, outage_id: str, attempt: Attempt) -> Impacts:
    table = context.table(OUTAGES)
    if answer := table.receipts.find(attempt):
        return Impacts.from_receipt(answer)
    outage = table.items.get(outage_id)
    if outage is None:
        raise NotFound("name", f"there is no outage {outage_id!r}")
    _remove(context, outage)
    with context.trial() as trial:
        await dips.restore(trial, outage.paths, *_reach(context, [outage]))
        changed = await trial.take_back()
    impacts = Impacts.of(await carry_out(context, changed, "", restoring=True))
    table.receipts.stage(attempt, context.earliest, impacts.to_receipt())
    return impacts


async def _make_room(context: Context, outages: list[Outage]) -> Impacts:
    names = list(dict.fromkeys(name for outage in outages for name in outage.paths))
    start, end = _reach(context, outages)
    with context.trial() as trial:
        blocking = await relief.in_the_way(trial, names, start, end)
        await relief.reduce(trial, await relief.reroute(trial, blocking, names), start, end)
        for before in blocking:
            after = trial.changed.get(before.id, before)
            if after.paths != before.paths and after.extras.dips:
                await dips.give_back(trial, after)
        changed = await trial.take_back()
    impacts = []
    # Each is told of the first outage that it met.
    for outage in outages:
        met, rest = list[Reservation](), list[Reservation]()
        start, end = _reach(context, [outage])
        for new in changed:
            old = context.find(new.id)
            meets = (
                old and old.start < end and start < old.end and set(old.paths) & set(outage.paths)
            )
            (met if meets or outage is outages[-1] else rest).append(new)
            await context.turns.pause()
        reason = f"outage {outage.id}" + (f": {outage.reason}" if outage.reason else "")
        impacts += await carry_out(context, met, reason)
        changed = rest
    created = {each.id: found.created for each in impacts if (found := context.find(each.id))}
    return Impacts.of(sorted(impacts, key=lambda each: created[each.id], reverse=True))


def _reach(context: Context, outages: list[Outage]) -> tuple[Seconds, Seconds]:
    """Returns the range of all the slots that outages touch."""
    ranges = [outward(context.path(n).slot, o.start, o.end) for o in outages for n in o.paths]
    return min(start for start, _ in ranges), max(end for _, end in ranges)


def _past_retention(context: Context, outages: list[Outage]) -> list[Outage]:
    limit = context.earliest - context.retention
    ended = [each for each in outages if context.clock.is_trusted and each.end * MICROS <= limit]
    # A slot can outlast the retention.
    return [
        each
        for each in ended[:_MOST_DROPPED_AT_ONCE]
        if _reach(context, [each])[1] * MICROS <= limit
    ]


def _remove(context: Context, outage: Outage) -> None:
    context.table(OUTAGES).put(outage.id, None)
    for name in outage.paths:
        path = context.path(name)
        steps = list(path.outages)
        steps.remove(_step(outage))
        context.open(name).define(path._replace(outages=tuple(steps)))


def _step(outage: Outage) -> Step:
    return Step(outage.start, outage.end, outage.rate)

"""Books the occurrences that the horizon has reached, and records what became of each."""

import math
from collections.abc import Iterator

from lanebook_server.booking import Fixed, Refusal, Request, Stepped
from lanebook_server.booking.admission.admit import admit
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.model.times import MICROS, Micros, Seconds, floor_to, outward
from lanebook_server.booking.state.directory import Directory
from lanebook_server.calls.errors import CallError, FieldError
from lanebook_server.messages.answers import refusal_text
from lanebook_server.policy.local_time import to_instant
from lanebook_server.policy.recurrence import Occurrence, Recurrence, RecurrenceState
from lanebook_server.recurrences.expansion import Planned, undecided

# A sweep decides at most this many occurrences in one commit.
_MOST_AT_ONCE = 500
_MISSED = "it passed before a server could book it", 0


def seconds_until_due(directory: Directory, recurrence: Recurrence, now: Micros) -> int:
    """Returns the time until the next occurrence is to be decided; 0 or less if that is now."""
    start = Seconds(to_instant(recurrence.following, recurrence.zone))
    return _wait(_reach(directory, recurrence, now), start, Seconds(recurrence.following_end), now)


async def book_due(
    context: Context, recurrence: Recurrence, template: Request, is_new: bool
) -> Recurrence:
    """For a new recurrence it decides all that are due, leaves out the past, and raises errors."""
    now, reach = context.now, _reach(context.directory, recurrence, context.now)
    steps = len(template.demand.steps) if isinstance(template.demand, Stepped) else 1
    most = context.limits.occurrences if is_new else _MOST_AT_ONCE
    most = min(most, max(context.limits.steps_per_path // steps, 1))

    def split(planned: Iterator[Planned]) -> tuple[list[Planned], Planned | None]:
        due: list[Planned] = []
        for each in planned:
            if len(due) == most or _wait(reach, each.start, each.end, now) > 0:
                return due, each
            due.append(each)
        return due, None

    due, following = await context.turns.run(split, undecided(recurrence, template))
    if is_new and following and _wait(reach, following.start, following.end, now) <= 0:
        context.limits.check("occurrences", most + 1)
        context.limits.check("steps_per_path", (most + 1) * steps)
    decided: list[Occurrence] = []
    last_start = recurrence.occurrences[-1].start if recurrence.occurrences else 0
    for planned in due:
        has_passed = planned.start < planned.end and planned.end * MICROS <= now
        # A skipped hour lands on the next, whose own occurrences are then not booked again.
        if planned.start > last_start and not (is_new and has_passed):
            refusal = _MISSED if has_passed else await _book(context, planned, is_new)
            decided.append(Occurrence(planned.start, planned.end, *refusal))
            last_start = planned.start
        await context.turns.pause()

    refused = sum(bool(occurrence.refusal) for occurrence in decided)
    occurrences = (*_still_of_interest(context, recurrence), *decided)
    recurrence = recurrence._replace(
        done=recurrence.done + len(due),
        booked_count=recurrence.booked_count + len(decided) - refused,
        refused_count=recurrence.refused_count + refused,
        occurrences=occurrences,
        recent=len(decided),
    )
    if following:
        return recurrence._replace(following=following.local, following_end=following.end)
    finished = max([now // MICROS, *(occurrence.end for occurrence in occurrences)])
    return recurrence._replace(state=RecurrenceState.EXHAUSTED, finished=finished)


async def _book(context: Context, planned: Planned, is_new: bool) -> tuple[str, int]:
    """Returns why it was refused, in words and as a reason. Both are empty if it was booked."""
    request = planned.request
    if isinstance(request.demand, Fixed) and planned.start * MICROS < context.now:
        request = request._replace(demand=request.demand._replace(start=None))
    own = context.nested()
    try:
        decision = await admit(own, request)
    except CallError as error:
        if is_new:
            raise error.within("request") if isinstance(error, FieldError) else error from None
        own.undo()
        return error.problem if isinstance(error, FieldError) else str(error), 0
    return (refusal_text(decision), decision.reason) if isinstance(decision, Refusal) else ("", 0)


def _reach(directory: Directory, recurrence: Recurrence, now: Micros) -> tuple[Seconds, Seconds]:
    """Returns the slot of its paths, and how far their calendars and its prices reach."""
    shards = map(directory.find, recurrence.paths)
    paths = [shard.committed_path for shard in shards if shard and shard.committed_path]
    ends = [floor_to(path.slot, now) + path.slots * path.slot for path in paths]
    if priced := directory.find(recurrence.series.rpartition("/series/")[0]):
        known = priced.committed_path.series if priced.committed_path else ()
        ends += [Seconds(s.start + s.step * s.length) for s in known if s.name == recurrence.series]
    return Seconds(math.lcm(*(path.slot for path in paths))), min(ends, default=now // MICROS)


def _wait(reach: tuple[Seconds, Seconds], start: Seconds, end: Seconds, now: Micros) -> int:
    """An occurrence is due when its window is within reach, or at the latest when it starts."""
    slot, horizon = reach
    beyond = outward(slot, start, end)[1] - horizon
    # The horizon moves on at the end of each slot.
    rolled = max(beyond - now // MICROS % slot, 1) if beyond > 0 else 0
    return min(rolled, start - now // MICROS)


def _still_of_interest(context: Context, recurrence: Recurrence) -> list[Occurrence]:
    now = context.earliest // MICROS
    oldest = now - context.retention // MICROS if context.clock.is_trusted else 0
    past = [each for each in recurrence.occurrences if oldest < each.end <= now]
    return past[-context.limits.occurrences :] + [e for e in recurrence.occurrences if e.end > now]

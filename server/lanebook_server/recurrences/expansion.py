"""Turns a recurrence's rule and request into the requests of its occurrences."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lanebook_server.booking import Fixed, Request, Stepped
from lanebook_server.booking.model.request import Demand
from lanebook_server.booking.model.times import MICROS, Micros, Seconds
from lanebook_server.messages.fields import MAX_SECONDS
from lanebook_server.policy.local_time import to_instant, to_local
from lanebook_server.policy.recurrence import Recurrence
from lanebook_server.policy.rules import Rule


class Planned(NamedTuple):
    # The rule's local time, and the window that it stands for.
    local: int
    start: Seconds
    end: Seconds
    request: Request


def start_of(demand: Demand) -> Micros | None:
    if isinstance(demand, Stepped):
        return demand.steps[0][0]
    return demand.start if isinstance(demand, Fixed) else demand.earliest


def undecided(recurrence: Recurrence, template: Request) -> Iterator[Planned]:
    """Yields the occurrences from the first that is not decided. It may be slow to find one."""
    zone, origin, demand = recurrence.zone, recurrence.origin, template.demand
    # How long after its start, on the local clock, each other time of the request comes.
    offsets = [to_local(-(-time // MICROS), zone) - origin for time in _later_times(demand)]
    times = Rule.parse(recurrence.rule).expand(zone, origin, recurrence.following, recurrence.done)
    for local, following in times:
        own = offsets or ([following - local] if following else [])
        if own and local + own[-1] > MAX_SECONDS:
            return
        start, *later = _instants(local, own, zone)
        yield Planned(
            local,
            start,
            later[-1] if later else start,
            template._replace(
                id=recurrence.reservation_id(start),
                demand=_at_times(demand, [time * MICROS for time in (start, *later)]),
                recurrence=recurrence.id,
            ),
        )


def _later_times(demand: Demand) -> list[Micros]:
    if isinstance(demand, Stepped):
        return [time for start, end, _ in demand.steps for time in (start, end)][1:]
    end = demand.end if isinstance(demand, Fixed) else demand.deadline
    return [] if end is None else [end]


def _at_times(demand: Demand, times: list[Micros]) -> Demand:
    if isinstance(demand, Stepped):
        rates = (rate for _, _, rate in demand.steps)
        return Stepped(tuple(zip(times[::2], times[1::2], rates, strict=True)))
    if isinstance(demand, Fixed):
        return demand._replace(start=times[0], end=times[1])
    return demand._replace(earliest=times[0], deadline=times[1] if len(times) > 1 else None)


def _instants(local: int, offsets: list[int], zone: str) -> list[Seconds]:
    """If a clock change would put the times out of order, they keep their distances instead."""
    offsets = [0, *(max(offset, 1) for offset in offsets)]
    instants = [to_instant(local + offset, zone) for offset in offsets]
    pairs = zip(pairwise(offsets), pairwise(instants), strict=True)
    if any(first < second and earlier >= later for (first, second), (earlier, later) in pairs):
        instants = [instants[0] + offset for offset in offsets]
    return list(map(Seconds, instants))

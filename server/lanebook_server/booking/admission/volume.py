"""Moves a volume through the free capacity, finishing as early as possible.

Volumes are counted in units of one bit/s for one slot, and never multiplied up, so nothing
overflows.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.admission.turns import Turns
from lanebook_server.booking.model.decision import Reason, Refusal
from lanebook_server.booking.model.profile import Column
from lanebook_server.booking.model.request import Volume
from lanebook_server.booking.model.steps import Step, Steps, from_slots
from lanebook_server.booking.model.times import Seconds
from lanebook_server.booking.state.shard import MANY_SLOTS

# The search reads this many slots, then four times as many, until it has an answer.
_FIRST_LOOK = 512
_MANY_STEPS = 2000

# A start, a length, and the rate in each stretch of that length.
_Rates = tuple[Seconds, Seconds, Column]


class Amount(NamedTuple):
    """A volume in the units of one route, with its highest rate."""

    units: int
    cap: int
    constant: bool

    @staticmethod
    def of(bits: int, slot: Seconds, max_rate: int, constant: bool) -> "Amount":
        units = -(-bits // slot)
        return Amount(units, min(max_rate or units, units), constant)


class Run(NamedTuple):
    """The slots that carry a volume, if `carried` is all of it. Else `carried` is the most."""

    first: int
    end: int
    carried: int


async def place_volume(
    turns: Turns, route: Route, demand: Volume, start: Seconds, end: Seconds
) -> Steps | Refusal:
    """Places a volume between two slot boundaries."""
    amount = Amount.of(8 * demand.size, route.slot, demand.max_rate, demand.constant)
    steps, carried = await earliest_finish(turns, route, amount, start, end)
    if steps:
        return steps
    slots = max(0, (end - start) // route.slot)
    refusal = Refusal(Reason.WINDOW_TOO_SHORT)
    if amount.cap * slots >= amount.units:
        even = Step(start, end, -(-amount.units // slots))
        refusal = Refusal(Reason.NO_CAPACITY, route.shortfalls((even,)))
    later = (
        (await earliest_finish(turns, route, amount, start, route.end))[0]
        if end < route.end
        else ()
    )
    return refusal._replace(
        missing_bytes=demand.size - carried * route.slot // 8,
        alternative=(later[0].start, later[-1].end) if later else None,
    )


async def earliest_finish(
    turns: Turns, route: Route, amount: Amount, start: Seconds, end: Seconds
) -> tuple[Steps, int]:
    """Returns the steps that carry an amount within a range, or none and the most that fits."""
    reach, look, carried = start, _FIRST_LOOK, 0
    while reach < end:
        reach = min(start + look * route.slot, end)
        heavy = (reach - start) // min(m.calendar.slot for m in route.members) > MANY_SLOTS
        found, carried = await turns.run(_search, route, amount, start, reach, heavy=heavy)
        if found:
            rates = found[2]
            heavy = len(rates) > _MANY_STEPS and int(np.count_nonzero(np.diff(rates))) > _MANY_STEPS
            return await turns.run(from_slots, *found, heavy=heavy), carried
        await turns.pause()
        look *= 4
    return (), carried


def warm_up() -> None:
    for search in stepped_run, _constant_run:
        search(np.ones(1, np.int64), 1, 1)


def _search(
    route: Route, amount: Amount, start: Seconds, end: Seconds
) -> tuple[_Rates | None, int]:
    slot, (units, cap, constant) = route.slot, amount
    rates = np.clip(route.free(start, end), 0, cap)
    run = (_constant_run if constant else stepped_run)(rates, units, route.longest // slot)
    if run.carried < units:
        return None, run.carried
    first, count = start + run.first * slot, run.end - run.first
    if constant:
        return (first, count * slot, np.array([-(-units // count)], np.int64)), units
    rates = rates[run.first : run.end]
    rates[-1] = units - rates[:-1].sum()
    return (first, slot, rates), units


@njit(cache=True, nogil=True)
def stepped_run(rates: Column, units: int, longest: int) -> Run:
    """Finds the first run of at most `longest` slots whose rates add up to the units."""
    first, total, most = 0, 0, 0
    for slot in range(len(rates) if longest else 0):
        if slot - first == longest:
            total -= rates[first]
            first += 1
        if rates[slot] >= units - total:
            return Run(first, slot + 1, units)
        total += rates[slot]
        most = max(most, total)
    return Run(0, len(rates), most)


@njit(cache=True, nogil=True)
def _constant_run(rates: Column, units: int, longest: int) -> Run:
    """Finds the rectangle under the rates that holds the units and ends first; else the largest.

    The best one is as high as its lowest slot and starts as far back as that height reaches, so
    it is enough to try each slot's widest rectangle. A stack of rising heights gives those.
    """
    best = Run(0, 0, 0)
    stack = np.empty(len(rates), np.int64)
    depth = 0
    for slot in range(len(rates) + 1):
        while depth and (slot == len(rates) or rates[stack[depth - 1]] >= rates[slot]):
            depth -= 1
            height = rates[stack[depth]]
            if height == 0:
                continue
            first = stack[depth - 1] + 1 if depth else 0
            width, length = min(slot - first, longest), (units - 1) // height + 1
            if length > width:
                if height * width > best.carried:
                    best = Run(first, first + width, height * width)
            elif best.carried < units or (first + length, first) < (best.end, best.first):
                best = Run(first, first + length, units)
        if slot < len(rates):
            stack[depth] = slot
            depth += 1
    return best

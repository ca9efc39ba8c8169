"""Moves a volume through the free capacity, finishing as early as possible.

Volumes are counted in bit/s times slots, and never multiplied up, so nothing overflows.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from lanebook_server.booking.admission.route import Fit, Route
from lanebook_server.booking.model.request import Reason, Refusal, Volume
from lanebook_server.booking.model.reservation import Step
from lanebook_server.booking.state.calendar import Column

# The search reads this many slots, then four times as many, until it has an answer.
_FIRST_LOOK = 512


class _Run(NamedTuple):
    """The slots that carry a volume, if `carried` is all of it."""

    first: int
    end: int
    carried: int


def place_volume(
    route: Route, demand: Volume, start: int, end: int, too_short: Refusal
) -> Fit | Refusal:
    """Places a volume between two slot boundaries; `too_short` is for a hopeless window."""
    bits = 8 * demand.size
    needed = -(-bits // route.slot)
    cap = min(demand.max_rate or needed, needed)
    search = _constant_run if demand.constant else _stepped_run

    fit, rates = None, np.zeros(0, np.int64)
    reach, look = start, _FIRST_LOOK
    while fit is None and reach < route.end:
        reach = min(start + look * route.slot, route.end)
        look *= 4
        rates = np.clip(route.free(start, reach), 0, cap)
        run = search(rates, needed)
        if run.carried == needed:
            fit = _as_fit(route.slot, start, rates, run, demand.constant)
    if fit and fit.end <= end:
        return fit

    slots = max(0, (end - start) // route.slot)
    refusal = too_short
    if cap * slots >= needed:
        refusal = Refusal(Reason.NO_CAPACITY, route.shortfalls(start, end, -(-needed // slots)))
    return refusal._replace(
        missing_bytes=demand.size - search(rates[:slots], needed).carried * route.slot // 8,
        alternative=(fit.start, fit.end) if fit else None,
    )


def warm_up() -> None:
    for search in _stepped_run, _constant_run:
        search(np.ones(1, np.int64), 1)


def _as_fit(slot: int, origin: int, rates: Column, run: _Run, constant: bool) -> Fit:
    start, end = origin + run.first * slot, origin + run.end * slot
    if constant:
        return Fit(start, end, -(-run.carried // (run.end - run.first)))
    rates = rates[run.first : run.end]
    rates[-1] = run.carried - rates[:-1].sum()
    firsts = np.flatnonzero(np.diff(rates, prepend=-1))
    edges = [*(start + firsts * slot).tolist(), end]
    stretches = map(Step, edges, edges[1:], rates[firsts].tolist())
    steps = tuple(step for step in stretches if step.rate)
    return Fit(start, end, int(rates.max()), steps if len(steps) > 1 else ())


@njit(cache=True)
def _stepped_run(rates: Column, needed: int) -> _Run:
    """Takes all that is free, from the start."""
    first, left = 0, needed
    for slot in range(len(rates)):
        if left == needed:
            first = slot
        if rates[slot] >= left:
            return _Run(first, slot + 1, needed)
        left -= rates[slot]
    return _Run(first, len(rates), needed - left)


@njit(cache=True)
def _constant_run(rates: Column, needed: int) -> _Run:
    """Finds the rectangle under the rates that holds the volume and ends first; else the largest.

    The best one is as high as its lowest slot and starts as far back as that height reaches, so
    it is enough to try each slot's widest rectangle. A stack of rising heights gives those.
    """
    best = _Run(0, 0, 0)
    stack = np.empty(len(rates), np.int64)
    depth = 0
    for slot in range(len(rates) + 1):
        while depth and (slot == len(rates) or rates[stack[depth - 1]] >= rates[slot]):
            depth -= 1
            height = rates[stack[depth]]
            if height == 0:
                continue
            first = stack[depth - 1] + 1 if depth else 0
            length = (needed - 1) // height + 1
            if length > slot - first:
                if height * (slot - first) > best.carried:
                    best = _Run(first, slot, height * (slot - first))
            elif best.carried < needed or (first + length, first) < (best.end, best.first):
                best = _Run(first, first + length, needed)
        if slot < len(rates):
            stack[depth] = slot
            depth += 1
    return best

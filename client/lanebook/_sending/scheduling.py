"""Decides which files go on which lane, and which steps to book for them."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.backlog import Backlog, Files
from lanebook._sending.booking import SPARE_SECONDS
from lanebook._sending.following import to_rate_steps
from lanebook._sending.lane import Lane
from lanebook._sending.prices import Priced, offers
from lanebook._sending.steps import Step, Steps

# The time from a plan to the first byte: a booking, and rclone's first connection.
_START_SECONDS = 0.3
_QUEUE_SECONDS = 30


class Share(NamedTuple):
    """One lane's part of a plan: its files in order, when each is due, and the steps to book.

    If the lanes have prices, it has its `cost`, and the lane's cost in the earliest plan.
    """

    lane: Lane
    files: Files
    end_times: NDArray[np.float64]
    steps: Steps
    cost: float | None = None
    earliest_cost: float | None = None


class _Placed(NamedTuple):
    files: Files
    end_times: NDArray[np.float64]


_NOTHING = _Placed(np.empty(0, np.int64), np.empty(0))


class _Room:
    """A lane's room: the time that its files in flight still need, and what is `free` after it."""

    def __init__(self, lane: Lane, slots: Steps) -> None:
        self.lane, self._slots = lane, slots
        usable = lane.usable(slots)
        flight_end = st.finish_time(usable, lane.unmoved_bytes) if lane.unmoved_bytes else 0
        self._flight = st.between(usable, 0, flight_end + SPARE_SECONDS)
        self.free = st.between(usable, max(time.time() + _START_SECONDS, flight_end))

    def share(self, offer: Steps, placed: _Placed) -> Share:
        """Books the files in flight, and each stretch up to a little after its last file."""
        slot, efficiency = self.lane.booking.slot, self.lane.efficiency
        used = _used(offer, placed, SPARE_SECONDS)
        raw = [step._replace(rate=math.ceil((step.rate + 1) / efficiency)) for step in used]
        wanted = st.combined(max, st.outward(raw, slot), st.during(self._slots, self._flight, slot))
        return Share(self.lane, *placed, st.combined(min, self._slots, wanted))


def _used(offer: Steps, placed: _Placed, spare_seconds: float = 0) -> Steps:
    used: list[Step] = []
    for stretch in st.stretches(offer):
        # Times are rounded to microseconds, so a small file may end just as its stretch begins.
        ended = placed.end_times[: placed.end_times.searchsorted(stretch[-1].end + 1e-3)]
        if len(ended) and ended[-1] > stretch[0].start - 1e-3:
            used += st.between(stretch, 0, float(ended[-1]) + spare_seconds)
    return used


async def schedule(
    client: lanebook.AsyncClient, backlog: Backlog, files: Files, slots: dict[Lane, Steps]
) -> list[Share]:
    """Plans files in the slots that each lane may use, behind those that it has in flight."""
    rooms = [_Room(*each) for each in slots.items()]
    free = [room.free for room in rooms]
    earliest = await _place(client, backlog, files, free)
    priced = [Priced(r.free, r.lane.booking.slot, r.lane.prices) for r in rooms if r.lane.prices]
    if not priced:
        return list(map(_Room.share, rooms, free, earliest))
    # The earliest plan says which files can go at all. Prices decide only when they go.
    chosen = np.concatenate([placed.files for placed in earliest])
    offer, cheapest = free, earliest
    for cheaper in offers(priced, int(backlog.costs(chosen).sum())) if len(chosen) else ():
        placed = await _place(client, backlog, chosen, cheaper, all_or_none=True)
        if sum(len(each.files) for each in placed) == len(chosen):
            offer, cheapest = cheaper, placed
            break
    costs, earliest_costs = (
        [_cost(backlog, *each) for each in zip(priced, *plan, strict=True)]
        for plan in ((offer, cheapest), (free, earliest))
    )
    if sum(costs) > sum(earliest_costs):
        offer, cheapest, costs = free, earliest, earliest_costs
    shares = zip(map(_Room.share, rooms, offer, cheapest), costs, earliest_costs, strict=True)
    return [share._replace(cost=cost, earliest_cost=first) for share, cost, first in shares]


def _cost(backlog: Backlog, route: Priced, offer: Steps, placed: _Placed) -> float:
    """Returns the cost of the files' own bytes, without what is booked beyond them."""
    own_part = backlog.sizes[placed.files].sum() / max(backlog.costs(placed.files).sum(), 1)
    return float(route.prices.cost(_used(offer, placed)) * own_part)


async def _place(
    client: lanebook.AsyncClient,
    backlog: Backlog,
    files: Files,
    free: Sequence[Steps],
    *,
    all_or_none: bool = False,
) -> list[_Placed]:
    costs = backlog.costs(files)
    largest = max((st.carried_bytes(s) for steps in free for s in st.stretches(steps)), default=0)
    if not len(files) or (costs.max() if all_or_none else costs.min()) > largest:
        return [_NOTHING] * len(free)
    return _place_plainly(backlog, files, free) or await _place_by_job(client, backlog, files, free)


def _place_plainly(backlog: Backlog, files: Files, free: Sequence[Steps]) -> list[_Placed] | None:
    """Needs no planning job if all fits in the first stretch of the only lane."""
    costs, usable = backlog.costs(files), [steps for steps in free if steps]
    first = st.stretches(usable[0])[0]
    if len(usable) > 1 or costs.sum() > st.carried_bytes(first):
        return None
    order = np.argsort(-backlog.profits[files] / costs, kind="stable")
    totals = np.cumsum([0, *(st.carried_bytes([step]) for step in first)])
    ends = np.interp(costs[order].cumsum(), totals, [first[0].start, *(s.end for s in first)])
    return [_Placed(files[order], ends) if steps else _NOTHING for steps in free]


async def _place_by_job(
    client: lanebook.AsyncClient, backlog: Backlog, files: Files, free: Sequence[Steps]
) -> list[_Placed]:
    # Searching longer gains less than the sending that it holds up.
    window = max(steps[-1].end for steps in free if steps) - time.time()
    limit = min(max(window / 1000, 0.2), 5)
    job = await client.submit_profit_plan(
        backlog.costs(files),
        backlog.profits[files],
        lanebook.SteppedPaths([to_rate_steps(steps) for steps in free]),
        time_limit=limit,
    )
    try:
        plan = (await job.result(limit + _QUEUE_SECONDS + len(files) / 10_000)).schedule
    finally:
        with suppress(lanebook.LanebookError):
            await client.with_timeout(2).job(job).delete()
    end_times = plan.end_times.astype("int64") / 1e6
    chosen = (plan.paths == lane for lane in range(len(free)))
    return [_Placed(files[plan.files[rows]], end_times[rows]) for rows in chosen]

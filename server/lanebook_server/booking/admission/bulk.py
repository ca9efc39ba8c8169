"""Books columns of fixed windows, as `Desk.reserve` would row by row, in one compiled pass."""

import asyncio
from collections.abc import Sequence
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.admission.desk import Desk, id_in_use
from lanebook_server.booking.admission.placement import START_GRACE, check_future, fixed_start
from lanebook_server.booking.model.request import WEIGHTS, Fixed, Reason, Request
from lanebook_server.booking.model.reservation import State
from lanebook_server.booking.model.times import MICROS
from lanebook_server.booking.state.calendar import Column
from lanebook_server.booking.state.records import as_reservation
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.journal.transaction import ShardBusy

# More rows than this are decided in a thread, so that other paths are served meanwhile.
_ROWS_ON_THE_LOOP = 2000


class Windows(NamedTuple):
    """Times are seconds."""

    ids: Sequence[str]
    paths: Sequence[str]
    path_indexes: Column
    rates: Column
    starts: Column
    ends: Column
    owner: str = ""


class Outcomes(NamedTuple):
    """For a refused row, the times are those of the earliest fit. What does not apply is 0."""

    states: Column
    replayed: Column
    starts: Column
    ends: Column
    reasons: Column
    short_at: Column
    missing: Column


async def reserve_windows(desk: Desk, windows: Windows) -> Outcomes:
    count = len(windows.ids)
    table = np.zeros((len(Outcomes._fields), count), np.int64)
    outcomes = Outcomes(*table)
    fingerprints = _fingerprints(windows)
    repeats, originals = _repeated_rows(windows.ids, fingerprints)
    _replay_known(desk, windows, fingerprints, outcomes)
    fresh = outcomes.replayed == 0
    fresh[repeats] = False
    desk.transaction.unclaimed.update(compress(windows.ids, fresh.tolist()))
    await _decide(desk, windows, np.flatnonzero(fresh), fingerprints, outcomes)
    table[:, repeats] = table[:, originals]
    outcomes.replayed[repeats] = outcomes.states[repeats] > 0
    return outcomes


def _fingerprints(windows: Windows) -> NDArray[np.uint64]:
    blank = Fixed(0, 0, 0)
    bases = [Request("", (path,), blank).fingerprint() for path in windows.paths]
    total = np.array(bases, np.uint64)[windows.path_indexes]
    demand = windows.rates, windows.starts * MICROS, windows.ends * MICROS
    for weight, column in zip(WEIGHTS, demand, strict=False):
        total += column.astype(np.uint64) * np.uint64(weight)
    return total


def _repeated_rows(
    ids: Sequence[str], fingerprints: NDArray[np.uint64]
) -> tuple[list[int], list[int]]:
    """Returns the rows whose id an earlier row has, and those earlier rows."""
    repeats: list[int] = []
    originals: list[int] = []
    if len(set(ids)) < len(ids):
        firsts: dict[str, int] = {}
        for row, key in enumerate(ids):
            if (first := firsts.setdefault(key, row)) != row:
                if fingerprints[row] != fingerprints[first]:
                    raise id_in_use(key, f"reservation_ids[{row}]")
                repeats.append(row)
                originals.append(first)
    return repeats, originals


def _replay_known(
    desk: Desk, windows: Windows, fingerprints: NDArray[np.uint64], outcomes: Outcomes
) -> None:
    if desk.homes.keys().isdisjoint(windows.ids):
        return
    for row, (key, fingerprint) in enumerate(zip(windows.ids, fingerprints.tolist(), strict=True)):
        if known := desk.find(key):
            if (known.fingerprint, known.owner) != (fingerprint, windows.owner):
                raise id_in_use(key, f"reservation_ids[{row}]")
            outcomes.states[row], outcomes.replayed[row] = known.state, True
            outcomes.starts[row], outcomes.ends[row] = known.start, known.end


async def _decide(
    desk: Desk, windows: Windows, rows: Column, fingerprints: NDArray[np.uint64], outcomes: Outcomes
) -> None:
    rows = rows[np.argsort(windows.path_indexes[rows], kind="stable")]
    indexes, firsts = np.unique(windows.path_indexes[rows], return_index=True)
    groups = [
        (desk.open(windows.paths[index], f"paths[{index}]"), group)
        for index, group in zip(indexes.tolist(), np.split(rows, firsts[1:]), strict=False)
    ]
    _check_times(desk, windows, rows)
    first_created = desk.next_created(shard.name for shard, _ in groups)
    for shard, group in groups:
        booked = await _take(desk, shard, windows, group, outcomes)
        ids = [windows.ids[row] for row in booked.tolist()]
        if len(rows) > _ROWS_ON_THE_LOOP and (rival := _rival_home(desk, ids)):
            room = outcomes.starts[booked], outcomes.ends[booked], -windows.rates[booked]
            shard.calendar(desk.now).take(list(zip(*room, strict=True)))
            raise ShardBusy(rival)
        created = (first_created + booked).tolist()
        records = zip(
            ids,
            repeat(State.CONFIRMED),
            outcomes.starts[booked].tolist(),
            outcomes.ends[booked].tolist(),
            windows.rates[booked].tolist(),
            created,
            created,  # updated
            repeat(1),  # generation
            fingerprints[booked].tolist(),
            repeat(0),  # expiry
            repeat(0),  # size
            repeat((shard.name,)),
            repeat(windows.owner),
            repeat(()),  # labels
            repeat(()),  # steps
            strict=False,
        )
        shard.put_taken(ids, list(map(as_reservation, records)))
        if len(rows) > _ROWS_ON_THE_LOOP:
            await asyncio.sleep(0)


def _rival_home(desk: Desk, ids: Sequence[str]) -> str | None:
    """Returns a path on which another call has taken one of the ids while this one waited."""
    homes = {desk.homes[key] for key in desk.homes.keys() & ids}
    return next((home for home in homes if not desk.transaction.has_read(home)), None)


def _check_times(desk: Desk, windows: Windows, rows: Column) -> None:
    late = windows.starts[rows] * MICROS < desk.now - START_GRACE
    late |= windows.ends[rows] * MICROS <= desk.now
    for row in np.sort(rows[late]).tolist():
        route = desk.route([windows.paths[windows.path_indexes[row]]])
        check_future(int(windows.ends[row]) * MICROS, desk.now, f"end_seconds[{row}]")
        fixed_start(route, int(windows.starts[row]) * MICROS, desk.now, f"start_seconds[{row}]")


async def _take(
    desk: Desk, shard: PathShard, windows: Windows, rows: Column, outcomes: Outcomes
) -> Column:
    """Takes room for those of one path's rows that fit, and returns them."""
    calendar = shard.calendar(desk.now)
    slot = calendar.slot
    ends = -(-windows.ends[rows] // slot) * slot
    within = ends <= calendar.end
    outcomes.reasons[rows[~within]] = Reason.BEYOND_HORIZON
    rows, ends = rows[within], ends[within]
    starts = np.maximum(windows.starts[rows] // slot * slot, calendar.start)
    rates = windows.rates[rows]
    if len(rows) > _ROWS_ON_THE_LOOP:
        takings = await asyncio.to_thread(calendar.take_where_free, starts, ends, rates)
    else:
        takings = calendar.take_where_free(starts, ends, rates)

    outcomes.states[rows] = takings.taken * State.CONFIRMED
    outcomes.starts[rows], outcomes.ends[rows] = starts, ends
    if not takings.taken.all():
        short = ~takings.taken
        refused, next_fit = rows[short], takings.next_fit[short]
        outcomes.reasons[refused] = Reason.NO_CAPACITY
        outcomes.short_at[refused] = takings.short_at[short]
        outcomes.missing[refused] = (rates - takings.available)[short]
        outcomes.starts[refused] = next_fit
        outcomes.ends[refused] = np.where(next_fit, next_fit + (ends - starts)[short], 0)
    return rows[takings.taken]

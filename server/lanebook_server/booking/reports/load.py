"""How full a path is, in the past as well as the future."""

import asyncio
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.profile import Column, Load, Profile
from lanebook_server.booking.model.reservation import OCCUPYING, Reservation
from lanebook_server.booking.model.times import DAY, Seconds
from lanebook_server.booking.state.indexes import on_slots
from lanebook_server.booking.state.shard import MANY_RESERVATIONS, PathShard

# A longer range is added up in a thread.
_LONG_RANGE = 400 * DAY


class History(NamedTuple):
    """Steps of a path, each of which lasts until the next time, or until `end`."""

    times: Column
    capacity: Column
    booked: Column
    end: Seconds


class Summary(NamedTuple):
    """A load is the rate booked over the capacity."""

    path: str
    mean_load: float
    peak_load: float
    peak_time: int
    peak_rate: int
    capacity: int
    least_free: int
    # The highest load in each part of the range; -1 where there is no capacity at all.
    part_loads: NDArray[np.float64]


async def history(shard: PathShard, path: Path, start: Seconds, end: Seconds) -> History:
    """Draws on the reservations that are on record."""
    if not shard.booked or shard.booked[0] != shard.version:
        version, records = shard.version, list(shard.ledger.records.values())
        loads = used_loads(records, path.slot)
        if len(records) + shard.indexes.step_count > MANY_RESERVATIONS:
            shard.booked = version, await asyncio.to_thread(Profile.total, loads, path.slot)
        else:
            shard.booked = version, Profile.total(loads, path.slot)
    if end - start > _LONG_RANGE:
        return await asyncio.to_thread(_history, path, shard.booked[1], start, end)
    return _history(path, shard.booked[1], start, end)


def used_loads(reservations: Iterable[Reservation], slot: Seconds) -> Iterator[Load]:
    for each in reservations:
        if each.state in OCCUPYING and not (each.steps or each.extras.rerouted):
            yield each.start, each.end, each.rate
        else:
            yield from on_slots(each, each.used, slot)


def summary(name: str, steps: History, parts: int) -> Summary:
    times, capacity, booked, end = steps
    lengths = np.diff(times, append=end).astype(np.float64)
    loads = np.divide(booked, capacity, out=np.full(len(times), -1.0), where=capacity > 0)
    starts = times[0] + (end - times[0]) * np.arange(parts) // max(parts, 1)
    edges = np.union1d(times, starts)
    at_edges = loads[times.searchsorted(edges, "right") - 1]
    return Summary(
        name,
        float(booked @ lengths) / max(float(capacity @ lengths), 1),
        max(float(loads.max()), 0),
        int(times[loads.argmax()]),
        int(booked.max()),
        int(capacity.max()),
        int((capacity - booked).min()),
        np.maximum.reduceat(at_edges, edges.searchsorted(starts)) if parts else np.zeros(0),
    )


def _history(path: Path, booked: Profile, start: Seconds, end: Seconds) -> History:
    booked, capacity = booked.within(start, end), path.usable(start, end).within(start, end)
    times = np.union1d(booked.times, capacity.times)
    rates = booked.at(times)
    # The capacity of the distant past is not kept, and was at least what was booked.
    return History(times, np.maximum(capacity.at(times), rates), rates, end)

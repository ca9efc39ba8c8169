"""Places a volume or a flexible window where it costs least, by a series of prices."""

from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.placement import window
from lanebook_server.booking.admission.route import Route
from lanebook_server.booking.admission.turns import Turns
from lanebook_server.booking.admission.volume import Amount, stepped_run
from lanebook_server.booking.model.path import path_id
from lanebook_server.booking.model.profile import Column
from lanebook_server.booking.model.request import Flexible, Volume
from lanebook_server.booking.model.steps import Steps, from_slots
from lanebook_server.booking.model.times import MICROS, Micros, Seconds, ceil_to, spelled
from lanebook_server.booking.state.shard import MANY_SLOTS
from lanebook_server.calls.errors import InvalidArgument, NotFound, OutOfRange

_Doubles = NDArray[np.float64]

_FIELD = "cheapest_series"
_BITS_PER_GIGABYTE = 8e9
# Under a quota on duration, a stepped volume tries at most this many starts.
_MOST_STARTS = 512


class TimedSeries(Protocol):
    """What is needed here of a series' shard."""

    @property
    def span(self) -> tuple[int, int] | None: ...

    def prices(self, start: int, end: int | None) -> tuple[int, int, _Doubles]: ...


class Prices(NamedTuple):
    """The mean price of a gigabyte in each slot of a window."""

    start: Seconds
    slot: Seconds
    per_slot: _Doubles

    def cost(self, steps: Steps) -> float:
        total = 0.0
        for start, end, rate in steps:
            low, high = (start - self.start) // self.slot, (end - self.start) // self.slot
            total += float(self.per_slot[low:high].sum()) * (rate * self.slot / _BITS_PER_GIGABYTE)
        return total


def open_series(context: Context, name: str) -> TimedSeries:
    path, _, own = name.rpartition("/series/")
    if not any(series.name == name for series in context.path(path, _FIELD).series):
        raise NotFound(_FIELD, f"path {path_id(path)!r} has no series {own!r}")
    series = cast(TimedSeries, context.transaction.shard(name))
    if series.span is None:
        raise InvalidArgument(_FIELD, "must be a series with a start and a step")
    return series


def within_series(series: TimedSeries, demand: Flexible | Volume, now: Micros) -> Flexible | Volume:
    """Gives a demand that has no deadline the end of the series as one."""
    assert series.span is not None
    end = Seconds(series.span[1]) * MICROS
    if end <= max(now, demand.earliest or now):
        raise _not_covered(series, "the window starts later")
    return demand._replace(deadline=demand.deadline or end)


async def cheapest(
    context: Context, route: Route, series: TimedSeries, demand: Flexible | Volume
) -> tuple[Prices, Steps]:
    """Returns the prices of a demand's window, and its cheapest steps if it fits."""
    assert series.span is not None
    slot, turns = route.slot, context.turns
    start, deadline = window(slot, demand, context.now)
    end = min(deadline, route.end)
    if end <= start:
        return Prices(start, slot, np.zeros(0)), ()
    if start < series.span[0] or series.span[1] < end:
        raise _not_covered(series, f"the window is from {spelled(start)} to {spelled(end)}")
    first, step, values = series.prices(start, end)
    heavy = 8 * max((end - start) // slot, len(values)) > MANY_SLOTS
    edges = np.arange(start, end + 1, slot)
    prices = await turns.run(_mean_prices, first, step, values, edges, heavy=heavy)
    if not np.isfinite(prices.sum()):
        raise OutOfRange(_FIELD, "has values in the window that are too large to add up")
    room, longest = route.free(start, end), route.longest // slot

    if isinstance(demand, Flexible):
        length = ceil_to(slot, demand.duration) // slot
        fits = _sums(room < demand.rate, length) == 0
        rates = np.zeros_like(room)
        if length <= longest and (found := _least(_sums(prices, length), fits, demand.latest)):
            rates[found[1] : found[1] + length] = demand.rate
    else:
        amount = Amount.of(8 * demand.size, slot, demand.max_rate, demand.constant)
        search = _cheapest_constant if demand.constant else _cheapest_stepped
        rates = await search(turns, np.clip(room, 0, amount.cap), prices, amount.units, longest)
    return Prices(start, slot, prices), from_slots(start, slot, rates)


def _not_covered(series: TimedSeries, but: str) -> OutOfRange:
    assert series.span is not None
    first, last = map(spelled, series.span)
    return OutOfRange(_FIELD, f"reaches from {first} to {last}, but {but}")


def _mean_prices(first: int, step: int, values: _Doubles, slot_edges: Column) -> _Doubles:
    """Weighs each value by how much of a slot it covers."""
    edges = np.union1d(slot_edges, np.arange(first + step, slot_edges[-1], step))
    shares = np.diff(edges) / (slot_edges[1] - slot_edges[0])
    parts = values[(edges[:-1] - first) // step] * shares
    return np.add.reduceat(parts, edges.searchsorted(slot_edges[:-1]))


def _sums(values: NDArray[np.generic], length: int) -> _Doubles:
    """Returns the sum of each run of a length."""
    totals = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    sums: _Doubles = totals[length:] - totals[:-length]
    return sums


def _least(
    costs: _Doubles, fits: NDArray[np.bool_], last: bool = False
) -> tuple[float, int] | None:
    """Returns the least cost that fits and its first or last index. Rounding errors are ties."""
    if not fits.any():
        return None
    least = costs[fits].min()
    ties = np.flatnonzero(fits & (costs <= least + 1e-10 * np.abs(costs).mean()))
    return float(least), int(ties[-1 if last else 0])


async def _cheapest_stepped(
    turns: Turns, room: Column, prices: _Doubles, units: int, longest: int
) -> Column:
    best, least = np.zeros_like(room), np.inf
    spare = max(len(room) - longest, 0)
    for first in np.unique(np.linspace(0, spare, _MOST_STARTS).astype(int)).tolist():
        part = slice(first, first + longest)
        heavy = 8 * len(room[part]) > MANY_SLOTS
        rates = await turns.run(_fill_cheapest_slots, room[part], prices[part], units, heavy=heavy)
        if rates is not None and (cost := float(rates @ prices[part])) < least:
            best, least = np.zeros_like(room), cost
            best[part] = rates
        await turns.pause()
    return best


def _fill_cheapest_slots(room: Column, prices: _Doubles, units: int) -> Column | None:
    order = prices.argsort(kind="stable")
    run = stepped_run(room[order], units, len(room))
    if run.carried < units:
        return None
    rates, full = np.zeros_like(room), order[: run.end - 1]
    rates[full] = room[full]
    rates[order[run.end - 1]] = units - rates.sum()
    return rates


async def _cheapest_constant(
    turns: Turns, room: Column, prices: _Doubles, units: int, longest: int
) -> Column:
    """Tries every length, each at the lowest rate that carries the units."""
    best: tuple[float, int, int] | None = None
    lowest, sums = room, prices
    for length in range(1, min(len(room), longest) + 1):
        if length > 1:
            lowest = np.minimum(lowest[:-1], room[length - 1 :])
            sums = sums[:-1] + prices[length - 1 :]
        rate = -(-units // length)
        if found := _least(sums, lowest >= rate):
            cost = found[0] * rate
            if best is None or cost < best[0] - 1e-10 * abs(best[0]):
                best = cost, found[1], length
        elif not lowest.any():
            break
        await turns.pause()
    rates = np.zeros_like(room)
    if best:
        _, first, length = best
        rates[first : first + length] = -(-units // length)
    return rates

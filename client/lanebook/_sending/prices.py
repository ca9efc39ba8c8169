"""What a gigabyte costs at each time, and the parts of some free rate that cost least."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.following import to_time
from lanebook._sending.steps import Step, Steps
from lanebook._times import format_time

Floats: TypeAlias = NDArray[np.float64]
Offer: TypeAlias = list[Steps]
"""A part of each route's free rate."""
# The cheapest slots may lie apart, in stretches too short for some files. Then more are offered.
_SURPLUSES = (1, 1.02, 1.1, 1.3, 2, 4)
_SLOWEST_BPS = 100_000
_GB_BITS = 8e9
# A plan's times are rounded to microseconds, so a little more is offered than it needs.
_ROUNDING_SECONDS = 1e-5


class Prices:
    """A price for each gigabyte, which changes every `step` seconds from `start`."""

    def __init__(self, start: float, step: float, values: ArrayLike) -> None:
        self._integrals = np.append(0, np.cumsum(values, dtype=np.float64) * step)
        self.edges = start + step * np.arange(len(self._integrals))

    def integral(self, starts: Floats, ends: Floats) -> Floats:
        first, last = (np.interp(times, self.edges, self._integrals) for times in (starts, ends))
        return np.asarray(last - first)

    def cost(self, steps: Steps) -> float:
        starts, ends, rates = np.array(steps, np.float64).reshape(-1, 3).T
        return float(self.integral(starts, ends) @ rates / _GB_BITS)


async def read_prices(
    client: lanebook.AsyncClient, path: str, id: str, start: float, end: float
) -> Prices:
    """Reads a series between two times, which it must cover."""
    series = await client.get_series(path, id)
    if series.start is None or series.step is None:
        raise ValueError(f"--cheapest: the series {id} has no times; make it with --time-column")
    origin, step = series.start.timestamp(), series.step.total_seconds()
    first, last = math.floor((start - origin) / step), math.ceil((end - origin) / step)
    if first < 0 or last > series.length:
        since, until = (format_time(to_time(origin + n * step)) for n in (0, series.length))
        raise ValueError(
            f"--cheapest: the series {id} reaches from {since} to {until}, and the window from "
            f"{format_time(to_time(int(start)))} to {format_time(to_time(int(end)))}"
        )
    return Prices(origin + first * step, step, await client.read_series(path, id, first, last))


class Priced(NamedTuple):
    """One route's free rate."""

    steps: Steps
    slot: int
    prices: Prices


def offers(routes: Sequence[Priced], size_bytes: float) -> list[Offer]:
    """Returns ways to carry so much, by rising mean price. The first costs the least possible.

    One of them is the cheapest unbroken stretch, if any holds it all.
    """
    pieces = sorted(
        (price, piece, index)
        for index, route in enumerate(routes)
        for piece, price in _pieces(route, route.steps)
    )
    found = [_cheapest_slots(routes, pieces, size_bytes * surplus) for surplus in _SURPLUSES]
    windows = sorted(
        (*_cheapest_window(route, stretch, size_bytes), index)
        for index, route in enumerate(routes)
        for stretch in st.stretches(route.steps)
        if st.carried_bytes(stretch) >= size_bytes
    )
    for _, window, index in windows[:1]:
        found.append([window if other == index else [] for other in range(len(routes))])

    def mean_price(offer: Offer) -> float:
        parts = [
            (r.prices.cost(s), st.carried_bytes(s)) for r, s in zip(routes, offer, strict=True)
        ]
        cost, carried = np.sum(parts, axis=0)
        return float(cost / carried)

    return [*filter(None, found[:1]), *sorted(filter(None, found[1:]), key=mean_price)]


def _pieces(route: Priced, steps: Steps) -> list[tuple[Step, float]]:
    """Cuts steps into whole slots of one price."""
    slots = route.prices.edges / route.slot
    cuts = np.union1d(np.floor(slots), np.ceil(slots)) * route.slot
    pieces = []
    for start, end, rate in steps:
        inner = cuts[cuts.searchsorted(start, "right") : cuts.searchsorted(end)]
        starts, ends = np.append(start, inner), np.append(inner, end)
        # Rounding lets equal prices tie, so that the earliest is taken.
        means = (float(f"{p:.9g}") for p in route.prices.integral(starts, ends) / (ends - starts))
        for first, last, mean in zip(starts.tolist(), ends.tolist(), means, strict=True):
            pieces.append((Step(first, last, rate), mean))
    return pieces


def _cheapest_slots(
    routes: Sequence[Priced], pieces: Sequence[tuple[float, Step, int]], size_bytes: float
) -> Offer:
    """Takes pieces in order until they carry so much. Returns no offer if they never do."""
    taken: list[list[Step]] = [[] for _ in routes]
    for _, piece, index in pieces:
        if st.carried_bytes([piece]) >= size_bytes:
            taken[index].append(_last_piece(piece, routes[index].slot, taken[index], size_bytes))
            return [st.joined(sorted(steps)) for steps in taken]
        taken[index].append(piece)
        size_bytes -= st.carried_bytes([piece])
    return []


def _last_piece(piece: Step, slot: int, taken: Steps, size_bytes: float) -> Step:
    """Returns the slots of the dearest piece that are needed, beside a neighbour if it has one."""
    start, end, rate = piece
    bits = 8 * size_bytes + rate * _ROUNDING_SECONDS
    if any(s.start == end for s in taken) and not any(s.end == start for s in taken):
        start = max(start, (end - bits / rate) // slot * slot)
    else:
        end = min(end, math.ceil((start + bits / rate) / slot) * slot)
    if any(step.start >= end for step in taken):
        # At its full rate it would carry bytes that can wait for a cheaper time.
        rate = min(rate, max(math.ceil(bits / (end - start)), _SLOWEST_BPS))
    return Step(start, end, rate)


def _cheapest_window(route: Priced, stretch: Steps, size_bytes: float) -> tuple[float, Steps]:
    """Returns the least cost of so much within a stretch, from a slot's start, and those steps."""
    pieces, prices = zip(*_pieces(route, stretch), strict=True)
    times = np.array([stretch[0].start, *(piece.end for piece in pieces)])
    sizes = np.array([st.carried_bytes([piece]) for piece in pieces])
    carried, costs = np.append(0, sizes.cumsum()), np.append(0, (sizes * prices).cumsum())
    # The cost changes its slope only where the window's start or its end meets an edge.
    slots = np.append(times, np.interp(carried - size_bytes, carried, times)) / route.slot
    starts = np.maximum(np.union1d(np.floor(slots), np.ceil(slots)) * route.slot, times[0])
    before = np.interp(starts, times, carried)
    totals = np.interp(before + size_bytes, carried, costs) - np.interp(before, carried, costs)
    totals[before + size_bytes > carried[-1]] = math.inf
    rest = st.between(stretch, float(starts[totals.argmin()]))
    end = st.finish_time(rest, size_bytes) + _ROUNDING_SECONDS
    return float(totals.min()) / 1e9, st.between(rest, 0, end)

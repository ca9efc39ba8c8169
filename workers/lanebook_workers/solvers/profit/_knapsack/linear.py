"""One path's greedy choice, and exact upper bounds from letting a file be sent in part."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import INT64_MAX, Ints, Mask
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._order import by_density


class Knapsack(NamedTuple):
    """One path, and files by falling density."""

    sizes: Ints
    profits: Ints
    capacity: int


class Prefix(NamedTuple):
    """The longest run of densest files that fits. The file after it is the break file."""

    length: int
    size: int
    profit: int


class _Tangent(NamedTuple):
    penalty: int
    bound: Fraction
    slope: Fraction


@compiled
def fitting_prefix(knapsack: Knapsack) -> Prefix:
    length = size = profit = 0
    while length < len(knapsack.sizes) and knapsack.sizes[length] <= knapsack.capacity - size:
        size += knapsack.sizes[length]
        profit += knapsack.profits[length]
        length += 1
    return Prefix(length, size, profit)


@compiled
def take_greedily(knapsack: Knapsack) -> tuple[Mask, int]:
    taken = np.zeros(len(knapsack.sizes), np.bool_)
    room, profit = knapsack.capacity, 0
    for file, size in enumerate(knapsack.sizes):
        if size <= room:
            taken[file] = True
            room -= size
            profit += knapsack.profits[file]
    return taken, profit


def linear_bound(knapsack: Knapsack, prefix: Prefix) -> int:
    if prefix.length == len(knapsack.sizes):
        return prefix.profit
    size, profit = int(knapsack.sizes[prefix.length]), int(knapsack.profits[prefix.length])
    return prefix.profit + (knapsack.capacity - prefix.size) * profit // size


def cardinality_bound(knapsack: Knapsack, prefix: Prefix, known: int, clock: Clock) -> int:
    """Tightens the linear bound, which counts part of a file, down to `known` at most.

    A choice has either no more files than the prefix, or at least one more. Each case is bounded
    by taking a penalty off each profit (a negative one in the second), and adding it back for that
    many files. Any penalty gives a true bound. When profit is size plus a constant, that constant
    is the best penalty.
    """
    top_profit = int(knapsack.profits.max())

    def tangents(count: int) -> Callable[[int], _Tangent]:
        return lambda penalty: _tangent(knapsack, count, penalty)

    at = tangents(prefix.length)
    bound = max(known, _descend(at, at(0), at(top_profit), known, clock))

    count = prefix.length + 1
    if np.partition(knapsack.sizes, count - 1)[:count].sum() > knapsack.capacity:
        return bound
    if clock.expired():
        return linear_bound(knapsack, prefix)
    at = tangents(count)
    lowest_penalty = -((INT64_MAX - int(knapsack.profits.sum())) // len(knapsack.sizes))
    low = high = at(0)
    while (
        low.slope > 0 and low.penalty > lowest_penalty and low.bound > bound and not clock.expired()
    ):
        low, high = at(max(16 * low.penalty - top_profit, lowest_penalty)), low
    return max(bound, _descend(at, low, high, bound, clock))


def _tangent(knapsack: Knapsack, count: int, penalty: int) -> _Tangent:
    gaining = np.flatnonzero(knapsack.profits > penalty)
    sizes, profits = knapsack.sizes[gaining], knapsack.profits[gaining] - penalty
    order = by_density(sizes, profits)
    prefix = fitting_prefix(Knapsack(sizes[order], profits[order], knapsack.capacity))
    bound, slope = Fraction(prefix.profit + penalty * count), Fraction(count - prefix.length)
    if prefix.length < len(order):
        break_file = order[prefix.length]
        part = Fraction(knapsack.capacity - prefix.size, int(sizes[break_file]))
        bound, slope = bound + part * int(profits[break_file]), slope - part
    return _Tangent(penalty, bound, slope)


def _descend(
    at: Callable[[int], _Tangent], low: _Tangent, high: _Tangent, enough: int, clock: Clock
) -> int:
    """Minimises the bound, which is convex in the penalty, by going to where two tangents cross."""
    while True:
        bound = math.floor(min(low.bound, high.bound))
        bracketed = low.slope < 0 < high.slope and high.penalty - low.penalty > 1
        if bound <= enough or not bracketed or clock.expired():
            return bound
        rise = high.bound - low.bound - high.slope * (high.penalty - low.penalty)
        crossing = low.penalty + round(rise / (low.slope - high.slope))
        middle = at(min(max(crossing, low.penalty + 1), high.penalty - 1))
        low, high = (middle, high) if middle.slope < 0 else (low, middle)

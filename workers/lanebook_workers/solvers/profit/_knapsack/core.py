"""Dynamic programming over an expanding core.

A best choice differs from the prefix of densest files in few places. So the search starts from
that prefix and lets the files flip one at a time, dropping every state that the linear bound over
the undecided files rules out. When no state is left, the best seen is optimal.
"""

from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled, product_exceeds, share
from lanebook_workers.solvers.problems import INT64_MAX, Ints, Mask
from lanebook_workers.solvers.profit._knapsack.linear import Knapsack, Prefix
from lanebook_workers.solvers.profit._knapsack.states import (
    PROFIT,
    SIZE,
    TRACE,
    branch,
    flips_of,
)

# A trace's low bits are the flips of the present epoch. When they are used up, all the traces are
# archived, and each state's high bits say where its earlier trace lies.
_EPOCH = 38
_MAX_ARCHIVED = 2**23
_MAX_STATES = 2**20
_STEPS_A_TURN = 2**20
_NO_TRACE = -1


class _FlipOrder(NamedTuple):
    """The files in the order of their turns, each file's turn, and the files flipped so far."""

    order: Ints
    turn_of: Ints
    flipped: Ints


class _Core(NamedTuple):
    knapsack: Knapsack
    prefix: Prefix
    flip_order: _FlipOrder


class _Stop(NamedTuple):
    """A search pauses at this profit, or after this many steps."""

    profit: int
    steps: int


class _Cursor(NamedTuple):
    """The turns taken, the files flipped, and the most that any live state could earn."""

    turn: int
    flips: int
    ceiling: int


class _Found(NamedTuple):
    """A state at a turn, with every undecided file before `edge` taken and the rest left out."""

    profit: int
    trace: int
    turn: int
    edge: int


@compiled
def outwards(count: int, length: int) -> Ints:
    """Orders the files by distance from the end of the prefix."""
    order = np.empty(count, np.int64)
    left, right = length - 1, length
    for turn in range(count):
        if right < count and (left < 0 or right - length < length - left):
            order[turn] = right
            right += 1
        else:
            order[turn] = left
            left -= 1
    return order


class ExpandingCore:
    def __init__(self, knapsack: Knapsack, prefix: Prefix, order: Ints) -> None:
        self.steps = 0
        self._knapsack = knapsack
        self._prefix = prefix
        self._flip_order = _FlipOrder(order, np.empty_like(order), np.empty_like(order))
        self._flip_order.turn_of[order] = np.arange(len(order))
        self._cursor = _Cursor(0, 0, INT64_MAX)
        self._archived = 0
        self._states = np.array([[prefix.size, prefix.profit, 0]])
        self._archive: list[Ints] = []

    @property
    def ceiling(self) -> int:
        """No choice earns more than both this and the best one known."""
        finished = len(self._states) == 0 or self._cursor.turn == len(self._flip_order.order)
        return 0 if finished else self._cursor.ceiling

    @property
    def out_of_memory(self) -> bool:
        return len(self._states) > _MAX_STATES or self._archived > _MAX_ARCHIVED

    def advance(self, known: int, enough: int) -> Mask | None:
        """Takes some steps. Returns a choice that earns more than `known`, if it met one."""
        if self._cursor.flips == _EPOCH * (len(self._archive) + 1):
            self._archive.append(self._states[:, TRACE].copy())
            self._archived += len(self._states)
            self._states[:, TRACE] = np.arange(len(self._states)) << _EPOCH
        self._states, self._cursor, found, steps = _expand(
            _Core(self._knapsack, self._prefix, self._flip_order),
            self._states,
            self._cursor,
            _Found(known, _NO_TRACE, 0, 0),
            _Stop(enough, min(self.steps + 2**12, _STEPS_A_TURN)),
        )
        self.steps += steps
        return None if found.trace == _NO_TRACE else self._choice(found)

    def _choice(self, found: _Found) -> Mask:
        edges = np.where(self._flip_order.turn_of < found.turn, self._prefix.length, found.edge)
        taken = np.arange(len(edges)) < edges
        trace = found.trace
        for epoch in range(len(self._archive), -1, -1):
            taken[flips_of(trace, self._flip_order.flipped[epoch * _EPOCH :][:_EPOCH])] ^= True
            if epoch:
                trace = int(self._archive[epoch - 1][trace >> _EPOCH])
        return taken


@compiled
def _may_beat(knapsack: Knapsack, size: int, profit: int, file: int, best: int) -> bool:
    """Whether gaining or shedding profit at `file`'s density, to fill the path, beats `best`."""
    return not product_exceeds(
        best + 1 - profit, knapsack.sizes[file], knapsack.capacity - size, knapsack.profits[file]
    )


@compiled
def _expand(
    core: _Core, states: Ints, cursor: _Cursor, best: _Found, stop: _Stop
) -> tuple[Ints, _Cursor, _Found, int]:
    """Takes turns up to the end of the epoch at most. Also returns how many steps that was."""
    knapsack, prefix, flip_order = core
    turn, flips, ceiling = cursor
    steps = 0
    last_flip = (flips // _EPOCH + 1) * _EPOCH
    while len(states) and turn < len(flip_order.order) and flips < last_flip:
        if steps >= stop.steps or best.profit >= stop.profit:
            break
        file = flip_order.order[turn]
        turn += 1
        sign = -1 if file < prefix.length else 1
        size, profit = sign * knapsack.sizes[file], sign * knapsack.profits[file]
        if _may_beat(
            knapsack, prefix.size + size, prefix.profit + profit, prefix.length, best.profit
        ):
            states = branch(states, size, profit, 1 << (flips % _EPOCH))
            flip_order.flipped[flips] = file
            flips += 1
            steps += len(states)
            states, best, ceiling, walked = _prune(core, states, turn, best)
            steps += walked
    return states, _Cursor(turn, flips, ceiling), best, steps


@compiled
def _prune(core: _Core, states: Ints, turn: int, best: _Found) -> tuple[Ints, _Found, int, int]:
    """Completes each state with undecided files, densest first, which gives a choice and a bound.

    Heavier states have room for fewer, so one walk of `edge` serves them all. `size` and `profit`
    are what moving the edge from the end of the prefix adds.
    """
    knapsack, prefix, turn_of = core.knapsack, core.prefix, core.flip_order.turn_of
    sizes, profits, capacity = knapsack
    edge, size, profit = prefix.length, 0, 0
    while edge < len(sizes) and states[0, SIZE] + size <= capacity:
        if turn_of[edge] >= turn:
            size, profit = size + sizes[edge], profit + profits[edge]
        edge += 1
    farthest = edge

    kept = ceiling = 0
    for state in range(len(states)):
        load, earned, trace = states[state, SIZE], states[state, PROFIT], states[state, TRACE]
        while edge > 0 and load + size > capacity:
            edge -= 1
            if turn_of[edge] >= turn:
                size, profit = size - sizes[edge], profit - profits[edge]
        if load + size > capacity:
            break
        if earned + profit > best.profit:
            best = _Found(earned + profit, trace, turn, edge)
        if edge < len(sizes) and _may_beat(
            knapsack, load + size, earned + profit, edge, best.profit
        ):
            states[kept, SIZE], states[kept, PROFIT], states[kept, TRACE] = load, earned, trace
            kept += 1
            if _may_beat(knapsack, load + size, earned + profit, edge, ceiling):
                part = share(profits[edge], capacity - load - size, sizes[edge])
                ceiling = earned + profit + part
    # A step of the walk costs far less than a state does.
    return states[:kept], best, ceiling, (farthest - edge) // 8

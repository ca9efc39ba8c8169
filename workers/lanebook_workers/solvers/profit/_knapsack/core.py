"""Dynamic programming over an expanding core.

A best choice differs from the prefix of densest files mostly near the break file. So the search
starts from that prefix and lets files flip one at a time, outwards from the break, dropping every
state that the linear bound shows to be hopeless. When none is left, the best seen is optimal.
"""

from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled, product_exceeds
from lanebook_workers.solvers.problems import Ints, Mask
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
_MAX_ARCHIVED = 2**24
_MAX_STATES = 2**21
_STATES_A_TURN = 2**20


class _Cursor(NamedTuple):
    """The next file on either side of the core, and how many files have been flipped."""

    left: int
    right: int
    flips: int


class ExpandingCore:
    def __init__(self, knapsack: Knapsack, prefix: Prefix) -> None:
        self.states_seen = 0
        self._knapsack = knapsack
        self._prefix = prefix
        self._cursor = _Cursor(prefix.length - 1, prefix.length, 0)
        self._states = np.array([[prefix.size, prefix.profit, 0]])
        self._flipped = np.empty(len(knapsack.sizes), np.int64)
        self._archive: list[Ints] = []
        self._archived = 0

    @property
    def finished(self) -> bool:
        return len(self._states) == 0

    @property
    def out_of_memory(self) -> bool:
        return len(self._states) > _MAX_STATES or self._archived > _MAX_ARCHIVED

    def advance(self, known: int, enough: int) -> Mask | None:
        """Searches for a moment. Returns a choice that earns more than `known`, if it met one."""
        if self._cursor.flips == _EPOCH * (len(self._archive) + 1):
            self._archive.append(self._states[:, TRACE].copy())
            self._archived += len(self._states)
            self._states[:, TRACE] = np.arange(len(self._states)) << _EPOCH
        budget = min(self.states_seen + 2**10, _STATES_A_TURN)
        stop = _EPOCH * (len(self._archive) + 1)
        self._states, self._cursor, trace, seen = _expand(
            self._knapsack,
            self._prefix,
            self._states,
            self._cursor,
            self._flipped[:stop],
            known,
            enough,
            budget,
        )
        self.states_seen += seen
        return None if trace < 0 else self._choice(trace)

    def _choice(self, trace: int) -> Mask:
        taken = np.arange(len(self._flipped)) < self._prefix.length
        for epoch in range(len(self._archive), -1, -1):
            taken[flips_of(trace, self._flipped[epoch * _EPOCH :][:_EPOCH])] ^= True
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
    knapsack: Knapsack,
    prefix: Prefix,
    states: Ints,
    cursor: _Cursor,
    flipped: Ints,
    best: int,
    enough: int,
    budget: int,
) -> tuple[Ints, _Cursor, int, int]:
    """Also returns the trace of a state that beats `best` (or -1), and how many states it saw."""
    left, right, flips = cursor
    count = len(knapsack.sizes)
    best_trace, seen = -1, 0
    while len(states) and flips < len(flipped) and seen < budget and best < enough:
        if left < 0 and right == count:
            break
        if right < count and (left < 0 or right - prefix.length < prefix.length - left):
            file, sign = right, 1
            right += 1
        else:
            file, sign = left, -1
            left -= 1
        size, profit = sign * knapsack.sizes[file], sign * knapsack.profits[file]
        if not _may_beat(knapsack, prefix.size + size, prefix.profit + profit, prefix.length, best):
            continue
        states = branch(states, size, profit, 1 << (flips % _EPOCH))
        flipped[flips] = file
        flips += 1
        seen += len(states)

        kept = 0
        for state in range(len(states)):
            size, profit, trace = states[state, SIZE], states[state, PROFIT], states[state, TRACE]
            fits = size <= knapsack.capacity
            if fits and profit > best:
                best, best_trace = profit, trace
            file = right if fits else left
            if 0 <= file < count and _may_beat(knapsack, size, profit, file, best):
                states[kept, SIZE], states[kept, PROFIT], states[kept, TRACE] = size, profit, trace
                kept += 1
        states = states[:kept]
    if left < 0 and right == count:
        states = states[:0]
    return states, _Cursor(left, right, flips), best_trace, seen

"""Branch and price on how many files of each size to send, for lists with few distinct sizes.

A pattern says how many files of each size one path takes, so the linear program has a row for each
size, however many files and paths there are. HiGHS only suggests a value for each size. For any
values, no schedule earns more than each path's best knapsack of values, plus what the files sent
earn above their values. That bound is worked out exactly.
"""

import heapq
import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers.problems import INT64_MAX, Ints, Mask
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._general.linear_program import LinearProgram
from lanebook_workers.solvers.profit._instance import Floats, Instance
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import by_density, falling

_MAX_SIZES = 256
_MIN_FILES_A_SIZE = 4
_MAX_CAPACITIES = 1_000
_MAX_RUNS = 100_000
_MAX_NODES = 20_000
_TRIES_TO_PACK = 4
_TOLERANCE = 1e-6
# To be always feasible, the program may send a file on no path, at this many top profits.
_PENALTY = 1_000


class _Groups:
    """The files by falling size and then profit. A run is files of one size and one profit."""

    def __init__(self, instance: Instance) -> None:
        self.files = falling(instance.sizes)
        sizes, profits = instance.sizes[self.files], instance.profits[self.files]
        new_size = np.diff(sizes, prepend=0) != 0
        self.starts = np.flatnonzero(new_size)
        self.sizes = sizes[self.starts]
        self.counts = np.diff(self.starts, append=len(sizes))
        self.capacities, self.path_counts = np.unique(instance.capacities, return_counts=True)
        runs = np.flatnonzero(new_size | (np.diff(profits, prepend=0) != 0))
        self.run_groups = np.searchsorted(self.starts, runs, "right") - 1
        self.run_offsets = runs - self.starts[self.run_groups]
        self.run_lengths = np.diff(runs, append=len(sizes))
        self.run_profits = profits[runs]

    def by_run(self, counts: Ints) -> Ints:
        """Returns how many files of each run are among the best `counts` of each size."""
        return np.clip(counts[self.run_groups] - self.run_offsets, 0, self.run_lengths)

    def profit_of(self, counts: Ints) -> int:
        return int(self.run_profits @ self.by_run(counts))


class _Limits(NamedTuple):
    """Schedules that send from `least` to `most` files of each size.

    `packed` of those files have their paths already, which leaves `paths` of each capacity.
    """

    least: Ints
    most: Ints
    packed: Ints
    paths: Ints


class _Node(NamedTuple):
    """The highest bound comes first in a heap, and the newest among equal bounds."""

    negated_bound: int
    negated_serial: int
    limits: _Limits


class _Relaxation(NamedTuple):
    """An exact bound, the files sent of each size, and how many paths take each pattern."""

    bound: int
    sent: Floats
    uses: Floats


def branch_on_counts(incumbent: Incumbent, clock: Clock) -> Strategy:
    groups = _Groups(incumbent.instance)
    if (
        len(groups.sizes) > min(_MAX_SIZES, len(groups.files) // _MIN_FILES_A_SIZE)
        or len(groups.capacities) > _MAX_CAPACITIES
        or len(groups.run_lengths) > _MAX_RUNS
    ):
        return
    master, random = _Master(groups, clock), np.random.default_rng(0)
    none, serials = np.zeros_like(groups.counts), itertools.count(-1, -1)
    nodes = [
        _Node(-incumbent.upper_bound, 0, _Limits(none, groups.counts, none, groups.path_counts))
    ]
    tried: set[bytes] = set()
    # The most that is earned by counts which were neither packed nor ruled out.
    undecided = 0
    for number in range(_MAX_NODES):
        highest = -nodes[0].negated_bound if nodes else 0
        incumbent.tighten(max(incumbent.profit, undecided, highest))
        if highest <= incumbent.profit:
            return
        limits = heapq.heappop(nodes).limits
        if (relaxed := (yield from master.relax(limits, incumbent.profit))) is None:
            return
        if (bound := min(relaxed.bound, highest)) <= incumbent.profit:
            continue
        sent = np.ceil(relaxed.sent - _TOLERANCE).astype(np.int64).clip(limits.least, limits.most)
        fractional = sent - relaxed.sent > _TOLERANCE
        # Whole counts nearly always pack. Fractional ones are rounded at ever longer intervals.
        tries = int(number.bit_count() <= 1) if fractional.any() else _TRIES_TO_PACK
        if tries and sent.tobytes() not in tried:
            tried.add(sent.tobytes())
            for _ in range(tries):
                if incumbent.profit < groups.profit_of(sent):
                    incumbent.offer((yield from master.pack(incumbent.instance, sent, random)))
        if (limits.least == limits.most).all():
            undecided = max(undecided, bound)
            continue
        for branch in _branches(limits, sent, fractional):
            heapq.heappush(nodes, _Node(-bound, next(serials), branch))


def _branches(limits: _Limits, sent: Ints, fractional: Mask) -> Iterator[_Limits]:
    """Cuts the range of the largest size whose count is fractional, or else is not yet fixed."""
    group = np.argmax((limits.least < limits.most) * (1 + fractional))
    edges = {limits.least[group], sent[group], limits.most[group] + 1}
    if not fractional[group] or len(edges) == 2:
        edges.add(sent[group] + 1)
    for first, stop in itertools.pairwise(sorted(edges)):
        least, most = limits.least.copy(), limits.most.copy()
        least[group], most[group] = first, stop - 1
        yield limits._replace(least=least, most=most)


class _Master:
    """Rows: the sizes, then the capacities. Columns: runs, each size's penalty, then patterns."""

    def __init__(self, groups: _Groups, clock: Clock) -> None:
        self._groups = groups
        self._clock = clock
        self._top_profit = int(groups.run_profits.max())
        self._known: set[tuple[int, bytes]] = set()
        self._capacity_of: list[int] = []
        self._patterns = np.zeros((0, len(groups.sizes)), np.int64)
        self._first_pattern = len(groups.run_groups) + len(groups.sizes)
        rows = np.zeros(len(groups.sizes) + len(groups.capacities))
        self._program = LinearProgram(rows, clock, dual_feasibility_tolerance=1e-9)
        self._program.add_columns(groups.run_profits / self._top_profit, groups.run_groups, 1)
        self._program.add_columns([-_PENALTY] * len(groups.sizes), range(len(groups.sizes)), -1)

    def relax(self, limits: _Limits, known: int) -> Generator[None, None, _Relaxation | None]:
        """Adds patterns until none helps, or the bound is down to `known`. None if HiGHS fails."""
        groups, program = self._groups, self._program
        runs, available = len(groups.run_groups), limits.most - limits.packed
        program.bound_columns(range(runs), groups.by_run(limits.least), groups.by_run(limits.most))
        usable = np.where((self._patterns <= available).all(axis=1), np.inf, 0)
        program.bound_columns(self._first_pattern + np.arange(len(usable)), 0, usable)
        program.set_limits(np.concatenate((limits.packed, limits.paths)))
        bound = groups.profit_of(limits.most)
        while solution := (yield from program.solve()):
            values, path_values = np.split(solution.prices.clip(0), [len(groups.sizes)])
            # Values become integers whose sum over all the files fits in 64 bits.
            scale = max(2**62 // len(groups.files) // (int(values.max()) + 1), 1)
            values, patterns = (values * scale).astype(np.int64), len(self._known)
            carried = yield from self._price(values, available, limits.paths, path_values * scale)
            bound = min(bound, self._bound(limits, values, scale, carried))
            if bound <= known or len(self._known) == patterns:
                sent = np.bincount(groups.run_groups, solution.amounts[:runs]).astype(np.float64)
                return _Relaxation(bound, sent, solution.amounts[self._first_pattern :])
        return None

    def pack(
        self, instance: Instance, wanted: Ints, random: np.random.Generator
    ) -> Generator[None, None, Ints]:
        """Packs as much of `wanted` as it can, by fixing the patterns that are used most."""
        groups, path_of = self._groups, instance.nothing_sent()
        packed, free = np.zeros_like(wanted), groups.path_counts.copy()
        stops = np.cumsum(groups.path_counts)
        while free.any() and (packed < wanted).any():
            relaxed = yield from self.relax(_Limits(packed, wanted, packed, free), 0)
            if relaxed is None or not (relaxed.uses > _TOLERANCE).any():
                break
            times = (relaxed.uses + _TOLERANCE).astype(np.int64)
            if not times.any():
                times[np.argmax(relaxed.uses * random.uniform(0.3, 1, len(times)))] = 1
            for pattern in np.flatnonzero(times):
                capacity, counts = self._capacity_of[pattern], self._patterns[pattern]
                paths = np.arange(stops[capacity] - free[capacity], stops[capacity])
                paths = paths[: times[pattern]]
                free[capacity] -= len(paths)
                for group in np.flatnonzero(counts):
                    places = np.repeat(paths, counts[group])[: wanted[group] - packed[group]]
                    first = groups.starts[group] + packed[group]
                    path_of[groups.files[first : first + len(places)]] = places
                    packed[group] += len(places)
        return path_of

    def _bound(self, limits: _Limits, values: Ints, scale: int, carried: int) -> int:
        """`carried` is the most value that the paths hold. A value of `scale` is the top profit."""
        groups = self._groups
        worth = [min(value * self._top_profit // scale, INT64_MAX) for value in values.tolist()]
        gaining = groups.run_profits > np.array(worth)[groups.run_groups]
        sent = np.bincount(groups.run_groups, gaining * groups.run_lengths).astype(np.int64)
        sent = sent.clip(limits.least, limits.most)
        spare = carried - int(values @ (sent - limits.packed))
        return groups.profit_of(sent) + spare * self._top_profit // scale

    def _price(
        self, values: Ints, available: Ints, paths: Ints, to_beat: Floats
    ) -> Generator[None, None, int]:
        """Adds each capacity's best pattern if it helps. Returns the most value that fits."""
        sizes, capacities = self._groups.sizes, self._groups.capacities
        # Lots of 1, 2, 4 and so on, with the remainder, make up any number of files.
        most = np.minimum(available, capacities[-1] // sizes) * (values > 0)
        powers = 1 << np.arange(int(most.max()).bit_length())
        lots = np.clip(most[:, None] - (powers - 1), 0, powers)
        groups, counts = np.nonzero(lots)[0], lots[lots > 0]
        order = by_density(sizes[groups] * counts, values[groups] * counts)
        groups, counts = groups[order], counts[order]
        carried = 0
        for capacity in np.flatnonzero(paths).tolist():
            room = int(capacities[capacity])
            knapsack = Knapsack(sizes[groups] * counts, values[groups] * counts, room)
            choice = solve_knapsack(knapsack, self._clock, Effort.MODERATE)
            carried += int(paths[capacity]) * choice.upper_bound
            if choice.profit > to_beat[capacity] * (1 + 1e-12):
                pattern = np.bincount(groups, counts * choice.taken, len(sizes))
                self._add(capacity, pattern.astype(np.int64))
            yield
        return carried

    def _add(self, capacity: int, pattern: Ints) -> None:
        if (key := (capacity, pattern.tobytes())) not in self._known:
            self._known.add(key)
            self._capacity_of.append(capacity)
            self._patterns = np.vstack((self._patterns, pattern))
            groups = np.flatnonzero(pattern)
            rows = np.append(groups, len(pattern) + capacity)
            self._program.add_columns([0], rows, np.append(-pattern[groups], 1))

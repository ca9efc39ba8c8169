"""Column generation, for paths that hold few files each, where packing decides the profit.

A pattern is a set of files that fits a path. HiGHS mixes the known patterns and puts a price on
every file. Its floating point is never trusted: for any prices at all, their sum plus each path's
best knapsack at those prices is an upper bound, and that is worked out in integers.
"""

from collections.abc import Generator

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._general.linear_program import LinearProgram
from lanebook_workers.solvers.profit._instance import REJECTED, Floats
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import by_density, falling

_MAX_FILES = 20_000
_MAX_LARGE_FILES = 2_000
_MAX_LARGE_FILES_A_PATH = 16
_MAX_PATTERNS = 100_000
_SMOOTHING = 0.8
_GAP_PARTS = 50
_TOLERANCE = 1e-6
_ROUNDS_A_DIVE_STEP = 3
# New columns leave the primal simplex method's basis feasible.
_PRIMAL_SIMPLEX = 4


def generate_patterns(incumbent: Incumbent, clock: Clock) -> Strategy:
    sizes, _, capacities = incumbent.instance
    if len(sizes) > _MAX_FILES:
        return
    if incumbent.large_files() > min(_MAX_LARGE_FILES, _MAX_LARGE_FILES_A_PATH * len(capacities)):
        return
    master = _Master(incumbent, clock)
    yield from master.converge()
    random = np.random.default_rng(0)
    while master.usable:
        yield from master.dive(random)


class _Master:
    """The linear program: a row for each file and each distinct capacity, a column a pattern."""

    def __init__(self, incumbent: Incumbent, clock: Clock) -> None:
        self.usable = True
        self._standing = incumbent
        self._clock = clock
        self._sizes, self._profits, capacities = incumbent.instance
        self._capacities, self._kind_of = np.unique(capacities, return_inverse=True)
        self._top_profit = int(self._profits.max())
        # Prices are integers in units of 1/scale.
        self._scale = max(min(2**62 // int(self._profits.sum()), 2**30 // self._top_profit), 1)
        self._patterns: list[tuple[int, Ints]] = []
        self._known: set[tuple[int, bytes]] = set()
        self._prices = np.zeros(len(self._sizes))
        self._weights = np.zeros(0)
        self._value = 0.0
        self._effort = Effort.QUICK

        limits = np.concatenate((np.ones(len(self._sizes)), np.bincount(self._kind_of)))
        self._program = LinearProgram(limits, clock, simplex_strategy=_PRIMAL_SIMPLEX)

    def converge(self) -> Strategy:
        """Adds patterns until none helps, lowering the incumbent's bound on the way."""
        incumbent = self._standing
        # The simplex's prices swing widely, so they are blended with the best so far. The first
        # are those of the linear bound.
        centre = np.maximum(self._profits - incumbent.break_density() * self._sizes, 0)
        lowest, smoothing = np.inf, 1.0
        while self.usable:
            self._add_schedule(incumbent.path_of)
            prices = smoothing * centre + (1 - smoothing) * self._prices
            effort, gap = self._effort, incumbent.upper_bound - incumbent.profit
            bound = yield from self._price_every_path(prices)
            incumbent.tighten(bound // self._scale)
            if bound < lowest:
                centre, lowest = prices, bound
            yield from self._complete(prices, incumbent.instance.nothing_sent(), set())
            grew = len(self._patterns) > len(self._weights) or self._effort > effort
            yield from self._solve()
            narrowed = 2 * (incumbent.upper_bound - incumbent.profit) < gap
            if incumbent.upper_bound <= self._value or (smoothing == 0 and not (grew or narrowed)):
                return
            smoothing = _SMOOTHING if grew else max(smoothing - 0.3, 0)

    def dive(self, random: np.random.Generator) -> Strategy:
        """Fixes heavily weighted patterns in turn, while a better schedule may remain."""
        incumbent = self._standing
        path_of = incumbent.instance.nothing_sent()
        used: set[int] = set()
        fixed: list[int] = []
        self._add_schedule(incumbent.path_of)
        yield from self._solve()
        while self.usable and self._value > incumbent.profit + 0.99:
            weights = self._weights.copy()
            weights[fixed] = 0
            if weights.max() < _TOLERANCE:
                break
            heaviest = int((weights * random.uniform(0.5, 1, len(weights))).argmax())
            for column in {heaviest, *np.flatnonzero(weights > 1 - _TOLERANCE).tolist()}:
                kind, files = self._patterns[column]
                free = set(np.flatnonzero(self._kind_of == kind).tolist()) - used
                if free and (path_of[files] == REJECTED).all():
                    path_of[files] = min(free)
                    used.add(min(free))
                    self._program.bound_columns([column], 1, np.inf)
                fixed.append(column)
            yield from self._solve()
            for _ in range(_ROUNDS_A_DIVE_STEP):
                yield from self._complete(self._prices, path_of.copy(), used, random)
                if len(self._patterns) == len(self._weights):
                    break
                yield from self._solve()
        incumbent.offer(path_of)
        self._program.bound_columns(sorted(set(fixed)), 0, np.inf)
        if not fixed:
            self.usable = False

    def _gains_at(self, prices: Floats) -> tuple[Ints, Ints, int]:
        """Returns the files worth their prices, densest first; all gains; the prices' sum."""
        worth = self._profits * self._scale
        scaled = np.clip(np.nan_to_num(prices) * self._scale, 0, 2.0**62).astype(np.int64)
        gains = worth - np.minimum(scaled, worth)
        # Files that gain least are priced at their whole profit. That keeps them out of the
        # knapsacks, and loosens the bound by only a small part of the gap.
        gap = (self._standing.upper_bound - self._standing.profit) * self._scale
        poorest = falling(gains)[::-1]
        gains[poorest[np.cumsum(gains[poorest]) <= gap // _GAP_PARTS]] = 0
        total_price = int((worth - gains).sum())
        files = np.flatnonzero(gains)
        return files[by_density(self._sizes[files], gains[files])], gains, total_price

    def _price_every_path(self, prices: Floats) -> Generator[None, None, int]:
        """Adds each capacity's best pattern. Returns the bound, in units of 1/scale."""
        files, gains, bound = self._gains_at(prices)
        shortfall = 0
        for kind, count in enumerate(np.bincount(self._kind_of).tolist()):
            knapsack = Knapsack(self._sizes[files], gains[files], int(self._capacities[kind]))
            choice = solve_knapsack(knapsack, self._clock, self._effort)
            bound += count * choice.upper_bound
            shortfall += count * (choice.upper_bound - choice.profit)
            self._add(kind, files[choice.taken])
            yield
        # Work harder at the knapsacks once what they leave unproven is much of the whole gap.
        if 4 * shortfall > bound - self._standing.profit * self._scale:
            self._effort = Effort.MODERATE
        return bound

    def _complete(
        self,
        prices: Floats,
        path_of: Ints,
        used: set[int],
        random: np.random.Generator | None = None,
    ) -> Strategy:
        """Fills the unused paths in turn at these prices, which gives disjoint patterns."""
        files, gains, _ = self._gains_at(prices)
        files = files[path_of[files] == REJECTED]
        paths = np.arange(len(self._kind_of))
        for path in (random.permutation(paths) if random else paths).tolist():
            if path not in used:
                kind = int(self._kind_of[path])
                knapsack = Knapsack(self._sizes[files], gains[files], int(self._capacities[kind]))
                taken = solve_knapsack(knapsack, self._clock, Effort.QUICK).taken
                self._add(kind, files[taken])
                path_of[files[taken]] = path
                files = files[~taken]
                yield
        self._standing.offer(path_of)

    def _add_schedule(self, path_of: Ints) -> None:
        for path, kind in enumerate(self._kind_of.tolist()):
            self._add(kind, np.flatnonzero(path_of == path))

    def _add(self, kind: int, files: Ints) -> None:
        files = np.sort(files)
        if len(files) and (key := (kind, files.tobytes())) not in self._known:
            self._known.add(key)
            self._patterns.append((kind, files))
            gain = int(self._profits[files].sum()) / self._top_profit
            self._program.add_columns([gain], np.append(files, len(self._sizes) + kind), 1)

    def _solve(self) -> Strategy:
        solution = yield from self._program.solve()
        if solution is None or len(self._patterns) > _MAX_PATTERNS:
            self.usable = False
            return
        self._prices = solution.prices[: len(self._sizes)] * self._top_profit
        self._weights = solution.amounts
        self._value = solution.value * self._top_profit

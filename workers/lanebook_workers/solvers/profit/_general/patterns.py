"""Column generation, for paths that hold few files each, where packing decides the profit.

A pattern is a set of files that fits a path. HiGHS mixes the known patterns and puts a price on
every file. Its floating point is never trusted: for any prices at all, their sum plus each path's
best knapsack at those prices is an upper bound, and that is worked out in integers.
"""

from collections.abc import Generator

import highspy
import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._general.standing import Standing, Strategy
from lanebook_workers.solvers.profit._instance import REJECTED, Floats
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import by_density, falling

_MAX_FILES = 20_000
_MAX_BULKY = 2_000
_MAX_BULKY_A_PATH = 16
_MAX_PATTERNS = 100_000
_SMOOTHING = 0.8
_NEGLIGIBLE = 50
_TOLERANCE = 1e-6
_ROUNDS_A_DIVE_STEP = 3


def generate_patterns(standing: Standing, clock: Clock) -> Strategy:
    sizes, _, capacities = standing.instance
    if len(sizes) > _MAX_FILES:
        return
    # The small files that only plug gaps do not count.
    loads = np.cumsum(np.sort(sizes[standing.path_of != REJECTED]))
    bulky = np.count_nonzero(loads > loads[-1] // 20)
    if bulky > min(_MAX_BULKY, _MAX_BULKY_A_PATH * len(capacities)):
        return
    master = _Master(standing, clock)
    yield from master.converge()
    random = np.random.default_rng(0)
    while master.healthy:
        yield from master.dive(random)


class _Master:
    """The linear program: a row for each file and each distinct capacity, a column a pattern."""

    def __init__(self, standing: Standing, clock: Clock) -> None:
        self.healthy = True
        self._standing = standing
        self._clock = clock
        self._sizes, self._profits, capacities = standing.instance
        self._capacities, self._kind_of = np.unique(capacities, return_inverse=True)
        self._top_profit = int(self._profits.max())
        # Prices are integers in units of 1/scale.
        self._scale = max(min(2**62 // int(self._profits.sum()), 2**30 // self._top_profit), 1)
        self._patterns: list[tuple[int, Ints]] = []
        self._known: set[tuple[int, bytes]] = set()
        self._prices = np.zeros(len(self._sizes))
        self._weights = np.zeros(0)
        self._value = 0.0
        self._effort = Effort.GLANCE

        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # Primal: new columns keep it feasible.
        limits = np.concatenate(
            (np.ones(len(self._sizes)), np.bincount(self._kind_of)), dtype=np.float64
        )
        none = np.zeros(0, np.int32)
        self._highs.addRows(
            len(limits), np.full(len(limits), -np.inf), limits, 0, none, none, np.zeros(0)
        )

    def converge(self) -> Strategy:
        """Adds patterns until none helps, lowering the standing's bound on the way."""
        standing = self._standing
        # The simplex's prices swing widely, so they are blended with the best so far. The first
        # are those of the linear bound.
        broken = min(
            np.searchsorted(np.cumsum(self._sizes), standing.instance.capacities.sum()),
            len(self._sizes) - 1,
        )
        density = self._profits[broken] / self._sizes[broken]
        centre = np.maximum(self._profits - density * self._sizes, 0)
        lowest, smoothing = np.inf, 1.0
        while self.healthy:
            self._add_schedule(standing.path_of)
            prices = smoothing * centre + (1 - smoothing) * self._prices
            effort, gap = self._effort, standing.upper_bound - standing.profit
            bound = yield from self._price_every_path(prices)
            standing.tighten(bound // self._scale)
            if bound < lowest:
                centre, lowest = prices, bound
            yield from self._complete(prices, standing.instance.nothing_sent(), set())
            grew = len(self._patterns) > len(self._weights) or self._effort > effort
            yield from self._solve()
            narrowed = 2 * (standing.upper_bound - standing.profit) < gap
            if standing.upper_bound <= self._value or (smoothing == 0 and not (grew or narrowed)):
                return
            smoothing = _SMOOTHING if grew else max(smoothing - 0.3, 0)

    def dive(self, random: np.random.Generator) -> Strategy:
        """Fixes heavily weighted patterns in turn, while a better schedule may remain."""
        standing = self._standing
        path_of = standing.instance.nothing_sent()
        used: set[int] = set()
        fixed: list[int] = []
        self._add_schedule(standing.path_of)
        yield from self._solve()
        while self.healthy and self._value > standing.profit + 0.99:
            weights = self._weights.copy()
            weights[fixed] = 0
            if weights.max() < _TOLERANCE:
                break
            favourite = int((weights * random.uniform(0.5, 1, len(weights))).argmax())
            for column in {favourite, *np.flatnonzero(weights > 1 - _TOLERANCE).tolist()}:
                kind, files = self._patterns[column]
                free = set(np.flatnonzero(self._kind_of == kind).tolist()) - used
                if free and (path_of[files] == REJECTED).all():
                    path_of[files] = min(free)
                    used.add(min(free))
                    self._highs.changeColBounds(column, 1, np.inf)
                fixed.append(column)
            yield from self._solve()
            for _ in range(_ROUNDS_A_DIVE_STEP):
                yield from self._complete(self._prices, path_of.copy(), used, random)
                if len(self._patterns) == len(self._weights):
                    break
                yield from self._solve()
        standing.offer(path_of)
        for column in fixed:
            self._highs.changeColBounds(column, 0, np.inf)
        if not fixed:
            self.healthy = False

    def _market(self, prices: Floats) -> tuple[Ints, Ints, int]:
        """Returns the files that gain at these prices, densest first; all gains; the charge."""
        worth = self._profits * self._scale
        scaled = np.clip(np.nan_to_num(prices) * self._scale, 0, 2.0**62).astype(np.int64)
        gains = worth - np.minimum(scaled, worth)
        # Charging the poorest files in full keeps them out of the knapsacks, and loosens the bound
        # by only a small part of the gap.
        gap = (self._standing.upper_bound - self._standing.profit) * self._scale
        poorest = falling(gains)[::-1]
        gains[poorest[np.cumsum(gains[poorest]) <= gap // _NEGLIGIBLE]] = 0
        charge = int((worth - gains).sum())
        files = np.flatnonzero(gains)
        return files[by_density(self._sizes[files], gains[files])], gains, charge

    def _price_every_path(self, prices: Floats) -> Generator[None, None, int]:
        """Adds each capacity's best pattern. Returns the bound, in units of 1/scale."""
        files, gains, bound = self._market(prices)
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
            self._effort = Effort.BRIEF
        return bound

    def _complete(
        self,
        prices: Floats,
        path_of: Ints,
        used: set[int],
        random: np.random.Generator | None = None,
    ) -> Strategy:
        """Fills the unused paths in turn at these prices, which gives disjoint patterns."""
        files, gains, _ = self._market(prices)
        files = files[path_of[files] == REJECTED]
        paths = np.arange(len(self._kind_of))
        for path in (random.permutation(paths) if random else paths).tolist():
            if path not in used:
                kind = int(self._kind_of[path])
                knapsack = Knapsack(self._sizes[files], gains[files], int(self._capacities[kind]))
                taken = solve_knapsack(knapsack, self._clock, Effort.GLANCE).taken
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
            rows = np.append(files, len(self._sizes) + kind).astype(np.int32)
            cost = -int(self._profits[files].sum()) / self._top_profit
            self._highs.addCol(cost, 0, np.inf, len(rows), rows, np.ones(len(rows)))

    def _solve(self) -> Strategy:
        status = highspy.HighsModelStatus.kTimeLimit
        while status == highspy.HighsModelStatus.kTimeLimit:
            yield
            # HiGHS measures its limit against all its runs so far, and resumes from its basis.
            seconds = min(max(self._clock.remaining(), 0), 0.25)
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
            self._highs.run()
            status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal or len(self._patterns) > _MAX_PATTERNS:
            self.healthy = False
            return
        solution = self._highs.getSolution()
        self._prices = np.array(solution.row_dual[: len(self._sizes)]) * -self._top_profit
        self._weights = np.array(solution.col_value)
        self._value = self._highs.getObjectiveValue() * -self._top_profit

"""Schedules for paths that hold a few files each, from smoothed prices.

Each file has a price. A path takes each pattern with a probability that grows as
exp((profit − prices) / temperature), and the prices move until no file is taken more than once on
average. At a low temperature that is close to the linear program over all patterns, and far
cheaper. A dive then fixes the likeliest patterns, moves the prices again, and repeats. After a
dive on all the paths, new dives on some of them improve its schedule, and when they no longer do,
it all starts again. Nothing here gives a bound.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._general.fixing import Draws, fix_draws, weigh_draws
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._general.pattern_table import (
    PatternTable,
    draw_patterns,
    fill_table,
    move_prices,
)
from lanebook_workers.solvers.profit._instance import REJECTED, Floats, Instance

# With fewer files sent on a path, column generation is exact. With more, splitting does well.
_MIN_FILES_A_PATH = 1.3
_MAX_LARGE_FILES_A_PATH = 8
_MIN_PATHS = 8
# Branching on how many files of each size to send does better with fewer.
_MIN_SIZES = 24
_MAX_FILES = 100_000

_CELLS_A_TYPICAL_PATH = 1024
_MAX_CELLS = 4096
_MAX_TABLE_CELLS = 2**23
_CELLS_A_TURN = 2**23

# Temperatures and losses count thousandths of what a mean path earns at the break density.
_FIRST_COOLING = np.geomspace(80, 1, 100)
_RESTART_COOLING = np.geomspace(60, 1, 80)
_RESTART_NOISE = 15
_PIECE_TEMPERATURES = (0.5, 2)
_PIECE_REHEATING = (1, 20)
_PIECE_STEPS = 7
_PIECE_PATHS = (14, 50)
_REJECTED_FILES_A_PATH = 2
_PIECE_NOISE = 15
_ACCEPTED_LOSS = 8
_ACCEPTED_LOSS_IN_ALL = 600
_MAX_LOSS = 75
_IDLE_PIECES_A_PATH = 1.5

_STEPS_BETWEEN_FIXES = 4
_SHARE_FIXED = 0.2
_DRAWS_A_PATH = 4
_MIN_DRAWS = 40


class Prices(NamedTuple):
    """Each file's price, and what each path can earn above the prices of its files."""

    files: Floats
    paths: Floats


def dive_repeatedly(incumbent: Incumbent) -> Strategy:
    instance = sizes, profits, capacities = incumbent.instance
    if (
        len(capacities) < _MIN_PATHS
        or len(sizes) > _MAX_FILES
        or len(np.unique(sizes)) < _MIN_SIZES
        or np.count_nonzero(incumbent.path_of != REJECTED) < _MIN_FILES_A_PATH * len(capacities)
        or incumbent.large_files() > _MAX_LARGE_FILES_A_PATH * len(capacities)
    ):
        return
    random, density = np.random.default_rng(0), incumbent.break_density()
    unit = density * float(capacities.mean()) / 1000
    prices = Prices(
        np.maximum(profits - density * sizes, 0), density * capacities.astype(np.float64)
    )
    dive, cooling = Dive(instance, prices.files, density), _FIRST_COOLING
    while incumbent.upper_bound - incumbent.profit > dive.rounding_loss:
        start = incumbent.path_of
        if dive.table_cells <= _MAX_TABLE_CELLS:
            start = yield from dive.run(unit * cooling, random)
            incumbent.offer(start)
            if cooling is _FIRST_COOLING:
                prices = dive.first_prices or prices
        yield from _improve(incumbent, start, prices, unit, random)
        noise = random.normal(0, _RESTART_NOISE * unit, len(sizes))
        dive, cooling = Dive(instance, prices.files, density, noise), _RESTART_COOLING


def _improve(
    incumbent: Incumbent, start: Ints, prices: Prices, unit: float, random: np.random.Generator
) -> Strategy:
    """Dives on pieces of a schedule, until that has long brought no gain."""
    instance = sizes, profits, capacities = incumbent.instance
    density, best, current, idle = incumbent.break_density(), start, start, 0
    # Going on from a slightly worse schedule leads out of a local optimum.
    accepted_loss = unit * min(_ACCEPTED_LOSS, _ACCEPTED_LOSS_IN_ALL / len(capacities))
    while idle <= _IDLE_PIECES_A_PATH * len(capacities):
        yield
        idle += 1
        files, paths = _choose_piece(instance, current, prices, random)
        cold = unit * _log_uniform(random, *_PIECE_TEMPERATURES)
        reheating = _log_uniform(random, *_PIECE_REHEATING)
        # Noise in the profits keeps a dive from making the same choices each time.
        noise = random.normal(0, _PIECE_NOISE * cold * random.random() ** 2, len(files))
        piece = Instance(sizes[files], profits[files], capacities[paths])
        dive = Dive(piece, prices.files[files], density, noise)
        if dive.table_cells > _MAX_TABLE_CELLS:
            continue
        steps = int(_PIECE_STEPS * (1 + math.log(reheating)))
        places = yield from dive.run(cold * reheating ** np.linspace(1, 0, steps), random)
        trial = current.copy()
        trial[files] = np.append(paths, REJECTED)[places]
        incumbent.offer(trial)
        profit = instance.profit_of(trial)
        if profit > instance.profit_of(best):
            best, idle = trial, 0
        if instance.profit_of(current) - profit <= random.exponential(accepted_loss):
            current = trial if instance.profit_of(best) - profit <= _MAX_LOSS * unit else best


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def _choose_piece(
    instance: Instance, path_of: Ints, prices: Prices, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """Returns the files of some paths, with some of the densest rejected ones; and those paths."""

    def sample(weights: Floats, count: int) -> Ints:
        return np.sort(np.argsort(random.exponential(size=len(weights)) / weights)[:count])

    sizes, profits, capacities = instance
    count, sent = int(_log_uniform(random, *_PIECE_PATHS)), path_of != REJECTED
    earned = np.bincount(path_of[sent], (profits - prices.files)[sent], len(capacities))
    # Paths that earn less than they could have most to gain. A large one makes the table slow.
    losses = np.maximum(prices.paths - earned, 1e-9)
    weights = (losses + losses.mean()) / np.maximum(capacities, capacities.mean()) ** 2
    if random.random() < 0.5:
        # Paths of similar capacity can trade their files.
        distances = np.arange(len(capacities)) - random.integers(len(capacities))
        weights /= 1 + (4 * distances / count) ** 2
    paths = sample(weights, count)
    rejected = np.flatnonzero(~sent & (sizes <= capacities[paths[-1]]))
    ranks = np.arange(1, len(rejected) + 1, dtype=np.float64)
    rejected = rejected[sample(ranks**-2, _REJECTED_FILES_A_PATH * count)]
    return np.concatenate((np.flatnonzero(np.isin(path_of, paths)), rejected)), paths


class Dive:
    """One dive. Paths come by rising capacity, and room is worth `density` for each unit."""

    def __init__(
        self, instance: Instance, prices: Floats, density: float, noise: Floats | float = 0
    ) -> None:
        sizes, profits, capacities = self._instance = instance
        typical, largest = int(capacities[len(capacities) // 2]), int(capacities[-1])
        cell = max(typical // _CELLS_A_TYPICAL_PATH, largest // _MAX_CELLS + 1)
        self._sizes = np.rint(sizes / cell).astype(np.int64)
        self._capacities = np.rint(capacities / cell).astype(np.int64)
        self._gains = profits + noise - density * sizes
        self._density, self._cell_profit = density, density * cell
        self._prices = prices.copy()
        self.first_prices: Prices | None = None
        # Dives cannot close a gap smaller than what the rounding of sizes hides from them.
        self.rounding_loss = density * (cell - 1) / 2 * len(capacities)
        self.table_cells = (len(sizes) + 1) * (int(self._capacities[-1]) + 1)

    def run(self, temperatures: Floats, random: np.random.Generator) -> Generator[None, None, Ints]:
        """Moves the prices at each temperature, and dives at the last. Returns each file's path."""
        path_of, memory = self._instance.nothing_sent(), np.empty(self.table_cells)
        paths = np.arange(len(self._capacities))
        cold = float(temperatures[-1])
        while len(paths):
            largest = int(self._capacities[paths].max())
            files = np.flatnonzero((path_of == REJECTED) & (self._sizes <= largest))
            if len(files) == 0:
                break
            totals = memory[: (len(files) + 1) * (largest + 1)].reshape(-1, largest + 1)
            table = PatternTable(
                self._sizes[files],
                self._gains[files],
                self._cell_profit,
                np.empty(len(files)),
                totals,
            )
            if not (yield from self._move_prices(table, files, paths, temperatures)):
                break
            if self.first_prices is None:
                values = cold * np.log(totals[-1, self._capacities])
                values += self._density * self._instance.capacities
                self.first_prices = Prices(self._prices.copy(), values)
            paths = self._fix_likeliest(table, files, paths, path_of, cold, random)
            temperatures = np.full(_STEPS_BETWEEN_FIXES, cold)
        return path_of

    def _move_prices(
        self, table: PatternTable, files: Ints, paths: Ints, temperatures: Floats
    ) -> Generator[None, None, bool]:
        """Takes a step at each temperature, and leaves the table filled. False if it overflowed."""
        prices, ahead, capacities = (
            self._prices[files],
            self._prices[files],
            self._capacities[paths],
        )
        steps = _CELLS_A_TURN // table.totals.size + 1
        for first in range(0, len(temperatures), steps):
            move_prices(table, capacities, prices, ahead, temperatures[first : first + steps])
            yield
        fill_table(table, prices, temperatures[-1])
        if finite := math.isfinite(table.totals[-1].max() + prices.sum()):
            self._prices[files] = prices
        return finite

    def _fix_likeliest(
        self,
        table: PatternTable,
        files: Ints,
        paths: Ints,
        path_of: Ints,
        temperature: float,
        random: np.random.Generator,
    ) -> Ints:
        """Draws patterns, and writes the likeliest into `path_of`. Returns the paths still open."""
        drawn = paths.repeat(max(_DRAWS_A_PATH, _MIN_DRAWS // len(paths)))
        cells = self._capacities[drawn]
        taken = draw_patterns(table, cells, random.random(len(drawn)))
        draws = Draws(drawn, taken, self._instance.capacities[drawn], np.empty(len(drawn)))
        weigh_draws(table, draws, cells, self._instance.sizes[files], self._density / temperature)
        wanted = max(int(_SHARE_FIXED * len(paths)), 1)
        fix_draws(draws, (-draws.log_chances).argsort(), wanted, files, path_of, self._capacities)
        return paths[self._capacities[paths] >= 0]

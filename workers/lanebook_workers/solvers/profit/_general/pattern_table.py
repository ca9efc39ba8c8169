"""Sums the weights of all the patterns that fit each capacity, in one table that paths share.

A pattern is a set of files. Its weight is exp((profit − prices) / temperature), and a path takes
each pattern that fits with a probability in proportion to its weight. To keep weights in range,
profits and unused room are both measured against what the same room usually earns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_workers.solvers._compiled import compiled_for_vectors
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._instance import Floats

# These two limits keep infinities and slow subnormal numbers out of the table.
_LEAST_FACTOR = 1e-100
_MAX_EXPONENT = 100

_STEP_SIZE = 0.5
_MOMENTUM = 0.85
_LEAST_USES = math.exp(-8)


class PatternTable(NamedTuple):
    """`totals[i, c]` is the weight of all patterns of the first i files within c cells.

    `sizes` count cells. A cell usually earns `cell_profit`, and `gains` is what each file earns
    above that. `weights` is each file's factor in the weight of a pattern.
    """

    sizes: Ints
    gains: Floats
    cell_profit: float
    weights: Floats
    totals: Floats


@compiled_for_vectors
def move_prices(
    table: PatternTable, capacities: Ints, prices: Floats, ahead: Floats, temperatures: Floats
) -> None:
    """Takes a step at each temperature, towards prices at which no file is taken more than once.

    The steps have Nesterov's momentum: each starts from `ahead`, a little beyond the last prices.
    """
    for temperature in temperatures:
        fill_table(table, ahead, temperature)
        for file, uses in enumerate(expected_uses(table, capacities)):
            step = _STEP_SIZE * temperature * math.log(max(uses, _LEAST_USES))
            moved = max(ahead[file] + step, 0)
            ahead[file] = max(moved + _MOMENTUM * (moved - prices[file]), 0)
            prices[file] = moved


@compiled_for_vectors
def fill_table(table: PatternTable, prices: Floats, temperature: float) -> None:
    totals, factor = table.totals, math.exp(-table.cell_profit / temperature)
    totals[0, 0] = 1
    for cell in range(1, totals.shape[1]):
        totals[0, cell] = max(totals[0, cell - 1] * factor, _LEAST_FACTOR)
    for file, size in enumerate(table.sizes):
        exponent = (table.gains[file] - prices[file]) / temperature
        weight = table.weights[file] = math.exp(min(max(exponent, -_MAX_EXPONENT), _MAX_EXPONENT))
        before, after = totals[file], totals[file + 1]
        for cell in range(size):
            after[cell] = before[cell]
        without, target = before[size:], after[size:]
        for cell in range(len(target)):
            target[cell] = without[cell] + weight * before[cell]


@compiled_for_vectors
def expected_uses(table: PatternTable, capacities: Ints) -> Floats:
    """Returns how many of the paths take each file on average, if they choose independently."""
    sizes, weights, totals = table.sizes, table.weights, table.totals
    cells = totals.shape[1]
    # For each room: the weight with which the later files leave it, summed over the paths.
    later, spare = np.zeros(cells), np.zeros(cells)
    for capacity in capacities:
        later[capacity] += 1 / totals[-1, capacity]
    uses = np.zeros(len(sizes))
    for file in range(len(sizes) - 1, -1, -1):
        earlier, shifted, weight = totals[file], later[sizes[file] :], weights[file]
        total = 0.0
        for cell in range(len(shifted)):
            total += shifted[cell] * earlier[cell]
            spare[cell] = later[cell] + weight * shifted[cell]
        source, target = later[len(shifted) :], spare[len(shifted) :]
        for cell in range(len(source)):
            target[cell] = source[cell]
        later, spare = spare, later
        uses[file] = total * weight
    return uses


@compiled_for_vectors
def draw_patterns(table: PatternTable, capacities: Ints, draws: Floats) -> NDArray[np.bool_]:
    """Returns a row that marks a random pattern for each capacity. Draws are uniform in [0, 1)."""
    sizes, weights, totals = table.sizes, table.weights, table.totals
    taken = np.zeros((len(capacities), len(sizes)), np.bool_)
    for row, room in enumerate(capacities):
        place = draws[row] * totals[-1, room]
        for file in range(len(sizes) - 1, -1, -1):
            if sizes[file] <= room and place >= totals[file, room]:
                place = (place - totals[file, room]) / weights[file]
                room -= sizes[file]
                taken[row, file] = True
    return taken

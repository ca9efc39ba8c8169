"""Lists of partial choices, none of which is both larger and less profitable than another.

A list is an array with a row for each state, by rising size and so by rising profit. A state's
trace has a bit for each file that it flipped.
"""

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints

SIZE, PROFIT, TRACE = range(3)


@compiled
def branch(states: Ints, size: int, profit: int, bit: int) -> Ints:
    """Returns the states with and without one more flip, which adds `size` and `profit`."""
    count = len(states)
    merged = np.empty((2 * count, 3), np.int64)
    plain = flipped = kept = 0
    while plain < count or flipped < count:
        if flipped == count or (
            plain < count and states[plain, SIZE] <= states[flipped, SIZE] + size
        ):
            new_size, new_profit = states[plain, SIZE], states[plain, PROFIT]
            trace = states[plain, TRACE]
            plain += 1
        else:
            new_size, new_profit = states[flipped, SIZE] + size, states[flipped, PROFIT] + profit
            trace = states[flipped, TRACE] | bit
            flipped += 1
        if kept:
            if new_profit <= merged[kept - 1, PROFIT]:
                continue
            kept -= new_size == merged[kept - 1, SIZE]
        merged[kept, SIZE], merged[kept, PROFIT], merged[kept, TRACE] = new_size, new_profit, trace
        kept += 1
    return merged[:kept]


def flips_of(trace: int, files: Ints) -> Ints:
    """Returns those of `files` whose bits are set in `trace`."""
    return files[np.flatnonzero((trace >> np.arange(len(files))) & 1)]

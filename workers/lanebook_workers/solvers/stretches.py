"""Paths whose free rate changes over time, and where their bytes fall on the clock.

A file goes whole and without a break, so each unbroken stretch of free rate is one knapsack.
Needs only NumPy.
"""

from collections.abc import Sequence

import numpy as np

from lanebook_workers.solvers.problems import INT64_MAX, Ints

__all__ = ["Stretches"]

_MICROBITS_PER_BYTE = 8 * 10**6


class Stretches:
    """The unbroken stretches of some paths, by path and then time.

    Each path is given as its steps `(start, end, rate)` in order, in microseconds and bit/s. There
    is at least one step in all, and a step has a rate of 0 only if it is alone on its path. The
    columns `paths`, `starts`, `ends` and `capacities` (in bytes) describe the stretches.
    """

    def __init__(self, paths: Sequence[Sequence[tuple[int, int, int]]]) -> None:
        rows = [(path, *step) for path, steps in enumerate(paths) for step in steps]
        step_paths, starts, ends, self._rates = np.array(rows, np.int64).T
        self._step_starts, self._step_ends = starts, ends
        opens = np.append(True, (step_paths[1:] != step_paths[:-1]) | (starts[1:] != ends[:-1]))
        self._first_steps = np.flatnonzero(opens)
        self.paths: Ints = step_paths[opens]
        self.starts: Ints = self._step_starts[opens]
        self.ends: Ints = self._step_ends[np.roll(opens, -1)]
        self.capacities = self.capacities_until(int(self.ends.max()))

        # The stretches lie end to end on one axis of bytes, so that one search finds any step.
        self._origins = np.cumsum(self.capacities) - self.capacities
        stretch_of = np.cumsum(opens) - 1
        microbits = self._rates.astype(object) * (ends - starts)
        before = np.cumsum(microbits) - microbits
        before -= before[self._first_steps][stretch_of]
        bytes_before = np.minimum(before // _MICROBITS_PER_BYTE, self.capacities[stretch_of])
        self._step_origins = self._origins[stretch_of] + bytes_before.astype(np.int64)
        # A step may begin in the middle of a byte.
        self._microbits_sent = (before % _MICROBITS_PER_BYTE).astype(np.int64)

    def capacities_until(self, time: int) -> Ints:
        """Returns the whole bytes that each stretch can carry by a time in microseconds."""
        micros = np.clip(time, self._step_starts, self._step_ends) - self._step_starts
        microbits = np.add.reduceat(self._rates.astype(object) * micros, self._first_steps)
        # The solvers add the capacities up in 64 bits.
        most = INT64_MAX // len(self._first_steps)
        capacities: Ints = np.minimum(microbits // _MICROBITS_PER_BYTE, most).astype(np.int64)
        return capacities

    def times(self, stretches: Ints, offsets: Ints) -> Ints:
        """Returns when each stretch has carried so many bytes, rounded up to the microsecond.

        A transfer's start and its end are both rounded this way, so neighbours meet and never
        overlap.
        """
        places = self._origins[stretches] + offsets
        steps = np.searchsorted(self._step_origins, places) - 1
        steps = np.maximum(steps, self._first_steps[stretches])
        sizes = places - self._step_origins[steps]
        micros = _micros_to_send(sizes, self._microbits_sent[steps], self._rates[steps])
        times: Ints = self._step_starts[steps] + micros
        return times


def _micros_to_send(sizes: Ints, microbits_sent: Ints, rates: Ints) -> Ints:
    """Returns how long each size in bytes, less part of a byte, takes at its rate, rounded up.

    Rates are at most 10^18 bit/s, and a rate of 0 carries only a size of 0.
    """
    rates = np.maximum(rates, 1)
    whole, rest = np.divmod(sizes, rates)
    # `rest * _MICROBITS_PER_BYTE` can pass 64 bits. A float gets its quotient to within 1, which
    # leaves a remainder that does fit, so the wrapped products differ by exactly that remainder.
    guess = (rest / rates * _MICROBITS_PER_BYTE).astype(np.int64)
    shortfall = rest * _MICROBITS_PER_BYTE - guess * rates - microbits_sent
    micros: Ints = whole * _MICROBITS_PER_BYTE + guess - (-shortfall // rates)
    return micros

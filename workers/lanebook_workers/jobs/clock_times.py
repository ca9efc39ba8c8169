"""Where an offset along a live path falls on the clock."""

import numpy as np

from lanebook_workers.solvers.problems import Ints

_MICROBITS_PER_BYTE = 8 * 10**6


def micros_to_send(sizes: Ints, rates: Ints) -> Ints:
    """Returns how long each size in bytes takes at its rate in bit/s, rounded up, exactly.

    A transfer's start and its end are both rounded this way, so neighbours meet and never
    overlap. Rates are at most 10^18, and a rate of 0 carries only a size of 0.
    """
    rates = np.maximum(rates, 1)
    whole, rest = np.divmod(sizes, rates)
    # `rest * _MICROBITS_PER_BYTE` can pass 64 bits. A float gets its quotient to within 1, which
    # leaves a remainder that does fit, so the wrapped products differ by exactly that remainder.
    guess = (rest / rates * _MICROBITS_PER_BYTE).astype(np.int64)
    shortfall = rest * _MICROBITS_PER_BYTE - guess * rates
    micros: Ints = whole * _MICROBITS_PER_BYTE + guess - (-shortfall // rates)
    return micros

"""What files are worth when nobody has put a profit on each."""

import fnmatch
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lanebook._files.money import Integers
from lanebook._units import parse_number, quoted

VALUES = ("size", "count", "newest", "oldest")
BY_AGE = VALUES[2:]
_MAX_WEIGHT = 10**6
_WEIGHT_PLACES = 3
# The planners add profits up in 64 bits.
_MAX_TOTAL = 2.0**62


class Weight(NamedTuple):
    pattern: str
    factor: Decimal


class Profits(NamedTuple):
    """Counts of 10^-scale, and what the user should know about them."""

    units: Integers
    scale: int
    notes: list[str]


def parse_weights(pairs: Sequence[str]) -> list[Weight]:
    weights = []
    for pair in pairs:
        pattern, _, number = pair.rpartition("=")
        try:
            factor = parse_number(number, ".")
        except ValueError:
            factor = Decimal(-1)
        if not (pattern and 0 <= factor <= _MAX_WEIGHT and factor == round(factor, _WEIGHT_PLACES)):
            raise ValueError(
                f"--weight: {quoted(pair)} is not PATTERN=N, with N from 0 to {_MAX_WEIGHT:,} "
                f"and at most {_WEIGHT_PLACES} decimal places"
            )
        weights.append(Weight(pattern, factor))
    return weights


def profits(
    names: Sequence[str],
    sizes: ArrayLike,
    times: ArrayLike | None,
    value: str | None,
    weights: Sequence[Weight],
) -> Profits:
    """Values each file by its size (the default), at 1, or by its size times its rank in age."""
    base = np.asarray(sizes, np.int64)
    ranks = np.ones_like(base)
    match value:
        case "count":
            base = ranks
        case "newest" | "oldest":
            if times is None:
                raise ValueError(f"--value {value} needs the files' times, and none are given")
            distinct, older = np.unique(times, return_inverse=True)
            ranks = older + 1 if value == "newest" else len(distinct) - older
        case "size" | None:
            pass
        case _:
            raise ValueError(f"--value must be one of {', '.join(VALUES)}, not {quoted(value)}")
    return weighed(names, _product(base, ranks), 0, weights)


def weighed(
    names: Sequence[str], units: Integers, scale: int, weights: Sequence[Weight]
) -> Profits:
    """Multiplies each profit by the factor of the first pattern that matches its file."""
    places = next(
        places
        for places in range(_WEIGHT_PLACES + 1)
        if all(weight.factor == round(weight.factor, places) for weight in weights)
    )
    factors = np.full(len(names), 10**places)
    unmatched = np.ones(len(names), np.bool_)
    notes = []
    for pattern, factor in weights:
        matches = np.fromiter(map(_matcher(pattern).match, names), np.bool_, len(names))
        if not (matches & unmatched).any():
            but = " that an earlier one does not" * bool(matches.any())
            notes.append(f"the --weight pattern {quoted(pattern)} matches no file{but}")
        factors[matches & unmatched] = int(factor * 10**places)
        unmatched &= ~matches
    return Profits(_product(units, factors) if weights else units, scale + places, notes)


def _matcher(pattern: str) -> re.Pattern[str]:
    """A pattern matches a file or a folder above it; at any depth, unless it starts with `/`."""
    above = r"(?:\.?/)?" if pattern.startswith("/") else "(?s:.*/)?"
    pattern = pattern.removeprefix("./").strip("/")
    return re.compile(
        f"{above}(?:{fnmatch.translate(pattern)}|{fnmatch.translate(pattern + '/*')})"
    )


def _product(amounts: Integers, factors: Integers) -> Integers:
    """Exact if its total fits; otherwise scaled down in proportion, and rounded up."""
    rough = amounts * factors.astype(np.float64)
    if (total := rough.sum()) <= _MAX_TOTAL:
        return amounts * factors
    scaled: Integers = np.ceil(rough * (_MAX_TOTAL / total)).astype(np.int64)
    return scaled

"""Step functions at the resolution of a picture."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Envelope(NamedTuple):
    """The least and greatest value between each edge and the next."""

    edges: Floats
    least: NDArray[Any]
    greatest: NDArray[Any]


def resample(starts: ArrayLike, end: float, values: ArrayLike, count: int) -> Envelope:
    """Cuts one or more steps into equal bins. Each step counts in every bin that it touches."""
    starts, values = np.asarray(starts, np.float64), np.asarray(values)
    edges = np.linspace(starts[0], end, count + 1)
    first = np.searchsorted(starts, edges[:-1], "right") - 1
    last = np.maximum(np.searchsorted(starts, edges[1:], "left") - 1, first)
    # reduceat stops short of the next bin's first step, which may begin inside this bin.
    return Envelope(
        edges,
        np.minimum(np.minimum.reduceat(values, first), values[last]),
        np.maximum(np.maximum.reduceat(values, first), values[last]),
    )


def envelope(starts: ArrayLike, end: float, values: ArrayLike, limit: int) -> Envelope:
    """The steps themselves if there are at most `limit`, and otherwise that many bins."""
    values = np.asarray(values)
    if len(values) > limit:
        return resample(starts, end, values, limit)
    return Envelope(np.append(np.asarray(starts, np.float64), end), values, values)

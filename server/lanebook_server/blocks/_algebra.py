"""What a user tells the framework: how cells are updated, and how a range is summarised."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Update:
    """A family of updates that is closed under composition. They need not commute.

    An update is an int, a float or a flat tuple of them.

    Attributes:
        identity: The update that changes nothing. Every update has its shape and types.
        apply: `apply(update, cell)` is the new cell: the paper's uFunc.
        compose: `compose(later, earlier)` is the one update that does both.
    """

    identity: Any
    apply: Callable[[Any, Any], Any]
    compose: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Query:
    """An associative summary of consecutive cells. It need not commute.

    A summary is an int, a float or a flat tuple of them.

    Attributes:
        empty: The summary of no cells. Every summary has its shape and types.
        lift: `lift(cell)` is the summary of one cell.
        combine: `combine(left, right)` joins neighbours: the paper's qFunc.
        scale: `scale(update, summary, length)` is the summary of the same `length` cells after
            the update: the paper's multiplication operator. Without it, a block that has an
            update pending is read cell by cell.
        scalable: `scalable(update, summary)` tells whether `scale` holds, if it does not always.
            Where it does not, the block is read cell by cell.
    """

    empty: Any
    lift: Callable[[Any], Any]
    combine: Callable[[Any, Any], Any]
    scale: Callable[[Any, Any, int], Any] | None = None
    scalable: Callable[[Any, Any], bool] | None = None

"""Block partitioning: range updates and range queries in O(sqrt n), for any algebra.

`Series` is a typed array with the built-in operations, and `BlockArray` takes an algebra of your
own. `Headroom` holds the free rate of a path's slots. The manual is docs/blocks.md.
"""

from . import _series
from ._algebra import Query, Update
from ._array import BlockArray
from ._headroom import Aligned, Headroom, Takings, common_fit, warm_up_headroom
from ._operations import (
    Answers,
    BlocksError,
    CellType,
    InvalidInputError,
    Op,
    Segment,
    SeriesOverflowError,
)
from ._series import Series, SeriesState
from ._undo import Savepoint

__all__ = [
    "Aligned",
    "Answers",
    "BlockArray",
    "BlocksError",
    "CellType",
    "Headroom",
    "InvalidInputError",
    "Op",
    "Query",
    "Savepoint",
    "Segment",
    "Series",
    "SeriesOverflowError",
    "SeriesState",
    "Takings",
    "Update",
    "common_fit",
    "warm_up",
    "warm_up_headroom",
]


def warm_up() -> None:
    """Compiles, or loads from disk, all that `Series` and `Headroom` run."""
    warm_up_headroom()
    for cell_type in CellType:
        _series.compiled(cell_type)

"""Block partitioning: range updates and range queries in O(sqrt n), for any algebra.

`Series` is a typed array with the built-in operations, and `BlockArray` takes an algebra of your
own. The manual is docs/blocks.md.
"""

from . import _headroom, _series
from ._algebra import Query, Update
from ._array import BlockArray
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
    "Answers",
    "BlockArray",
    "BlocksError",
    "CellType",
    "InvalidInputError",
    "Op",
    "Query",
    "Savepoint",
    "Segment",
    "Series",
    "SeriesOverflowError",
    "SeriesState",
    "Update",
    "warm_up",
]


def warm_up() -> None:
    """Compiles, or loads from disk, all that `Series` and the booking calendar run."""
    _headroom.warm_up()
    for cell_type in CellType:
        _series.compiled(cell_type)

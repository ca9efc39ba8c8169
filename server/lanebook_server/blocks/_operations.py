"""The cell types, operations, answers and errors of a series."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class CellType(IntEnum):
    INT64 = 1
    DOUBLE = 2
    BIT = 3


class Op(IntEnum):
    """Updates, and from GET on queries. The numbers are stored and sent: never change one."""

    SET = 1
    ADD = 2
    MULTIPLY = 3
    AND = 4
    OR = 5
    XOR = 6
    GET = 7
    SUM = 8
    MIN = 9
    MAX = 10
    PRODUCT = 11
    MAX_SEGMENT = 12
    ALL = 13
    ANY = 14
    PARITY = 15
    COUNT = 16


class Answers(NamedTuple):
    """A value for each query of a batch, and a range for each MAX_SEGMENT query, in order."""

    values: NDArray[Any]
    segment_starts: NDArray[np.int64]
    segment_ends: NDArray[np.int64]


class Segment(NamedTuple):
    """The half-open range with the greatest sum: the shortest such, and of those the first."""

    value: int | float
    start: int
    end: int


class BlocksError(Exception):
    """A refusal, after which nothing has changed.

    Attributes:
        reason: What is wrong. The message is the reason after the row and the field.
        field: The argument at fault, such as "op", "start", "end" or "value".
        row: The index in the batch or among the initial values, if there is one.
    """

    def __init__(self, reason: str, field: str, row: int | None = None) -> None:
        super().__init__(reason, field, row)
        self.reason = reason
        self.field = field
        self.row = row

    def __str__(self) -> str:
        where = self.field if self.row is None else f"row {self.row}, {self.field}"
        return f"{where}: {self.reason}"


class InvalidInputError(BlocksError, ValueError):
    """An argument that no contents of the cells could make right."""


class SeriesOverflowError(BlocksError, OverflowError):
    """A cell or an answer would not fit its type."""

"""What the calls on series take and return."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Code
from lanebook._sdk.arrays import Int64s
from lanebook.v1 import series_pb2 as pb

__all__ = ["CellType", "Period", "Segment", "Series", "SeriesAnswers", "SeriesOp", "SeriesSummary"]

Cells: TypeAlias = NDArray[np.int64] | NDArray[np.float64]


class CellType(Code):
    """What a series' cells hold."""

    INT64 = pb.CELL_TYPE_INT64
    DOUBLE = pb.CELL_TYPE_DOUBLE
    BIT = pb.CELL_TYPE_BIT


class SeriesOp(Code):
    """An update (up to XOR) or a query (from GET on) over a range of cells."""

    SET = pb.SERIES_OP_SET
    ADD = pb.SERIES_OP_ADD
    MULTIPLY = pb.SERIES_OP_MULTIPLY
    AND = pb.SERIES_OP_AND
    OR = pb.SERIES_OP_OR
    XOR = pb.SERIES_OP_XOR
    GET = pb.SERIES_OP_GET
    SUM = pb.SERIES_OP_SUM
    MIN = pb.SERIES_OP_MIN
    MAX = pb.SERIES_OP_MAX
    PRODUCT = pb.SERIES_OP_PRODUCT
    MAX_SEGMENT = pb.SERIES_OP_MAX_SEGMENT
    ALL = pb.SERIES_OP_ALL
    ANY = pb.SERIES_OP_ANY
    PARITY = pb.SERIES_OP_PARITY
    COUNT = pb.SERIES_OP_COUNT


class Period(Code):
    """A period of the calendar. A week begins on Monday."""

    HOUR = pb.PERIOD_HOUR
    DAY = pb.PERIOD_DAY
    WEEK = pb.PERIOD_WEEK
    MONTH = pb.PERIOD_MONTH


@dataclass(frozen=True)
class Series:
    """The description of a series. With time, cell `i` begins at `start + i * step`."""

    path: str
    id: str
    cell_type: CellType
    length: int
    block_size: int
    created: datetime
    start: datetime | None = None
    step: timedelta | None = None

    @property
    def end(self) -> datetime | None:
        """When the last cell ends."""
        return self.start + self.length * self.step if self.start and self.step else None

    @property
    def name(self) -> str:
        return f"paths/{self.path}/series/{self.id}"


@dataclass(frozen=True)
class Segment:
    """A value, and the consecutive cells that it comes from. A series with time gives theirs."""

    value: int | float
    start: int
    end: int
    start_time: datetime | None = None
    end_time: datetime | None = None


@dataclass(frozen=True, eq=False)
class SeriesAnswers:
    """A value for each query of a batch, and a range for each MAX_SEGMENT among them, in order."""

    values: Cells
    segment_starts: Int64s
    segment_ends: Int64s


@dataclass(frozen=True)
class SeriesSummary:
    """What the cells from `start` to `end` hold. `min` and `max` each name their first cell.

    `sum` is None if it would not fit the cells' type.
    """

    start: int
    end: int
    start_time: datetime | None
    end_time: datetime | None
    sum: int | float | None
    mean: float
    min: Segment
    max: Segment


def to_series(message: pb.Series) -> Series:
    _, path, _, series = message.name.split("/")
    return Series(
        path,
        series,
        CellType(message.cell_type),
        message.length,
        message.block_size,
        arguments.to_time(message.create_time),
        arguments.optional_time(message, "start_time"),
        arguments.to_span(message.step_duration) or None,
    )


def to_segment(message: pb.RangeValue | pb.ApplyOperationResponse, prefix: str = "") -> Segment:
    """`prefix` comes before the names of the message's fields for the range."""
    return Segment(
        message.double_value if message.HasField("double_value") else message.int64_value,
        getattr(message, f"{prefix}start"),
        getattr(message, f"{prefix}end"),
        arguments.optional_time(message, f"{prefix}start_time"),
        arguments.optional_time(message, f"{prefix}end_time"),
    )


def to_summary(message: pb.SeriesSummary) -> SeriesSummary:
    whole = to_segment(message.sum)
    return SeriesSummary(
        whole.start,
        whole.end,
        whole.start_time,
        whole.end_time,
        whole.value if message.sum.HasField("value") else None,
        message.mean,
        to_segment(message.min),
        to_segment(message.max),
    )

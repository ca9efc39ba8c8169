"""Files of operations on a series, and of its values."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanebook._files.headers import Column, Kind
from lanebook._files.money import INT64_MAX, Integers
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused
from lanebook._files.values import TypedTable

_NUMBER_OPS = ("set", "add", "multiply", "get", "sum", "min", "max", "product", "max_segment")
_OPS = {
    "int64": _NUMBER_OPS,
    "double": _NUMBER_OPS,
    "bit": ("set", "and", "or", "xor", "get", "all", "any", "parity", "count"),
}
_UPDATES = frozenset(("set", "add", "multiply", "and", "or", "xor"))
_BITS = {"true": "1", "false": "0"}

_OPERATION_COLUMNS = (
    Column("op", Kind.TEXT, ("operation",)),
    Column("start", Kind.NUMBER),
    Column("end", Kind.NUMBER, required=False),
    Column("value", Kind.NUMBER, required=False),
)


@dataclass(frozen=True)
class Operations:
    """Operations in columns. An op is its lower-case name, and a query's value is 0."""

    source: str
    rows: Sequence[int]
    ops: list[str]
    starts: Integers
    ends: Integers
    values: Integers | NDArray[np.float64]
    notes: list[str]


@dataclass(frozen=True)
class Values:
    """A value for each cell: float64 for a double series, and otherwise int64."""

    source: str
    rows: Sequence[int]
    values: Integers | NDArray[np.float64]
    notes: list[str]


def cell_values(table: TypedTable, cell_type: str) -> Integers | NDArray[np.float64]:
    """Returns the column `value`, in which a blank is 0."""
    if cell_type == "double":
        return table.doubles("value")
    if cell_type == "bit":
        table.cells["value"] = [_BITS.get(cell.lower(), cell) for cell in table.cells["value"]]
    values = table.integers("value")
    if cell_type == "bit":
        table.refuse((values < 0) | (values > 1), "value", "is not 0 or 1")
    return values


@collector_paused()
def read_operations(
    source: Source, cell_type: str, options: ReadOptions | None = None
) -> Operations:
    """Reads `op,start,end,value` for a series of `int64`, `double` or `bit` cells."""
    table = TypedTable(source, _OPERATION_COLUMNS, options)
    table.require("op", "start")
    ops = list(filter(None, table.choices("op", {op: op for op in _OPS[cell_type]})))
    blanks = [""] * len(ops)
    starts = table.integers("start")
    table.refuse((starts < 0) | (starts == INT64_MAX), "start", "is not the index of a cell")
    has_end = np.fromiter(map(bool, table.cells.get("end", blanks)), np.bool_, len(ops))
    ends = np.where(has_end, table.integers("end"), starts + 1)
    table.refuse(ends < starts, "end", "is before the start")
    is_get = np.fromiter(map("get".__eq__, ops), np.bool_, len(ops))
    table.refuse(is_get & (ends != starts + 1), "end", "must be blank or start + 1 for get")
    # A query's value is ignored, so that a file may keep the expected answers there.
    operands = zip(ops, table.cells.get("value", blanks), strict=True)
    cells = table.cells["value"] = [cell if op in _UPDATES else "0" for op, cell in operands]
    if not all(cells):
        raise table.error(index := cells.index(""), "value", f"{ops[index]} needs a value")
    return Operations(
        table.source, table.rows, ops, starts, ends, cell_values(table, cell_type), table.notes
    )


@collector_paused()
def read_values(
    source: Source, cell_type: str, options: ReadOptions | None = None, column: str | None = None
) -> Values:
    """Reads a column, which is `value` by default, or a bare list of numbers."""
    wanted = named(column, Kind.NUMBER) if column else Column("value", Kind.NUMBER, ("values",))
    table = TypedTable(source, [wanted], options)
    table.rename({wanted.name: "value"})
    table.require("value")
    table.check_gaps(strict=True)
    return Values(table.source, table.rows, cell_values(table, cell_type), table.notes)


def named(heading: str, kind: Kind) -> Column:
    """The column with a heading that a user has chosen. Headings are compared in NFKC."""
    return Column(unicodedata.normalize("NFKC", heading).strip(), kind)

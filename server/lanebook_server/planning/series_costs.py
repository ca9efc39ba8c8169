"""Reads the default link's costs from a series, as exact money."""

import asyncio
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import fill
from lanebook_server.blocks import CellType
from lanebook_server.calls.errors import FieldError, InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields
from lanebook_server.series import SeriesCatalog
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.solvers.problems import INT64_MAX, Ints

# No two decimals with up to 15 digits are the same double.
_DISTINCT_DECIMALS = 10**15


async def series_snapshot(
    catalog: SeriesCatalog, source: plans_pb2.SeriesCosts, money_scale: int, limits: Limits
) -> Snapshot:
    try:
        if not 0 <= source.cell_scale <= money_scale:
            raise InvalidArgument(
                "cell_scale",
                f"must be from 0 to the money_scale, {money_scale}, not {source.cell_scale}",
            )
        cells = await _read_cells(catalog, source)
        limits.check("files_per_plan", len(cells))
        places = money_scale - source.cell_scale
        return await asyncio.to_thread(_snapshot, cells, places, source.start)
    except FieldError as error:
        raise error.within("series_costs") from None


async def _read_cells(catalog: SeriesCatalog, source: plans_pb2.SeriesCosts) -> NDArray[Any]:
    name = fields.series_name(source.series, "series")
    end = source.end if source.HasField("end") else None
    try:
        cell_type, cells = await catalog.read(name, source.start, end)
    except FieldError as error:
        if error.field in ("start", "end"):
            raise
        raise type(error)("series", error.problem) from None
    if cell_type == CellType.BIT:
        raise InvalidArgument("series", "must hold numbers, not bits")
    return cells


def _snapshot(cells: NDArray[Any], places: int, first_cell: int) -> Snapshot:
    snapshot = Snapshot()
    fill(snapshot, link_costs=to_money(cells, places, first_cell))
    return snapshot


def to_money(cells: NDArray[Any], places: int, first_cell: int) -> Ints:
    """Returns each cell times 10^places. A double stands for the shortest decimal that gives it."""

    def refuse(row: int, problem: str) -> InvalidArgument:
        return InvalidArgument("series", f"cell {first_cell + row}: {cells[row]} {problem}")

    if (negative := cells < 0).any():
        raise refuse(int(negative.argmax()), "is negative, which a cost cannot be")

    # Nearly every cell is settled a column at a time, with the fewest places that spell it.
    money = np.zeros(len(cells), np.int64)
    rows = np.arange(len(cells))
    for spelt in range(places + 1 if cells.dtype.kind == "f" else 1):
        digits, factor = cells[rows], 10 ** (places - spelt)
        if cells.dtype.kind == "f":
            short = np.minimum(digits, _DISTINCT_DECIMALS)
            digits = np.minimum(np.rint(short * 10.0**spelt), _DISTINCT_DECIMALS).astype(np.int64)
            exact = (digits < _DISTINCT_DECIMALS) & (digits / 10.0**spelt == cells[rows])
        else:
            exact = np.ones(len(rows), np.bool_)
        exact &= digits <= INT64_MAX // factor
        money[rows[exact]] = digits[exact] * factor
        rows = rows[~exact]

    for row in map(int, rows):
        amount = Decimal(str(cells[row].item())).scaleb(places)
        if amount > INT64_MAX:
            raise refuse(row, "overflows 64 bits at this money_scale")
        if amount != amount.to_integral_value():
            raise refuse(row, f"has more than the {places} decimal places that money_scale allows")
        money[row] = int(amount)
    return money

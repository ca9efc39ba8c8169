"""Reads the default link's costs from a series, as exact money."""

import asyncio
from decimal import ROUND_HALF_EVEN, Decimal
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
        return await asyncio.to_thread(_snapshot, cells, places, source)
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


def _snapshot(cells: NDArray[Any], places: int, source: plans_pb2.SeriesCosts) -> Snapshot:
    snapshot = Snapshot()
    fill(snapshot, link_costs=to_money(cells, places, source.start, rounding=source.round))
    return snapshot


def to_money(cells: NDArray[Any], places: int, first_cell: int, *, rounding: bool = False) -> Ints:
    """Returns each cell times 10^places. A double stands for the shortest decimal that gives it."""

    def refuse(row: int, problem: str, **facts: str) -> InvalidArgument:
        return InvalidArgument(
            "series", f"cell {first_cell + row}: {cells[row]} {problem}", **facts
        )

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

    if rounding and cells.dtype.kind == "f":
        # A double's product settles the rounding unless it lies close to a half, or is large.
        scaled = np.minimum(cells[rows], _DISTINCT_DECIMALS) * 10.0**places
        clear = np.abs(scaled % 1 - 0.5) > scaled / _DISTINCT_DECIMALS
        money[rows[clear]] = np.rint(scaled[clear])
        rows = rows[~clear]

    for row in map(int, rows):
        amount = Decimal(str(cells[row].item())).scaleb(places)
        if amount > INT64_MAX:
            raise refuse(row, "overflows 64 bits at this money_scale")
        whole = amount.to_integral_value(ROUND_HALF_EVEN)
        if amount != whole and not rounding:
            raise refuse(
                row,
                f"has more than {places} decimal places, so it needs rounding",
                cause="NEEDS_ROUNDING",
            )
        money[row] = int(whole)
    return money

"""Columns of money as integers at one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from lanebook._files.errors import InputError

Integers = NDArray[np.int64]
INT64_MAX = 2**63 - 1


@dataclass(frozen=True)
class Money:
    """Amounts as counts of 10^-scale, where the scale is the least that holds them exactly."""

    units: Integers
    scale: int
    currency: str
    source: str
    column: str
    rows: Sequence[int]

    def decimals(self) -> list[Decimal]:
        """The amounts themselves."""
        return [Decimal(f"{count}e-{self.scale}") for count in self.units.tolist()]


def too_large(scale: int) -> str:
    """The complaint about an amount that overflows at a scale."""
    advice = f" beside amounts with {scale} decimal places; see --round" if scale else ""
    return f"the amount is too large for 64 bits{advice}"


def common_scale(*columns: Money) -> tuple[list[Integers], int]:
    """Each column's amounts at the finest scale among them, and that scale."""
    scale = max((column.scale for column in columns), default=0)
    priced = [column for column in columns if column.currency]
    for column in priced:
        if column.currency != priced[0].currency:
            problem = (
                f"it is in {column.currency}, and {priced[0].source} is in {priced[0].currency}"
            )
            raise InputError(column.source, problem, column=column.column)
    scaled = []
    for column in columns:
        factor = 10 ** (scale - column.scale)
        if (over := np.flatnonzero(column.units > INT64_MAX // factor)).size:
            raise InputError(column.source, too_large(scale), column.rows[over[0]], column.column)
        scaled.append(column.units * factor)
    return scaled, scale

"""Exact money: columns of integers that count a power of ten."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from lanebook import _units
from lanebook._sdk import arguments, arrays
from lanebook._sdk.arrays import Column, Int64s
from lanebook._sdk.errors import invalid

__all__ = ["Amounts"]

MAX_SCALE = 18
# No two decimals of this many digits round to the same double.
_SAFE_DIGITS = 15
_ADVICE = "round the amounts with round_to"


def to_decimal(units: int, scale: int) -> Decimal:
    """Unlike arithmetic, this does not depend on the caller's decimal context."""
    return Decimal(f"{units}e-{scale}")


@dataclass(frozen=True, eq=False)
class Amounts:
    """A column of money: `units` of 10^-scale each, so 1250 at scale 2 is 12.50.

    Indexing and iterating give Decimals, and a slice or a mask gives Amounts. As an argument, it
    is the fastest way to pass decimals.
    """

    units: Int64s
    scale: int = 0

    def __len__(self) -> int:
        return len(self.units)

    @overload
    def __getitem__(self, row: int) -> Decimal: ...

    @overload
    def __getitem__(self, row: slice | NDArray[Any]) -> "Amounts": ...

    def __getitem__(self, row: int | slice | NDArray[Any]) -> "Decimal | Amounts":
        if isinstance(row, slice | np.ndarray):
            return Amounts(self.units[row], self.scale)
        return to_decimal(int(self.units[row]), self.scale)

    def __iter__(self) -> Iterator[Decimal]:
        return (to_decimal(units, self.scale) for units in self.units.tolist())


def amounts(values: Column | Amounts, field: str, places: int | None = None) -> Amounts:
    """Reads a column of money at the least scale that holds all of it, or rounded to `places`."""
    if isinstance(values, Amounts):
        if not 0 <= values.scale <= MAX_SCALE:
            raise invalid(field, f"the scale must be from 0 to {MAX_SCALE}, not {values.scale}")
        return _rounded(Amounts(arrays.integers(values.units, field), values.scale), places)
    array = arrays.flat(values, field)
    if array.dtype.kind in "iu":
        return Amounts(arrays.integers(array, field))
    if array.dtype == np.float64 and (short := _short_doubles(array)) is not None:
        return _rounded(short, places)
    ratios = [_ratio(value, f"{field}[{row}]", places) for row, value in enumerate(array)]
    denominators = {denominator for _, denominator in ratios}
    scale = next(s for s in range(MAX_SCALE + 1) if not any(10**s % d for d in denominators))
    units = [numerator * 10**scale // denominator for numerator, denominator in ratios]
    for row, count in enumerate(units):
        if abs(count) >= 2**63:
            raise _too_large(f"{field}[{row}]", scale)
    return Amounts(np.array(units, np.int64), scale)


def rescaled(column: Amounts, scale: int, field: str) -> Int64s:
    """Returns the units of a column at a scale that is no less than its own."""
    factor: int = 10 ** (scale - column.scale)
    if factor == 1:
        return column.units
    most = (2**63 - 1) // factor
    for row in np.flatnonzero((column.units > most) | (column.units < -most))[:1]:
        raise _too_large(f"{field}[{row}]", scale)
    return column.units * factor


def _rounded(column: Amounts, places: int | None) -> Amounts:
    """Rounds half to even."""
    if places is None or places >= column.scale:
        return column
    factor = 10 ** (column.scale - places)
    whole, rest = np.divmod(column.units, factor)
    return Amounts(whole + (2 * rest + whole % 2 > factor), places)


def _too_large(field: str, scale: int) -> Exception:
    return invalid(field, f"does not fit in 64 bits with {scale} decimal places; {_ADVICE}")


def _short_doubles(array: NDArray[np.float64]) -> Amounts | None:
    """Finds each double's shortest decimal without printing it, if all of them are short."""
    largest = np.abs(array).max(initial=0)
    for scale in range(_SAFE_DIGITS + 1):
        if not largest < 10.0 ** (_SAFE_DIGITS - scale):
            break
        # A look at the first few rules out most scales cheaply.
        if all(_round_trips(part, 10.0**scale) for part in (array[:64], array)):
            return Amounts(np.rint(array * 10.0**scale).astype(np.int64), scale)
    return None


def _round_trips(array: NDArray[np.float64], factor: float) -> bool:
    return bool((np.rint(array * factor) / factor == array).all())


def _ratio(value: Any, field: str, places: int | None) -> tuple[int, int]:
    exact = value if isinstance(value, Fraction) else _exact(value, field)
    numerator, denominator = (exact if places is None else round(exact, places)).as_integer_ratio()
    if 10**MAX_SCALE % denominator:
        raise invalid(field, f"{value} has more than {MAX_SCALE} decimal places; {_ADVICE}")
    return numerator, denominator


def _exact(value: Any, field: str) -> Fraction:
    if isinstance(value, str):
        value = arguments.parsed(_units.parse_money, value, field)
    elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        value = Decimal(str(value))
    if not isinstance(value, Decimal) or not value.is_finite():
        raise invalid(field, f"must be an amount of money, not {value!r}")
    if value and value.adjusted() > MAX_SCALE:
        raise _too_large(field, 0)
    # Any amount this small rounds to 0, and its own exponent could take minutes to multiply out.
    if value and value.adjusted() < -2 * MAX_SCALE:
        return Fraction(1, 10 ** (2 * MAX_SCALE))
    return Fraction(value)

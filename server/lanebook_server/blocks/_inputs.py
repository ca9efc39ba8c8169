"""Checks and converts what callers pass, because compiled code does not check its arguments."""

import numbers
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._operations import InvalidInputError

_INT64 = range(-(2**63), 2**63)


def whole_number(value: Any, field: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InvalidInputError(f"{value!r} is not an integer", field) from None


def positive(value: Any, field: str) -> int:
    number = whole_number(value, field)
    if number < 1:
        raise InvalidInputError(f"must be at least 1, not {number}", field)
    return number


def checked_range(start: Any, end: Any, length: int, row: int | None = None) -> tuple[int, int]:
    first, last = whole_number(start, "start"), whole_number(end, "end")
    if not 0 <= first <= length:
        raise InvalidInputError(f"{first} is outside the {length} cells", "start", row)
    if last < first:
        raise InvalidInputError(f"the range [{first}, {last}) is reversed", "end", row)
    if last > length:
        raise InvalidInputError(f"{last} is past the end of the {length} cells", "end", row)
    return first, last


def column(
    values: ArrayLike,
    dtype: Any,
    field: str,
    count: int | None = None,
    needed: Callable[[int], bool] = lambda row: True,
) -> NDArray[Any]:
    """Returns a contiguous array of int64 or float64, which may be `values` itself.

    No integer is rounded or wrapped on the way. Rows that are not `needed` may hold anything.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidInputError("must be a flat sequence of numbers", field) from None
    if array.ndim != 1:
        raise InvalidInputError("must be a flat sequence of numbers", field)
    if count is not None and len(array) != count:
        raise InvalidInputError(f"has {len(array)} entries, not {count}", field)
    if np.can_cast(array.dtype, dtype):
        converted = np.ascontiguousarray(array, dtype)
        return converted if converted.flags.aligned else converted.copy()
    convert = _to_double if dtype == np.float64 else _to_integer
    items = enumerate(np.asarray(values, object))
    return np.array([convert(item, field, row) if needed(row) else 0 for row, item in items], dtype)


def _to_integer(item: Any, field: str, row: int) -> int:
    is_whole = isinstance(item, numbers.Real) and abs(item) != np.inf and item % 1 == 0
    if not is_whole:
        raise InvalidInputError(f"{item!r} is not an integer", field, row)
    if int(item) not in _INT64:
        raise InvalidInputError(f"{item} does not fit in int64", field, row)
    return int(item)


def _to_double(item: Any, field: str, row: int) -> float:
    if not isinstance(item, numbers.Real):
        raise InvalidInputError(f"{item!r} is not a number", field, row)
    try:
        return float(item)
    except OverflowError:
        raise InvalidInputError("the number does not fit in a double", field, row) from None

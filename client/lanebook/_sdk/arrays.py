"""Turns the caller's columns into exact arrays."""

from collections.abc import Callable, Iterable, Sequence, Sized
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from lanebook._sdk import arguments
from lanebook._sdk.errors import invalid
from lanebook.v1 import _columns

Int64s: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[np.datetime64]
Column: TypeAlias = NDArray[Any] | Sequence[Any]
"""A NumPy array, or anything that `numpy.asarray` reads as one."""

_SECOND = timedelta(seconds=1)


def flat(values: Any, field: str, length: int | None = None) -> NDArray[Any]:
    """Returns an array of one dimension. With `length`, a single value stands for every row."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise invalid(field, "must be a flat column of values") from None
    # NumPy makes a list uniform by rounding its large integers, or by printing its numbers.
    if isinstance(values, list | tuple) and array.dtype.kind in "fU" and array.ndim == 1:
        kinds = set(map(type, values))
        array = np.array(values, object) if len(kinds) > 1 or int in kinds else array
    if array.ndim == 0 and length is not None:
        return np.broadcast_to(array, length)
    if array.ndim != 1:
        raise invalid(field, "must be a flat column of values")
    if length is not None:
        check_length(array, length, field)
    return array


def check_length(column: Sized, length: int, field: str) -> None:
    if len(column) != length:
        raise invalid(field, f"has {len(column):,} rows, where the other columns have {length:,}")


def integers(
    values: Any,
    field: str,
    length: int | None = None,
    convert: Callable[[Any, str], int] = arguments.integer,
) -> Int64s:
    """Returns a column of whole numbers. `convert` reads the values that NumPy cannot."""
    if length is not None and np.isscalar(values):
        return np.full(length, convert(values, field), np.int64)
    array = flat(values, field, length)
    kind = array.dtype.kind
    if kind in "bi" or (kind == "u" and array.max(initial=0) < 2**63):
        return array.astype(np.int64, copy=False)
    if kind == "f" and are_whole(array, 2.0**63):
        return array.astype(np.int64)
    rows = enumerate(array.tolist() if kind in "ufU" else array)
    return np.array([convert(value, f"{field}[{row}]") for row, value in rows], np.int64)


def are_whole(array: NDArray[Any], below: float) -> bool:
    return bool(((np.abs(array) < np.float64(below)) & (array == np.rint(array))).all())


def doubles(values: Any, field: str, length: int | None = None) -> NDArray[np.float64]:
    """Returns a column of doubles. An integer that a double cannot hold is refused."""
    array = flat(values, field, length)
    if array.dtype.kind not in "biufO":
        raise invalid(field, "must hold numbers")
    try:
        converted = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise invalid(field, "must hold numbers") from None
    if array.dtype.kind != "f":
        for row in np.flatnonzero(np.abs(converted) >= 2.0**53):
            if isinstance(array[row], int | np.integer) and int(array[row]) != int(converted[row]):
                raise invalid(f"{field}[{row}]", f"a double cannot hold {array[row]} exactly")
    return converted


def epoch_seconds(values: Any, field: str, length: int | None, *, round_up: bool) -> Int64s:
    """Reads datetime64 (which is UTC), aware datetimes, or whole seconds since the epoch."""
    array = flat(values, field, length)
    if array.dtype.kind == "M":
        for row in np.flatnonzero(np.isnat(array))[:1]:
            raise invalid(f"{field}[{row}]", "must be a time, not NaT")
        floor = array.astype("datetime64[s]", copy=False)
        seconds: Int64s = floor.astype(np.int64)
        return seconds + (floor != array) if round_up else seconds

    def convert(value: Any, name: str) -> int:
        if isinstance(value, int | float | np.number):
            return arguments.integer(value, name)
        whole, part = divmod(arguments.since_epoch(value, name), _SECOND)
        return whole + (round_up and bool(part))

    return integers(array, field, length, convert)


def seconds(values: Any, field: str, length: int) -> Int64s:
    """Reads durations, and rounds them up to whole seconds."""
    array = flat(values, field, length)
    if array.dtype.kind == "m":
        for row in np.flatnonzero(np.isnat(array))[:1]:
            raise invalid(f"{field}[{row}]", "must be a duration, not NaT")
        whole: Int64s = -(-array // np.timedelta64(1, "s"))
        return whole

    def convert(value: Any, name: str) -> int:
        return -(-arguments.span(value, name) // _SECOND)

    return integers(values if np.isscalar(values) else array, field, length, convert)


def strings(values: Iterable[str] | None, field: str, length: int) -> list[str]:
    """Returns a column of text, which is empty if it was left out."""
    if values is None:
        return []
    if isinstance(values, str):
        raise invalid(field, "must be a column of strings, not one string")
    column: list[str] = values.tolist() if isinstance(values, np.ndarray) else list(values)
    check_length(column, length, field)
    try:
        # Far quicker than a look at each row's type.
        "".join(column)
    except TypeError:
        for row, value in enumerate(column):
            arguments.text(value, f"{field}[{row}]")
    return column


def joined(parts: Iterable[Message], field: str) -> Int64s:
    """Joins one integer column of a paged or streamed answer."""
    columns = [_columns.int64s(getattr(part, field)) for part in parts]
    return columns[0] if len(columns) == 1 else np.concatenate([np.empty(0, np.int64), *columns])

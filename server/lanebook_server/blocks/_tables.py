"""Tables of small records, such as a pending update or a summary for each block.

A record is a number or a flat tuple of numbers. A table has a row of 64-bit words for each field
and a column for each record, so that a loop over blocks vectorises. An example record, `like`,
tells which rows hold integers and which the bits of doubles.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numba import types
from numpy.typing import NDArray

from lanebook_runtime.numba_internals import item_pointer

from ._machine import instruction

Table = NDArray[np.int64]

# Spare columns for a tall table. Rows a power of two apart would evict one another from the cache.
CACHE_SKEW = 8


def fields_of(record: Any) -> tuple[Any, ...]:
    return record if isinstance(record, tuple) else (record,)


def new_table(like: Any, count: int) -> Table:
    """Returns a table of `count` copies of `like`."""
    table = np.empty((len(fields_of(like)), count), np.int64)
    for row, field in zip(typed_rows(table, like), fields_of(like), strict=True):
        row[:] = field
    return table


def typed_rows(table: Table, like: Any) -> list[NDArray[Any]]:
    """Returns a view of each field in its own type."""
    return [
        row.view(np.float64) if isinstance(field, float) else row
        for row, field in zip(table, fields_of(like), strict=True)
    ]


def _field_types(record: Any) -> list[Any]:
    return list(cast(Any, record)) if isinstance(record, types.BaseTuple) else [record]


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[Any]:
    """Yields a typed pointer to each field, for arguments that begin (table, column, like)."""
    table_type, _, like = signature.args[:3]
    table = context.make_array(table_type)(context, builder, arguments[0])
    for row, field in enumerate(_field_types(like)):
        position = [context.get_constant(types.intp, row), arguments[1]]
        word = item_pointer(context, builder, table_type, table, position)
        yield builder.bitcast(word, context.get_value_type(field).as_pointer())


@instruction
def load(_: Any, table: Any, column: Any, like: Any) -> Any:
    """load(table, column, like) returns a record."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = [builder.load(at) for at in _addresses(context, builder, signature, arguments)]
        if isinstance(like, types.BaseTuple):
            return context.make_tuple(builder, like, fields)
        return fields[0]

    return like(table, types.intp, like), emit


@instruction
def store(_: Any, table: Any, column: Any, like: Any, record: Any) -> Any:
    """store(table, column, like, record) writes a record, converted to the types of `like`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = arguments[-1]
        for row, at in enumerate(_addresses(context, builder, signature, arguments)):
            is_tuple = isinstance(like, types.BaseTuple)
            builder.store(builder.extract_value(value, row) if is_tuple else value, at)

    return types.void(table, types.intp, like, like), emit

"""What int64 and double series share: the update x -> factor * x + term, and the extremes.

For int64 the arithmetic wraps. That is exact although a composed factor or term may not fit:
the result is right modulo 2**64, and an update is only accepted if every cell stays in range.
"""

from typing import Any, NamedTuple

from ._algebra import Query, Update
from ._batch import DirtyRow
from ._compiler import Kernel, inlined
from ._framework import Cells, Digest, Querier, Updater, bind_query, bind_update
from ._machine import accumulate, greater, lesser, plus, times
from ._operations import Op

NUMERIC_OPS = frozenset(
    {Op.SET, Op.ADD, Op.MULTIPLY, Op.GET, Op.SUM, Op.MIN, Op.MAX, Op.PRODUCT, Op.MAX_SEGMENT}
)


@inlined
def as_affine(op: int, value: Any) -> tuple[Any, Any]:
    if op == Op.MULTIPLY:
        return value, 0
    # Adding zero turns -0.0 into 0.0. No term is then -0.0, and so no cell reads as -0.0.
    return (1 if op == Op.ADD else 0), value + 0


@inlined
def image(update: Any, cell: Any) -> Any:
    factor, term = update
    return plus(times(factor, cell), term)


@inlined
def compose(later: Any, earlier: Any) -> Any:
    factor, term = earlier
    return times(later[0], factor), image(later, term)


@inlined
def scale_sum(update: Any, total: Any, length: int) -> Any:
    factor, term = update
    return plus(times(factor, total), times(term, length))


@inlined
def scale_extremes(update: Any, extremes: Any, length: int) -> Any:
    """A negative factor swaps the two. Its sign is not consulted, as it may have wrapped."""
    one, other = image(update, extremes[0]), image(update, extremes[1])
    return lesser(one, other), greater(one, other)


@inlined
def nearest_zero(low: Any, high: Any) -> Any:
    return greater(low, lesser(high, 0))


class Numbers(NamedTuple):
    """The framework bound to one type of number."""

    zero: Any
    highest: Any
    updater: Updater
    extremes: Querier


def bind_numbers(zero: Any, lowest: Any, highest: Any) -> Numbers:
    updater = bind_update(Update((zero + 1, zero), image, compose))
    rule = Query(
        empty=(highest, lowest),
        lift=lambda cell: (cell, cell),
        combine=lambda left, right: (lesser(left[0], right[0]), greater(left[1], right[1])),
        scale=scale_extremes,
    )
    extremes = bind_query(updater, rule, DirtyRow.EXTREMES.value)
    return Numbers(zero, highest, updater, extremes)


def bind_float_sum(numbers: Numbers, slope: Kernel, dirty_row: DirtyRow) -> Querier:
    """The sum as a double. `slope(update, low, high)` is the true factor, as a double.

    Cells are measured from the point of their range that is nearest zero, so a pending term that
    cancels most of each cell does not leave just the rounding error of their total.
    """
    extremes_of = numbers.extremes.digest_of

    def digest(cells: Cells) -> Any:
        low, high = extremes_of(cells)
        origin, excess = nearest_zero(low, high), 0.0
        for i in range(len(cells)):
            excess = accumulate(excess, float(cells[i] - origin))
        return low, high, excess

    def scale(update: Any, kept: Any, length: int) -> Any:
        low, high, excess = kept
        base = float(image(update, nearest_zero(low, high)))
        return base * length + slope(update, low, high) * excess

    rule = Query(0.0, lambda cell: float(cell), lambda left, right: accumulate(left, right), scale)
    like = (numbers.zero, numbers.zero, 0.0)
    return bind_query(numbers.updater, rule, dirty_row.value, Digest(like, digest))

"""The double series.

How a cell rounds depends on when its block is settled, that is, when the pending update is
written into the cells. For a replay to give the same bits, that depends on the cells, the pending
updates and the new update alone. The magnitudes only tell when those checks can be skipped.
"""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._affine import (
    NUMERIC_OPS,
    as_affine,
    bind_float_sum,
    bind_numbers,
    compose,
    image,
    nearest_zero,
    scale_extremes,
)
from ._algebra import Query
from ._batch import DirtyRow, Engine, Outcome, Store, bind_run
from ._compiler import inlined, inlined_once, kernel
from ._framework import Blocks, Cells, Digest, bind_query, bounds, split
from ._machine import lesser, reinterpret
from ._operations import Op
from ._segments import bind_max_segment
from ._tables import Table, load
from ._undo import Log, save_block, save_edges

_HIGHEST, _LEAST_NORMAL = sys.float_info.max, sys.float_info.min
_FAR_FROM_OVERFLOW, _FAR_FROM_UNDERFLOW = 1e300, 1e-300
_NEGLIGIBLE = 2.0**-32  # A number this much smaller than another loses most digits in their sum.
_CANCELLED = 2.0**-16

# Over all blocks: the most that |factor * stored| + |term|, |term| and |factor| can be, and the
# least that a |factor| other than zero can be.
_MOST_CELL, _MOST_TERM, _MOST_FACTOR, _LEAST_FACTOR = range(4)

_NUMBERS = bind_numbers(0.0, -_HIGHEST, _HIGHEST)
_IDENTITY, _NO_EXTREMES = _NUMBERS.updater.identity, _NUMBERS.extremes.like
_get, _pending_of = _NUMBERS.updater.get, _NUMBERS.updater.pending_of
_update_part, _update_range = _NUMBERS.updater.update_part, _NUMBERS.updater.update_range
_extremes, _refresh_extremes = _NUMBERS.extremes.query_range, _NUMBERS.extremes.refresh

# A product is (mantissa, exponent), so that it cannot overflow or underflow before the end.
# The mantissa is zero, or from 1 to 2**_CARRY in size.
_CARRY = 256
_CARRY_UNIT = 2.0**_CARRY
_SAFE_POWER = 1023
_FRACTION_BITS, _EXPONENT_MASK, _EXPONENT_BIAS = 52, 0x7FF, 1023


@inlined
def _decompose(number: float) -> Any:
    shift = 0
    if abs(number) < _LEAST_NORMAL:
        if number == 0:
            return 0.0, 0
        number, shift = number * _CARRY_UNIT, _CARRY
    bits = reinterpret(number)
    exponent = (bits >> _FRACTION_BITS & _EXPONENT_MASK) - _EXPONENT_BIAS
    return reinterpret(bits - (exponent << _FRACTION_BITS)), exponent - shift


@inlined
def _multiply(left: Any, right: Any) -> Any:
    mantissa, exponent = left[0] * right[0], left[1] + right[1]
    if abs(mantissa) > _CARRY_UNIT:
        return mantissa / _CARRY_UNIT, exponent + _CARRY
    return mantissa, exponent


@inlined
def _power(base: float, exponent: int) -> Any:
    """By squaring, in steps so short that the power of a mantissa needs no carry on the way."""
    mantissa, scale = _decompose(base)
    product = (1.0, scale * exponent)
    while exponent:
        step = min(exponent, _SAFE_POWER)
        exponent -= step
        power, square = 1.0, mantissa
        while step > 1:
            power, square, step = power * (square if step & 1 else 1.0), square * square, step >> 1
        product = _multiply(product, _decompose(power * square))
    return product


def _product_digest(cells: Cells) -> Any:
    product, smallest = (1.0, 0), _HIGHEST
    for i in range(len(cells)):
        product = _multiply(product, _decompose(cells[i]))
        smallest = lesser(smallest, abs(cells[i]))
    return product[0], product[1], smallest


def _product_scalable(update: Any, kept: Any) -> Any:
    """Not after an add, nor where the factor takes a cell into underflow."""
    factor, term = update
    _, _, smallest = kept
    is_intact = factor == 1 or smallest == 0 or abs(factor) * smallest >= _LEAST_NORMAL
    return factor == 0 or (term == 0 and is_intact)


def _scale_product(update: Any, kept: Any, length: int) -> Any:
    factor, term = update
    if factor == 0:
        return _power(term, length)
    return _multiply(_power(factor, length), (kept[0], kept[1]))


_SUM = bind_float_sum(_NUMBERS, inlined(lambda update, low, high: update[0]), DirtyRow.SUMS)
_PRODUCT = bind_query(
    _NUMBERS.updater,
    Query((1.0, 0), _decompose, _multiply, _scale_product, _product_scalable),
    DirtyRow.PRODUCTS.value,
    Digest((0.0, 0, 0.0), _product_digest),
)
_sum, _product = _SUM.query_range, _PRODUCT.query_range
_SEGMENT_DIGEST, _max_segment = bind_max_segment(_NUMBERS)


@kernel
def _sum_near_overflow(blocks: Blocks, start: int, end: int) -> float:
    total = 0.0
    for index in range(start, end):
        total += _get(blocks, index) * 2.0**-64
    return total * 2.0**64


@kernel
def _set_magnitudes(blocks: Blocks, extremes: Table, magnitudes: NDArray[np.float64]) -> None:
    count = blocks.pending.shape[1]
    _refresh_extremes(blocks, extremes, 0, count)
    most_cell, most_term, most_factor, least_factor = 0.0, 0.0, 1.0, 1.0
    for block in range(count):
        factor, term = _pending_of(blocks, block)
        low, high = load(extremes, block, _NO_EXTREMES)
        most_cell = max(most_cell, abs(factor) * max(-low, high) + abs(term))
        most_term = max(most_term, abs(term))
        most_factor = max(most_factor, abs(factor))
        least_factor = min(least_factor, abs(factor) if factor else 1.0)
    magnitudes[_MOST_CELL], magnitudes[_MOST_TERM] = most_cell, most_term
    magnitudes[_MOST_FACTOR], magnitudes[_LEAST_FACTOR] = most_factor, least_factor


def _measure(store: Store) -> None:
    _set_magnitudes(store.blocks, store.extremes, store.magnitudes)


@inlined
def _widen_magnitudes(magnitudes: NDArray[np.float64], update: Any) -> None:
    factor, term = abs(update[0]), abs(update[1])
    for bound in (_MOST_CELL, _MOST_TERM):
        magnitudes[bound] = max(
            magnitudes[bound], factor * magnitudes[bound] + term if factor else term
        )
    magnitudes[_MOST_FACTOR] *= max(factor, 1.0)
    magnitudes[_LEAST_FACTOR] *= min(factor, 1.0) if factor else 1.0


@inlined
def _is_surely_safe(magnitudes: NDArray[np.float64], update: Any) -> Any:
    """Whether the magnitudes, after the update, rule out overflow and any need to settle."""
    factor, term = update
    return (
        max(magnitudes[_MOST_CELL], magnitudes[_MOST_FACTOR]) < _FAR_FROM_OVERFLOW
        and magnitudes[_LEAST_FACTOR] > _FAR_FROM_UNDERFLOW
        and (factor == 0 or term == 0 or abs(term) > 2 * _NEGLIGIBLE * magnitudes[_MOST_TERM])
    )


@inlined
def _stays_finite(update: Any, extremes: Any) -> bool:
    return math.isfinite(image(update, extremes[0])) and math.isfinite(image(update, extremes[1]))


@inlined
def _must_settle(update: Any, pending: Any, extremes: Any) -> Any:
    """Whether composing the two updates would lose accuracy that applying them in turn keeps."""
    if update[0] == 0 or pending == _IDENTITY:
        return False
    factor, term = compose(update, pending)
    if not _stays_finite((factor, term), extremes):
        return True
    if pending[0] != 0 and abs(factor) < _LEAST_NORMAL:
        return True
    added, waiting = update[1], pending[1]
    is_lost = added != 0 and abs(added) < _NEGLIGIBLE * abs(waiting) and term - waiting != added
    low, high = scale_extremes(pending, extremes, 0)
    return is_lost and abs(nearest_zero(low, high)) < _CANCELLED * abs(waiting)


@kernel
def _prepare(
    blocks: Blocks, extremes: Table, log: Log, start: int, end: int, update: Any
) -> Outcome:
    """Checks an update for overflow, and settles the blocks where it cannot be left pending."""
    if not _stays_finite(update, _extremes(blocks, extremes, start, end)):
        return Outcome.OVERFLOW
    _, first, last, _ = split(blocks, start, end)
    for block in range(first, last):
        if _must_settle(update, _pending_of(blocks, block), load(extremes, block, _NO_EXTREMES)):
            if not save_block(log, blocks, block):
                return Outcome.NEEDS_LOG
            block_start, block_end = bounds(blocks, block)
            _update_part(blocks, block_start, block_end, _IDENTITY)
    return Outcome.DONE


@inlined_once
def _update(store: Store, log: Log, op: int, start: int, end: int, value: float) -> Outcome:
    factor, term = as_affine(op, value)
    update = (float(factor), float(term))
    if not save_edges(log, store.blocks, start, end):
        return Outcome.NEEDS_LOG
    _widen_magnitudes(store.magnitudes, update)
    if _is_surely_safe(store.magnitudes, update):
        _update_range(store.blocks, start, end, update)
        return Outcome.DONE
    outcome = _prepare(store.blocks, store.extremes, log, start, end, update)
    if outcome == Outcome.DONE:
        _update_range(store.blocks, start, end, update)
    _set_magnitudes(store.blocks, store.extremes, store.magnitudes)
    return outcome


@inlined_once
def _query(store: Store, op: int, start: int, end: int) -> Any:
    blocks = store.blocks
    if op == Op.MAX_SEGMENT:
        return _max_segment(blocks, store.extremes, store.segments, store.hulls, start, end)
    if op == Op.GET:
        value = _get(blocks, start)
    elif op == Op.SUM:
        value = _sum(blocks, store.sums, start, end)
        if not math.isfinite(value):
            value = _sum_near_overflow(blocks, start, end)
    elif op == Op.PRODUCT:
        mantissa, exponent = _product(blocks, store.products, start, end)
        value = math.ldexp(mantissa, max(-(2**16), min(exponent, 2**16)))  # It takes a C int.
    else:
        low, high = _extremes(blocks, store.extremes, start, end)
        value = low if op == Op.MIN else high
    return (Outcome.DONE if math.isfinite(value) else Outcome.OVERFLOW), value + 0.0, 0, 0


DOUBLES = Engine(
    dtype=np.float64,
    ops=NUMERIC_OPS,
    value_range=(-_HIGHEST, _HIGHEST),
    identity=_IDENTITY,
    dirty_rows=len(DirtyRow),
    digests={
        "extremes": (None, _NO_EXTREMES),
        "sums": (Op.SUM, _SUM.like),
        "products": (Op.PRODUCT, _PRODUCT.like),
        "segments": (Op.MAX_SEGMENT, _SEGMENT_DIGEST),
    },
    measure=_measure,
    read=_NUMBERS.updater.read,
    run=bind_run(_update, _query),
)

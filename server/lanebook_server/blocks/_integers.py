"""The int64 series. An answer is exact whenever it fits, whatever happens on the way to it.

Sums and products are taken modulo 2**64. A rough copy in doubles tells whether that is the true
value: if it is not, the two differ by about 2**64 or more.
"""

from typing import Any

import numpy as np

from ._affine import (
    NUMERIC_OPS,
    as_affine,
    bind_float_sum,
    bind_numbers,
    image,
    scale_sum,
)
from ._algebra import Query
from ._batch import DirtyRow, Engine, Outcome, Store, bind_run
from ._compiler import inlined, inlined_once
from ._framework import Cells, Digest, bind_query
from ._machine import overflows, plus, times
from ._operations import Op
from ._segments import bind_max_segment
from ._undo import Log, save_edges

_LOWEST, _HIGHEST = -(2**63), 2**63 - 1
_SURELY_FITS = 9e18
_SURELY_OVERFLOWS = 2.0**100
_ROUND_UP = 1 + 2.0**-50
_MOST_CELL = 0  # The index of the only magnitude, which no cell exceeds.

_NUMBERS = bind_numbers(0, _LOWEST, _HIGHEST)
_get, _update_range = _NUMBERS.updater.get, _NUMBERS.updater.update_range
_extremes, _extremes_of = _NUMBERS.extremes.query_range, _NUMBERS.extremes.digest_of


@inlined
def _true_factor(update: Any, low: int, high: int) -> float:
    """Undoes the wrapping: the factor is under 2**64 in size, and the images show its sign."""
    factor = update[0]
    if image(update, low) < image(update, high):
        return float(np.uint64(factor))
    return -float(np.uint64(times(factor, -1)))


@inlined
def _is_exact(wrapped: int, rough: float) -> bool:
    return abs(rough - wrapped) < _SURELY_FITS


@inlined
def _multiply(left: Any, right: Any) -> Any:
    rough = left[1] * right[1]
    if abs(rough) > _SURELY_OVERFLOWS:  # Kept finite, so that a later zero still gives zero.
        return 0, _SURELY_OVERFLOWS
    return times(left[0], right[0]), rough


@inlined
def _power(base: int, exponent: int) -> Any:
    if -1 <= base <= 1:
        power = base if exponent & 1 else base * base
        return power, float(power)
    if exponent >= 64:
        return 0, _SURELY_OVERFLOWS
    product = (1, 1.0)
    for _ in range(exponent):
        product = _multiply(product, (base, float(base)))
    return product


def _product_digest(cells: Cells) -> Any:
    product = (1, 1.0)
    for i in range(len(cells)):
        product = _multiply(product, (cells[i], float(cells[i])))
    low, high = _extremes_of(cells)
    return product[0], product[1], low, high


def _product_scalable(update: Any, kept: Any) -> Any:
    factor, term = update
    _, _, low, high = kept
    if image(update, low) == image(update, high):
        return True
    return term == 0 and not (overflows(factor, low, 0) or overflows(factor, high, 0))


def _scale_product(update: Any, kept: Any, length: int) -> Any:
    wrapped, rough, low, high = kept
    if image(update, low) == image(update, high):
        return _power(image(update, low), length)
    return _multiply(_power(update[0], length), (wrapped, rough))


_SUM = bind_query(
    _NUMBERS.updater,
    Query(0, lambda cell: cell, lambda left, right: plus(left, right), scale_sum),
    DirtyRow.SUMS.value,
)
_ROUGH_SUM = bind_float_sum(_NUMBERS, _true_factor, DirtyRow.ROUGH_SUMS)
_PRODUCT = bind_query(
    _NUMBERS.updater,
    Query((1, 1.0), lambda cell: (cell, float(cell)), _multiply, _scale_product, _product_scalable),
    DirtyRow.PRODUCTS.value,
    Digest((0, 0.0, 0, 0), _product_digest),
)
_sum, _rough_sum, _product = _SUM.query_range, _ROUGH_SUM.query_range, _PRODUCT.query_range
_SEGMENT_DIGEST, _max_segment = bind_max_segment(_NUMBERS)


@inlined
def _measure(store: Store) -> None:
    low, high = _extremes(store.blocks, store.extremes, 0, len(store.blocks.cells))
    store.magnitudes[_MOST_CELL] = max(-float(low), float(high)) * _ROUND_UP


@inlined_once
def _update(store: Store, log: Log, op: int, start: int, end: int, value: int) -> Outcome:
    factor, term = as_affine(op, value)
    if not save_edges(log, store.blocks, start, end):
        return Outcome.NEEDS_LOG
    most_cell = (abs(float(factor)) * store.magnitudes[_MOST_CELL] + abs(float(term))) * _ROUND_UP
    if most_cell > _SURELY_FITS:
        low, high = _extremes(store.blocks, store.extremes, start, end)
        if overflows(factor, low, term) or overflows(factor, high, term):
            return Outcome.OVERFLOW
    _update_range(store.blocks, start, end, (factor, term))
    if most_cell > _SURELY_FITS:
        _measure(store)
    else:
        store.magnitudes[_MOST_CELL] = max(store.magnitudes[_MOST_CELL], most_cell)
    return Outcome.DONE


@inlined_once
def _query(store: Store, op: int, start: int, end: int) -> Any:
    blocks, fits = store.blocks, True
    if op == Op.MAX_SEGMENT:
        return _max_segment(blocks, store.extremes, store.segments, store.hulls, start, end)
    if op == Op.GET:
        value = _get(blocks, start)
    elif op == Op.SUM:
        value = _sum(blocks, store.sums, start, end)
        if store.magnitudes[_MOST_CELL] * (end - start) > _SURELY_FITS:
            fits = _is_exact(value, _rough_sum(blocks, store.rough_sums, start, end))
    elif op == Op.PRODUCT:
        value, rough = _product(blocks, store.products, start, end)
        fits = _is_exact(value, rough)
    else:
        low, high = _extremes(blocks, store.extremes, start, end)
        value = low if op == Op.MIN else high
    return (Outcome.DONE if fits else Outcome.OVERFLOW), value, 0, 0


INTEGERS = Engine(
    dtype=np.int64,
    ops=NUMERIC_OPS,
    value_range=(_LOWEST, _HIGHEST),
    identity=_NUMBERS.updater.identity,
    dirty_rows=len(DirtyRow),
    digests={
        "extremes": (None, _NUMBERS.extremes.like),
        "sums": (Op.SUM, _SUM.like),
        "rough_sums": (Op.SUM, _ROUGH_SUM.like),
        "products": (Op.PRODUCT, _PRODUCT.like),
        "segments": (Op.MAX_SEGMENT, _SEGMENT_DIGEST),
    },
    measure=_measure,
    read=_NUMBERS.updater.read,
    run=bind_run(_update, _query),
)

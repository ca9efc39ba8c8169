"""The bit series. A cell of the framework is a word of 64 bits, the lowest first.

Set, and, or and xor are all word -> (word & keep) ^ flip. Every query follows from a count of ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._algebra import Query, Update
from ._batch import DirtyRow, Engine, Outcome, Store, bind_run
from ._compiler import inlined, inlined_once
from ._framework import Blocks, Cells, bind_query, bind_update, block_count
from ._machine import count_ones, quotient
from ._operations import Op
from ._undo import Log, save_block

WORD = 64
_ONES = -1


def pack(bits: NDArray[Any]) -> NDArray[np.int64]:
    octets = np.zeros(block_count(len(bits), WORD) * 8, np.uint8)
    octets[: block_count(len(bits), 8)] = np.packbits(bits, bitorder="little")
    return octets.view("<i8").astype(np.int64, copy=False)


@inlined
def _apply(update: Any, word: int) -> Any:
    keep, flip = update
    return (word & keep) ^ flip


def _scale_count(update: Any, ones: int, words: int) -> Any:
    """Only masks of all ones or all zeros are left pending."""
    keep, flip = update
    kept = ones & keep
    return words * WORD - kept if flip else kept


_UPDATER = bind_update(
    Update(
        identity=(_ONES, 0),
        apply=_apply,
        compose=lambda later, earlier: (later[0] & earlier[0], _apply(later, earlier[1])),
    )
)
_COUNT = bind_query(
    _UPDATER,
    Query(0, lambda word: count_ones(word), lambda left, right: left + right, _scale_count),
    DirtyRow.SUMS.value,
)
_word, _update_part, _update_words = _UPDATER.get, _UPDATER.update_part, _UPDATER.update_range
_count_words = _COUNT.query_range


@inlined
def _words(start: int, end: int) -> tuple[int, int, int, int]:
    """The first and last word of a range, and the mask of the range's bits in each.

    If they are one word, the last mask is empty.
    """
    first, last = start >> 6, (end - 1) >> 6
    first_mask, last_mask = _ONES << (start & 63), ~(_ONES << 1 << ((end - 1) & 63))
    if first == last:
        return first, last, first_mask & last_mask, 0
    return first, last, first_mask, last_mask


@inlined_once
def _update(store: Store, log: Log, op: int, start: int, end: int, bit: int) -> Outcome:
    if op != Op.SET and bit == (op == Op.AND):
        return Outcome.DONE
    keep, flip = (_ONES if op == Op.XOR else 0), -bit
    blocks = store.blocks
    first, last, first_mask, last_mask = _words(start, end)
    for word in (first, last):
        if not save_block(log, blocks, quotient(word, blocks.size)):
            return Outcome.NEEDS_LOG
    _update_part(blocks, first, first + 1, (keep | ~first_mask, flip & first_mask))
    _update_part(blocks, last, last + 1, (keep | ~last_mask, flip & last_mask))
    if first + 1 < last:
        _update_words(blocks, first + 1, last, (keep, flip))
    return Outcome.DONE


@inlined
def _count(store: Store, start: int, end: int) -> Any:
    if start == end:
        return 0
    first, last, first_mask, last_mask = _words(start, end)
    ones = count_ones(_word(store.blocks, first) & first_mask)
    ones += count_ones(_word(store.blocks, last) & last_mask)
    if first + 1 < last:
        ones += _count_words(store.blocks, store.sums, first + 1, last)
    return ones


@inlined_once
def _query(store: Store, op: int, start: int, end: int) -> Any:
    value = _count(store, start, end)
    if op == Op.ALL or op == Op.MIN:
        value = int(value == end - start)
    elif op == Op.ANY or op == Op.MAX:
        value = int(value > 0)
    elif op == Op.PARITY:
        value &= 1
    return Outcome.DONE, value, 0, 0


def _read(blocks: Blocks, start: int, out: Cells) -> None:
    done = 0
    while done < len(out):
        offset = (start + done) & 63
        word = _word(blocks, (start + done) >> 6) >> offset
        target = out[done : done + WORD - offset]
        for i in range(len(target)):
            target[i] = word >> i & 1
        done += len(target)


BITS = Engine(
    dtype=np.int64,
    ops=frozenset(Op) - {Op.ADD, Op.MULTIPLY, Op.PRODUCT, Op.MAX_SEGMENT},
    value_range=(0, 1),
    identity=_UPDATER.identity,
    dirty_rows=1,
    digests={"sums": (None, _COUNT.like)},
    measure=lambda store: None,
    read=_read,
    run=bind_run(_update, _query),
)

"""Block partitioning, once, for every algebra.

The value of a cell is its block's pending update applied to what is stored for it. A block's
digest describes the *stored* cells, and a query scales it by the pending update on the way out.
So an update of a whole block touches only the pending value, however many queries are kept, and a
query never changes a cell or a pending value.

Ranges are half-open and already validated.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._algebra import Query, Update
from ._compiler import Kernel, inlined, kernel
from ._machine import quotient, trailing_zeros, view
from ._tables import Table, load, new_table, store

Cells = NDArray[Any]


class Blocks(NamedTuple):
    cells: Cells
    pending: Table
    dirty: Table  # A row for each query, a bit for each block: its digest is out of date.
    size: int


def block_count(length: int, size: int) -> int:
    return -(-length // size)


def balanced_size(length: int, divisor: int = 2) -> int:
    """A power of two near sqrt(length) / divisor."""
    return max(1, (1 << length.bit_length() // 2) // divisor)


def partition(cells: Cells, size: int, identity: Any, queries: int = 1) -> Blocks:
    """Takes ownership of the cells. Every digest starts dirty."""
    count = block_count(len(cells), size)
    dirty = np.full((queries, block_count(count, 64)), -1, np.int64)
    return Blocks(cells, new_table(identity, count), dirty, size)


@inlined
def split(blocks: Blocks, start: int, end: int) -> tuple[int, int, int, int]:
    """Cuts a range into cells [start, head_end), blocks [first, last) and cells [tail_start, end).

    A short last block is never among the whole blocks, so they all have one length.
    """
    first = quotient(start + blocks.size - 1, blocks.size)
    last = quotient(end, blocks.size)
    if first > last:
        return end, last, last, end
    return first * blocks.size, first, last, last * blocks.size


@inlined
def bounds(blocks: Blocks, block: int) -> tuple[int, int]:
    return block * blocks.size, min((block + 1) * blocks.size, len(blocks.cells))


@inlined
def mark_dirty(blocks: Blocks, block: int) -> None:
    for query in range(len(blocks.dirty)):
        blocks.dirty[query, block >> 6] |= 1 << (block & 63)


@inlined
def is_dirty(blocks: Blocks, row: int, block: int) -> Any:
    return blocks.dirty[row, block >> 6] >> (block & 63) & 1


@inlined
def mark_clean(blocks: Blocks, row: int, block: int) -> None:
    blocks.dirty[row, block >> 6] &= ~(1 << (block & 63))


class Updater(NamedTuple):
    """The framework's functions for one `Update`."""

    identity: Any
    apply: Kernel
    pending_of: Kernel
    get: Kernel
    read: Kernel
    update_part: Kernel
    update_range: Kernel


def bind_update(rule: Update) -> Updater:
    identity, apply, compose = rule.identity, inlined(rule.apply), inlined(rule.compose)

    @inlined
    def pending_of(blocks: Blocks, block: int) -> Any:
        return load(blocks.pending, block, identity)

    @inlined
    def get(blocks: Blocks, index: int) -> Any:
        return apply(pending_of(blocks, quotient(index, blocks.size)), blocks.cells[index])

    def read(blocks: Blocks, start: int, out: Cells) -> None:
        done = 0
        while done < len(out):
            block = quotient(start + done, blocks.size)
            pending = pending_of(blocks, block)
            source = blocks.cells[start + done : (block + 1) * blocks.size]
            target = out[done : done + len(source)]
            for i in range(len(target)):
                target[i] = apply(pending, source[i])
            done += len(target)

    @kernel
    def update_cells(cells: Cells, update: Any) -> None:
        for i in range(len(cells)):
            cells[i] = apply(update, cells[i])

    @inlined
    def update_part(blocks: Blocks, start: int, end: int, update: Any) -> None:
        """Updates cells of one block, after the update that was waiting there."""
        if start == end:
            return
        block = quotient(start, blocks.size)
        pending = pending_of(blocks, block)
        if pending != identity:
            update_cells(view(blocks.cells, *bounds(blocks, block)), pending)
            store(blocks.pending, block, identity, identity)
        update_cells(view(blocks.cells, start, end), update)
        mark_dirty(blocks, block)

    @kernel
    def update_range(blocks: Blocks, start: int, end: int, update: Any) -> None:
        head_end, first, last, tail_start = split(blocks, start, end)
        update_part(blocks, start, head_end, update)
        for block in range(first, last):
            store(blocks.pending, block, identity, compose(update, pending_of(blocks, block)))
        update_part(blocks, tail_start, end, update)

    return Updater(identity, apply, pending_of, get, kernel(read), update_part, update_range)


def bind_refresh(dirty_row: int, like: Any, digest_of: Kernel) -> Kernel:
    def refresh(blocks: Blocks, digests: Table, first: int, last: int) -> None:
        """Recomputes the dirty digests among blocks [first, last)."""
        block = first
        while block < last:
            flags = blocks.dirty[dirty_row, block >> 6] >> (block & 63)
            if flags == 0:
                block = (block | 63) + 1
                continue
            block += trailing_zeros(flags)
            if block < last:
                store(digests, block, like, digest_of(view(blocks.cells, *bounds(blocks, block))))
                mark_clean(blocks, dirty_row, block)

    return kernel(refresh)


class Digest(NamedTuple):
    """What a block keeps for a query whose `scale` needs more than the summary."""

    like: Any
    of_cells: Callable[[Cells], Any]


class Querier(NamedTuple):
    """The framework's functions for one `Query`. Its digests are a table of `like`."""

    like: Any
    digest_of: Kernel
    refresh: Kernel
    query_range: Kernel


def bind_query(
    updater: Updater, rule: Query, dirty_row: int = 0, digest: Digest | None = None
) -> Querier:
    identity, apply, pending_of = updater.identity, updater.apply, updater.pending_of
    empty, lift, combine = rule.empty, inlined(rule.lift), inlined(rule.combine)

    def fold(cells: Cells) -> Any:
        summary = empty
        for i in range(len(cells)):
            summary = combine(summary, lift(cells[i]))
        return summary

    def unscaled(update: Any, summary: Any, length: int) -> Any:
        return summary

    def always(update: Any, summary: Any) -> bool:
        return True

    def if_idle(update: Any, summary: Any) -> Any:
        return update == identity

    like = digest.like if digest else empty
    digest_of = kernel(digest.of_cells if digest else fold)
    scale = inlined(rule.scale or unscaled)
    scalable = inlined((rule.scalable or always) if rule.scale else if_idle)
    refresh = bind_refresh(dirty_row, like, digest_of)
    always_scalable = rule.scale is not None and rule.scalable is None

    @kernel
    def scan(cells: Cells, pending: Any) -> Any:
        summary = empty
        for i in range(len(cells)):
            summary = combine(summary, lift(apply(pending, cells[i])))
        return summary

    @inlined
    def query_part(blocks: Blocks, start: int, end: int) -> Any:
        if start == end:
            return empty
        cells = view(blocks.cells, start, end)
        pending = pending_of(blocks, quotient(start, blocks.size))
        if always_scalable:
            return scale(pending, digest_of(cells), len(cells))
        return scan(cells, pending)

    @kernel
    def query_range(blocks: Blocks, digests: Table, start: int, end: int) -> Any:
        head_end, first, last, tail_start = split(blocks, start, end)
        refresh(blocks, digests, first, last)
        summary = query_part(blocks, start, head_end)
        for block in range(first, last):
            pending, kept = pending_of(blocks, block), load(digests, block, like)
            if scalable(pending, kept):
                summary = combine(summary, scale(pending, kept, blocks.size))
            else:
                cells = view(blocks.cells, *bounds(blocks, block))
                summary = combine(summary, scan(cells, pending))
        return combine(summary, query_part(blocks, tail_start, end))

    return Querier(like, digest_of, refresh, query_range)


def bind_eager_update(updater: Updater, querier: Querier) -> Kernel:
    """The variant that recomputes digests at once, and so never leaves one dirty."""
    update_range, refresh = updater.update_range, querier.refresh

    def update_eagerly(blocks: Blocks, digests: Table, start: int, end: int, update: Any) -> None:
        update_range(blocks, start, end, update)
        last = quotient(end + blocks.size - 1, blocks.size)
        refresh(blocks, digests, quotient(start, blocks.size), last)

    return kernel(update_eagerly)

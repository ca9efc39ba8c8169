"""Every pair of update and query through `Series.apply`, and earliest fit on a crowded path.

A batch alternates at random between its update and its query, over uniformly random ranges. Each
run starts on a new series, so it pays for its savepoint and for building every digest and hull.
"""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

from lanebook_server.blocks import CellType, Op, Series, _headroom
from lanebook_server.blocks._compiler import compile_entry
from tests.benchmarks.harness import Row, best_of

CELLS = 2**20
OPERATIONS = 10_000
BIT_UPDATES = (Op.AND, Op.OR, Op.XOR)
INT64, DOUBLE, BIT = CellType

# The type, the updates, the query, and how many times faster it should be.
PAIRS = [
    (INT64, (Op.ADD,), Op.MIN, 50),
    (DOUBLE, (Op.ADD,), Op.MIN, 50),
    *[(kind, (Op.ADD,), query, 20) for kind in (INT64, DOUBLE) for query in (Op.MAX, Op.SUM)],
    *[
        (kind, (Op.MULTIPLY,), query, 20)
        for kind in (INT64, DOUBLE)
        for query in (Op.PRODUCT, Op.MIN, Op.MAX, Op.SUM)
    ],
    *[(INT64, (Op.SET,), query, 20) for query in (Op.GET, Op.SUM, Op.MIN, Op.MAX, Op.MAX_SEGMENT)],
    *[(BIT, BIT_UPDATES, query, 20) for query in (Op.ALL, Op.ANY, Op.PARITY, Op.COUNT)],
    (INT64, (Op.ADD,), Op.MAX_SEGMENT, 10),
    (DOUBLE, (Op.ADD,), Op.MAX_SEGMENT, 10),
]


@numba.njit
def kadane(cells):
    """The value alone: the baseline is spared finding where the segment is."""
    zero = best = open_sum = cells.dtype.type(0)
    for i in range(len(cells)):
        open_sum = max(open_sum + cells[i], zero)
        best = max(best, open_sum)
    return best


SLICE_QUERIES = {
    Op.GET: lambda cells: cells[0],
    Op.SUM: np.add.reduce,
    Op.MIN: np.minimum.reduce,
    Op.MAX: np.maximum.reduce,
    Op.PRODUCT: np.multiply.reduce,
    Op.MAX_SEGMENT: kadane,
    Op.ALL: np.logical_and.reduce,
    Op.ANY: np.logical_or.reduce,
    Op.PARITY: lambda cells: np.count_nonzero(cells) & 1,
    Op.COUNT: np.count_nonzero,
}


def on_slices(batch, cells):
    """Bits are a bool array, on which an update is a fill, an inversion or nothing."""
    answers = []
    for op, start, end, value in batch:
        part = cells[start:end]
        if op >= Op.GET:
            answers.append(SLICE_QUERIES[op](part))
        elif op == Op.ADD:
            part += value
        elif op == Op.MULTIPLY:
            part *= value
        elif op == Op.XOR:
            if value:
                np.logical_not(part, out=part)
        elif op == Op.SET or value == (op == Op.OR):
            part.fill(value)
    return answers


def workload(kind, updates, query, length, is_point):
    rng = np.random.default_rng(0)
    ops = np.where(rng.random(OPERATIONS) < 0.5, rng.choice(updates, OPERATIONS), query)
    starts, ends = np.sort(rng.integers(0, length, (2, OPERATIONS)), axis=0)
    ends = np.where((ops == Op.GET) | (is_point & (ops < Op.GET)), starts, ends) + 1
    if kind is BIT:
        cells, values = rng.random(length) < 0.5, rng.integers(0, 2, OPERATIONS)
    elif Op.MULTIPLY in updates:
        # Magnitudes stay so near 1 that a product of the whole series fits.
        cells, values = rng.choice([-1, 1], length), rng.choice([-1, 1], OPERATIONS)
        if kind is DOUBLE:
            cells = cells * np.exp(rng.normal(0, 1e-3, length))
            values = values * np.exp(rng.normal(0, 1e-7, OPERATIONS))
        elif query is not Op.PRODUCT:
            cells *= rng.integers(1, 1000, length)
    else:
        # Adds are small beside the cells, so blocks keep both signs and segments need the hulls.
        cells, values = rng.integers(-1000, 1001, length), rng.integers(-10, 11, OPERATIONS)
        if kind is DOUBLE:
            cells, values = cells + rng.random(length), values * rng.random(OPERATIONS)
    return cells, (ops, starts, ends, values)


def pair(kind, updates, query, faster, scale, is_point=False):
    cells, columns = workload(kind, updates, query, CELLS * scale, is_point)
    batch = list(zip(*(column.tolist() for column in columns), strict=True))
    SLICE_QUERIES[query](cells[:1])
    new_series = partial(Series, kind, len(cells), cells)
    seconds = baseline_seconds = float("inf")
    # The two take turns, since a slow spell of the machine can outlast all the runs of one side.
    for _ in range(3 if scale == 1 else 1):
        took, answers = best_of(3, lambda series: series.apply(*columns), new_series)
        baseline_took, expected = best_of(1, partial(on_slices, batch), cells.copy)
        seconds, baseline_seconds = min(seconds, took), min(baseline_seconds, baseline_took)
    if kind is DOUBLE:
        np.testing.assert_allclose(answers.values, expected, rtol=1e-6, atol=1e-6)
    else:
        np.testing.assert_array_equal(answers.values, expected)
    names = "/".join(op.name.lower() for op in updates)
    return Row(
        work=f"{'Point' if is_point else 'Range'} {names} and {query.name.lower()}, "
        f"{len(cells):,} {kind.name.lower()} cells, {OPERATIONS:,} operations",
        baseline="compiled Kadane scan" if query is Op.MAX_SEGMENT else "NumPy slices",
        seconds=seconds,
        baseline_seconds=baseline_seconds,
        faster=faster,
    )


@numba.njit
def book_by_scanning(earliest, durations, rates, free):
    starts = np.full(len(rates), -1)
    for row in range(len(rates)):
        later, rate, duration, run = free[earliest[row] :], rates[row], durations[row], 0
        for slot in range(len(later)):
            run = run + 1 if later[slot] >= rate else 0
            if run == duration:
                later[slot + 1 - duration : slot + 1] -= rate
                starts[row] = earliest[row] + slot + 1 - duration
                break
    return starts


def book_by_blocks(blocks, extremes, earliest, durations, rates, starts):
    for row in range(len(rates)):
        duration, rate = durations[row], rates[row]
        start = _headroom._first_fit(
            blocks, extremes, earliest[row], len(blocks.cells), duration, rate
        )
        if start >= 0:
            _headroom._add(blocks, extremes, start, start + duration, -rate)
        starts[row] = start


def earliest_fit(scale):
    rng = np.random.default_rng(0)
    slots, count = 105_120 * scale, 10_000 * scale
    requests = [rng.integers(*limits, count) for limits in ((0, slots), (1, 289), (1, 21))]
    starts, empty_path = np.empty(count, np.int64), partial(np.full, slots, 100)
    example = _headroom.Headroom(empty_path())
    book = compile_entry(book_by_blocks, example._blocks, example._extremes, *requests, starts)

    def by_blocks(path):
        book(path._blocks, path._extremes, *requests, starts)
        return path

    seconds, path = best_of(5, by_blocks, lambda: _headroom.Headroom(empty_path()))
    baseline_seconds, expected = best_of(3, partial(book_by_scanning, *requests), empty_path)
    np.testing.assert_array_equal(starts, expected)
    return Row(
        work=f"Earliest fit, {count:,} requests on {slots:,} slots",
        baseline="compiled linear scan",
        seconds=seconds,
        baseline_seconds=baseline_seconds,
        faster=4,
        note=f"the path ends {100 - path.read(0, slots).mean():.0f}% full",
    )


def rows(scale: int = 1) -> Iterator[Row]:
    for kind, updates, query, faster in PAIRS:
        yield pair(kind, updates, query, faster, scale)
    yield pair(INT64, (Op.SET,), Op.MAX_SEGMENT, 20, scale, is_point=True)
    yield earliest_fit(scale)

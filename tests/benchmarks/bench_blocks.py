"""Every pair of update and query through `Series.apply`, and earliest fit on a crowded path.

A batch alternates at random between its update and its query, over uniformly random ranges. Each
run starts on a new series, so it pays for its savepoint and for building every digest and hull.
"""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

from lanebook_server.blocks import Aligned, CellType, Headroom, Op, Series, common_fit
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


def crowd(scale):
    """Returns the slots of a year's path, and requests for about 145% of its capacity."""
    rng = np.random.default_rng(0)
    slots, count = 105_120 * scale, 10_000 * scale
    return slots, [rng.integers(*limits, count) for limits in ((0, slots), (1, 289), (1, 21))]


def book_by_blocks(slots, earliest, durations, rates, is_fixed=False):
    """Returns the time taken, each request's start or -1, and the path."""
    ends = np.minimum(earliest + durations, slots) if is_fixed else np.full(len(rates), slots)

    def book(path):
        takings = path.take_many(earliest, ends, rates, slots, durations)
        return np.where(takings.taken, takings.next_fit, -1), path

    seconds, (starts, path) = best_of(5, book, lambda: Headroom(np.full(slots, 100)))
    return seconds, starts, path


def earliest_fit(scale):
    slots, requests = crowd(scale)
    seconds = baseline_seconds = fixed_seconds = larger_seconds = float("inf")
    for _ in range(3 if scale == 1 else 1):
        took, starts, path = book_by_blocks(slots, *requests)
        baseline_took, expected = best_of(
            2, partial(book_by_scanning, *requests), partial(np.full, slots, 100)
        )
        seconds, baseline_seconds = min(seconds, took), min(baseline_seconds, baseline_took)
        fixed_seconds = min(fixed_seconds, book_by_blocks(slots, *requests, is_fixed=True)[0])
        more_slots, more_requests = crowd(10 * scale)
        larger_seconds = min(larger_seconds, book_by_blocks(more_slots, *more_requests)[0])
    np.testing.assert_array_equal(starts, expected)
    work = f"Earliest fit, {len(starts):,} requests on {slots:,} slots"
    note = f"the path ends {100 - path.read(0, slots).mean():.0f}% full"
    yield Row(work, "compiled linear scan", seconds, baseline_seconds, faster=10, note=note)
    yield Row(work, "the same requests with fixed starts", seconds, fixed_seconds)
    yield Row(
        work=f"Earliest fit, one request of {10 * len(starts):,} on {10 * slots:,} slots",
        baseline="one on a tenth of the slots",
        seconds=larger_seconds / (10 * len(starts)),
        baseline_seconds=seconds / len(starts),
        within=4,
    )


@numba.njit
def scan_both(one, other, rate):
    for slot in range(len(one)):
        if one[slot] >= rate and other[slot] >= rate:
            return slot
    return -1


def interleaved_paths(scale):
    """Each path is free only where the other is booked, until the last slot."""
    slots = 105_120 * scale
    free = [np.r_[(np.arange(slots - 1) + turn) % 2, 1] for turn in (0, 1)]
    members = [Aligned(Headroom(cells.copy()), first=0, width=1) for cells in free]
    seconds, found = best_of(9, lambda: common_fit(members, 1, 0, slots, 1, 1))
    baseline_seconds, expected = best_of(9, lambda: scan_both(*free, 1))
    assert found == expected
    work = f"Earliest fit on two paths booked in alternate slots, {slots:,} slots"
    return Row(work, "compiled linear scan", seconds, baseline_seconds)


def rows(scale: int = 1) -> Iterator[Row]:
    for kind, updates, query, faster in PAIRS:
        yield pair(kind, updates, query, faster, scale)
    yield pair(INT64, (Op.SET,), Op.MAX_SEGMENT, 20, scale, is_point=True)
    yield from earliest_fit(scale)
    yield interleaved_paths(scale)

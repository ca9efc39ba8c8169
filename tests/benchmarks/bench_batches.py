"""Durable batches through the SDK: bookings against PostgreSQL, and series against NumPy."""

import itertools
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime

import numpy as np

import lanebook
from tests.benchmarks import peers, postgres
from tests.benchmarks.harness import Row, best_of
from tests.stack import Server

SLOT, SLOTS, CAPACITY = 300, 105_120, 100
WEEK = 7 * 86_400 // SLOT
BATCH = 1000
RUNS = 5
NAMES = (f"p{number}" for number in itertools.count())


def rows(scale: int = 1) -> Iterator[Row]:
    with Server("--workers", "0") as server, lanebook.Client(server.address) as client:
        yield from bookings(client, scale)
        yield series(client, scale)


def bookings(client, scale):
    """Windows of up to a day, on a path that ends up crowded. Every run starts empty."""
    count, slots = 10_000 * scale, SLOTS * scale
    random = np.random.default_rng(0)
    starts = random.integers(0, slots - 300, count)
    ends, rates = starts + random.integers(1, 289, count), random.integers(1, 21, count)
    origin = (int(time.time()) // SLOT + 2) * SLOT
    batches = [slice(first, first + BATCH) for first in range(0, count, BATCH)]

    def new_path():
        name = next(NAMES)
        client.create_path(name, CAPACITY, slot=SLOT, horizon=slots * SLOT)
        return name, [f"{name}-{row}" for row in range(count)]

    def in_columns(path):
        name, ids = path
        times = origin + starts * SLOT, origin + ends * SLOT
        answers = [
            client.reserve_bulk(name, rates[b], times[0][b], times[1][b], ids=ids[b]).accepted
            for b in batches
        ]
        return np.concatenate(answers).tolist()

    moments = [
        [datetime.fromtimestamp(origin + slot * SLOT, UTC) for slot in column.tolist()]
        for column in (starts, ends)
    ]

    def as_requests(path):
        name, ids = path
        demands = map(lanebook.Fixed, rates.tolist(), *moments)
        requests = [lanebook.Request(name, d, id=key) for d, key in zip(demands, ids, strict=True)]
        answers = (answer for b in batches for answer in client.reserve_batch(requests[b]))
        return [(answer.id, answer.start, answer.end) if answer else None for answer in answers]

    def flexible(path):
        """Each may start up to a week late."""
        name, ids = path
        earliest, durations = origin + starts * SLOT, (ends - starts) * SLOT
        deadlines = origin + np.minimum(ends + WEEK, slots - 2) * SLOT
        answers = [
            client.reserve_bulk(
                name, rates[b], earliest[b], deadlines[b], durations=durations[b], ids=ids[b]
            )
            for b in batches
        ]
        accepted = np.concatenate([answer.accepted for answer in answers])
        return accepted, np.concatenate([answer.starts for answer in answers]).astype(np.int64)

    baseline, expected, note = math.nan, None, peers.ABSENT
    with ExitStack() as stack:
        if postgres.is_installed():
            database = stack.enter_context(postgres.database())

            def empty_tables():
                database.execute(f"TRUNCATE path, booking; INSERT INTO path VALUES (1, {CAPACITY})")
                return [f"p0-{row}" for row in range(count)]

            def in_postgres(ids):
                call = "SELECT book(1, %b::text[], %b::int[], %b::int[], %b::bigint[])"
                accepted = []
                for b in batches:
                    columns = [ids[b], *(column[b].tolist() for column in (starts, ends, rates))]
                    accepted += database.execute(call, columns, binary=True).fetchone()[0]
                return accepted

            baseline, expected = best_of(RUNS if scale == 1 else 1, in_postgres, empty_tables)
            note = f"PostgreSQL {count / baseline:,.0f}/s"

    runs = RUNS if scale == 1 else 2
    bulk_seconds, accepted = best_of(runs, in_columns, new_path)
    batch_seconds, answers = best_of(runs, as_requests, new_path)
    assert expected in (None, accepted)
    windows = zip(*moments, accepted, strict=True)
    assert [each and each[1:] for each in answers] == [
        (a, b) if ok else None for a, b, ok in windows
    ]
    for seconds, way, target in (
        (bulk_seconds, "BulkReserve", 12),
        (batch_seconds, "BatchReserve", 4),
    ):
        yield Row(
            f"{count:,} durable fixed bookings, {BATCH:,} a call, {way}",
            "PostgreSQL",
            seconds,
            baseline,
            faster=target,
            note=f"{count / seconds:,.0f}/s; {note}; {sum(accepted) / count:.0%} accepted",
        )

    seconds, (accepted, placed) = best_of(runs, flexible, new_path)
    placed = np.where(accepted, (placed - origin) // SLOT, -1)
    assert placed.tolist() == earliest_fits(slots, starts, ends, rates)
    yield Row(
        f"{count:,} durable flexible bookings, {BATCH:,} a call, BulkReserve",
        "fixed ones",
        seconds,
        bulk_seconds,
        within=2,
        note=f"{count / seconds:,.0f}/s; {accepted.mean():.0%} accepted; "
        f"{(placed > starts).mean():.0%} placed later",
    )


def earliest_fits(slots, starts, ends, rates):
    """The slot at which each flexible booking must start, or -1, by a plain scan."""
    free, placed = np.full(slots - 2, CAPACITY), []
    for start, end, rate in zip(starts.tolist(), ends.tolist(), rates.tolist(), strict=True):
        length = end - start
        short = np.concatenate([[0], np.cumsum(free[start : end + WEEK] < rate)])
        fits = np.flatnonzero(short[length:] == short[:-length])
        placed.append(start + int(fits[0]) if fits.size else -1)
        if fits.size:
            free[placed[-1] : placed[-1] + length] -= rate
    return placed


def series(client, scale):
    """Half range adds and half minimums. The calls follow each other, so snapshots are paid for."""
    length, count, calls = 2**20 * scale, 10_000, 20 if scale == 1 else 1
    random = np.random.default_rng(0)
    cells = random.integers(-1000, 1000, length)
    path = client.create_path(next(NAMES), 1)
    client.create_series(path, "s", "int64", values=cells)
    seconds = baseline = 0
    for _ in range(calls):
        starts, ends = np.sort(random.integers(0, length, (2, count)), axis=0)
        ends += 1
        adds, values = random.random(count) < 0.5, random.integers(-1000, 1000, count)
        ops = np.where(adds, lanebook.SeriesOp.ADD, lanebook.SeriesOp.MIN)

        began = time.perf_counter()
        answers = client.apply_series(path, "s", ops, starts, ends, values).values
        seconds += time.perf_counter() - began

        expected, batch = [], np.column_stack([adds, starts, ends, values]).tolist()
        began = time.perf_counter()
        for add, start, end, value in batch:
            if add:
                cells[start:end] += value
            else:
                expected.append(cells[start:end].min())
        baseline += time.perf_counter() - began
        assert answers.tolist() == expected
    work = f"Durable series batch over gRPC, {length:,} cells, {count:,} operations"
    return Row(work, "NumPy slices in process", seconds / calls, baseline / calls, faster=20)

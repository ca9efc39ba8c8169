"""Series with a start and a step: ranges of times, summaries and extensions."""

import random
from collections import defaultdict
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from lanebook.v1 import series_pb2 as pb
from lanebook_server.calls import errors
from tests.server.series.test_service import NAME, batch, create, read, values

START = int(datetime(2027, 1, 1, tzinfo=UTC).timestamp())
HOUR = 3600


def at(seconds):
    return {"seconds": START + seconds}


def timed(kind, cells, step=HOUR, **more):
    request = create(kind, cells=cells, **more)
    request.series.start_time.seconds, request.series.step_duration.seconds = START, step
    return request


def extend(cells, **more):
    return pb.ExtendSeriesRequest(name=NAME, values=values(cells), **more)


def summaries(cluster, node, **more):
    found, request = [], pb.SummarizeSeriesRequest(name=NAME, **more)
    while not found or request.page_token:
        page = cluster.run(node.SummarizeSeries(request))
        found += page.summaries
        request.page_token = page.next_page_token
    return found


def test_a_range_of_times_stands_for_the_cells_that_it_overlaps(cluster, node):
    cluster.run(node.CreateSeries(timed("INT64", [1, 2, 4, 8])))
    other = cluster.start()

    def apply(op, **more):
        request = pb.ApplyOperationRequest(name=NAME, op=f"SERIES_OP_{op}", **more)
        return cluster.run(other.ApplyOperation(request))

    assert apply("SUM", start_time=at(HOUR), end_time=at(3 * HOUR)).int64_value == 6
    assert apply("SUM", start_time=at(HOUR - 1), end_time=at(3 * HOUR + 1)).int64_value == 15
    assert apply("SUM", end_time={**at(HOUR), "nanos": 1000}).int64_value == 3
    assert apply("GET", start_time=at(4 * HOUR - 1)).int64_value == 8
    apply("SET", start_time=at(HOUR + 5), int64_value=-20)
    best = apply("MAX_SEGMENT", end=4)
    assert best.segment_start_time.seconds == START + 2 * HOUR
    assert best.segment_end_time.seconds == START + 4 * HOUR
    page = cluster.run(node.ReadSeries(pb.ReadSeriesRequest(name=NAME, start_time=at(HOUR))))
    assert page.values.int64_values == [-20, 4, 8]
    for field, seconds in ("start_time", -1), ("start_time", 4 * HOUR), ("end_time", 4 * HOUR + 1):
        with pytest.raises(errors.OutOfRange, match=f"{field}: .* to 2027-01-01T04:00:00Z"):
            apply("SUM", **{field: at(seconds)})
    with pytest.raises(errors.InvalidArgument, match="cannot be given with start"):
        apply("SUM", start=1, start_time=at(0))


def test_a_series_without_time_refuses_times(cluster, node):
    cluster.run(node.CreateSeries(create("INT64", 4)))
    for call in (
        node.ReadSeries(pb.ReadSeriesRequest(name=NAME, end_time=at(1))),
        node.SummarizeSeries(pb.SummarizeSeriesRequest(name=NAME, period="PERIOD_DAY")),
        node.ExtendSeries(extend([1], start_time=at(0))),
    ):
        with pytest.raises(errors.InvalidArgument, match="with a start and a step"):
            cluster.run(call)
    assert cluster.run(node.ExtendSeries(extend([7]))).length == 5
    assert node.journal.shards[NAME].span is None


@pytest.mark.parametrize(
    ("timing", "problem"),
    [
        ({"start_time": at(0)}, "step_duration: is required"),
        ({"step_duration": {"seconds": 1}}, "start_time: is required"),
        ({"start_time": at(0), "step_duration": {}}, "step_duration: must be positive"),
        ({"start_time": at(0), "step_duration": {"nanos": 5}}, "step_duration: must be in whole"),
        ({"start_time": at(0), "step_duration": {"seconds": 10**11}}, "past the year 9000"),
    ],
)
def test_a_bad_start_or_step_is_named(cluster, node, timing, problem):
    request = create("INT64", 3)
    request.series.MergeFrom(pb.Series(**timing))
    with pytest.raises(errors.InvalidArgument, match=problem):
        cluster.run(node.CreateSeries(request))


PERIOD_KEYS = {
    "HOUR": lambda local: (local.date(), local.hour, local.utcoffset()),
    "DAY": lambda local: local.date(),
    "WEEK": lambda local: local.isocalendar()[:2],
    "MONTH": lambda local: (local.year, local.month),
}


@pytest.mark.parametrize(
    ("period", "step", "zone"),
    [
        ("HOUR", 2700, "Asia/Kathmandu"),
        ("DAY", HOUR, "Europe/Berlin"),
        ("DAY", 7 * HOUR, "America/Santiago"),
        ("WEEK", HOUR, "America/New_York"),
        ("MONTH", 900, "UTC"),
    ],
)
def test_summaries_agree_with_grouping_the_cells_by_local_time(cluster, node, period, step, zone):
    rng = random.Random(step)
    count = 900 if period == "HOUR" else 370 * 24 * HOUR // step
    cells = [rng.randint(-50, 50) for _ in range(count)]
    cluster.run(node.CreateSeries(timed("INT64", cells, step)))
    groups = defaultdict(list)
    for cell in range(3, count):
        local = datetime.fromtimestamp(START + cell * step, ZoneInfo(zone))
        groups[PERIOD_KEYS[period](local)].append(cell)
    found = summaries(cluster, node, start=3, period=f"PERIOD_{period}", time_zone=zone)
    for summary, group in zip(found, groups.values(), strict=True):
        total = sum(cells[cell] for cell in group)
        assert (summary.sum.start, summary.sum.end) == (group[0], group[-1] + 1)
        assert (summary.sum.int64_value, summary.mean) == (total, total / len(group))
        for extreme, pick in (summary.min, min), (summary.max, max):
            cell = pick(group, key=cells.__getitem__)
            assert (extreme.int64_value, extreme.start) == (cells[cell], cell)
            assert extreme.start_time.seconds == START + cell * step


def test_extremes_are_found_in_a_long_range_whose_sum_overflows(cluster, node):
    cells = [2**62] * 50_000
    cells[31_000] = cells[47_000] = 0
    cells[9_000] = cells[9_001] = 2**63 - 1
    cluster.run(node.CreateSeries(create("INT64", cells=cells)))
    (summary,) = summaries(cluster, node)
    assert (summary.min.start, summary.max.start) == (31_000, 9_000)
    assert not summary.sum.HasField("value")
    assert summary.mean == pytest.approx(2**62)


def test_a_bad_summary_is_refused(cluster, node):
    cluster.run(node.CreateSeries(timed("DOUBLE", [1.0, 2.0], step=2 * HOUR)))
    for asked, problem in (
        ({"period": "PERIOD_HOUR"}, "one hour is shorter than the series' step"),
        ({"period": 9}, "period: must be"),
        ({"time_zone": "../Mars"}, "time_zone: must be"),
        ({"start": 2}, "an empty range"),
    ):
        with pytest.raises(errors.InvalidArgument, match=problem):
            summaries(cluster, node, **asked)
    by_day = summaries(cluster, node, period="PERIOD_DAY", time_zone="UTC-01:30")
    assert [summary.mean for summary in by_day] == [1, 2]


def test_extensions_and_updates_give_every_server_the_same_cells(cluster, node):
    rng, other, plain = random.Random(1), cluster.start(), [0.5]
    cluster.run(node.CreateSeries(timed("DOUBLE", plain)))
    for turn in range(120):
        server, first = other if turn % 3 else node, rng.randint(0, len(plain))
        cells = [rng.uniform(-9, 9) for _ in range(rng.choice([1, 24, 300]))]
        request = extend(cells, start_time=at(first * HOUR), replace=True)
        plain[first : first + len(cells)] = cells
        assert cluster.run(server.ExtendSeries(request)).length == len(plain)
        cluster.run(server.BatchApplyOperations(batch(("ADD", first, len(plain), 0.1))))
        plain[first:] = [cell + 0.1 for cell in plain[first:]]
    cluster.run(other.journal.close())
    assert node.journal.stats.snapshots + other.journal.stats.snapshots > 0
    late = cluster.start()
    assert read(cluster, node, 0) == read(cluster, late, 0) == pytest.approx(plain)
    assert late.journal.shards[NAME].span == (START, START + len(plain) * HOUR)


def test_an_extension_may_repeat_cells_but_not_change_them_or_leave_a_gap(cluster, node):
    cluster.run(node.CreateSeries(timed("BIT", [1, 0, 1])))
    limited = cluster.start(cells_per_series=5, cells_per_extension=4)
    for cells, start, error, problem in (
        ([1, 1, 1], HOUR, errors.FailedPrecondition, "has 0 at 2027-01-01T01:00:00Z, not 1"),
        ([1], 4 * HOUR, errors.FailedPrecondition, "ends at 2027-01-01T03:00:00Z.*gap"),
        ([1], -HOUR, errors.InvalidArgument, "before the series"),
        ([1], 60, errors.InvalidArgument, "inside the cell"),
        ([1, 2], 3 * HOUR, errors.InvalidArgument, r"values\[1\]: 2 is not 0 or 1"),
        ([0.5], 3 * HOUR, errors.InvalidArgument, "does not apply to bit cells"),
        ([], 3 * HOUR, errors.InvalidArgument, "at least one"),
        ([1] * 3, 3 * HOUR, errors.LimitExceeded, "cells_per_series"),
        ([1] * 5, 0, errors.LimitExceeded, "cells_per_extension"),
    ):
        with pytest.raises(error, match=problem):
            cluster.run(limited.ExtendSeries(extend(cells, start_time=at(start))))
    for _ in range(2):
        cluster.run(node.ExtendSeries(extend([0, 1, 1], start_time=at(HOUR))))
    for server in node, limited:
        cluster.run(server.ExtendSeries(extend([0], request_id="once")))
    assert read(cluster, cluster.start()) == [1, 0, 1, 1, 0]


def test_prices_are_the_cells_that_overlap_a_range(cluster, node):
    cluster.run(node.CreateSeries(timed("INT64", [1, 2, 4], step=10)))
    shard = node.journal.shards[NAME]
    for start, end, first, cells in (
        (9, 21, 0, [1, 2, 4]),
        (10, 20, 10, [2]),
        (-50, None, 0, [1, 2, 4]),
        (25, 99, 20, [4]),
        (40, 50, 30, []),
    ):
        found = shard.prices(START + start, end and START + end)
        assert (found[0], found[1], found[2].tolist()) == (START + first, 10, cells)
        assert found[2].dtype == float

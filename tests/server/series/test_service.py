"""Series as the service keeps them. The arithmetic itself is tested with the block library."""

import math
import random

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import series_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role

NAME = "paths/a/series/s"


def values(numbers):
    kind = "double" if any(isinstance(number, float) for number in numbers) else "int64"
    return {f"{kind}_values": numbers}


def create(kind, length=0, cells=(), name="s", block_size=0, **more):
    series = {"cell_type": f"CELL_TYPE_{kind}", "length": length, "block_size": block_size}
    return pb.CreateSeriesRequest(
        parent="paths/a", series_id=name, series=series, values=values(cells), **more
    )


def batch(*rows, **more):
    ops, starts, ends, operands = zip(*rows, strict=True)
    columns = {"ops": [f"SERIES_OP_{op}" for op in ops], "starts": starts, "ends": ends}
    return pb.BatchApplyOperationsRequest(name=NAME, values=values(operands), **columns, **more)


def read(cluster, node, page_size=64):
    cells, request = [], pb.ReadSeriesRequest(name=NAME, page_size=page_size)
    while not cells or request.page_token:
        page = cluster.run(node.ReadSeries(request))
        cells += [*page.values.int64_values, *page.values.double_values]
        request.page_token = page.next_page_token
    return cells


@pytest.mark.parametrize("kind", ["INT64", "DOUBLE", "BIT"])
def test_every_server_has_the_same_cells_bit_for_bit(cluster, node, kind):
    rng, other = random.Random(kind), cluster.start()
    draw, updates, query = {
        "INT64": (lambda: rng.randint(-9, 9), ["SET", "ADD", "ADD"], "MAX_SEGMENT"),
        "DOUBLE": (lambda: rng.uniform(-1.5, 1.5), ["ADD", "MULTIPLY"], "SUM"),
        "BIT": (lambda: rng.randint(0, 1), ["AND", "OR", "XOR", "XOR"], "COUNT"),
    }[kind]
    plain = [draw() for _ in range(200)]
    cluster.run(node.CreateSeries(create(kind, cells=plain, block_size=7)))
    effects = {
        "SET": lambda cell, value: value,
        "ADD": lambda cell, value: cell + value,
        "MULTIPLY": lambda cell, value: cell * value,
        "AND": lambda cell, value: cell & value,
        "OR": lambda cell, value: cell | value,
        "XOR": lambda cell, value: cell ^ value,
    }
    for turn in range(150):
        ranges = [sorted(rng.sample(range(201), 2)) for _ in range(rng.choice([1, 5, 300]))]
        rows = [(rng.choice([*updates, query]), start, end, draw()) for start, end in ranges]
        cluster.run((other if turn % 3 else node).BatchApplyOperations(batch(*rows)))
        for op, start, end, value in rows:
            if op != query:
                plain[start:end] = [effects[op](cell, value) for cell in plain[start:end]]
    assert node.journal.stats.snapshots + other.journal.stats.snapshots > 0
    assert read(cluster, node) == read(cluster, other) == read(cluster, cluster.start())
    assert read(cluster, node) == pytest.approx(plain)


@pytest.mark.parametrize("kind", ["INT64", "DOUBLE", "BIT"])
def test_a_long_series_is_saved_in_parts(cluster, node, kind):
    length = 600_000
    cluster.run(node.CreateSeries(create(kind, length)))
    rows = [("SET", 200 * row, 200 * row + 100, 1) for row in range(3000)]
    rows.append(("XOR" if kind == "BIT" else "ADD", 0, length, 1))
    cluster.run(node.BatchApplyOperations(batch(*rows)))
    cluster.run(node.journal.close())
    assert cluster.redis.llen(f"lanebook:journal:snapshot:{NAME}") > 3
    pattern = [0 if kind == "BIT" else 2] * 100 + [1] * 100
    assert read(cluster, cluster.start(), page_size=0) == pattern * 3000


def test_a_retried_batch_is_applied_once_and_answered_alike(cluster, node):
    cluster.run(node.CreateSeries(create("INT64", cells=[1, -5, 2, 3])))
    request = batch(("ADD", 0, 4, 1), ("SUM", 0, 4, 0), ("MAX_SEGMENT", 0, 4, 0), request_id="1")
    first = cluster.run(node.BatchApplyOperations(request))
    assert (first.values.int64_values, first.segment_starts, first.segment_ends) == (
        [5, 7],
        [2],
        [4],
    )
    cluster.run(node.BatchApplyOperations(batch(("SET", 0, 1, 9))))
    assert cluster.run(cluster.start().BatchApplyOperations(request)) == first
    assert read(cluster, node) == [9, -4, 3, 4]
    request.ends[0] = 3
    with pytest.raises(errors.AlreadyExists, match="different request"):
        cluster.run(node.BatchApplyOperations(request))


def test_a_retry_whose_answers_are_gone_is_still_not_applied(cluster, node):
    cluster.run(node.CreateSeries(create("INT64", 1)))
    request = batch(("ADD", 0, 1, 1), *[("GET", 0, 1, 0)] * 99_999)
    for request.request_id in map(str, range(12)):
        cluster.run(node.BatchApplyOperations(request))
    request.request_id = "0"
    with pytest.raises(errors.AlreadyExists, match="was applied"):
        cluster.run(node.BatchApplyOperations(request))
    assert read(cluster, node) == [12]


@pytest.mark.parametrize(
    ("kind", "row", "error", "field"),
    [
        ("INT64", ("ADD", 0, 2, 2**63 - 1), errors.OutOfRange, "values[400]"),
        ("INT64", ("PRODUCT", 0, 10, 0), errors.OutOfRange, "ops[400]"),
        ("INT64", ("SUM", 3, 2, 0), errors.InvalidArgument, "ends[400]"),
        ("INT64", ("SUM", 0, 11, 0), errors.InvalidArgument, "ends[400]"),
        ("INT64", ("XOR", 0, 1, 1), errors.InvalidArgument, "ops[400]"),
        ("INT64", ("UNSPECIFIED", 0, 1, 1), errors.InvalidArgument, "ops[400]"),
        ("INT64", ("ADD", 0, 1, 0.5), errors.InvalidArgument, "values.double_values"),
        ("DOUBLE", ("ADD", 0, 1, math.nan), errors.InvalidArgument, "values[400]"),
        ("DOUBLE", ("SET", 0, 1, math.inf), errors.InvalidArgument, "values[400]"),
        ("DOUBLE", ("MULTIPLY", 0, 1, 1e308), errors.OutOfRange, "values[400]"),
    ],
)
def test_a_bad_row_is_named_and_undoes_its_batch(cluster, node, kind, row, error, field):
    cluster.run(node.CreateSeries(create(kind, 10)))
    with pytest.raises(error) as caught:
        cluster.run(node.BatchApplyOperations(batch(*[("ADD", 0, 10, 1)] * 400, row)))
    assert caught.value.field == field
    assert read(cluster, node) == [0] * 10


def test_single_operations_share_a_round_and_fail_alone(cluster, node):
    cluster.run(node.CreateSeries(create("INT64", 3)))

    def apply(op, **more):
        return node.ApplyOperation(
            pb.ApplyOperationRequest(name=NAME, op=f"SERIES_OP_{op}", **more)
        )

    answers = cluster.together(
        apply("ADD", start=1, int64_value=2**62),
        apply("ADD", end=3, int64_value=2**62),
        apply("ADD", start=2),
        apply("ADD", end=3, int64_value=-1),
        apply("MAX_SEGMENT", end=3),
    )
    assert [answers[1].field, answers[2].field] == ["value", "value"]
    assert answers[4] == pb.ApplyOperationResponse(
        int64_value=2**62 - 1, segment_start=1, segment_end=2
    )
    assert read(cluster, cluster.start()) == [-1, 2**62 - 1, -1]


def test_a_reader_may_query_but_not_update(cluster, node):
    cluster.run(node.CreateSeries(create("BIT", 5)))
    reader = Caller("monitor", Role.READER)
    answer = cluster.run(node.BatchApplyOperations(batch(("ANY", 0, 5, 0)), reader))
    assert answer.values.int64_values == [0]
    with pytest.raises(errors.PermissionDenied):
        cluster.run(node.BatchApplyOperations(batch(("ANY", 0, 5, 0), ("OR", 0, 5, 1)), reader))


def test_series_are_listed_and_go_with_their_path(cluster, node):
    other = cluster.start()
    for name in "tsu":
        request = create("DOUBLE", 4, name=name, request_id="1")
        assert cluster.run(node.CreateSeries(request)) == cluster.run(other.CreateSeries(request))
    with pytest.raises(errors.AlreadyExists):
        cluster.run(other.CreateSeries(create("BIT", 4)))
    cluster.run(other.DeleteSeries(pb.DeleteSeriesRequest(name="paths/a/series/t")))
    first = cluster.run(node.ListSeries(pb.ListSeriesRequest(parent="paths/a", page_size=1)))
    request = pb.ListSeriesRequest(parent="paths/a", page_token=first.next_page_token)
    rest = cluster.run(node.ListSeries(request))
    assert [series.name[-1] for series in (*first.series, *rest.series)] == ["s", "u"]
    assert cluster.run(node.GetSeries(pb.GetSeriesRequest(name=NAME))) == first.series[0]

    cluster.run(cluster.start().DeletePath(paths_pb2.DeletePathRequest(name="paths/a")))
    assert cluster.redis.keys("*paths/a*") == []
    with pytest.raises(errors.NotFound):
        read(cluster, node)


def test_late_repeats_neither_bring_a_series_back_nor_delete_its_successor(cluster, node):
    creation = create("INT64", 1, request_id="1")
    deletion = pb.DeleteSeriesRequest(name=NAME, request_id="1")
    cluster.run(node.CreateSeries(creation))
    cluster.run(node.DeleteSeries(deletion))
    other = cluster.start()
    with pytest.raises(errors.AlreadyExists, match="the series was then deleted"):
        cluster.run(other.CreateSeries(creation))
    cluster.run(other.CreateSeries(create("INT64", cells=[7])))
    cluster.run(other.DeleteSeries(deletion))
    assert read(cluster, node) == [7]


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        (create("UNSPECIFIED", 1), "series.cell_type"),
        (create("INT64"), "series.length"),
        (create("INT64", -1), "series.length"),
        (create("INT64", 2**40), "cells_per_series"),
        (create("INT64", 3, [1, 2]), "values"),
        (create("INT64", 1, [1.5]), "values.double_values"),
        (create("INT64", 1, block_size=-1), "series.block_size"),
        (create("INT64", 1, name="x/y"), "series_id"),
        (create("BIT", 2, [1, 2]), r"values\[1\]"),
    ],
)
def test_a_bad_series_is_not_created(cluster, node, request_, named):
    with pytest.raises(errors.CallError, match=named):
        cluster.run(node.CreateSeries(request_))
    assert not cluster.run(node.ListSeries(pb.ListSeriesRequest(parent="paths/a"))).series

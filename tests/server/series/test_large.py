"""Heavy calls on a series go in parts, and stop when they are told to."""

import asyncio

import numpy as np
import pytest
from redis.exceptions import ResponseError

from lanebook.v1 import series_pb2 as pb
from lanebook.v1._columns import fill
from lanebook_server.calls import errors
from lanebook_server.calls.caller import ANYONE
from lanebook_server.messages import fields
from lanebook_server.series import Budget
from tests.server.series.test_service import NAME, batch, create, read

LENGTH = 600_000


def long_series():
    request = create("INT64", request_id="1")
    fill(request.values, int64_values=np.arange(LENGTH))
    return request


def test_a_long_series_is_created_in_parts(cluster, node):
    other = cluster.start()
    created = cluster.run(node.CreateSeries(long_series()))
    assert cluster.redis.llen(f"lanebook:journal:snapshot:{NAME}") == 4
    assert cluster.redis.ttl(f"lanebook:journal:snapshot:{NAME}") == -1
    assert cluster.run(other.CreateSeries(long_series())) == created
    cluster.run(node.BatchApplyOperations(batch(*[("ADD", 0, LENGTH, 1)] * 5000)))
    assert read(cluster, other, 0) == list(range(5000, LENGTH + 5000))
    assert node.journal.stats.snapshots == 0


@pytest.mark.parametrize("cells", [[1], [0.5] * 5000])
def test_a_creation_is_remembered_by_the_fingerprint_of_its_whole_request(cluster, node, cells):
    request = create("DOUBLE", cells=cells, block_size=3, request_id="1")
    cluster.run(node.CreateSeries(request))
    assert node.journal.shards[NAME].receipts.find(fields.attempt(request, ANYONE)) == b""


def test_a_lost_upload_is_made_again(cluster, node):
    async def lose_a_part():
        while not (keys := cluster.redis.keys("*upload*")):  # noqa: ASYNC110
            await asyncio.sleep(0)
        return cluster.redis.delete(*keys)

    created, lost = cluster.together(node.CreateSeries(long_series()), lose_a_part())
    assert (created.length, lost) == (LENGTH, 1)
    assert read(cluster, cluster.start(), 0) == list(range(LENGTH))
    assert cluster.redis.keys("*upload*") == []


def test_a_series_too_large_for_the_store_leaves_nothing_there(cluster, node):
    cluster.redis.config_set("maxmemory", cluster.redis.info()["used_memory"] + 3 * 10**6)
    try:
        with pytest.raises(ResponseError, match="maxmemory"):
            cluster.run(node.CreateSeries(long_series()))
    finally:
        cluster.redis.config_set("maxmemory", 0)
    assert cluster.redis.keys("*upload*") == cluster.redis.keys("*/series/*") == []
    assert not cluster.run(node.ListSeries(pb.ListSeriesRequest(parent="paths/a"))).series


def endless_batch():
    """With one cell in a block, each row takes about a millisecond, and the batch a minute."""
    return batch(*[("ADD", 0, 2**21, 1)] * 100_000)


def test_a_cancelled_batch_stops_and_changes_nothing(cluster, node, monkeypatch):
    cluster.run(node.CreateSeries(create("INT64", 2**21, block_size=1)))
    checks, check = [], Budget.check
    monkeypatch.setattr(Budget, "check", lambda b: (checks.append(b.stop.is_set()), check(b)))

    async def cancel_midway():
        call = asyncio.ensure_future(node.BatchApplyOperations(endless_batch()))
        while len(checks) < 2:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        call.cancel()

    cluster.run(cancel_midway())
    answer = cluster.run(node.BatchApplyOperations(batch(("MAX", 0, 2**21, 0))))
    assert answer.values.int64_values == [0]
    assert checks.count(True) == 1


def test_a_batch_that_runs_too_long_is_refused_by_name(cluster, node):
    cluster.run(node.CreateSeries(create("INT64", 2**21, block_size=1)))
    hasty = cluster.start(batch_seconds=0)
    with pytest.raises(errors.LimitExceeded, match="batch_seconds"):
        cluster.run(hasty.BatchApplyOperations(endless_batch()))
    answer = cluster.run(hasty.BatchApplyOperations(batch(("MAX", 0, 2**21, 0))))
    assert answer.values.int64_values == [0]

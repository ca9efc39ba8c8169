"""Stores that do lose data: one put back to older files, and a primary that its replica lags."""

import shutil
import signal

import grpc
import pytest
from redis import Redis

from lanebook.v1 import reservations_pb2, series_pb2
from tests.faults import wire
from tests.faults.history import SLOT
from tests.faults.rounds import Deployment
from tests.server import messages as m
from tests.stack import Server, Store, eventually
from tests.workers.jobs.planner import refused, tiny_profit


def test_a_store_put_back_to_older_files_is_noticed_and_reloaded(external, tmp_path):
    played, store = external.play("rolled back"), external.store
    files, older = store.folder / "appendonlydir", tmp_path / "older"
    shutil.copytree(files, older)
    path, start = played.history.paths[0], played.history.origin - SLOT
    request = m.fixed(path, 1, start, start + SLOT, "forgotten")
    assert [stubs.Reserve(request).replayed for stubs in external.stubs] == [False, True]
    later = external.play("forgotten")

    store.kill()
    shutil.rmtree(files)
    shutil.copytree(older, files)
    store.start()
    external.await_service()
    for server, stubs in zip(external.servers, external.stubs, strict=True):
        assert played.check(stubs) == []
        assert f"the journal of paths/{path} has gone backwards" in server.log
        with refused("NOT_FOUND"):
            later.read(stubs)
        after = later.history.watched[-1].revision
        with refused("OUT_OF_RANGE", "list again"):
            next(stubs.Watch(reservations_pb2.WatchRequest(after_revision=after)))
    assert [stubs.Reserve(request).replayed for stubs in external.stubs] == [False, True]
    assert external.stubs[0].revision() > after
    assert external.play("afterwards").check() == []


@pytest.fixture
def replicated():
    """Yields a primary, its replica, and the stubs of a server that waits for that."""
    with Deployment() as deployment:
        primary = Store("--repl-diskless-sync-delay", "0")
        deployment.start(primary)
        replica = Store("--replicaof", "127.0.0.1", primary.port)
        (stubs,) = deployment.start(
            replica, Server("--redis-url", primary.url, "--wait-replicas", 1)
        )
        with Redis.from_url(primary.url) as redis:
            eventually(lambda: redis.set("probe", 1) and redis.wait(1, 100))
        yield primary, replica, stubs


def test_nothing_is_acknowledged_until_the_replica_has_it(replicated):
    primary, replica, stubs = replicated
    stubs.CreatePath(m.new_path("a", horizon=10**5))
    series = {"cell_type": "CELL_TYPE_INT64", "length": 1}
    stubs.CreateSeries(
        series_pb2.CreateSeriesRequest(parent="paths/a", series_id="s", series=series)
    )
    cell = {"name": "paths/a/series/s", "start": 0}
    add = series_pb2.ApplyOperationRequest(
        **cell, op="SERIES_OP_ADD", int64_value=1, request_id="add"
    )
    calls = [
        (stubs.Reserve, m.flexible("a", 60, 10**4, key="x")),
        (stubs.ApplyOperation, add),
        (stubs.SubmitProfitPlan, tiny_profit(request_id="job")),
    ]

    replica.send(signal.SIGSTOP)
    # The repeats find their work in the primary, which is still not enough.
    for _ in range(2):
        for call in [method.future(request, wire.DEADLINE) for method, request in calls]:
            assert call.code() == grpc.StatusCode.UNAVAILABLE
            assert "0 of 1 replicas" in call.details()
    replica.send(signal.SIGCONT)
    booked, _, job = (method(request) for method, request in calls)
    assert booked.replayed

    # After a failover, a server that starts afresh has all that was acknowledged, once.
    primary.kill()
    with Redis.from_url(replica.url) as redis:
        redis.replicaof("NO", "ONE")
    with Deployment() as deployment:
        (fresh,) = deployment.start(Server("--redis-url", replica.url))
        assert fresh.GetReservation(m.about("Get", "x")) == booked.reservation
        assert fresh.GetFreeCapacity(m.free("a")).free_bps == 40
        read = series_pb2.ApplyOperationRequest(**cell, op="SERIES_OP_GET")
        assert fresh.ApplyOperation(read).int64_value == 1
        assert list(fresh.jobs()) == [job.name]

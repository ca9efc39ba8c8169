"""No job is lost and every job ends, whatever happens to the processes."""

import json
import signal

import grpc
import pytest
from google.rpc import code_pb2
from redis import Redis

from lanebook.v1 import plans_pb2
from tests.stack import Server, Store, Worker, alive, eventually
from tests.workers.jobs.planner import (
    QUEUED,
    RUNNING,
    SLOW_FILES,
    TINY_PROFIT,
    Planner,
    endless,
    refused,
    slow_cost,
    tiny_profit,
)

MESSAGES = "lanebook:celery:plans"
# About a second's work.
PROVIDERS = 10_000


@pytest.fixture(scope="module")
def store():
    with Store() as store:
        yield store


@pytest.fixture(scope="module")
def address(store):
    with Server("--redis-url", store.url) as server:
        yield server.address


@pytest.fixture
def redis(store):
    with Redis.from_url(store.url) as redis:
        yield redis


@pytest.fixture
def planner(address):
    with Planner(address) as planner:
        yield planner
        for name in planner.names():
            planner.delete(name)


def child_of(worker):
    (child,) = eventually(worker.descendants)
    return child


def test_a_job_survives_its_process_unless_it_always_kills_it(store, planner):
    # The lease is too long to be what notices.
    with Worker(store.url, env={"LANEBOOK_JOB_LEASE": "1h"}) as worker:
        child = child_of(worker)
        name = planner.submit(slow_cost(PROVIDERS))
        planner.until_running(name)
        child.kill()
        assert planner.plan(name).total_cost == SLOW_FILES
        assert planner.metadata(name).attempts == 2

        name = planner.submit(endless())
        for attempt in (1, 2, 3):
            planner.until_running(name, attempt)
            child_of(worker).kill()
        error = planner.wait(name).error
        assert error.code == code_pb2.ABORTED
        assert "3 times" in error.message
        assert all(json.loads(line)["level"] for line in worker.log.splitlines())
        assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT


def test_a_killed_worker_takes_its_children_and_its_job_is_queued_again(store, planner, redis):
    with Worker(store.url, env={"LANEBOOK_JOB_LEASE": "1s"}) as worker:
        child = child_of(worker)
        name = planner.submit(endless())
        planner.until_running(name)
        worker.process.kill()
        eventually(lambda: not alive(child))
    eventually(lambda: planner.metadata(name).state == QUEUED)
    assert redis.llen(MESSAGES) == 1


def test_a_frozen_worker_loses_its_job_and_stores_nothing_when_it_thaws(store, planner, redis):
    with Worker(store.url, env={"LANEBOOK_JOB_LEASE": "1s"}) as frozen, Worker(store.url) as other:
        other.send(signal.SIGSTOP)
        child = child_of(frozen)
        # The other's BRPOP may still take the message, and then the sweeper sends another.
        name = planner.submit(slow_cost(PROVIDERS))
        planner.until_running(name)
        frozen.send(signal.SIGSTOP)
        other.send(signal.SIGCONT)
        assert planner.plan(name).total_cost == SLOW_FILES
        before = planner.get(name)
        frozen.send(signal.SIGCONT)
        eventually(lambda: not alive(child) or "attempt ended" in frozen.log)
    assert planner.get(name) == before
    assert planner.metadata(name).attempts == 2
    assert redis.keys("lanebook:jobs:draft:*") == []


def test_with_no_worker_up_lost_messages_come_back_and_cancelled_jobs_stay_so(
    store, planner, redis
):
    names = [planner.submit(tiny_profit()) for _ in range(4)]
    messages = redis.lrange(MESSAGES, 0, -1)
    redis.delete(MESSAGES)
    eventually(lambda: redis.lrange(MESSAGES, 0, -1) == messages)

    cancelled = names.pop()
    planner.cancel(cancelled)
    assert planner.get(cancelled).error.code == code_pb2.CANCELLED
    assert redis.lrange(MESSAGES, 0, -1) == messages[1:]
    assert not planner.wait(names[0], seconds=0.05).done
    assert planner.names(filter="done = false") == names
    assert planner.names(filter="state=CANCELLED") == [cancelled]

    # A message may also come twice, or late.
    redis.rpush(MESSAGES, *messages)
    spoilt = planner.submit(tiny_profit())
    redis.hset(f"lanebook:jobs:input:{spoilt.removeprefix('operations/')}", "0", b"\xff")
    with Worker(store.url):
        assert [planner.plan(name).total_profit for name in names] == [TINY_PROFIT] * 3
        # An error in the worker ends the job at its first attempt.
        assert planner.wait(spoilt).error.code == code_pb2.INTERNAL
        names.append(spoilt)
    assert [planner.metadata(name).attempts for name in [*names, cancelled]] == [1, 1, 1, 1, 0]
    assert redis.keys("lanebook:jobs:input:*") == []


def test_a_long_job_holds_up_no_other_and_frees_its_core_when_stopped(store, planner, redis):
    with Worker(store.url, concurrency=2) as worker:
        for stop in (planner.cancel, planner.delete):
            eventually(lambda: len(worker.descendants()) == 2)
            children = worker.descendants()
            name = planner.submit(endless())
            eventually(lambda: planner.metadata(name).progress > 0)  # noqa: B023
            for small in [planner.submit(tiny_profit()) for _ in range(5)]:
                assert planner.plan(small).total_profit == TINY_PROFIT
            assert planner.metadata(name).state == RUNNING
            stop(name)
            eventually(lambda: not all(map(alive, children)))  # noqa: B023
        with refused("NOT_FOUND"):
            planner.get(name)
        assert redis.keys(f"*{name.removeprefix('operations/')}*") == []

        # Both places are free again, and a third job is left in the store for other workers.
        first, second, third = (planner.submit(endless()) for _ in range(3))
        planner.until_running(first)
        planner.until_running(second)
        assert planner.metadata(third).state == QUEUED
        assert redis.llen(MESSAGES) == 1
        assert '"level": "error"' not in worker.log


def test_a_worker_that_is_told_to_stop_hands_its_job_back_unblamed(store, planner, redis):
    name = planner.submit(endless())
    with Worker(store.url) as worker:
        planner.until_running(name)
        child = child_of(worker)
        # A terminal or a service manager signals the children too.
        worker.send(signal.SIGTERM)
        assert worker.process.wait() == 0
    assert not alive(child)
    assert planner.metadata(name).state == QUEUED
    assert redis.hget(f"lanebook:jobs:job:{name.removeprefix('operations/')}", "lost") is None

    with Worker(store.url, env={"LANEBOOK_JOB_OVERTIME": "0.2s"}) as worker:
        assert planner.wait(name).error.code == code_pb2.DEADLINE_EXCEEDED
        assert planner.metadata(name).state == plans_pb2.JOB_STATE_FAILED
        assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT


def test_a_job_and_its_worker_outlast_a_restart_of_the_store(store, planner):
    def ended():
        try:
            return planner.wait(name).done
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.UNAVAILABLE  # noqa: PT017

    with Worker(store.url, env={"LANEBOOK_JOB_LEASE": "1s"}) as worker:
        name = planner.submit(slow_cost(PROVIDERS))
        queued = planner.submit(tiny_profit())
        planner.until_running(name)
        store.kill()
        with refused("UNAVAILABLE"):
            planner.get(name)
        eventually(lambda: "waiting for the store" in worker.log)
        store.start()
        eventually(ended)
        assert planner.plan(name).total_cost == SLOW_FILES
        assert planner.metadata(name).attempts == 1
        assert planner.plan(queued).total_profit == TINY_PROFIT

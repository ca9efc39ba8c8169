"""What becomes of a namespace that nobody calls: its memory, and its wake times."""

import gc
import weakref

import pytest

from lanebook_runtime import namespaces
from lanebook_runtime.store_client import connect
from lanebook_server.calls.caller import ANYONE
from lanebook_server.process.loaded_namespaces import LoadedNamespaces
from lanebook_server.process.settings import parse_settings
from lanebook_server.process.wake_times import WakeTimes
from lanebook_workers.jobs import JobQueues
from tests.server import messages as m
from tests.server.operation.doors import until

KEY = "lanebook:{lab}:wake-times"


@pytest.fixture
def redis(cluster):
    client = connect(cluster.url)
    cluster.run(namespaces.create(client, client, "lab"))
    yield client
    cluster.run(client.aclose())


def loader(cluster, redis):
    settings = parse_settings(["--redis-url", cluster.url], {})
    return LoadedNamespaces(settings, redis, JobQueues(redis, redis, 60, 0))


def test_its_memory_is_freed_without_the_collector(cluster, redis):
    loaded = loader(cluster, redis)

    async def use():
        namespace = loaded.open("lab")
        namespace._last_used = float("inf")
        await namespace.settled.wait()
        paths, bookings = (
            namespace.servicers[f"lanebook.v1.{s}Service"] for s in ("Path", "Reservation")
        )
        await paths.CreatePath(m.new_path("a"), ANYONE)
        await bookings.Reserve(m.flexible("a", 1, 10), ANYONE)
        namespace._last_used = float("-inf")
        return weakref.ref(namespace.journal), weakref.ref(namespace.journal.shards["paths/a"])

    gc.disable()
    try:
        held = cluster.run(use())
        cluster.run(until(lambda: not any(reference() for reference in held)))
    finally:
        gc.enable()
    assert not cluster.redis.exists(KEY)


def test_each_server_keeps_its_own_wake_time_and_clears_those_that_are_due(cluster, redis):
    one, other = WakeTimes(redis), WakeTimes(redis)

    async def check():
        await one.set("lab", 1000)
        await other.set("lab", 5000)
        await other.set("lab", None)
        assert 500 < await other.seconds_left("lab") <= 1000
        await one.set("lab", -1)
        assert await other.seconds_left("lab") < 0
        await other.set("lab", 10**9)
        assert 3600 < await one.seconds_left("lab") <= 6 * 3600

        cluster.redis.zadd(KEY, {"set by a clock that was years fast": 10**10})
        assert await one.seconds_left("lab") == 0
        await other.set("lab", None)
        assert await one.seconds_left("lab") is None

        await one.set("lab", 10)
        await one.set("absent", 10)
        assert await other.namespaces() == ["lab"]

    cluster.run(check())

"""What becomes of a namespace that nobody calls: its memory, and its wake times."""

import asyncio
import gc
import time
import weakref
from types import SimpleNamespace

import pytest

from lanebook.v1.recurrences_pb2 import CreateRecurrenceRequest
from lanebook_runtime import namespaces
from lanebook_runtime.store_client import connect
from lanebook_server.calls.caller import ANYONE
from lanebook_server.calls.tasks import end_tasks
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
    settings = parse_settings(["--redis-url", cluster.url, "--namespace-idle", "0.01s"], {})
    return LoadedNamespaces(settings, redis, JobQueues(redis, redis, 60, 0))


class Call(SimpleNamespace):
    __hash__ = object.__hash__


async def call(loaded, service, method, request):
    """Makes a call in `lab`, as the dispatcher does."""
    namespace = loaded.open("lab")
    made = Call(rpc=SimpleNamespace(service=f"lanebook.v1.{service}Service"))
    try:
        return await getattr(namespace.enter(made) or await namespace.loaded(made), method)(
            request, ANYONE
        )
    finally:
        namespace.leave(made)


def test_its_memory_is_freed_without_the_collector(cluster, redis):
    loaded = loader(cluster, redis)

    async def use():
        await call(loaded, "Path", "CreatePath", m.new_path("a"))
        await call(loaded, "Reservation", "Reserve", m.flexible("a", 1, 10))
        journal = loaded.open("lab").journal
        return weakref.ref(journal.shards["paths/a"]), journal.homes

    gc.disable()
    try:
        shard, homes = cluster.run(use())
        cluster.run(until(lambda: not (shard() or homes)))
    finally:
        gc.enable()
    assert not cluster.redis.exists(KEY)


@pytest.mark.parametrize("fate", ["idles", "stops", "dies"])
def test_a_rule_goes_on_booking_when_its_server(fate, cluster, redis, monkeypatch):
    for constant in (
        "namespace._CHECK",
        "namespace._LATE",
        "loaded_namespaces._CHECK",
        "loaded_namespaces._SEARCH",
    ):
        monkeypatch.setattr(f"lanebook_server.process.{constant}_SECONDS", 0.05)
    monkeypatch.setattr("lanebook_server.process.namespace._TAKEOVER_SECONDS", 0.5)
    first, second = loader(cluster, redis), loader(cluster, redis)
    heir = first if fate == "idles" else second

    def booked():
        return heir.counts()[0]["accepted"]

    async def check():
        await call(first, "Path", "CreatePath", m.new_path("a", slot=1, horizon=120))
        start = int(time.time()) + 60
        rule = CreateRecurrenceRequest(
            rule="FREQ=SECONDLY", request=m.fixed("a", 1, start, start + 1)
        )
        await call(first, "Recurrence", "CreateRecurrence", rule)
        if fate == "idles":
            await until(lambda: not first.holdings()["namespaces"])
        elif fate == "stops":
            await first.close()
        else:
            await end_tasks(list(first._tasks.values()))
            await first.open("lab").close()
        before, waking = booked(), asyncio.create_task(heir.run())
        await until(lambda: booked() > before)
        await until(lambda: heir.holdings()["paths"] == 0)
        await end_tasks([waking])
        await heir.close()

    cluster.run(check())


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

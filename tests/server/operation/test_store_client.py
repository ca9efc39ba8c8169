import asyncio
import signal
import time

import pytest
import uvloop
from redis import Redis, exceptions

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import connect
from lanebook_server.api.status import to_status
from tests.stack import Store, debian_redis


@pytest.fixture(params=["valkey", "redis"])
def running(request):
    with Store(binary=debian_redis() if request.param == "redis" else None) as started:
        yield started


def test_a_restart_costs_no_failure_however_many_connections_were_open(running):
    async def check():
        async with connect(running.url) as redis:
            await asyncio.gather(*(redis.blpop(["none"], 0.05) for _ in range(200)))
            await asyncio.gather(*(redis.pipeline().ping().execute() for _ in range(20)))
            running.kill()
            await asyncio.to_thread(running.start)
            counts = await asyncio.gather(*(redis.incr("n") for _ in range(200)))
            assert sorted(counts) == list(range(1, 201))
            await asyncio.gather(*(redis.pipeline().ping().execute() for _ in range(20)))

    uvloop.run(check())


def test_a_command_that_times_out_is_sent_once_and_its_reply_never_read():
    async def check(frozen):
        async with connect(frozen.url, timeout=0.25) as redis:
            await redis.set("other", "value")
            frozen.send(signal.SIGSTOP)
            for _ in range(2):  # On an open connection, and then on a new one.
                with pytest.raises(exceptions.TimeoutError):
                    await redis.incr("n")
            frozen.send(signal.SIGCONT)
            assert await redis.get("other") == b"value"
            assert await redis.get("n") in (None, b"1")

            waiting = asyncio.create_task(redis.blpop(["list"], 0.1))
            await asyncio.sleep(0.01)
            waiting.cancel()
            await asyncio.wait([waiting])
            assert await redis.get("other") == b"value"

    with Store() as frozen:
        uvloop.run(check(frozen))


@pytest.mark.parametrize("pipelined", [False, True])
def test_a_cancellation_is_heard_at_any_moment_and_leaves_no_reply_behind(pipelined):
    async def check(url):
        for turns in range(40):
            async with connect(url) as redis:

                async def echo(word):
                    if pipelined:
                        return (await redis.pipeline(transaction=False).echo(word).execute())[0]
                    return await redis.echo(word)

                call = asyncio.create_task(echo("first"))
                for _ in range(turns):
                    await asyncio.sleep(0)
                in_time = call.cancel()
                await asyncio.wait([call])
                assert call.cancelled() == in_time
                assert await echo("second") == b"second"

    with Store() as running:
        uvloop.run(check(running.url))


def test_a_busy_loop_is_not_taken_for_a_dead_store():
    async def check(url):
        async with connect(url, timeout=0.5) as redis:
            await redis.ping()
            asyncio.get_running_loop().call_soon(time.sleep, 0.9)
            assert await redis.blpop(["none"], 0.01) is None

    with Store() as running:
        uvloop.run(check(running.url))


def test_a_full_store_is_unavailable_however_it_is_written_to(running):
    async def check():
        async with connect(running.url) as redis:
            await store.claim_format(redis)
            await redis.config_set("maxmemory", 1)
            await store.claim_format(redis)
            for write in (
                lambda: redis.set("k", 1),
                lambda: redis.eval("redis.call('SET', 'k', 1)", 0),
                lambda: redis.pipeline().set("k", 1).execute(),
            ):
                with pytest.raises(exceptions.RedisError) as caught:
                    await write()
                assert to_status(caught.value).message.startswith("the store is out of memory")

    uvloop.run(check())


def test_an_old_store_is_refused_and_one_that_hides_its_version_is_not(running, monkeypatch):
    async def check():
        async with connect(running.url) as redis:
            await store.check_supported(redis)
            monkeypatch.setattr(store, "_OLDEST_MAJOR_VERSION", 100)
            with pytest.raises(SetupError, match=r"is Redis \d.*use Redis 100\.0 or later"):
                await store.check_supported(redis)
            await redis.execute_command("ACL SETUSER default -info")
            await store.check_supported(redis)

    uvloop.run(check())


def test_each_setting_that_can_lose_data_gets_a_warning(running, caplog):
    async def warn(replicas):
        async with connect(running.url) as redis:
            await store.warn_of_data_loss(redis, replicas)

    def warnings(replicas=0):
        caplog.clear()
        uvloop.run(warn(replicas))
        return caplog.text

    assert not warnings()
    assert "has 0 replicas" in warnings(replicas=1)
    with Redis.from_url(running.url) as redis:
        for name, value in [
            ("appendfsync", "everysec"),
            ("no-appendfsync-on-rewrite", "yes"),
            ("maxmemory-policy", "volatile-lru"),
        ]:
            redis.config_set(name, value)
            assert f"{name} {value}" in warnings()
        redis.execute_command("ACL SETUSER default -config")
        assert "does not allow CONFIG" in warnings()
        redis.execute_command("ACL SETUSER default +config")
        redis.config_set("appendonly", "no")
        assert "appendonly off" in warnings()


@pytest.mark.parametrize(
    "url",
    [
        "http://:hunter2@127.0.0.1",
        "redis://:hunter2/x@127.0.0.1",
        "redis://app:/hunter2@127.0.0.1",
        "redis://:42/hunter2@127.0.0.1",
        "redis://:#hunter2@127.0.0.1",
        "redis://127.0.0.1?hunter2=1",
        "rediss://127.0.0.1?ssl_cert_reqs=hunter2",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(SetupError, match="must look like") as caught:
        connect(url)
    assert "hunter2" not in str(caught.value)


def test_format_1_is_upgraded_even_on_a_full_store(running, caplog):
    async def check():
        async with connect(running.url) as redis:
            await redis.mset({"lanebook:format": 1, "lanebook:jobs:serial": 7})
            await redis.config_set("maxmemory", 1)
            for _ in range(2):
                await store.claim_format(redis)
            assert await redis.mget("lanebook:format", "lanebook:jobs:serial") == [b"2", b"7"]

    uvloop.run(check())
    assert caplog.text.count("upgraded the store") == 1

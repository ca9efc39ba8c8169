"""Service goes on when Sentinels replace the primary."""

import asyncio
import signal
from contextlib import suppress
from itertools import count

import pytest
import uvloop
from redis import exceptions

from lanebook_runtime import store_checks
from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import connect
from lanebook_server.journal.scripts import NotReplicated
from tests.failover.traffic import Traffic, metric
from tests.server.journal.notes import journals, note, read
from tests.stack import Sentinels, Server, Worker, eventually, free_port
from tests.workers.jobs.planner import SLOW_FILES, TINY_PROFIT, Planner, slow_cost, tiny_profit


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_bookings_watches_and_jobs_outlast_the_primary(fault):
    guarded = {"password": "hunter2/@", "tls": True} if fault == "killed" else {}
    port = free_port()
    with (
        Sentinels(**guarded) as stores,
        Server("--redis-url", stores.url, "--metrics-listen", f"127.0.0.1:{port}") as server,
        Worker(stores.url, concurrency=2) as worker,
        Planner(server.address) as planner,
    ):
        with Traffic(server.address) as traffic:
            job = planner.submit(slow_cost(10_000))
            planner.until_running(job)
            old = stores.primary()
            old.kill() if fault == "killed" else old.send(signal.SIGSTOP)
            eventually(lambda: stores.primary() is not old, 90)
            traffic.goes_on()
            assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT
            # It comes back believing that it is still the primary.
            old.start() if fault == "killed" else old.send(signal.SIGCONT)
            traffic.goes_on()
            assert planner.plan(job).total_cost == SLOW_FILES

        assert metric(port, "store_failovers_total") >= 1
        assert metric(port, "journal_data_losses_total") == 0
        assert f"127.0.0.1:{old.port}" in server.log.partition("the store has failed over")[2]
        assert "hunter2" not in server.log + worker.log
        assert "Traceback" not in server.log
        server.stop()
        traffic.check(server.start().address)


def test_nothing_is_acknowledged_by_a_replica_that_follows_a_primary_being_replaced():
    """In a failover on request the old primary lives on, and for a while so does its other link."""

    async def check(stores):
        async with journals(stores.url, wait_replicas=1) as (journal,):
            acknowledged, old = [], stores.primary()

            async def write():
                for number in count():
                    with suppress(NotReplicated, exceptions.ConnectionError):
                        await note(journal, "a", b"%d" % number)
                        acknowledged.append(b"%d" % number)
                    await asyncio.sleep(0.002)

            async def goes_on():
                wanted = len(acknowledged) + 20
                await asyncio.to_thread(eventually, lambda: len(acknowledged) > wanted, 90)

            writing = asyncio.create_task(write())
            await goes_on()
            stores.sentinels[0].ask("SENTINEL", "FAILOVER", stores.NAME)
            await asyncio.to_thread(eventually, lambda: stores.primary() is not old, 90)
            await goes_on()
            # One replica and most of the Sentinels are enough.
            old.kill()
            stores.sentinels[1].send(signal.SIGSTOP)
            await goes_on()
            writing.cancel()
            assert set(acknowledged) <= set(await read(journal, "a"))

            # This is what a server sees when it is cut off with the primary and one replica.
            stores.sentinels[2].kill()
            with pytest.raises(NotReplicated, match="do not vouch"):
                await note(journal, "a", b"in the minority")

    with Sentinels() as stores:
        uvloop.run(check(stores))


@pytest.mark.parametrize("tls", [False, True], ids=["valkey", "redis"])
def test_a_read_needs_a_replica_and_sentinels_may_be_misnamed_or_away(tls):
    async def read_unconfirmed(stores):
        async with journals(stores.url, wait_replicas=1) as (journal,):
            await note(journal, "a", b"kept")
            assert await read(journal, "a") == [b"kept"]
            stores.nodes[1].send(signal.SIGSTOP)
            with pytest.raises(NotReplicated):
                await read(journal, "a")

    async def prepare(url):
        async with connect(url) as redis:
            await store_checks.prepare(redis, 1)

    async def outlast(stores):
        async with connect(stores.url) as redis:
            await redis.set("key", "value")
            for sentinel in stores.sentinels:
                sentinel.kill()
            assert await redis.get("key") == b"value"

    with Sentinels(replicas=1, password="hunter2", tls=tls) as stores:
        address, _, options = stores.url.partition("?")
        one = f"redis{'s' * tls}://:hunter2@127.0.0.1:{stores.sentinels[0].port}"
        for url, words in [
            (f"{address}-typo?{options}", "No such master"),
            (stores.url.replace("hunter2", "wrong"), "refused us"),
            (f"{address}?sentinel_password=wrong&{options}", "refused us"),
            (f"{one}?{options}", "is a Sentinel"),
        ]:
            with pytest.raises(SetupError, match=words):
                uvloop.run(prepare(url))
        uvloop.run(prepare(f"{address}/3?sentinel_password=hunter2&{options}"))
        assert b"db3:keys=1" in stores.primary().ask("INFO")
        uvloop.run(read_unconfirmed(stores))
        uvloop.run(outlast(stores))

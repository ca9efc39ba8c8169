"""Namespaces spread over a cluster, and outlast its failovers and moves."""

import asyncio
import signal
import time

import pytest
import uvloop
from redis import exceptions

from lanebook_runtime import namespaces
from lanebook_runtime.store_client import connect
from tests.failover.traffic import Traffic
from tests.server.journal.notes import journals, note, read
from tests.stack import Server, Store, StoreCluster, eventually
from tests.workers.jobs.planner import TINY_PROFIT, Planner, tiny_profit


def test_service_goes_on_through_a_move_and_two_failovers():
    with (
        StoreCluster() as cluster,
        Store() as jobs,
        Server("--redis-url", cluster.url, "--jobs-url", jobs.url, "--workers", 1) as server,
        Planner(server.address) as planner,
    ):
        with Traffic(server.address) as traffic:
            first = cluster.primary()
            second = cluster.move("default", between_keys=lambda: time.sleep(0.05))
            traffic.goes_on()
            assert first.ask("DBSIZE") == 0
            cluster.settle()

            second.kill()
            eventually(lambda: cluster.primary() is not second, 90)
            traffic.goes_on()
            second.start()
            cluster.settle()

            third = cluster.primary()
            third.send(signal.SIGSTOP)
            eventually(lambda: cluster.primary() is not third, 90)
            third.send(signal.SIGCONT)
            traffic.goes_on()
            assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT

        assert "the store has failed over" in server.log
        assert "changes are lost" not in server.log
        assert "Traceback" not in server.log
        server.stop()
        traffic.check(server.start().address)


def test_a_node_that_is_down_affects_only_its_own_namespaces(caplog):
    names = [f"team-{number}" for number in range(12)]

    async def write(url, name, text):
        async with journals(url, namespace=name) as (journal,):
            await note(journal, "a", text)
            return await read(journal, "a")

    async def check(cluster):
        async with connect(cluster.url) as redis:
            for name in names:
                await namespaces.create(redis, redis, name)
                assert await write(cluster.url, name, name.encode()) == [name.encode()]
            assert await namespaces.list_names(redis) == sorted(["default", *names])
            homes = {name: cluster.primary(name) for name in names}
            assert len(set(homes.values())) == 3

            down = homes[names[0]]
            down.kill()
            up = [name for name in names if homes[name] is not down]
            await asyncio.to_thread(eventually, lambda: redis.primaries_down == 1)
            assert "a primary of the cluster is down" in caplog.text
            await redis.probe()
            for name in names:
                if name in up:
                    assert await write(cluster.url, name, b"more") == [name.encode(), b"more"]
                else:
                    with pytest.raises(exceptions.ConnectionError):
                        await write(cluster.url, name, b"more")
            listed = await namespaces.list_names(redis, skip_unreachable=True)
            assert listed == sorted(["default", *up])

            await asyncio.to_thread(lambda: down.start() and cluster.settle())
            assert await write(cluster.url, names[0], b"back") == [names[0].encode(), b"back"]

    with StoreCluster(replicas=0) as cluster:
        uvloop.run(check(cluster))

"""Namespaces spread over a cluster, and outlast its failovers and moves."""

import asyncio
import signal
import time
from contextlib import ExitStack, suppress
from functools import partial

import pytest

import lanebook
from lanebook_runtime.store_client import Script, connect
from tests.failover.traffic import Traffic, metric, page
from tests.stack import Server, Store, StoreCluster, eventually, free_port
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


def test_a_change_is_not_taken_as_safe_if_a_replica_came_to_light_while_it_was_made(monkeypatch):
    async def check(url):
        async with connect(url) as store:
            keys, write = (
                [store.prefix("default") + "x"],
                Script("return redis.call('INCR', KEYS[1])"),
            )
            assert await store.evaluate(write, keys, [], replicas=1) == (1, None)

            async def outdated(_slot):
                monkeypatch.undo()
                return 0

            monkeypatch.setattr(store._topology, "replica_count", outdated)
            reply, shortfall = await store.evaluate(write, keys, [], replicas=1)
            assert (reply, str(shortfall)) == (2, "0 of 1 replicas confirmed the change in time")

    with StoreCluster() as cluster:
        asyncio.run(check(cluster.url))


def test_a_node_that_is_down_affects_only_its_own_namespaces():
    names, port = [f"team-{number}" for number in range(12)], free_port()
    flags = "--workers", 1, "--metrics-listen", f"127.0.0.1:{port}"
    with (
        StoreCluster(replicas=0) as cluster,
        Store() as jobs,
        Server("--redis-url", cluster.url, "--jobs-url", jobs.url, *flags) as server,
        ExitStack() as stack,
    ):
        clients = {
            name: stack.enter_context(lanebook.Client(server.address, namespace=name, retries=0))
            for name in [*names, "default"]
        }

        def book(name):
            return clients[name].reserve("link", lanebook.Flexible(1, "1h"))

        for name in names:
            clients["default"].create_namespace(name)
        for name, client in clients.items():
            client.create_path("link", 100)
            assert book(name)
        assert [one.id for one in clients["default"].list_namespaces()] == sorted(clients)
        homes = {name: cluster.primary(name) for name in clients}
        assert len(set(homes.values())) == 3

        down = homes["default"]
        up = [name for name in names if homes[name] is not down]
        down.kill()
        eventually(lambda: metric(port, "store_primaries_down") == 1)
        assert "a primary of the cluster is down" in server.log
        assert all(map(book, up))
        server.stop()
        server.start()
        eventually(lambda: page(port, "/readyz")[0] == 200)
        for name in clients:
            if name in up:
                assert eventually(partial(answers, book, name))
            else:
                with pytest.raises(lanebook.Unavailable):
                    book(name)
        job = clients[up[0]].submit_profit_plan([4, 2, 2], [5, 4, 3], [4])
        assert job.result().total_profit == 7
        assert not list(clients[up[1]].list_jobs())

        down.start()
        assert all(eventually(partial(answers, book, name)) for name in clients)
        clients["default"].delete_namespace(up[0], force=True)
        assert not jobs.ask("KEYS", f"lanebook:{{{up[0]}}}:*")
        assert "Traceback" not in server.log


def answers(call, *arguments):
    with suppress(lanebook.Unavailable):
        return call(*arguments)

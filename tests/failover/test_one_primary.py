"""A store behind one address: slow, restricted, emptied, or replaced by its replica."""

import numpy as np

import lanebook
from lanebook_runtime.store_blocking import connect_blocking
from lanebook_runtime.store_client import TIMEOUT_SECONDS
from lanebook_runtime.store_url import StoreUrl
from lanebook_workers.jobs.layout import CHUNK_BYTES, upload
from tests.failover.relay import Relay
from tests.failover.traffic import Traffic, metric, page
from tests.manual import blocks
from tests.server.operation.calls import run
from tests.stack import Server, Store, Worker, eventually, free_port
from tests.workers.jobs.planner import TINY_PROFIT, Planner, tiny_profit


def test_all_reconnect_when_the_address_moves_to_the_promoted_replica():
    ports = free_port(), free_port()

    def readiness():
        return [page(port, "/readyz")[0] for port in ports]

    with (
        Store("--repl-diskless-sync-delay", "0") as old,
        Store("--replicaof", "127.0.0.1", old.port) as new,
        Relay(old.port) as address,
        Server("--redis-url", address.url, "--metrics-listen", f"127.0.0.1:{ports[0]}") as server,
        Worker(address.url, env={"LANEBOOK_PROBE_LISTEN": f"127.0.0.1:{ports[1]}"}),
        Planner(server.address) as planner,
    ):
        with Traffic(server.address) as traffic:
            eventually(lambda: readiness() == [200, 200])
            eventually(lambda: b"state=online" in old.ask("INFO"))
            old.ask("FAILOVER")
            eventually(lambda: readiness() == [503, 503])
            assert [page(port, "/healthz")[0] for port in ports] == [200, 200]
            assert "read-only replica" in server.log

            address.port = new.port
            traffic.goes_on()
            eventually(lambda: readiness() == [200, 200])
            assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT
        assert "Traceback" not in server.log
        traffic.check(server.address)

        assert metric(ports[0], "journal_data_losses_total") == 0
        new.ask("FLUSHALL")
        eventually(lambda: metric(ports[0], "journal_data_losses_total") == 1)
        assert "the store has come back empty" in server.log


def test_a_large_series_behind_a_slow_link_is_read_again():
    values = np.random.default_rng(1).integers(0, 2**30, 8 * 2**20)
    with (
        Store() as store,
        Relay(store.port, 20 * 2**20) as link,
        Server("--redis-url", link.url) as server,
        lanebook.Client(server.address, timeout=300) as client,
    ):
        client.create_path("link", "1Gbps")
        client.create_series("link", "large", "int64", values=values)
        server.stop()
        server.start()
        assert client.query_series("link", "large", "sum") == values.sum()


def test_a_worker_stores_a_part_of_a_schedule_over_a_link_too_slow_for_its_time_out():
    part = bytes(CHUNK_BYTES)
    with Store() as store, Relay(store.port, len(part) / (1.2 * TIMEOUT_SECONDS)) as link:
        with connect_blocking(StoreUrl.parse(link.url)) as redis:
            upload(redis.pipeline(), "draft", 0, part)
        assert store.ask("HSTRLEN", "draft", 0) == len(part)


def test_the_manuals_access_rules_are_enough(tmp_path):
    (rules,) = blocks("docs/stores.md", "acl")
    with Store() as store:
        store.ask("ACL", "SETUSER", "app", "on", ">secret", *rules.split())
        url = f"redis://app:secret@127.0.0.1:{store.port}/1"
        with (
            Server("--redis-url", url, "--workers", 1) as server,
            Planner(server.address) as planner,
        ):
            with Traffic(server.address) as traffic:
                assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT
            traffic.check(server.address)
        for verb, database in [("backup", url), ("restore", url[:-1] + "2")]:
            ended = run("admin", verb, tmp_path / "backup", "--redis-url", database)
            assert ended.returncode == 0, ended.stderr
        denied = {entry[entry.index(b"object") + 1] for entry in store.ask("ACL", "LOG", 100)}
        assert denied == {b"info"}

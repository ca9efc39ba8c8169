"""The wait for a replica, the pause at a failover, and a server among many namespaces."""

import signal
import time
from collections.abc import Iterator

import grpc
import numpy as np
import psutil
from redis import Redis

import lanebook
from lanebook.v1 import paths_pb2_grpc
from tests.benchmarks.calls import CAPACITY, SLOT, SLOTS, medians, reads_and_bookings
from tests.benchmarks.harness import Row
from tests.failover.traffic import Traffic
from tests.server import messages as m
from tests.stack import START_SECONDS, Sentinels, Server, Store, StoreCluster, eventually

NAMESPACES, USED, RESERVATIONS = 1000, 10, 20_000
CALLS = 500


def rows(scale: int = 1) -> Iterator[Row]:
    if scale > 1:
        return
    with Sentinels() as stores, Server("--redis-url", stores.url) as server:
        yield from waiting(stores, server)
        yield from pauses("Sentinels", stores, server)
    with (
        StoreCluster() as stores,
        Store() as jobs,
        Server("--redis-url", stores.url, "--jobs-url", jobs.url) as server,
    ):
        yield from pauses("a cluster", stores, server)
    yield from among_many()


def waiting(stores, server):
    with (
        Server("--redis-url", stores.url, "--wait-replicas", 0) as hasty,
        grpc.insecure_channel(server.address) as first,
        grpc.insecure_channel(hasty.address) as second,
    ):
        works = []
        for channel, path in [(first, "waits"), (second, "hasty")]:
            stub = paths_pb2_grpc.PathServiceStub(channel)
            stub.CreatePath(m.new_path(path, CAPACITY, SLOT, SLOTS * SLOT))
            reads, bookings = reads_and_bookings(channel, [path], SLOTS)
            for request in bookings[1]:
                request.reservation_id += f"-{path}"
            works += [(call, requests[:CALLS]) for call, requests in (reads, bookings)]
        read, booking, hasty_read, hasty_booking = medians(*works)
    note = "the primary and both replicas sync to one disk"
    baseline = "--wait-replicas 0"
    yield Row("One booking, waiting for a replica", baseline, booking, hasty_booking, note=note)
    yield Row("One read of free capacity, likewise", baseline, read, hasty_read, note=note)


def pauses(kind, stores, server):
    """The promotion is when a replica first says that it is the primary."""
    with Traffic(server.address, clients=1) as traffic:
        for fault, number in [("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)]:
            stores.settle()
            old = stores.primary()
            replicas = [node for node in stores.nodes if node.ask("ROLE")[0] != b"master"]
            old.send(number)
            failed = time.monotonic()
            eventually(lambda all=replicas: any(one.ask("ROLE")[0] == b"master" for one in all))
            promoted = time.monotonic()
            traffic.goes_on()
            resumed = min(at for _, at in list(traffic.answers.values()) if at > promoted)
            yield Row(
                f"From the promotion to the next booking, {kind}, primary {fault}",
                "3 s",
                resumed - promoted,
                3,
                within=1,
                note=f"the whole pause was {resumed - failed:.1f} s, of which the store waits 1 s",
            )
            old.kill()
            if fault == "killed":
                old.start()
    traffic.check(server.address)


def among_many():
    """The namespaces that are not in use are copies of a small one, since they are never read."""
    names = [f"team-{number}" for number in range(NAMESPACES)]
    starts = np.datetime64("today", "s") + 2 * 86_400 + SLOT * np.arange(RESERVATIONS)

    def fill(address, name, count):
        with lanebook.Client(address, namespace=name) as client:
            client.create_namespace(name)
            client.create_path("link", "100Gbps", slot=SLOT)
            client.reserve_bulk("link", [10**9] * count, starts[:count], starts[:count] + 3600)

    with Store() as store:
        with Server("--redis-url", store.url) as server:
            empty_store = stored_bytes(store)
            for name in names[:USED]:
                fill(server.address, name, RESERVATIONS)
            each_stored = (stored_bytes(store) - empty_store) / (USED * RESERVATIONS)
            fill(server.address, small := names[USED], 10)
        alone, _, alone_bytes, _ = start_and_use(store, names[:USED])
        with Redis.from_url(store.url) as redis, redis.pipeline() as copying:
            for key in redis.keys(f"*{{{small}}}*"):
                for name in names[USED + 1 :]:
                    copying.copy(key, key.replace(small.encode(), name.encode()))
            copying.execute()
            assert len(redis.keys("lanebook:{*}:format")) == NAMESPACES
        seconds, idle_bytes, used_bytes, loading = start_and_use(store, names[:USED])
    yield Row(
        f"Starting, and using {USED} of {NAMESPACES:,} namespaces of {RESERVATIONS:,} bookings",
        f"a store with only {USED + 1}",
        seconds,
        alone,
        note=f"memory {used_bytes / 1e6:,.0f} MB against {alone_bytes / 1e6:,.0f} MB, and "
        f"{idle_bytes / 1e6:,.0f} MB before the first call; a reservation takes "
        f"{(used_bytes - idle_bytes) / (USED * RESERVATIONS):,.0f} bytes in the server and "
        f"{each_stored:,.0f} in the store, and {loading / (USED * RESERVATIONS) * 1e6:.1f} µs of "
        "CPU to load",
    )


def stored_bytes(store):
    return int(store.ask("INFO", "memory").partition(b"used_memory:")[2].split()[0])


def start_and_use(store, names):
    """Returns the time until all have answered, the memory before and after, and their CPU time."""
    began = time.perf_counter()
    with Server("--redis-url", store.url) as server:
        starting = time.perf_counter() - began
        with lanebook.Client(server.address, timeout=START_SECONDS) as client:
            # The series code loads after the start, and is no part of a namespace's memory.
            client.create_path("warm", 1, horizon="1h")
            client.create_series("warm", "cells", "int64", length=1)
            client.delete_path("warm", force=True)
        process = psutil.Process(server.pid)
        idle_bytes, began = process.memory_info().rss, time.perf_counter()
        idle_cpu = sum(process.cpu_times()[:2])
        for name in names:
            with lanebook.Client(server.address, namespace=name) as client:
                assert client.free_capacity("link").free_bps == (100 - 3600 // SLOT) * 10**9
        seconds, cpu = time.perf_counter() - began, sum(process.cpu_times()[:2]) - idle_cpu
        return starting + seconds, idle_bytes, process.memory_info().rss, cpu

"""1,000 paths with a million reservations: latency, memory, and the time to restart."""

import time
from collections.abc import Iterator

import grpc
import numpy as np
import psutil

import lanebook
from lanebook.v1 import paths_pb2_grpc
from tests.benchmarks.calls import CAPACITY, SLOT, SLOTS, medians, reads_and_bookings, windows
from tests.benchmarks.harness import Row, best_of
from tests.server import messages as m
from tests.stack import Server, alive, eventually

PATHS = [f"link-{number}" for number in range(1000)]
BATCH = 1000


def rows(scale: int = 1) -> Iterator[Row]:
    count = 10**6 * scale
    with Server("--workers", "0") as large, Server("--workers", "0") as small:
        process = psutil.Process(large.pid)
        memory = [process.memory_info().rss]
        with lanebook.Client(large.address) as client:
            client.create_paths(lanebook.NewPath(name, CAPACITY) for name in PATHS)
            for name in PATHS:
                client.free_capacity(name)  # A calendar is built when it is first used.
            memory.append(process.memory_info().rss)
            for batch in range(count // BATCH):
                starts, ends = map(np.array, windows(BATCH, SLOTS, batch))
                ids = [f"fleet-{batch}-{row}" for row in range(BATCH)]
                answers = client.reserve_bulk(PATHS[batch % len(PATHS)], 1, starts, ends, ids=ids)
                assert answers.accepted.all()
            memory.append(process.memory_info().rss)
        per_slot, per_reservation = np.diff(memory) / [len(PATHS) * SLOTS, count]

        with (
            grpc.insecure_channel(large.address) as full,
            grpc.insecure_channel(small.address) as empty,
        ):
            stub = paths_pb2_grpc.PathServiceStub(empty)
            stub.CreatePath(m.new_path("p", CAPACITY, SLOT, SLOTS * SLOT))
            times = medians(
                *reads_and_bookings(full, PATHS, SLOTS), *reads_and_bookings(empty, ["p"], SLOTS)
            )
        size = f"{len(PATHS):,} paths, {count:,} reservations"
        note = (
            f"{per_slot:.1f} bytes a slot (target: about 8) and "
            f"{per_reservation:.0f} a reservation (target: under 1,000)"
        )
        yield Row(f"One read, {size}", "one empty path", times[0], times[2], note=note)
        yield Row(f"One booking, {size}", "one empty path", times[1], times[3])

        before = profiles(large)
        children = large.descendants()
        large.kill()
        eventually(lambda: not any(map(alive, children)), 60)
        seconds, _ = best_of(1, large.start)
        assert profiles(large) == before
        yield Row(f"Restart after SIGKILL, {size}", "the 30 s allowed", seconds, 30, within=1)


def profiles(server):
    day = int(time.time()) // 86_400 * 86_400 + 2 * 86_400
    with grpc.insecure_channel(server.address) as channel:
        read = paths_pb2_grpc.PathServiceStub(channel).GetFreeCapacity
        return [read(m.free(name, day, day + 300 * 86_400)) for name in PATHS]

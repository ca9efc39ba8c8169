"""Concurrent clients, on one server and on two, driven by h2load so that Python is not the limit.

Each client has a connection and one call in flight. The time in a row is that per call served.
"""

import math
import shutil
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import grpc
import numpy as np
from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import paths_pb2_grpc
from tests.benchmarks import peers
from tests.benchmarks.calls import CAPACITY, SLOT, SLOTS
from tests.benchmarks.empty_server import METHOD, EmptyServer
from tests.benchmarks.harness import Row
from tests.server import messages as m
from tests.stack import Server, Store

RESERVE = "/lanebook.v1.ReservationService/Reserve"
CLIENTS = 1, 16, 64
TURNS = 9
# The most clients on one server must book at 60% of the rate of empty calls.
MOST_TIME = 1.66


def rows(scale: int = 1) -> Iterator[Row]:
    if scale > 1:
        return
    if not shutil.which("h2load"):
        yield Row("Concurrent clients", "empty call", math.nan, math.nan, note=peers.ABSENT)
        return
    with EmptyServer() as floor:
        with Server("--workers", "0") as server:
            yield from book("one server", [server], ["p"], floor)
        with (
            Store() as store,
            Server("--redis-url", store.url) as first,
            Server("--redis-url", store.url) as second,
        ):
            yield from book("two servers, a path each", [first, second], ["p", "q"], floor)
            yield from book("two servers, one path", [first, second], ["r", "r"], floor)


def book(title, servers, paths, floor):
    start = int(time.time()) + 86_400
    with grpc.insecure_channel(servers[0].address) as channel:
        stub = paths_pb2_grpc.PathServiceStub(channel)
        for path in set(paths):
            stub.CreatePath(m.new_path(path, CAPACITY, SLOT, SLOTS * SLOT))
        targets = [
            (server.address, RESERVE, m.fixed(path, 1, start, start + 7200))
            for server, path in zip(servers, paths, strict=True)
        ]
        booked = 0
        for clients in CLIENTS:
            calls = 512 if clients == 1 else 2048
            sides = targets[:clients], [(floor.address, METHOD, Empty())]
            # The two take turns, to meet the same noise.
            turns = [[drive(side, clients, calls) for side in sides] for _ in range(TURNS)]
            (seconds, p99), (empty, empty_p99) = np.median(turns, axis=0).tolist()
            # h2load does not read gRPC's statuses, so the calendar is the witness.
            booked += TURNS * calls
            free = sum(stub.GetFreeCapacity(m.free(path)).free_bps for path in set(paths))
            assert len(set(paths)) * CAPACITY - free == booked
            yield Row(
                f"Durable bookings, {title}, {clients} client{'s' * (clients > 1)}",
                "empty calls on one server",
                seconds,
                empty,
                within=MOST_TIME if (len(servers), clients) == (1, CLIENTS[-1]) else None,
                note=f"{1 / seconds:,.0f}/s, p99 {p99 * 1e3:.1f} ms; "
                f"empty: {1 / empty:,.0f}/s, p99 {empty_p99 * 1e3:.1f} ms",
            )


def drive(targets, clients, calls):
    """Shares the clients among the targets. Returns the seconds per call, and the p99."""
    with tempfile.TemporaryDirectory() as folder:
        runs, logs = [], []
        for index, (address, method, request) in enumerate(targets):
            body, log = Path(folder, f"body{index}"), Path(folder, f"log{index}")
            body.write_bytes(
                struct.pack(">BI", 0, request.ByteSize()) + request.SerializeToString()
            )
            command = ["h2load", f"-n{calls // len(targets)}", f"-c{clients // len(targets)}"]
            command += ["-d", body, "--log-file", log, "-N", "30s", "-H", "te: trailers"]
            command += ["-H", "content-type: application/grpc", f"http://{address}{method}"]
            runs.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            logs.append(log)
        assert [run.wait() for run in runs] == [0] * len(runs)
        # A line has the start, the HTTP status and the duration; times are in microseconds.
        starts, statuses, durations = np.concatenate([np.loadtxt(log) for log in logs]).T
    assert (statuses == 200).sum() == calls
    elapsed = (starts + durations).max() - starts.min()
    return elapsed / calls / 1e6, np.percentile(durations, 99) / 1e6

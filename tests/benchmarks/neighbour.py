"""Books again and again on its own path, from its own process, and times each booking."""

import json
import select
import subprocess
import sys
import time
from contextlib import contextmanager

import grpc
import psutil

from lanebook.v1.paths_pb2_grpc import PathServiceStub
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from tests.server import messages as m

PAUSE_SECONDS = 0.002


@contextmanager
def neighbour(server):
    """Yields a function that describes each booking since it was last called.

    A booking is its seconds, and the server's processor time meanwhile, which noise affects less.
    """
    command = [sys.executable, "-m", "tests.benchmarks.neighbour", server.address, str(server.pid)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def times():
            process.stdin.write(b"?")
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        times()
        yield times


def book_until_stopped(address, server):
    channel = grpc.insecure_channel(address)
    PathServiceStub(channel).CreatePath(m.new_path("neighbour", 10**15, 300, 86400))
    reserve, request = ReservationServiceStub(channel).Reserve, m.flexible("neighbour", 1, 300)
    times = []
    while True:
        used, began = sum(server.cpu_times()[:2]), time.perf_counter()
        assert reserve(request).HasField("reservation")
        times.append((time.perf_counter() - began, sum(server.cpu_times()[:2]) - used))
        if select.select([sys.stdin], [], [], PAUSE_SECONDS)[0]:
            if not sys.stdin.buffer.read1(1):
                return
            print(json.dumps(times), flush=True)
            times = []


if __name__ == "__main__":
    book_until_stopped(sys.argv[1], psutil.Process(int(sys.argv[2])))

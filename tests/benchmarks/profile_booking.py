"""Where one durable booking's time goes: `python -m tests.benchmarks.profile_booking`.

A real server reads the clock as a booking enters and leaves three functions. A profiler would
mislead here, since most of the time is spent waiting, or running on caches that a wait has cooled.
"""

import sys
from time import perf_counter

import grpc
import numpy as np

from lanebook.v1 import paths_pb2_grpc
from lanebook_server import main
from lanebook_server.api import reservations
from lanebook_server.journal.scripts import JournalScripts
from lanebook_server.process.embedded.folder import running_store_url
from tests.benchmarks import calls
from tests.benchmarks.empty_server import EmptyServer
from tests.benchmarks.harness import WITH_BENCHMARKS
from tests.server import messages as m
from tests.stack import Server

BOOKINGS = calls.TURNS * calls.CALLS_A_TURN
MARKED = (
    (reservations.ReservationServicer, "Reserve"),
    (reservations, "admit"),
    (JournalScripts, "commit"),
)
STAGES = (
    "gRPC, to the server",
    "Checking the fields, and joining a round",
    "Deciding",
    "Writing the journal entry",
    "The store: a round trip, the script and its fsync",
    "Confirming",
    "gRPC, back to the client",
)


def serve():
    marks = []

    def marked(function):
        async def awaiting(*arguments, **named):
            marks.append(perf_counter())
            result = await function(*arguments, **named)
            marks.append(perf_counter())
            # The first two are of the commit that creates the path.
            if len(marks) == 2 + 2 * len(MARKED) * BOOKINGS:
                np.save("marks.npy", marks[2:])
            return result

        return awaiting

    for owner, name in MARKED:
        setattr(owner, name, marked(getattr(owner, name)))
    main.main()


def profile():
    server = Server("--workers", "0", env=WITH_BENCHMARKS)
    server.command[2] = "tests.benchmarks.profile_booking"
    with (
        server,
        EmptyServer(running_store_url(server.data_dir)) as floor,
        grpc.insecure_channel(floor.address) as bare,
        grpc.insecure_channel(server.address) as channel,
    ):
        path = m.new_path("p", calls.CAPACITY, calls.SLOT, calls.SLOTS * calls.SLOT)
        paths_pb2_grpc.PathServiceStub(channel).CreatePath(path)
        _, (reserve, requests) = calls.reads_and_bookings(channel, ["p"], calls.SLOTS)
        ends = []

        def book(request):
            began = perf_counter()
            reserve(request)
            ends.append((began, perf_counter()))

        empty, write, whole = calls.medians(*floor.works(bare, BOOKINGS), (book, requests))
        marks = np.load(server.folder / "marks.npy").reshape(BOOKINGS, -1)
    # Both processes read the machine's one monotonic clock.
    sent, answered = np.transpose(ends)
    stages = np.median(np.diff(np.column_stack([sent, marks, answered])), axis=0)
    print("| Stage | Median | In empty calls |\n|---|---:|---:|")
    totals = [("The whole booking", whole), ("An empty call with one synced SET", write)]
    for stage, seconds in [*zip(STAGES, stages, strict=True), *totals]:
        print(f"| {stage} | {seconds * 1e6:,.0f} µs | {seconds / empty:.2f} |")


if __name__ == "__main__":
    serve() if sys.argv[1:] else profile()

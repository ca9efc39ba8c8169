"""What moving costs, and how many more volumes it admits.

The day of jobs is made up, with sizes that span six orders of magnitude. To use a real one, set
LANEBOOK_BENCH_JOBS to a CSV file with the columns arrival_s and bytes.
"""

import csv
import os
import random
import time
from collections.abc import Iterator
from pathlib import Path

import grpc

from lanebook.v1 import paths_pb2_grpc, reservations_pb2_grpc
from lanebook.v1 import reservations_pb2 as pb
from tests.benchmarks.calls import SLOT, medians
from tests.benchmarks.harness import Row
from tests.server import messages as m
from tests.stack import Server

GBPS, HOUR, DAY = 10**9, 3600, 86_400


def day_of_jobs():
    """Returns each job's arrival, in seconds, and its bytes."""
    if file := os.environ.get("LANEBOOK_BENCH_JOBS"):
        rows = csv.DictReader(Path(file).read_text().splitlines())
        return [(int(row["arrival_s"]), int(row["bytes"])) for row in rows if int(row["bytes"])]
    rng = random.Random(0)
    return sorted((rng.randrange(DAY), int(10 ** rng.triangular(6, 12, 6))) for _ in range(5000))


def refusals(channel, start, load, movable):
    """Books the jobs in order of arrival. Returns the time, and the shares refused.

    A job's deadline allows it 1.5, 4 or 12 times what it would need alone, and 10 minutes, an hour
    or 6 hours more.
    """
    jobs, rng, name = day_of_jobs(), random.Random(1), f"jobs-{load}-{movable}"
    total = sum(size for _, size in jobs)
    capacity = round(8 * total / DAY / load)
    paths_pb2_grpc.PathServiceStub(channel).CreatePath(m.new_path(name, capacity, SLOT, 8 * DAY))
    requests = []
    for arrival, size in jobs:
        factor, slack = rng.choice([(1.5, 600), (4, HOUR), (12, 6 * HOUR)])
        deadline = start + arrival + int(factor * 8 * size / capacity) + slack
        requests.append(m.volume(name, size, 0, start + arrival, deadline, movable=movable))
    began = time.perf_counter()
    answers = reservations_pb2_grpc.ReservationServiceStub(channel).StreamReserve(iter(requests))
    outcomes = [answer.response.WhichOneof("outcome") for answer in answers]
    assert None not in outcomes
    refused = [
        size for (_, size), outcome in zip(jobs, outcomes, strict=True) if outcome == "refusal"
    ]
    return time.perf_counter() - began, len(refused) / len(jobs), sum(refused) / total


def moving(channel, start, count):
    """Fills a path with movable volumes, and then books urgent ones where it is full."""
    rng, hours = random.Random(2), count // 4
    paths, stub = (
        paths_pb2_grpc.PathServiceStub(channel),
        reservations_pb2_grpc.ReservationServiceStub(channel),
    )
    for name in "full", "idle":
        paths.CreatePath(m.new_path(name, 100 * GBPS, SLOT, 365 * DAY))
    patient, mean_size = [], 100 * GBPS * HOUR // 8 * hours // count
    for index in range(count):
        earliest = start + index * hours * HOUR // count
        window = earliest, earliest + rng.randint(12, 48) * HOUR
        size = int(mean_size * rng.uniform(0.4, 1.4))
        patient.append(m.volume("full", size, rng.choice([0, 40 * GBPS]), *window, movable=True))
    answers = stub.BatchReserve(pb.BatchReserveRequest(requests=patient)).responses
    assert all(answer.HasField("reservation") for answer in answers)

    urgent, plain, moves = [], [], []
    while len(urgent) < 80:
        earliest = start + rng.randrange(hours) * HOUR
        request = m.volume("full", mean_size // 10, 0, earliest, earliest + 2 * SLOT, dry_run=True)
        if stub.Reserve(request).impacts and all(r.volume != request.volume for r in urgent):
            request.dry_run = False
            urgent.append(request)
            plain += [m.fixed("idle", 1, earliest, earliest + HOUR)] * 5
    times = medians(
        (lambda r: moves.append(len(stub.Reserve(r).impacts)), urgent), (stub.Reserve, plain)
    )
    assert sum(map(bool, moves)) > 0.75 * len(moves)
    return *times, sum(moves) / len(moves)


def rows(scale: int = 1) -> Iterator[Row]:
    start = (int(time.time()) // HOUR + 2) * HOUR
    with Server("--workers", "0") as server, grpc.insecure_channel(server.address) as channel:
        seconds, plain, moves = moving(channel, start, 1000 * scale)
        work = f"A volume that fits only by moving others, among {1000 * scale:,}, median"
        yield Row(
            work,
            "one durable booking",
            seconds,
            plain,
            within=20,
            note=f"{moves:.1f} move on average",
        )
        for load in (0.7, 0.9, 1.1) if scale == 1 else ():
            frozen, movable = (refusals(channel, start, load, flag) for flag in (False, True))
            note = "refused: {:.1%} of jobs and {:.1%} of bytes, against {:.1%} and {:.1%}"
            note = note.format(*movable[1:], *frozen[1:])
            yield Row(
                f"A day of movable jobs at {load:.0%} load",
                "the same, frozen",
                movable[0],
                frozen[0],
                note=note,
            )

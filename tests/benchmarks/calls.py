"""Times single calls through the generated stubs."""

import statistics
import time

import numpy as np

from lanebook.v1 import paths_pb2_grpc, reservations_pb2_grpc
from tests.server import messages as m

SLOT, SLOTS = 300, 105_120
CAPACITY = 10**15
TURNS, CALLS_A_TURN = 40, 50


def medians(*works):
    """Each work is a stub's method and its requests. They take turns, to meet the same noise."""
    times = [[] for _ in works]
    for turn in range(TURNS):
        for (method, requests), taken in zip(works, times, strict=True):
            size = len(requests) // TURNS
            for request in requests[turn * size : (turn + 1) * size]:
                began = time.perf_counter()
                method(request)
                taken.append(time.perf_counter() - began)
    return [statistics.median(taken) for taken in times]


def windows(count, slots, seed=0):
    """Returns the starts and ends of random windows of up to a day."""
    random = np.random.default_rng(seed)
    starts = (int(time.time()) // SLOT + random.integers(12, slots - 300, count)) * SLOT
    return starts.tolist(), (starts + random.integers(1, 289, count) * SLOT).tolist()


def reads_and_bookings(channel, paths, slots):
    """Returns the two works for `medians`, each spread over the paths."""
    spans = list(enumerate(zip(*windows(TURNS * CALLS_A_TURN, slots), strict=True)))
    reads = [m.free(paths[row % len(paths)], *span) for row, span in spans]
    bookings = [m.fixed(paths[row % len(paths)], 1, *span, f"call-{row}") for row, span in spans]
    return (
        (paths_pb2_grpc.PathServiceStub(channel).GetFreeCapacity, reads),
        (reservations_pb2_grpc.ReservationServiceStub(channel).Reserve, bookings),
    )

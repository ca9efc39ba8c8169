"""A read as JSON over HTTP, against the same read over gRPC. Both connections stay open."""

import json
from contextlib import closing
from http.client import HTTPConnection

import grpc
from google.protobuf.json_format import MessageToDict

from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1.paths_pb2_grpc import PathServiceStub
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from tests.benchmarks.calls import CALLS_A_TURN, CAPACITY, SLOT, SLOTS, TURNS, medians, windows
from tests.benchmarks.harness import Row
from tests.server import messages as m
from tests.stack import Server

HEADERS = {"content-type": "application/json"}


def compare(http, stub, method, request, calls):
    url = f"/lanebook.v1.{type(stub).__name__.removesuffix('Stub')}/{method}"

    def post(body):
        http.request("POST", url, json.dumps(body).encode(), HEADERS)
        return json.loads(http.getresponse().read())

    body, rpc = MessageToDict(request), getattr(stub, method)
    assert post(body) == MessageToDict(rpc(request))
    return medians((post, [body] * calls), (rpc, [request] * calls))


def rows(scale=1):
    with (
        Server("--workers", 0, "--http-listen", "127.0.0.1:0") as server,
        grpc.insecure_channel(server.address) as channel,
        closing(HTTPConnection(server.web.removeprefix("http://"))) as http,
    ):
        paths, bookings = PathServiceStub(channel), ReservationServiceStub(channel)
        paths.CreatePath(m.new_path("p", CAPACITY, SLOT, SLOTS * SLOT))
        spans = list(zip(*windows(1000 * scale, SLOTS), strict=True))
        bookings.BulkReserve(m.bulk([(f"r{n}", "p", 1, *span) for n, span in enumerate(spans)]))
        calls, page = TURNS * CALLS_A_TURN, pb.ListReservationsRequest(page_size=100 * scale)
        for what, *read in [
            ("free capacity", paths, "GetFreeCapacity", m.free("p", *spans[0]), calls),
            ("one reservation", bookings, "GetReservation", m.about("Get", "r0"), calls),
            (f"{page.page_size:,} reservations", bookings, "ListReservations", page, calls // 20),
        ]:
            work = f"An HTTP JSON read of {what}, median"
            yield Row(work, "the same over gRPC", *compare(http, *read), within=2)

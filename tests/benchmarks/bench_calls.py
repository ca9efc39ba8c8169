"""One read and one durable booking, against an empty call on the same stack."""

from collections.abc import Iterator

import grpc

from lanebook.v1 import paths_pb2_grpc, reservations_pb2_grpc
from lanebook_server.process.embedded.folder import running_store_url
from tests.benchmarks.calls import CAPACITY, SLOT, SLOTS, medians, reads_and_bookings
from tests.benchmarks.empty_server import EmptyServer
from tests.benchmarks.harness import Row
from tests.server import messages as m
from tests.stack import Server, Store


def rows(scale: int = 1) -> Iterator[Row]:
    with Server("--workers", "0") as server:
        url = running_store_url(server.data_dir)
        yield from compare(server, url, SLOTS * scale, "embedded store", 1.25, 1.25)
    with Store() as store, Server("--redis-url", store.url) as server:
        yield from compare(server, store.url, SLOTS * scale, "shared store", None, None)


def compare(server, url, slots, store, read_target, booking_target):
    with (
        EmptyServer(url) as floor,
        grpc.insecure_channel(floor.address) as bare,
        grpc.insecure_channel(server.address) as channel,
    ):
        path = m.new_path("p", CAPACITY, SLOT, slots * SLOT)
        paths_pb2_grpc.PathServiceStub(channel).CreatePath(path)
        reads, bookings = reads_and_bookings(channel, ["p"], slots)
        floors = floor.works(bare, len(reads[1]))
        empty, write, read, booking = medians(*floors, reads, bookings)

        windows = [m.times(request.fixed) for request in bookings[1]]
        get = reservations_pb2_grpc.ReservationServiceStub(channel).GetReservation
        for row, (start, end) in list(enumerate(windows))[::100]:
            assert m.times(get(m.about("Get", f"call-{row}"))) == (start, end)
            load = sum(first <= start < last for first, last in windows)
            assert reads[0](m.free("p", start, start + SLOT)).free_bps == CAPACITY - load
    where = f"{slots:,} slots, {store}, median"
    yield Row(f"One read of free capacity, {where}", "empty call", read, empty, within=read_target)
    baseline, note = "empty call with one synced SET", f"{booking / empty:.2f}× an empty call"
    yield Row(
        f"One durable booking, {where}", baseline, booking, write, within=booking_target, note=note
    )

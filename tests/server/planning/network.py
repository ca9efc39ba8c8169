"""A bare client that can also set up paths and bookings for a plan to meet."""

import time
import uuid

from lanebook.v1 import paths_pb2, paths_pb2_grpc, reservations_pb2, reservations_pb2_grpc
from tests.workers.jobs.planner import Planner

RATE = 1_000_003
SLOT = 60
START = (int(time.time()) // SLOT + 120) * SLOT
END = START + 10 * SLOT


class Network(Planner):
    def __init__(self, address):
        super().__init__(address)
        self.paths = paths_pb2_grpc.PathServiceStub(self.channel)
        self.reservations = reservations_pb2_grpc.ReservationServiceStub(self.channel)

    def path(self, rate=RATE, slot=SLOT):
        path = {"capacity_bps": rate, "slot_duration": {"seconds": slot}}
        path["horizon"] = {"seconds": 86400}
        request = paths_pb2.CreatePathRequest(path_id=uuid.uuid4().hex, path=path)
        return self.paths.CreatePath(request).name

    def book(self, path, rate, start=START, end=START + SLOT):
        fixed = {"rate_bps": rate, "start_time": {"seconds": start}, "end_time": {"seconds": end}}
        request = reservations_pb2.ReserveRequest(paths=[path], fixed=fixed)
        return self.reservations.Reserve(request).reservation.name

    def release(self, name):
        self.reservations.CancelReservation(reservations_pb2.CancelReservationRequest(name=name))

    def booked(self, path):
        request = reservations_pb2.ListReservationsRequest(path=path)
        return list(self.reservations.ListReservations(request).reservations)

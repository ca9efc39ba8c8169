"""Short forms over the `call` fixture. Its clock starts at T."""

from lanebook.v1 import reservations_pb2 as pb
from tests.server import messages as m

T = 2_000_000_000
GBPS = 10**9


def book(call, request):
    response = call("Reserve", request)
    assert response.HasField("reservation"), response.refusal.message
    return response.reservation


def free(call, *where):
    return call("GetFreeCapacity", m.free(*where)).free_bps


def steps(reservation):
    return [
        (s.start_time.seconds - T, s.end_time.seconds - T, s.rate_bps) for s in reservation.steps
    ]


def listed(call, *caller, **filters):
    page = call("ListReservations", pb.ListReservationsRequest(**filters), *caller)
    return [reservation.name.removeprefix("reservations/") for reservation in page.reservations]

"""Short forms over the `call` fixture. Its clock starts at T."""

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from tests.server import messages as m
from tests.server.booking.model import ticks

T = 2_000_000_000
GBPS = 10**9


def book(call, request, *caller):
    response = call("Reserve", request, *caller)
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


def get(call, key, *caller):
    return call("GetReservation", m.about("Get", key), *caller)


def profile(reservation):
    """Returns its steps, or its one rate as a step, with times from T."""
    whole = (*(time - T for time in m.times(reservation)), reservation.rate_bps)
    return [step for step in steps(reservation) or [whole] if step[2]]


def dips(reservation):
    return [
        (s.start_time.seconds - T, s.end_time.seconds - T, s.rate_bps) for s in reservation.dips
    ]


def impacts(response):
    kinds = {
        number: name.removeprefix("IMPACT_KIND_") for name, number in paths_pb2.ImpactKind.items()
    }
    return [(i.reservation.removeprefix("reservations/"), kinds[i.kind]) for i in response.impacts]


def ids(paths):
    return [name.removeprefix("paths/") for name in paths]


def by_tick(steps):
    return {tick: s.rate_bps for s in steps for tick in ticks(*m.times(s)) if s.rate_bps}


def rates_of(reservation):
    return by_tick(reservation.steps or [reservation])

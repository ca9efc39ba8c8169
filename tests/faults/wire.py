"""Bare stubs, which retry nothing, and how their messages read as the history's data."""

import grpc
from google.longrunning import operations_pb2, operations_pb2_grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lanebook.v1 import (
    paths_pb2,
    paths_pb2_grpc,
    plans_pb2,
    plans_pb2_grpc,
    reservations_pb2_grpc,
    series_pb2,
    series_pb2_grpc,
)
from lanebook.v1 import reservations_pb2 as pb
from tests.faults.history import SLOT, Booking, Event, Job, Step, Stored
from tests.server import messages as m

# Far more than a server takes to give up on its store.
DEADLINE = 30

_OPTIONS = [
    ("grpc.enable_retries", 0),
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 100),
]


class Stubs:
    """`stubs.GetPath(request)` calls whichever service has that method."""

    def __init__(self, address):
        self.channel = grpc.insecure_channel(address, _OPTIONS)
        for service in (
            paths_pb2_grpc.PathServiceStub,
            reservations_pb2_grpc.ReservationServiceStub,
            series_pb2_grpc.SeriesServiceStub,
            plans_pb2_grpc.PlanServiceStub,
            operations_pb2_grpc.OperationsStub,
        ):
            vars(self).update(vars(service(self.channel)))
        self._check = health_pb2_grpc.HealthStub(self.channel).Check

    def health(self):
        try:
            status = self._check(health_pb2.HealthCheckRequest(), DEADLINE).status
        except grpc.RpcError as error:
            return error.code().name
        return health_pb2.HealthCheckResponse.ServingStatus.Name(status)

    def revision(self):
        return self.ListReservations(pb.ListReservationsRequest(page_size=1), DEADLINE).revision

    def job(self, name):
        return _job(self.GetOperation(operations_pb2.GetOperationRequest(name=name), DEADLINE))

    def jobs(self, which=""):
        pages = _pages(self.ListOperations, operations_pb2.ListOperationsRequest(filter=which))
        return {operation.name: _job(operation) for page in pages for operation in page.operations}

    def stored(self, history, slots, job_names):
        stored = Stored({}, {}, {}, [], {n: j for n, j in self.jobs().items() if n in job_names})
        for path in history.paths:
            name = f"paths/{path}"
            pages = _pages(self.ListReservations, pb.ListReservationsRequest(path=name))
            stored.bookings[path] = {
                bare(one.name): booking(one) for page in pages for one in page.reservations
            }
            span = Step(history.origin, history.origin + slots * SLOT, 0)
            request = paths_pb2.GetCapacityProfileRequest(
                name=name, start_time=m.seconds(span.start), end_time=m.seconds(span.end)
            )
            profile = self.GetCapacityProfile(request, DEADLINE)
            stored.capacity[path] = _by_slot(profile.start_seconds, profile.capacity_bps, span)
            stored.free[path] = _by_slot(profile.start_seconds, profile.free_bps, span)
        request = series_pb2.ReadSeriesRequest(name=series_name(history))
        stored.cells += self.ReadSeries(request, DEADLINE).values.int64_values
        return stored


def series_name(history):
    return f"paths/{history.paths[0]}/series/counts"


def bare(name):
    return name.partition("/")[2]


def booking(message):
    steps = tuple(Step(*m.times(step), step.rate_bps) for step in message.steps or [message])
    paths = tuple(map(bare, message.paths))
    return Booking(m.state(message), paths, steps, message.labels.get("mark", ""))


def event(message):
    kind = pb.EventType.Name(message.type).removeprefix("EVENT_TYPE_")
    if message.HasField("reservation"):
        return Event(kind, bare(message.reservation.name), booking(message.reservation))
    path = message.path
    changes = [(change.start_time.seconds, change.capacity_bps) for change in path.capacity_changes]
    return Event(kind, bare(path.name), [(0, path.capacity_bps), *changes])


def _job(operation):
    metadata = plans_pb2.JobMetadata.FromString(operation.metadata.value)
    profit, cost, total = plans_pb2.ProfitPlan(), plans_pb2.CostPlan(), None
    if operation.response.Unpack(profit):
        total = profit.total_profit
    elif operation.response.Unpack(cost):
        total = cost.total_cost
    state = plans_pb2.JobState.Name(metadata.state).removeprefix("JOB_STATE_")
    return Job(state, metadata.attempts, total)


def _pages(method, request):
    while True:
        yield (page := method(request, DEADLINE))
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def _by_slot(starts, rates, span):
    steps = map(Step, starts, [*starts[1:], span.end], rates)
    return {slot: step.rate for step in steps for slot in step.slots}

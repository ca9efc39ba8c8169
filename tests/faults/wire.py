"""Bare stubs, which retry nothing, and how their messages read as the history's data."""

import copy
from functools import partial

import grpc
from google.longrunning import operations_pb2, operations_pb2_grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lanebook.v1 import (
    namespaces_pb2_grpc,
    outages_pb2,
    outages_pb2_grpc,
    paths_pb2,
    paths_pb2_grpc,
    plans_pb2,
    plans_pb2_grpc,
    quotas_pb2_grpc,
    recurrences_pb2_grpc,
    reservations_pb2_grpc,
    series_pb2,
    series_pb2_grpc,
)
from lanebook.v1 import reservations_pb2 as pb
from tests.faults.history import DAY, SLOT, Booking, Event, Job, Outage, Step, Stored, Timetable
from tests.server import messages as m

# Far more than a server takes to give up on its store.
DEADLINE = 30
# Timetables and recurrences are given in a zone that has no clock changes.
ZONE, ZONE_OFFSET = "Asia/Kolkata", 19_800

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
        self._methods, self._metadata = {}, {}
        for service in (
            paths_pb2_grpc.PathServiceStub,
            reservations_pb2_grpc.ReservationServiceStub,
            outages_pb2_grpc.OutageServiceStub,
            recurrences_pb2_grpc.RecurrenceServiceStub,
            quotas_pb2_grpc.QuotaServiceStub,
            namespaces_pb2_grpc.NamespaceServiceStub,
            series_pb2_grpc.SeriesServiceStub,
            plans_pb2_grpc.PlanServiceStub,
            operations_pb2_grpc.OperationsStub,
        ):
            self._methods |= vars(service(self.channel))
        vars(self).update(self._methods)
        self._check = health_pb2_grpc.HealthStub(self.channel).Check

    def with_token(self, token):
        return self._sending("authorization", f"Bearer {token}")

    def within(self, namespace):
        return self._sending("lanebook-namespace", namespace)

    def _sending(self, key, value):
        other = copy.copy(self)
        other._metadata = self._metadata | {key: value}
        for name, method in self._methods.items():
            setattr(other, name, partial(method, metadata=tuple(other._metadata.items())))
        return other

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

    def bookings(self, path):
        pages = _pages(self.ListReservations, pb.ListReservationsRequest(path=f"paths/{path}"))
        return {bare(one.name): booking(one) for page in pages for one in page.reservations}

    def stored(self, history, slots, job_names):
        stored = Stored({}, {}, {}, [], {n: j for n, j in self.jobs().items() if n in job_names})
        for path in history.paths:
            name = f"paths/{path}"
            stored.bookings[path] = self.bookings(path)
            span = Step(history.origin, history.origin + slots * SLOT, 0)
            request = paths_pb2.GetCapacityProfileRequest(
                name=name, start_time=m.seconds(span.start), end_time=m.seconds(span.end)
            )
            profile = self.GetCapacityProfile(request, DEADLINE)
            stored.capacity[path] = _by_slot(profile.start_seconds, profile.capacity_bps, span)
            stored.free[path] = _by_slot(profile.start_seconds, profile.free_bps, span)
            pages = _pages(self.ListOutages, outages_pb2.ListOutagesRequest(path=name))
            stored.outages |= {_outage(one) for page in pages for one in page.outages}
        stored.rolled |= self.bookings(history.rolling_path)
        stored.twins |= self.within(history.name).bookings(history.paths[0]).keys()
        request = series_pb2.ReadSeriesRequest(name=series_name(history))
        stored.cells += self.ReadSeries(request, DEADLINE).values.int64_values
        return stored


def series_name(history):
    return f"paths/{history.paths[0]}/series/counts"


def bare(name):
    return name.partition("/")[2]


def booking(message):
    steps, paths = _steps(message.steps or [message]), tuple(map(bare, message.paths))
    mark, dips = message.labels.get("mark", ""), _steps(message.dips)
    return Booking(m.state(message), paths, steps, mark, dips, message.short_bytes)


def _steps(messages):
    return tuple(Step(*m.times(step), step.rate_bps) for step in messages if step.rate_bps)


def _outage(message):
    step = Step(*m.times(message), message.capacity_bps)
    return Outage(bare(message.name), tuple(sorted(map(bare, message.paths))), step)


def events(response):
    refused = (Event("REFUSED", each.reservation_id, None) for each in response.refused_occurrences)
    return [*map(event, response.events), *refused]


def event(message):
    kind = pb.EventType.Name(message.type).removeprefix("EVENT_TYPE_")
    if message.HasField("reservation"):
        return Event(kind, bare(message.reservation.name), booking(message.reservation))
    path = message.path
    timetable = _timetable(path.timetable) if path.HasField("timetable") else None
    changes = [
        (change.start_time.seconds, timetable if change.follows_timetable else change.capacity_bps)
        for change in path.capacity_changes
    ]
    return Event(kind, bare(path.name), [(0, timetable or path.capacity_bps), *changes])


def _timetable(message):
    (span,) = message.spans
    start, length = span.start_seconds - ZONE_OFFSET, (span.end_seconds - span.start_seconds) % DAY
    return Timetable(Step(start, start + length, span.capacity_bps), message.otherwise_bps)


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

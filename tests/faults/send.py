"""Sends each kind of ask to a server, and yields the reply to each of its records."""

from datetime import UTC, datetime

from google.longrunning import operations_pb2
from google.rpc import code_pb2

from lanebook.v1 import outages_pb2, paths_pb2, recurrences_pb2, series_pb2
from lanebook.v1 import reservations_pb2 as pb
from tests.faults import wire
from tests.faults.history import DAY, SLOT, Book, Booking, Reply, Step
from tests.server import messages as m

# From one occurrence of a recurrence to the next.
REPEAT_SECONDS = 4 * SLOT


def occurrence_id(key, start):
    local = datetime.fromtimestamp(start + wire.ZONE_OFFSET, UTC)
    return f"{key}-{local:%Y%m%dT%H%M}" + f"{local:%S}" * bool(local.second)


def node(key, number):
    """Names a node of the round that a key belongs to."""
    return f"{key.partition('.')[0]}/{number}"


def _request(ask):
    start, end, rate = ask.step
    more = {"movable": ask.movable, "priority": ask.priority, "preempt": ask.preempt}
    if ask.ends:
        source, target = (node(ask.key, number) for number in ask.ends)
        more |= {"ends": {"from_node": source, "to_node": target}, "mode": None}
    if ask.demand == "volume":
        size = -(-rate * ask.length * SLOT // 8)
        request = m.volume(ask.paths, size, rate * ask.movable, start, end, ask.key, **more)
    elif ask.demand == "flexible":
        request = m.flexible(ask.paths, rate, ask.length * SLOT, start, end, ask.key, **more)
    elif ask.demand == "stepped":
        steps = [(start, start + SLOT, rate), (start + SLOT, end, rate // 2)]
        request = m.reserve(ask.paths, ask.key, **more)
        for first, last, value in steps:
            request.stepped.steps.add(
                start_time=m.seconds(first), end_time=m.seconds(last), rate_bps=value
            )
    else:
        request = m.fixed(ask.paths, rate, start, end, ask.key, **more)
    if ask.hold:
        request.hold_duration.FromMilliseconds(round(ask.hold * 1000))
    return request


def _decision(response):
    if response.HasField("refusal"):
        return Reply("REFUSED")
    return Reply("OK", wire.booking(response.reservation), response.replayed)


def one(asks, server, deadline):
    yield _decision(server.Reserve(_request(*asks), deadline))


def batch(asks, server, deadline, all_or_nothing=False):
    request = pb.BatchReserveRequest(requests=map(_request, asks), all_or_nothing=all_or_nothing)
    yield from map(_decision, server.BatchReserve(request, deadline).responses)


def stream(asks, server, deadline):
    for answer in server.StreamReserve(map(_request, asks), deadline):
        failed = answer.HasField("error")
        yield Reply(code_pb2.Code.Name(answer.error.code)) if failed else _decision(answer.response)


def bulk(asks, server, deadline):
    rows = [(ask.key, *ask.paths, ask.step.rate, ask.step.start, ask.step.end) for ask in asks]
    response = server.BulkReserve(m.bulk(rows), deadline)
    for row, ask in enumerate(asks):
        if not response.states[row]:
            yield Reply("REFUSED")
            continue
        state = pb.ReservationState.Name(response.states[row]).removeprefix("RESERVATION_STATE_")
        step = Step(response.start_seconds[row], response.end_seconds[row], ask.step.rate)
        yield Reply("OK", Booking(state, ask.paths, (step,)), response.replayed[row])


def edit(ask, server, deadline):
    if ask.verb == "Modify":
        (start, end, rate), labels = ask.step, {"mark": ask.mark}
        request = m.modify(ask.key, rate, start, end, labels=labels, request_id=ask.mark)
        yield _decision(server.ModifyReservation(request, deadline))
    else:
        method = getattr(server, f"{ask.verb}Reservation")
        yield Reply("OK", wire.booking(method(m.about(ask.verb, ask.key), deadline)))


def extension(ask, server, deadline):
    """Adds a slot. The rate is given too, since an outage may have made steps of it."""
    fields = {"labels": {"mark": ask.mark}, "extend_duration": m.seconds(SLOT)}
    request = m.modify(ask.key, ask.step.rate, request_id=ask.mark, **fields)
    yield _decision(server.ModifyReservation(request, deadline))


def _create_recurrence(key, first, count, server, deadline, **more):
    request = recurrences_pb2.CreateRecurrenceRequest(
        recurrence_id=key,
        rule=f"FREQ=MINUTELY;INTERVAL={REPEAT_SECONDS // 60};COUNT={count}",
        time_zone=wire.ZONE,
        request=_request(first._replace(key="")),
        **more,
    )
    return server.CreateRecurrence(request, deadline)


def _look_up(key, server, deadline):
    return wire.booking(server.GetReservation(m.about("Get", key), deadline))


def recurrence(key, allow_partial, asks, server, deadline):
    """`asks` are its occurrences."""
    reply = _create_recurrence(
        key, asks[0], len(asks), server, deadline, allow_partial=allow_partial
    )
    refusals = {each.reservation_id: each.refusal for each in reply.recurrence.occurrences}
    for ask in asks:
        if not reply.accepted or refusals[ask.key]:
            yield Reply("REFUSED")
        else:
            yield Reply("OK", _look_up(ask.key, server, deadline), reply.replayed)


def end_of_recurrence(key, edits, server, deadline):
    request = recurrences_pb2.CancelRecurrenceRequest(name=f"recurrences/{key}")
    server.CancelRecurrence(request, deadline)
    for ask in edits:
        yield Reply("OK", _look_up(ask.key, server, deadline))


def roll(path, ask, server, deadline):
    start = min(ask.starts.values())
    first = Book("", (path,), Step(start, start + 1, 1))
    reply = _create_recurrence(ask.key, first, len(ask.starts), server, deadline)
    yield Reply("OK" if reply.accepted else "REFUSED")


def twin(history, ask, server, deadline):
    request = m.fixed(history.paths[0], 1, history.origin, history.origin + SLOT, ask.key)
    yield _decision(server.within(history.name).Reserve(request, deadline))


def _resized(response):
    return Reply("OK" if response.accepted else "REFUSED", [*map(wire.bare, response.reservations)])


def resize(ask, server, deadline):
    start, end, rate = ask.step
    request = m.set_capacity(ask.path, rate, start, end, force=ask.force, request_id=ask.key)
    yield _resized(server.SetCapacity(request, deadline))


def schedule(ask, server, deadline):
    (*times, rate), otherwise = ask.timetable
    start, end = ((time + wire.ZONE_OFFSET) % DAY for time in times)
    span = {"start_seconds": start, "end_seconds": end, "capacity_bps": rate}
    request = paths_pb2.SetTimetableRequest(
        name=f"paths/{ask.path}",
        timetable={"spans": [span], "otherwise_bps": otherwise, "time_zone": wire.ZONE},
        force=ask.force,
        request_id=ask.key,
    )
    yield _resized(server.SetTimetable(request, deadline))


def outage(ask, server, deadline):
    start, end, rate = ask.step
    message = outages_pb2.Outage(
        name=f"outages/{ask.key}",
        paths=[f"paths/{path}" for path in ask.paths],
        start_time=m.seconds(start),
        end_time=m.seconds(end),
        capacity_bps=rate,
    )
    request = outages_pb2.CreateOutagesRequest(outages=[message], request_id=ask.key)
    server.CreateOutages(request, deadline)
    yield Reply("OK")


def end_of_outage(ask, server, deadline):
    fields = {"name": f"outages/{ask.key}", "request_id": f"end-{ask.key}"}
    server.DeleteOutage(outages_pb2.DeleteOutageRequest(**fields), deadline)
    yield Reply("OK")


def advance(ask, server, deadline):
    request = pb.AdvanceReservationsRequest(path=f"paths/{ask.path}", request_id=ask.key)
    server.AdvanceReservations(request, deadline)
    yield Reply("OK")


def additions(name, asks, server, deadline):
    fields = {"name": name, "request_id": asks[0].key}
    cells = [ask.cell for ask in asks]
    if len(asks) == 1:
        fields |= {"op": "SERIES_OP_ADD", "start": cells[0], "int64_value": 1}
        server.ApplyOperation(series_pb2.ApplyOperationRequest(**fields), deadline)
    else:
        fields |= {
            "ops": ["SERIES_OP_ADD"] * len(asks),
            "values": {"int64_values": [1] * len(asks)},
        }
        fields |= {"starts": cells, "ends": [cell + 1 for cell in cells]}
        server.BatchApplyOperations(series_pb2.BatchApplyOperationsRequest(**fields), deadline)
    yield from [Reply("OK")] * len(asks)


def submit(request, server, deadline):
    method = getattr(server, request.DESCRIPTOR.name.removesuffix("Request"))
    yield Reply("OK", method(request, deadline).name)


def stop(name, server, deadline):
    server.CancelOperation(operations_pb2.CancelOperationRequest(name=name), deadline)
    yield Reply("OK")

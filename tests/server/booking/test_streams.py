"""The two streaming calls, through a real server."""

import queue
import secrets
import time

import grpc
import pytest
from google.rpc import code_pb2

from lanebook.v1 import paths_pb2, paths_pb2_grpc, reservations_pb2_grpc
from lanebook.v1 import reservations_pb2 as pb
from tests.server import messages as m


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address) as opened:
        yield opened


@pytest.fixture
def paths(channel):
    return paths_pb2_grpc.PathServiceStub(channel)


@pytest.fixture
def stub(channel):
    return reservations_pb2_grpc.ReservationServiceStub(channel)


@pytest.fixture
def path(paths):
    name = secrets.token_hex(4)
    paths.CreatePath(m.new_path(name, capacity=10**6, slot=1, horizon=5000))
    return name


def watch(stub, path="", after=0):
    request = pb.WatchRequest(path=path and f"paths/{path}", after_revision=after)
    stream = stub.Watch(request, timeout=60)
    first = next(stream)
    assert not first.events
    assert first.revision == after or (after == 0 < first.revision)
    return stream


def take(stream, count, only=""):
    """Returns the next events whose resource has `only` in its name, and the revision reached."""
    found = []
    while len(found) < count:
        response = next(stream)
        for event in response.events:
            kind = pb.EventType.Name(event.type).removeprefix("EVENT_TYPE_")
            if only in (event.path.name or event.reservation.name):
                found.append((kind, "path" if event.path.name else m.state(event.reservation)))
    return found, response.revision


def test_a_stream_answers_in_order_and_survives_bad_requests(stub, path):
    start = int(time.time()) + 100
    requests = [m.flexible(path, 10**6, 1, start, key=f"{path}-{row}") for row in range(600)]
    requests[3].flexible.rate_bps = 0
    requests[5].paths[0] = "paths/nowhere"
    requests[7].dry_run = True
    answers = list(stub.StreamReserve(iter(requests), timeout=60))
    assert [answer.reservation_id for answer in answers] == [r.reservation_id for r in requests]
    assert (answers[3].error.code, answers[5].error.code) == (
        code_pb2.INVALID_ARGUMENT,
        code_pb2.NOT_FOUND,
    )
    starts = [
        a.response.reservation.start_time.seconds - start for a in answers if not a.error.code
    ]
    assert starts == [0, 1, 2, 3, 4, 5, *range(5, 597)]


def test_a_stream_answers_before_it_is_closed(stub, path):
    outbox = queue.SimpleQueue()
    answers = stub.StreamReserve(iter(outbox.get, None), timeout=60)
    for _ in range(3):
        outbox.put(m.flexible(path, 1, 10))
        assert next(answers).response.reservation.rate_bps == 1
    outbox.put(None)
    assert list(answers) == []


def test_a_watch_tells_of_what_time_does_and_resumes(stub, paths, path):
    stream = watch(stub, path)
    stub.Reserve(m.flexible(path, 1, 1000, hold=1))
    events, revision = take(stream, 2)
    assert events == [("CREATED", "HELD"), ("UPDATED", "EXPIRED")]
    stream.cancel()

    stub.Reserve(m.flexible(path, 1, 1))
    stream = watch(stub, path, revision)
    assert take(stream, 2)[0] == [("CREATED", "CONFIRMED"), ("UPDATED", "COMPLETED")]
    stub.Reserve(m.flexible(path, 1, 1000))
    paths.SetCapacity(m.set_capacity(path, 5))
    paths.DeletePath(paths_pb2.DeletePathRequest(name=f"paths/{path}", force=True))
    assert take(stream, 4)[0][1:] == [
        ("UPDATED", "path"),
        ("DELETED", "DISPLACED"),
        ("DELETED", "path"),
    ]


def test_a_watch_from_a_list_tells_of_a_route_once(stub, paths, path):
    paths.CreatePath(m.new_path(f"{path}-2"))
    revision = stub.ListReservations(pb.ListReservationsRequest(page_size=1)).revision
    stub.Reserve(m.flexible([path, f"{path}-2"], 1, 500, key=path))
    stub.CancelReservation(m.about("Cancel", path))
    for only_path in "", path, f"{path}-2":
        events, _ = take(watch(stub, only_path, revision), 2, only=path)
        assert events == [("CREATED", "CONFIRMED"), ("UPDATED", "CANCELLED")]


def test_a_reader_that_stalls_holds_up_nobody_and_misses_nothing(server, stub, path):
    with grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0)]) as narrow:
        stalled = watch(reservations_pb2_grpc.ReservationServiceStub(narrow), path)
        brisk = watch(stub, path)
        start = int(time.time()) + 1000
        for part in range(3):
            rows = [(f"{path}-{part}-{row}", path, 1, start, start + 1) for row in range(2500)]
            stub.BulkReserve(m.bulk(rows), timeout=60)
        assert len(take(brisk, 7500)[0]) == 7500
        assert len(take(stalled, 7500)[0]) == 7500


def test_a_revision_that_is_not_kept_is_out_of_range(stub):
    with pytest.raises(grpc.RpcError) as caught:
        watch(stub, after=12345)
    assert caught.value.code() == grpc.StatusCode.OUT_OF_RANGE

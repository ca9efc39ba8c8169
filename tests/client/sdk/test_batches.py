"""A plain batch travels as columns, and its caller cannot tell."""

import pickle
import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import lanebook
from lanebook import Fixed, Flexible, Request
from lanebook.v1 import reservations_pb2 as pb
from tests.client.fixtures import GBPS, HOUR, T0, fixed, unique
from tests.client.relays import Relay


@pytest.fixture
def relay(server):
    """A client whose batches are recorded, and reach the server without `rows` if `released`."""

    def rewrite(request):
        batch = pb.BatchReserveRequest.FromString(request)
        client.batches.append(batch.HasField("rows"))
        if client.released:
            batch.ClearField("rows")
        return batch.SerializeToString()

    with Relay(server.address) as between, lanebook.Client(between.address) as client:
        between.rewrite, client.batches, client.released = rewrite, [], False
        yield client


def random_requests(seed, paths):
    draw = random.Random(seed)
    for _ in range(80):
        rate, length = draw.randint(1, 70) * GBPS, timedelta(minutes=draw.randint(1, 150))
        start = T0 + timedelta(minutes=draw.randrange(300))
        flexible = Flexible(rate, length, earliest=start, deadline=start + length + HOUR)
        demand = draw.choice([Fixed(rate, start, start + length), flexible])
        yield Request(draw.choice(paths), demand, id=unique())


def untimed(answer):
    return replace(answer, created=T0, updated=T0, etag="") if answer else answer


@pytest.mark.parametrize("seed", range(3))
def test_columns_give_the_answers_that_messages_do(relay, client, new_path, seed):
    requests = list(random_requests(seed, [new_path(), new_path()]))
    relay.released = True
    expected = relay.reserve_batch(requests, dry_run=True)
    relay.released = False
    answers = relay.reserve_batch(requests)
    assert relay.batches == [True, False, True]
    assert 10 < sum(map(bool, answers)) < 70
    assert list(map(untimed, answers)) == list(map(untimed, expected))
    booked = list(filter(None, answers))
    assert booked == [client.get_reservation(each) for each in booked]
    assert pickle.loads(pickle.dumps(list(answers))) == list(answers)
    assert (answers[-1], answers[3:9:2]) == (list(answers)[-1], list(answers)[3:9:2])


def test_a_repeat_in_either_form_books_nothing_twice(relay, client, path):
    requests = [Request(path, fixed(40), id=unique()) for _ in range(3)]
    first = client.reserve(path, fixed(40), id=requests[1].id)
    answers = relay.reserve_batch(requests)
    assert [each and each.replayed for each in answers[:2]] == [False, True]
    assert (answers[1], bool(answers[2]), relay.batches) == (first, False, [True])
    assert client.reserve(path, fixed(40), id=requests[0].id).replayed


def test_a_released_server_is_sent_messages(relay, path):
    relay.released = True
    assert list(map(bool, relay.reserve_batch([Request(path, fixed(60))] * 2))) == [True, False]


@pytest.mark.parametrize(
    "change",
    [
        {"labels": {"team": "hep"}},
        {"hold": "5m"},
        {"priority": 2},
        {"demand": Fixed(1, None, T0)},
        {"demand": Fixed(1, T0, T0 + timedelta(minutes=5, microseconds=1))},
        {"demand": Flexible(1, "1h", earliest=T0, deadline=T0 + 3 * HOUR, latest=True)},
        {"demand": Flexible(1, "1h", earliest=T0, deadline=T0 + 3 * HOUR), "movable": True},
    ],
)
def test_what_columns_cannot_say_goes_as_messages(relay, path, change):
    plain = Request(path, fixed(1))
    assert all(relay.reserve_batch([plain, replace(plain, **change)]))
    assert relay.batches == [False]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"demand": fixed(0)}, "requests[1].fixed.rate_bps"),
        ({"demand": fixed(1, 2, 1)}, "requests[1].fixed.end_time"),
        ({"id": "x" * 200}, "requests[1].reservation_id"),
    ],
)
def test_a_fault_is_named_in_the_callers_terms(client, path, change, field):
    plain = Request(path, fixed(1))
    with pytest.raises(lanebook.InvalidArgument) as caught:
        client.reserve_batch([plain, replace(plain, **change)])
    assert caught.value.field == field
    assert not list(client.list_reservations(path))


@pytest.mark.parametrize("durations", [[0, 3600, "1h"], np.array([0, 60, 60], "timedelta64[m]")])
def test_a_bulk_row_with_a_duration_gets_the_earliest_fit(client, path, durations):
    ends = [T0 + HOUR, T0 + 2 * HOUR, T0 + 2 * HOUR]
    bulk = client.reserve_bulk(path, "60Gbps", [T0] * 3, ends, durations=durations)
    assert bulk.accepted.tolist() == [True, True, False]
    assert (bulk.starts.astype(int) - T0.timestamp()).tolist() == [0, 3600, 7200]

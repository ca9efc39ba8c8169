import asyncio
from itertools import islice

import pytest

import lanebook
from lanebook import Request
from tests.client.fixtures import GBPS, HOUR, T0, fixed, unique
from tests.client.relays import Freezer, Relay
from tests.stack import free_port


@pytest.fixture
def relay(server):
    with Relay(server.address) as running, lanebook.Client(running.address) as running.client:
        yield running


def test_a_lost_reply_changes_nothing_twice(relay, client):
    path, lossy = unique(), relay.client
    changes = [
        lambda: lossy.create_path(path, "100Gbps", horizon="10d"),
        lambda: lossy.reserve(path, fixed(1)),
        lambda: lossy.reserve_batch([Request(path, fixed(2))]),
        lambda: lossy.reserve_bulk(path, "4Gbps", [T0], [T0 + HOUR]),
        lambda: lossy.create_series(path, "s", "int64", length=1),
        lambda: lossy.update_series(path, "s", "add", 0, value=1),
        lambda: lossy.apply_series(path, "s", "add", [0], [1], [2]),
    ]
    for change in changes:
        relay.lose_after()
        change()
    assert len(relay.methods) == 2 * len(changes)
    assert client.free_capacity(path).free_bps == 93 * GBPS
    assert client.read_series(path, "s").tolist() == [3]


def test_a_delete_whose_reply_was_lost_succeeds(relay, client, path):
    relay.lose_after()
    relay.client.delete_path(path)
    assert relay.methods == ["DeletePath"] * 2
    with pytest.raises(lanebook.NotFound):
        client.get_path(path)


def test_a_delete_that_never_left_does_not_excuse_a_missing_path(server):
    with lanebook.Client([f"127.0.0.1:{free_port()}", server.address]) as failing_over:
        with pytest.raises(lanebook.NotFound):
            failing_over.delete_path(unique())
        assert failing_over.revision() >= 0


def test_other_errors_are_not_retried(relay):
    with pytest.raises(lanebook.NotFound):
        relay.client.get_path(unique())
    assert relay.methods == ["GetPath"]


def test_no_server_at_all():
    address = f"127.0.0.1:{free_port()}"
    with lanebook.Client(address, retries=0) as alone:
        with pytest.raises(lanebook.Unreachable, match=address) as raised:
            alone.get_path("a")
        assert raised.value.reason == "NO_SERVER"
        with pytest.raises(lanebook.Unreachable):
            next(alone.watch())
        with pytest.raises(lanebook.Unreachable):
            list(alone.reserve_stream([Request("a", fixed(1))]))


def test_a_frozen_server_is_passed_over(server, path):
    with Freezer(server.address) as first, lanebook.Client([first.address, server.address]) as both:
        both.get_path(path)
        first.frozen.set()
        assert both.with_timeout(4).reserve(path, fixed(100))


def test_a_frozen_server_alone_meets_the_deadline(server, path):
    with Freezer(server.address) as only, lanebook.Client(only.address) as alone:
        alone.get_path(path)
        only.frozen.set()
        with pytest.raises(lanebook.DeadlineExceeded):
            alone.with_timeout(0.2).get_path(path)


def test_a_watch_resumes_with_no_gap_and_no_repeat(relay, client, path):
    revision = client.revision()
    first = client.reserve(path, fixed(1))
    # This commit takes two messages, and the second is lost.
    bulk = client.reserve_bulk(path, 1, [T0] * 1200, T0 + HOUR)
    last = client.reserve(path, fixed(1))
    relay.lose_after(3)
    events = islice(relay.client.watch(path, after_revision=revision), 1202)
    assert [event.resource.id for event in events] == [first.id, *bulk.ids, last.id]
    assert relay.methods == ["Watch"] * 2


@pytest.mark.parametrize("blocking", [True, False])
def test_a_broken_stream_answers_each_request_once(relay, client, path, blocking):
    requests = [Request(path, lanebook.Fixed(rate, T0, T0 + HOUR)) for rate in range(1, 1101)]

    async def with_asyncio():
        async with lanebook.AsyncClient(relay.address) as other:
            return [answer async for answer in other.reserve_stream(requests)]

    relay.lose_after(20)
    answers = relay.client.reserve_stream(requests) if blocking else asyncio.run(with_asyncio())
    assert [answer.rate_bps for answer in answers] == list(range(1, 1101))
    assert relay.methods == ["StreamReserve"] * 2
    assert client.free_capacity(path).free_bps == 100 * GBPS - sum(range(1101))


@pytest.mark.parametrize("address", ["lanebook.invalid:1", "127.0.0.1,localhost.invalid"])
def test_a_token_is_not_sent_beyond_loopback_in_the_clear(address):
    """No call is made, so nothing connects."""
    with pytest.raises(lanebook.InvalidArgument, match="unencrypted") as raised:
        lanebook.Client(address, token="secret")
    assert raised.value.reason == "PLAINTEXT_TOKEN"
    lanebook.Client(address, token="secret", tls=True).close()
    lanebook.Client(address, token="secret", allow_plaintext_token=True).close()
    lanebook.Client("localhost:1,[::1]:1,127.0.0.2", token="secret").close()


@pytest.mark.parametrize("address", ["", "http://localhost:1", "localhost:99999", "local host"])
def test_a_malformed_address(address):
    with pytest.raises(lanebook.InvalidArgument, match="address"):
        lanebook.Client(address)

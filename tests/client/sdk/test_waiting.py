"""Calls that must outlast something: a slow link, a server with no stream to spare, a compile."""

import numpy as np
import pytest

import lanebook
from lanebook._sdk import link, servers
from tests.client.relays import Relay, SlowLink


@pytest.fixture
def relay(server):
    with Relay(server.address) as running, lanebook.Client(running.address) as running.client:
        yield running


def test_a_result_is_polled_for_when_no_stream_is_free(relay):
    relay.refuse("WaitOperation", times=1000, code="RESOURCE_EXHAUSTED", limit="open_streams")
    relay.refuse("ReadProfitSchedule", times=2, code="RESOURCE_EXHAUSTED", limit="open_streams")
    ones = np.ones(200_000, np.int64)
    plan = relay.client.submit_profit_plan(ones, ones, [len(ones)]).result()
    assert len(plan.schedule) == len(ones)
    assert "GetOperation" in relay.methods
    assert relay.methods.count("ReadProfitSchedule") == 3


def test_a_call_waits_for_a_compile_and_says_so_once(relay, path, caplog):
    relay.refuse("CreateSeries", times=10, code="UNAVAILABLE", cause="COMPILING")
    assert relay.client.create_series(path, "s", "int64", length=3).length == 3
    assert [record.message for record in caplog.records] == ["refused by the relay"]
    assert relay.metadata["lanebook-if-compiling"] == "fail"


def test_a_failover_of_the_store_outlasts_the_retries(relay, path):
    with lanebook.Client(relay.address, retries=1) as brief:
        relay.refuse("GetPath", times=3, code="UNAVAILABLE", cause="STORE_AWAY")
        assert brief.get_path(path).id == path
        relay.refuse("GetPath", times=3, code="UNAVAILABLE", cause="DRAINING")
        with pytest.raises(lanebook.Unavailable):
            brief.get_path(path)
        relay.refuse("GetPath", times=1000, code="UNAVAILABLE", cause="STORE_AWAY")
        with pytest.raises((lanebook.Unavailable, lanebook.DeadlineExceeded)):
            brief.with_timeout(0.3).get_path(path)


def test_large_transfers_outlast_their_pings_on_a_slow_link(server, path, monkeypatch):
    """At 1 MB/s, with pings that time out forty times sooner than they really do."""
    monkeypatch.setattr(servers, "_PING_TIMEOUT_MS", 100)
    cells = np.arange(150_000)
    with SlowLink(server.address, 10**6) as slow, lanebook.Client(slow.address) as far:
        far.create_series(path, "s", "int64", values=cells)
        assert slow.connections == 1
        assert (far.read_series(path, "s") == cells).all()


def test_a_large_transfer_has_the_timeout_for_every_two_megabytes(client):
    assert link.Attempts(client._link, size=100).allowance() <= 30
    assert 270 < link.Attempts(client._link, size=20_000_000).allowance() <= 300

"""Format 2 opens, whole, in every later release. Format 1 becomes it, and 1.0.0 then keeps out."""

import io
import subprocess
import sys
import tarfile
from datetime import timedelta

import pytest
from redis import Redis

import lanebook
from lanebook import Fixed
from tests.server.formats.sample import FOLDER, KEEP, LATER_REQUESTS, NAMESPACE, day
from tests.server.formats.test_format_1 import check_bookings, check_jobs, check_series
from tests.server.operation.test_backup import admin
from tests.stack import Server, Store, environment

RELEASE_COMMIT = "75a82fd"


def unpack(archive, target):
    with tarfile.open(fileobj=io.BytesIO(archive)) as opened:
        opened.extraction_filter = getattr(tarfile, "data_filter", None)
        opened.extractall(target)
    return target


@pytest.mark.parametrize("source", ["folder", "backup"])
def test_everything_is_there(tmp_path, source):
    if source == "folder":
        unpack((FOLDER / "format-2.tar.gz").read_bytes(), tmp_path)
    else:
        admin("restore", FOLDER / "format-2.backup", "--data-dir", tmp_path)
    with (
        Server("--data-dir", tmp_path, "--workers", 0, *KEEP) as server,
        lanebook.Client(server.address) as client,
        lanebook.Client(server.address, namespace=NAMESPACE) as named,
    ):
        for check in check_bookings, check_series, check_jobs:
            check(client)
        for check in check_reservations, check_policies, check_they_still_adapt:
            check(named)


def steps(some):
    return [((step.start - day(0)).days, (step.end - day(0)).days, step.rate_bps) for step in some]


def check_reservations(client):
    stored = {reservation.id: reservation for reservation in client.list_reservations()}
    assert {key: (r.state.name, *r.paths, *steps(r.steps or [r])) for key, r in stored.items()} == {
        "rerouted": ("CONFIRMED", "ac", (0, 1, 100)),
        "dipped": ("CONFIRMED", "ab", (1, 3, 600)),
        "stepped": ("CONFIRMED", "ab", (4, 5, 10), (6, 7, 20)),
        "moved": ("CONFIRMED", "busy", (1, 2, 1000)),
        "urgent": ("CONFIRMED", "busy", (0, 1, 1000)),
        "preempted": ("DISPLACED", "busy", (5, 6, 1000)),
        "important": ("CONFIRMED", "busy", (5, 6, 1000)),
        "cheapest": ("CONFIRMED", "weekly", (2, 3, 10)),
        "daily-21000111T0000": ("CONFIRMED", "bc", (10, 11, 5)),
        "daily-21000112T0000": ("CANCELLED", "bc", (11, 12, 5)),
        "daily-21000113T0000": ("CONFIRMED", "bc", (12, 13, 5)),
        "modified": ("CONFIRMED", "ab", "busy", "weekly", (20, 21, 130)),
    }
    assert stored["rerouted"].ends == lanebook.Ends("a", "c")
    again = client.modify_reservation("rerouted", labels={"kept": "yes"}, request_id="label")
    assert (again.replayed, again.etag) == (True, stored["rerouted"].etag)
    assert steps(stored["dipped"].dips) == [(0, 1, 600)]
    assert (stored["moved"].movable, stored["moved"].deadline) == (True, day(3))
    assert stored["important"].priority == 5
    assert stored["preempted"].reason
    cheapest, gigabytes = stored["cheapest"], 10 * 86_400 / 8e9
    assert (cheapest.cost, cheapest.earliest_cost) == pytest.approx((2 * gigabytes, 9 * gigabytes))
    assert stored["daily-21000111T0000"].recurrence == "daily"
    assert all(answer.replayed for answer in client.reserve_batch(LATER_REQUESTS))


def check_policies(client):
    link, prices = client.get_path("ac"), client.get_series("weekly", "prices")
    assert (link.from_node, link.to_node, link.metric) == ("a", "c", 5)
    assert (prices.start, prices.step) == (day(0), timedelta(days=1))
    free = [client.free_capacity("weekly", start=day(n), end=day(n + 1)).free_bps for n in range(9)]
    assert free == [500, 2000, 490, 700, 500, 500, 500, 500, 2000]
    assert list(client.list_outages()) == [
        lanebook.Outage("cut", ("ab",), day(0), day(1), 0, "digging")
    ]
    assert list(client.list_quotas()) == [
        lanebook.Quota("*", None, None, None, 130),
        lanebook.Quota("alice", "ab", 50, timedelta(days=2), 3),
    ]
    daily, huge = client.list_recurrences()
    assert (daily.id, daily.rule, daily.booked_count) == ("daily", "FREQ=DAILY;COUNT=3", 3)
    (refused,) = client.get_recurrence(huge).occurrences
    assert refused.reason is lanebook.RefusalReason.NO_CAPACITY


def check_they_still_adapt(client):
    client.delete_outage("cut")
    assert client.get_reservation("dipped").dips == ()
    assert client.reserve("busy", Fixed(1000, day(1), day(2)))
    assert client.get_reservation("moved").start == day(2)
    assert not client.reserve("busy", Fixed(1, day(2), day(3)))


def test_a_backup_works_out_the_same_index_of_ids_as_the_servers_kept(tmp_path):
    """A rerouted reservation has changed its home, which a backup finds from the journals."""
    unpack((FOLDER / "format-2.tar.gz").read_bytes(), tmp_path / "data")
    admin("backup", tmp_path / "file", "--data-dir", tmp_path / "data")
    with Store("--dir", tmp_path / "data") as original, Store() as copy:
        admin("restore", tmp_path / "file", "--redis-url", copy.url)
        key = f"lanebook:{{{NAMESPACE}}}:journal:claims"
        kept, found = (Redis.from_url(store.url).hgetall(key) for store in (original, copy))
    assert found == kept
    assert found[b"rerouted"] == b"paths/ac"


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    """A folder of format 1 that a server has opened and added to, and a backup of it."""
    root = tmp_path_factory.mktemp("migrated")
    folder = unpack((FOLDER / "format-1.tar.gz").read_bytes(), root / "data")
    with (
        Server("--data-dir", folder, "--workers", 0, *KEEP) as server,
        lanebook.Client(server.address) as client,
    ):
        client.create_outage("east", day(0), day(1), id="cut")
        assert steps(client.get_reservation("plain").dips) == [(0, 1, 600)]
    admin("backup", root / "backup", "--data-dir", folder)
    return root


def test_format_1_becomes_format_2(migrated):
    assert (migrated / "data/format").read_text() == "2\n"
    assert (migrated / "backup").read_bytes().startswith(b"lanebook backup, format 2\n")


def test_the_release_refuses_a_folder_a_store_and_a_backup_of_format_2(migrated, tmp_path):
    parts = ["client", "server", "workers"]
    command = ["git", "-C", FOLDER.parents[2], "archive", RELEASE_COMMIT, *parts]
    try:
        release = unpack(subprocess.check_output(command), tmp_path / "release")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the release's source is in the git history, which is not here")
    env = environment(PYTHONPATH=":".join(str(release / part) for part in parts))
    with Store() as store:
        admin("restore", migrated / "backup", "--redis-url", store.url)
        for module, *arguments in [
            ["main", "--listen", "127.0.0.1:0", "--data-dir", migrated / "data"],
            ["main", "--listen", "127.0.0.1:0", "--redis-url", store.url],
            ["admin", "restore", migrated / "backup", "--data-dir", tmp_path / "new"],
        ]:
            words = [sys.executable, "-m", f"lanebook_server.{module}", *arguments]
            ended = subprocess.run(words, env=env, capture_output=True, text=True, timeout=120)
            assert ended.returncode == 1
            assert "has data format 2" in ended.stderr

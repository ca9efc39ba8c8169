"""A data folder and a backup written in format 1 must open, whole, in every release."""

import subprocess
import sys
import tarfile
from decimal import Decimal

import pytest

import lanebook
from tests.server.formats.sample import FOLDER, KEEP, REQUESTS, day
from tests.stack import Server


@pytest.mark.parametrize("source", ["folder", "backup"])
def test_everything_is_there(tmp_path, source):
    if source == "folder":
        with tarfile.open(FOLDER / "format-1.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(tmp_path)
    else:
        restore = [sys.executable, "-m", "lanebook_server.admin", "restore"]
        subprocess.run([*restore, FOLDER / "format-1.backup", "--data-dir", tmp_path], check=True)
    with (
        Server("--data-dir", tmp_path, "--workers", 0, *KEEP) as server,
        lanebook.Client(server.address) as client,
    ):
        check_bookings(client)
        check_series(client)
        check_jobs(client)


def check_bookings(client):
    stored = {reservation.id: reservation for reservation in client.list_reservations()}
    assert {key: (r.state.name, r.rate_bps, r.start, r.end) for key, r in stored.items()} == {
        "plain": ("CONFIRMED", 600, day(0), day(2)),
        "route": ("CONFIRMED", 100, day(1), day(3)),
        "stepped": ("CONFIRMED", 800, day(0), day(3)),
        "held": ("HELD", 200, day(5), day(6)),
        "cancelled": ("CANCELLED", 300, day(7), day(8)),
        "modified": ("CONFIRMED", 130, day(9), day(10)),
    }
    assert stored["plain"].labels == {"team": "backups"}
    assert [step.rate_bps for step in stored["stepped"].steps] == [400, 300, 800]
    free = {
        name: [client.free_capacity(name, start=day(n), end=day(n + 1)).free_bps for n in range(10)]
        for name in ("east", "west")
    }
    assert free["east"] == [0, 0, 100, *[1000] * 7]
    assert free["west"] == [1000, 900, 900, 1000, 500, 300, 1000, 1000, 1000, 870]
    assert all(answer.replayed for answer in client.reserve_batch(REQUESTS))


def check_series(client):
    client.update_series("east", "int64", "add", 0, 3, value=5, request_id="once")
    assert {
        one.id: client.read_series("east", one).tolist() for one in client.list_series("east")
    } == {
        "int64": [6, 3, 2**62 + 5],
        "double": [0.1 + 32.5, 0.2 + 32.5, 0.3 + 32.5, 0.4 + 32.5],
        "bit": [0, 1, 1],
    }


def check_jobs(client):
    profit, cost = (client.job(status.name) for status in client.list_jobs())
    again = client.submit_profit_plan([4, 2, 2], ["1.5", 1, 1], [4], request_id="profit")
    assert again.name == profit.name
    assert profit.result().total_profit == Decimal(2)
    assert profit.result().schedule.files.tolist() == [1, 2]
    assert cost.result().total_cost == Decimal(5)

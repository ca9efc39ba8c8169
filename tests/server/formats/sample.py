"""Fills a store with one of everything, to be kept as a sample of the present data format.

Run `python -m tests.server.formats.sample` once for each new format. Never remake an old sample:
it stands for what users have stored.
"""

import subprocess
import sys
import tarfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import lanebook
from lanebook import Ends, Fixed, Flexible, Request, Route, Stepped, TimetableSpan, Volume
from lanebook_runtime.store_checks import FORMAT
from tests.stack import Server

FOLDER = Path(__file__).parent
KEEP = "--reservation-retention", "36500d", "--job-retention", "36500d"


def day(number):
    return datetime(2100, 1, 1, tzinfo=UTC) + timedelta(days=number)


REQUESTS = [
    Request("east", Fixed(600, day(0), day(2)), id="plain", labels={"team": "backups"}),
    Request(Route("east", "west"), Fixed(100, day(1), day(3)), id="route"),
    Request("east", Volume(16_200_000, earliest=day(0)), id="stepped"),
    Request("west", Fixed(200, day(5), day(6)), id="held", hold="36000d"),
    Request("west", Fixed(300, day(7), day(8)), id="cancelled"),
    Request("west", Fixed(1, day(9), day(10)), id="modified"),
]


# What format 2 added is in a namespace of its own. On its paths, a day carries this many bytes.
NAMESPACE, DAY_BYTES = "blue", 10_800_000
LATER_REQUESTS = [
    Request(Ends("a", "c"), Fixed(100, day(0), day(1)), id="rerouted"),
    Request("ab", Fixed(600, day(0), day(3)), id="dipped"),
    Request("ab", Stepped([(day(4), day(5), 10), (day(6), day(7), 20)]), id="stepped"),
    Request("busy", Volume(DAY_BYTES, earliest=day(0), deadline=day(3)), id="moved", movable=True),
    Request("busy", Fixed(1000, day(0), day(1)), id="urgent"),
    Request("busy", Fixed(1000, day(5), day(6)), id="preempted"),
    Request("busy", Fixed(1000, day(5), day(6)), id="important", priority=5, preempt=True),
    Request("weekly", Flexible(10, "1d", earliest=day(0)), id="cheapest", cheapest="prices"),
]


def fill(client):
    for name in "east", "west":
        client.create_path(name, 1000, slot="1d", horizon="36000d")
    client.set_capacity("west", 500, start=day(4), end=day(6))
    client.reserve_batch(REQUESTS)
    client.cancel_reservation("cancelled")
    client.create_series("east", "int64", "int64", values=[1, -2, 2**62])
    client.create_series("east", "double", "double", values=[0.1, 0.2, 0.3, 0.4], block_size=2)
    client.create_series("east", "bit", "bit", length=3)
    # Enough changes that one path and one series have a snapshot, with entries after it.
    for count in range(1, 131):
        client.modify_reservation("modified", rate=count)
        client.update_series("east", "double", "add", 0, 4, value=0.25)
    client.update_series("east", "int64", "add", 0, 3, value=5, request_id="once")
    client.update_series("east", "bit", "xor", 1, 3, value=1)
    client.submit_profit_plan([4, 2, 2], ["1.5", 1, 1], [4], request_id="profit").result()
    providers = lanebook.Providers([2], max_leases=[2], required_starts=[1], required_ends=[3])
    client.submit_cost_plan([1, 9, 9], providers).result()


def fill_namespace(client):
    links = [("ab", "a", "b", 1), ("bc", "b", "c", 1), ("ac", "a", "c", 5)]
    links += [(name, None, None, None) for name in ("busy", "weekly")]
    for name, source, target, metric in links:
        ends = {"from_node": source, "to_node": target, "metric": metric}
        client.create_path(name, 1000, slot="1d", horizon="36000d", **ends)
    # The first day is a Friday.
    saturday = TimetableSpan(timedelta(0), timedelta(days=1), 2000, days=[6])
    client.set_timetable("weekly", [saturday], otherwise=500)
    client.set_capacity("weekly", 700, start=day(3), end=day(4))
    client.create_series("weekly", "prices", "int64", values=[9, 8, 2, 7], start=day(0), step="1d")
    client.set_quota("alice", path="ab", max_rate=50, max_duration="2d", max_priority=3)
    assert all(client.reserve_batch(LATER_REQUESTS))
    client.modify_reservation("rerouted", labels={"kept": "yes"}, request_id="label")
    client.create_outage("ab", day(0), day(1), id="cut", reason="digging")
    client.create_recurrence("bc", Fixed(5, day(10), day(11)), "FREQ=DAILY;COUNT=3", id="daily")
    huge = Fixed(5000, day(10), day(11))
    client.create_recurrence("bc", huge, "FREQ=DAILY;COUNT=1", id="huge", allow_partial=True)
    client.cancel_reservation("daily-21000112T0000")
    # So that these paths, and the table of quotas, have a snapshot with entries after it.
    client.reserve(Route("ab", "busy", "weekly"), Fixed(1, day(20), day(21)), id="modified")
    for count in range(1, 131):
        client.modify_reservation("modified", rate=count)
        client.set_quota("*", max_priority=count)


def main():
    with Server(*KEEP) as server:
        with lanebook.Client(server.address) as client:
            fill(client)
            client.create_namespace(NAMESPACE)
        with lanebook.Client(server.address, namespace=NAMESPACE) as client:
            fill_namespace(client)
        server.stop()
        with tarfile.open(FOLDER / f"format-{FORMAT}.tar.gz", "x:gz") as archive:
            for name in "format", "checksums", "appendonlydir":
                archive.add(server.data_dir / name, name)
        backup = [sys.executable, "-m", "lanebook_server.admin", "backup"]
        backup += [FOLDER / f"format-{FORMAT}.backup", "--data-dir", server.data_dir]
        subprocess.run(backup, check=True)


if __name__ == "__main__":
    main()

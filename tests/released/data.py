"""Has a release store one of everything, and records what its own command line reads back.

Run `python -m tests.released.data` once, with the release's code on the path. Never remake the
files: they stand for what users have stored, and for the JSON keys and columns that they read.
"""

import contextlib
import csv
import gzip
import io
import json
import shlex
import subprocess
import sys
import tarfile
import tempfile
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np
from redis import Redis

import lanebook
from lanebook import AnyOf, Fixed, Flexible, Request, Route, Volume, cli
from tests.released.surface import FOLDER
from tests.server.formats.sample import KEEP, day
from tests.stack import Server, eventually

ADMIN = [sys.executable, "-m", "lanebook_server.admin"]
RANGE = "--start 2100-01-01T00:00Z --end 2100-03-01T00:00Z"
REQUESTS = [
    Request("east", Fixed(600, day(0), day(2)), id="plain", labels={"team": "données 数据"}),
    Request(Route("east", "west"), Fixed(100, day(1), day(3)), id="route"),
    Request("east", Volume(16_200_000, earliest=day(0)), id="stepped"),
    Request("east", Fixed(1000, day(11), day(12)), id="wall"),
    Request("east", Volume(21_600_000, earliest=day(10)), id="paused"),
    Request(
        "west", Volume(10**6, max_rate=50, earliest=day(20), constant_rate=True), id="constant"
    ),
    Request(AnyOf("east", "west"), Flexible(900, "1d", earliest=day(0)), id="either"),
    Request("west", Flexible(5, "2d", earliest=day(0), deadline=day(30), latest=True), id="late"),
    Request("west", Fixed(200, day(5), day(6)), id="held", hold="36000d"),
    Request("west", Fixed(10, day(5), day(6)), id="committed", hold="1h"),
    Request("west", Fixed(10, day(5), day(6)), id="aborted", hold="1h"),
    Request("west", Fixed(300, day(7), day(8)), id="cancelled"),
    Request("west", Fixed(1, day(9), day(10)), id="modified"),
    Request("west", Fixed(800, day(14), day(15)), id="displaced"),
]


def fill_bookings(admin, alice):
    for name in "east", "west", "busy", "planned", "deleted":
        admin.create_path(name, 1000, slot="1d", horizon="36000d", request_id=f"make-{name}")
    admin.create_path("seconds", "400Gbps", slot="1s", horizon="1h")
    admin.set_capacity("west", 500, start=day(4), end=day(6))
    assert all(alice.reserve_batch(REQUESTS))
    alice.commit_reservation("committed")
    alice.abort_reservation("aborted")
    alice.cancel_reservation("cancelled")
    admin.set_capacity("west", 100, start=day(14), end=day(15), force=True)
    admin.reserve("deleted", Fixed(1, day(0), day(1)), id="on-deleted")
    admin.delete_path("deleted", force=True)
    admin.reserve("seconds", Flexible("1Gbps", "1s"), id="completed")
    admin.reserve("east", Fixed(1, day(40), day(41)), id="expired", hold="1s")
    starts = np.datetime64("2100-01-01", "s") + np.arange(300) % 50 * np.timedelta64(1, "D")
    ends, ids = starts + np.timedelta64(2, "D"), [f"bulk-{row}" for row in range(300)]
    admin.reserve_bulk("busy", np.arange(300) % 7 + 1, starts, ends, ids=ids)
    for name in "completed", "expired":
        eventually(lambda name=name: not admin.get_reservation(name).live)


def fill_series(admin):
    admin.create_series("east", "int64", "int64", values=[1, -2, 2**62])
    admin.create_series("east", "double", "double", values=[0.1, 0.2, 0.3, 0.4], block_size=2)
    admin.create_series("east", "bit", "bit", length=3)
    admin.create_series("west", "price", "int64", values=[1, 9, 9])
    admin.create_series("west", "deleted", "bit", length=1)
    admin.delete_series("west", "deleted")
    admin.update_series("east", "int64", "add", 0, 3, value=5, request_id="once")
    admin.update_series("east", "bit", "xor", 1, 3, value=1)


def fill_jobs(alice):
    providers = lanebook.Providers([2], max_leases=[2], required_starts=[1], required_ends=[3])
    live = lanebook.LivePaths(["planned"], start=day(0), end=day(2))
    jobs = [
        alice.submit_profit_plan([4, 2, 2], ["1.5", 1, 1], [4], request_id="profit"),
        alice.submit_cost_plan([1, 9, 9], providers),
        alice.submit_cost_plan(lanebook.SeriesCosts("west", "price"), providers),
        alice.submit_profit_plan([10**7, 10**7, 10**8], [3, 2, 1], live),
    ]
    for job in jobs:
        job.result()
    alice.apply_plan(jobs[-1])
    return jobs


def change_often(admin, alice, first):
    """Makes enough changes that a path and a series get a snapshot, with entries after it."""
    for count in range(first, first + 100):
        alice.modify_reservation("modified", rate=count)
        admin.update_series("east", "double", "add", 0, 4, value=0.25)


def questions(jobs):
    yield from ["path list --json", "reservation list --json", "reservation list --csv -"]
    yield from (f"reservation get {request.id} --json" for request in REQUESTS)
    for path in "east", "west", "busy", "planned":
        yield from (f"path {verb} {path} {RANGE} --json" for verb in ("free", "load"))
    yield from [
        "path get west --json",
        f"path load west {RANGE} --csv -",
        "series list east --json",
    ]
    yield from (f"series read east {name} --json" for name in ("int64", "double", "bit"))
    yield from ["series query west price max_segment --json", "series read west price --csv -"]
    yield from (f"job {verb} {job.id} --json" for job in jobs for verb in ("get", "wait"))
    yield from (f"job wait {job.id} --csv -" for job in jobs)
    yield "job list --state cancelled --json"
    window = "--start 2100-02-02T00:00Z --end 2100-03-01T00:00Z"
    for rate in 1, 1000:
        yield f"reserve east --rate {rate} --id new {window} --dry-run --json"


def answer(question, address, token):
    """Returns the rows that a command prints."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as printed:
        with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            cli.main([*shlex.split(question), "--address", address, "--token", token])
        printed.seek(0)
        text = printed.read()
    if question.endswith("--json"):
        return [json.loads(line, parse_float=str) for line in text.splitlines()]
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def fill(server, tokens):
    store = Redis(unix_socket_path=(server.data_dir / "socket").read_text())
    admin, alice = (lanebook.Client(server.address, token=tokens[n]) for n in ("root", "alice"))
    fill_bookings(admin, alice)
    fill_series(admin)
    change_often(admin, alice, 1)
    # The folder then has data both in its base file and in the commands that follow it.
    store.bgrewriteaof()
    eventually(lambda: not store.info("persistence")["aof_rewrite_in_progress"])
    change_often(admin, alice, 101)
    jobs = fill_jobs(alice)
    server.stop()
    server.command += ["--workers", 0]
    server.start()
    alice.submit_profit_plan([1], [1], [1]).cancel()
    queued = alice.submit_profit_plan([4, 2, 2], [5, 4, 3], [4], request_id="queued")
    # This is the one value that the release did not choose: a job waits only seven days.
    store = Redis(unix_socket_path=(server.data_dir / "socket").read_text())
    due = (day(0) - timedelta(days=1)).timestamp() * 1000
    assert store.zadd("lanebook:jobs:state:queued", {queued.id: due}, xx=True, ch=True)
    return {asked: answer(asked, server.address, tokens["root"]) for asked in questions(jobs)}


def main():
    folder = FOLDER / version("lanebook")
    file = ["--token-file", folder / "tokens"]
    tokens = {
        name: subprocess.check_output(
            [*ADMIN, "token", "create", name, "--role", role, *file], text=True
        ).strip()
        for name, role in [("root", "admin"), ("alice", "user")]
    }
    with Server(*KEEP, *file) as server:
        answers = fill(server, tokens)
        assert all(answers.values()), answers
        with gzip.open(folder / "answers.json.gz", "xt", encoding="utf-8") as output:
            json.dump({"tokens": tokens, "answers": answers}, output, indent=1)
        server.stop()
        with tarfile.open(folder / "data.tar.gz", "x:gz") as archive:
            archive.add(server.data_dir, ".")
        backup = Path(server.folder, "backup")
        subprocess.run([*ADMIN, "backup", backup, "--data-dir", server.data_dir], check=True)
        (folder / "backup.gz").write_bytes(gzip.compress(backup.read_bytes()))


if __name__ == "__main__":
    main()

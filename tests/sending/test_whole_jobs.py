"""Whole jobs, as the manual and the demo show them."""

import re
import shutil
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

import lanebook
from tests.manual import ROOT, run_page
from tests.sending.commands import after, written_bytes
from tests.sending.trees import contents
from tests.stack import environment, eventually


def test_a_real_tree_arrives_over_two_paths_and_through_an_outage(client, link, send, tmp_path):
    source = Path("/usr/share/doc")
    if written_bytes(source) < 10**6:
        source = shutil.copytree(Path(pytest.__file__).parents[1] / "_pytest", tmp_path / "source")
    # Without the outage it would take eight seconds.
    paths, target = [link(written_bytes(source) // 2) for _ in range(2)], tmp_path / "target"
    command = send(paths, "--links", "--verify", source=source)
    eventually(lambda: any(record.get("moved_bytes") for record in command.records))
    assert client.create_outage(paths[0], after(1), after(4)).impacts
    report = command.report()
    assert contents(target) == contents(source)
    used = {client.get_reservation(id).paths[0] for id in report["reservations"]}
    assert (used, report["left_files"]) == (set(paths), 0)


def test_the_guide_to_a_nightly_backup(server, tmp_path):
    _, trial, real, usage = run_page("docs/guides/nightly-backup.md", tmp_path, server.address)
    assert "Would send 2 files (8 MB); nothing left." in trial
    assert "Sent and verified 2 files (8 MB)" in real
    assert "2 files (8 MB) already there" in real
    assert "provider maintenance" in usage


def test_the_guide_to_the_cheapest_time(server, tmp_path):
    _, *plans, booked = run_page("docs/guides/cheapest-time.md", tmp_path, server.address)
    costs = [re.search(r"Cost (\S+); at the earliest (\S+)\.\n", plan).groups() for plan in plans]
    (price, earliest_price), (carbon, earliest_carbon) = (map(float, each) for each in costs)
    # 60 GB take 80 minutes: the cheapest hour, and part of one beside it.
    assert 60 * 0.020 <= price <= min(60 * 0.022, earliest_price)
    assert 60 * 4 <= carbon <= min(60 * 5, earliest_carbon)
    assert "snapshot" in booked


def test_the_demo_can_be_explored(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("d")
    command = [sys.executable, ROOT / "client/examples/demo.py", "--explore"]
    settings, shown = environment(TMPDIR=str(scratch)), ""
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as demo:
        try:
            while "Ctrl-C stops" not in shown:
                shown += (line := demo.stdout.readline())
                assert line, shown
            (sent,) = scratch.glob("*/docs")
            assert contents(sent) == contents(ROOT / "docs")
            call = urllib.request.Request(
                re.search(r"page is at (\S+)", shown)[1] + "/lanebook.v1.OutageService/ListOutages",
                b"{}",
                {"content-type": "application/json"},
            )
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(call) as reply:
                assert b"cable repair" in reply.read()
            with lanebook.Client(re.search(r"ADDRESS=(\S+)", shown)[1]) as client:
                assert len(client.get_reservation("calibration").paths) > 1
        finally:
            demo.send_signal(signal.SIGINT)
    assert not list(scratch.iterdir())

"""`lanebook send` between local folders, against the booked rate and against rclone alone."""

import filecmp
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import lanebook
from lanebook._sending import rclone
from tests.benchmarks.harness import Row
from tests.stack import Server, environment

GBPS = 10**9
RUNS = 2


def rows(scale: int = 1) -> Iterator[Row]:
    with Server("--workers", "1") as server, lanebook.Client(server.address) as client:
        client.create_path("booked", GBPS)
        client.create_path("spare", 100 * GBPS)
        # Only the count of small files grows, since 20 GB twice over would fill many a disk.
        if scale == 1:
            yield large_files(server, 8, 250 * 10**6)
        yield small_files(server, 20_000 * scale)


def large_files(server, count, size):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "source"), Path(folder, "target")
        source.mkdir()
        data = os.urandom(size - 1)
        for number in range(count):
            (source / str(number)).write_bytes(bytes([number]) + data)
        with flushing():
            seconds, start = send(server, "booked", source, target)
        check(source, target)
    booked = 8 * count * size / GBPS
    assert booked / seconds <= 1.01, "it went faster than the booking"
    work = f"`send`, {count * size / 1e9:g} GB in large files, booked at 1 Gbit/s"
    note = f"{booked / seconds:.1%} of the rate, after {start:.2f} s to start"
    return Row(work, "the booked rate", seconds, booked, within=round(1 / 0.95, 3), note=note)


@contextmanager
def flushing():
    """Makes the disk keep up. Linux would save up gigabytes, and then stall their writer."""
    done = threading.Event()

    def flush():
        while not done.wait(1):
            os.sync()

    os.sync()
    threading.Thread(target=flush).start()
    try:
        yield
    finally:
        done.set()


def small_files(server, count):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "source"), Path(folder, "target")
        for number in range(count):
            file = source / str(number // 100) / str(number)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(os.urandom(500 + number % 8000))
        ours, theirs = [], []
        for _ in range(RUNS):
            ours.append(send(server, "spare", source, target))
            check(source, target)
            began = time.perf_counter()
            # `send` spares itself this check between local disks, so the baseline may too.
            command = [rclone.program(), "copy", "--quiet", "--ignore-checksum", source, target]
            subprocess.run(command, check=True)
            theirs.append(time.perf_counter() - began)
            check(source, target)
    seconds, start = min(ours)
    work = f"`send`, {count:,} small files, with rate to spare"
    note = f"after {start:.2f} s to start, list, plan and book"
    return Row(work, "`rclone copy`", seconds, min(theirs), within=1.3, note=note)


def send(server, path, source, target):
    """Returns the seconds from the booking to the command's exit, and those before it."""
    command = [sys.executable, "-m", "lanebook.cli", "send", source, target, "--path", path]
    command += ["--deadline", "+1h", "--json", "--address", server.address]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as sender:
        assert json.loads(sender.stdout.readline())["event"] == "plan"
        booked = time.perf_counter()
        sender.stdout.read()
    assert sender.returncode == 0
    return time.perf_counter() - booked, booked - began


def check(source, target):
    """Compares the copy with the source, and removes it."""
    for file in source.rglob("*"):
        assert file.is_dir() or filecmp.cmp(file, target / file.relative_to(source), shallow=False)
    shutil.rmtree(target)

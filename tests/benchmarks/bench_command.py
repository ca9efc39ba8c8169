"""The `lanebook` command: how soon it answers, and how fast it reads a long file."""

import csv
import subprocess
import sys
import tempfile
from collections import deque
from pathlib import Path

import numpy as np

import lanebook
from lanebook._files import read_requests
from tests.benchmarks.harness import Row, best_of
from tests.stack import Server, environment

_START = np.datetime64("2040-01-01T00:00:00")


def taking_turns(runs, *works):
    """The least time of each piece of work, and its last result."""
    rounds = [[best_of(1, work) for work in works] for _ in range(runs)]
    return [(min(time for time, _ in each), each[-1][1]) for each in zip(*rounds, strict=True)]


def path_list():
    with Server("--workers", "0") as server:
        with lanebook.Client(server.address) as client:
            client.create_paths(lanebook.NewPath(f"p{n}", "100Gbps") for n in range(10))
        settings = environment(LANEBOOK_ADDRESS=server.address)

        def process(*words):
            return lambda: subprocess.check_output([sys.executable, *words], env=settings)

        (seconds, table), (baseline, _) = taking_turns(
            15, process("-m", "lanebook.cli", "path", "list"), process("-c", "import grpc")
        )
    assert len(table.splitlines()) == 11
    work = "`lanebook path list`, whole process"
    return Row(work, '`python -c "import grpc"`', seconds, baseline, within=3)


def request_columns(count):
    """Requests of two kinds over a year, on whole seconds, so that most times are distinct."""
    rng = np.random.default_rng(1)
    starts, lengths = _START + rng.integers(0, 365 * 86400, count), rng.integers(1, 100, count)
    first, last = (
        np.datetime_as_string(times, timezone="UTC") for times in (starts, starts + 300 * lengths)
    )
    shared = {
        "id": [f"request-{n}" for n in range(count)],
        "path": [f"link-{n}" for n in rng.integers(0, 100, count)],
        "rate": [f"{n}Mbps" for n in rng.integers(1, 10_000, count)],
    }
    durations = [f"{5 * n}m" for n in lengths]
    return {
        "fixed": shared | {"start": first, "end": last},
        "flexible": shared | {"duration": durations, "earliest": first, "deadline": last},
    }


def request_file(kind, columns):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "requests.csv")
        with file.open("w", newline="") as text:
            csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])

        def split():
            with file.open(newline="") as text:
                return deque(csv.reader(text), maxlen=1)[0]

        (seconds, table), (baseline, cells) = taking_turns(3, lambda: read_requests(file), split)
    last = table.rows[-1]
    assert len(table.rows) == len(columns["id"])
    assert [last.id, *last.paths, f"{last.rate // 10**6}Mbps"] == cells[:3]
    assert f"{last.end or last.deadline:%Y-%m-%dT%H:%M:%SZ}" == cells[-1]
    work = f"Reading and checking a file of {len(table.rows):,} {kind} requests"
    return Row(work, "`csv.reader` over it, keeping nothing", seconds, baseline, within=5)


def rows(scale=1):
    yield path_list()
    for kind, columns in request_columns(int(10**6 * scale)).items():
        yield request_file(kind, columns)

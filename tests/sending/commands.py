"""Real processes: the command, rclone's servers, and a meter of what they write."""

import itertools
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from lanebook._sending import rclone
from tests.stack import Process, environment, eventually, free_port

MB = 10**6
_numbers = itertools.count()


def after(seconds):
    return datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=seconds)


class Command:
    """One run of `lanebook`. Its output goes to files, so that it never waits for a reader."""

    def __init__(self, words, folder, address, *, env=None, prefix=(), stdin=subprocess.DEVNULL):
        self.out_file, self.err_file = (folder / f".{s}-{next(_numbers)}" for s in ("out", "err"))
        variables = environment(LANEBOOK_ADDRESS=address, XDG_STATE_HOME=str(folder / ".state"))
        with self.out_file.open("w") as out, self.err_file.open("w") as err:
            self.process = subprocess.Popen(
                [*prefix, sys.executable, "-m", "lanebook.cli", *map(str, words)],
                stdin=stdin,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=variables | (env or {}),
                process_group=0,
            )

    @property
    def out(self):
        return self.out_file.read_text()

    @property
    def err(self):
        return self.err_file.read_text()

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines(keepends=True) if line[-1] == "\n"]

    def finish(self, status=0):
        assert self.process.wait(120) == status, self.err
        return self

    def report(self, status=0):
        return self.finish(status).records[-1]

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def end(self):
        self.process.kill()
        self.process.wait()


def reasons(report):
    return {entry["file"]: entry["reason"] for entry in report["left"]}


class Remote(Process):
    """rclone's own SFTP or WebDAV server, on loopback. `place` names its folder `served`."""

    def __init__(self, kind):
        super().__init__()
        self.served, self.port = self.folder / "served", free_port()
        self.served.mkdir()
        # With no cache at all, rclone's timer for it keeps a processor busy.
        self.command = [rclone.program(), "serve", kind, self.served, "--dir-cache-time=50ms"]
        self.command += [f"--addr=127.0.0.1:{self.port}", f"--cache-dir={self.folder}"]
        self.place = f":webdav,url='http://127.0.0.1:{self.port}':"
        if kind == "sftp":
            self.command += ["--user=test", "--pass=secret"]
            hidden = subprocess.check_output([rclone.program(), "obscure", "secret"], text=True)
            self.place = f":sftp,host=127.0.0.1,port={self.port},user=test,pass={hidden.strip()}:"

    def start(self):
        self.launch()
        sockets = psutil.Process(self.pid).net_connections
        eventually(lambda: any(each.status == psutil.CONN_LISTEN for each in sockets()))
        return self

    def peers(self):
        return {each.raddr.ip for each in psutil.Process(self.pid).net_connections() if each.raddr}


def written_bytes(place):
    """Returns the size of a file, or of a folder's files, with those that are partly written."""
    files = [Path(folder, name) for folder, _, names in os.walk(place) for name in names]
    total = 0
    for file in files or [place] * os.path.isfile(place):
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total


class Meter:
    """Samples the bytes in a place. A slow machine makes its bounds looser, and never wrong."""

    def __init__(self, place):
        self._place, self._samples, self._stop = place, [], threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _run(self):
        most = 0
        while not self._stop.wait(0.02):
            began, size = time.time(), written_bytes(self._place)
            # A file that is being renamed may be missed, or seen twice.
            if size <= written_bytes(self._place) and size >= most:
                most = size
                self._samples.append((began, time.time(), size))

    def moved(self, start, end):
        """Returns bytes that were certainly written between two times."""
        inside = [size for began, ended, size in self._samples if start <= began and ended <= end]
        assert len(inside) >= 2, "the meter did not run"
        return inside[-1] - inside[0]

    def assert_within(self, rate_bps, start=0, end=float("inf"), slack_bytes=0.6 * MB):
        """No span of time, however short, has carried more than the rate allows."""
        inside = [sample for sample in self._samples if start <= sample[0] and sample[1] <= end]
        assert len(inside) >= 2, "the meter did not run"
        lowest = float("inf")
        for began, ended, size in inside:
            lowest = min(lowest, size - (began - inside[0][0]) * rate_bps / 8)
            assert size - (ended - inside[0][0]) * rate_bps / 8 - lowest <= slack_bytes

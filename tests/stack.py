"""Real servers, stores and workers for tests. Each is a context manager, and can be restarted."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from lanebook_server.process.embedded import keeper
from lanebook_server.process.embedded.folder import store_binary

# A first start compiles, perhaps beside other tests.
START_SECONDS = 500


def eventually(condition, seconds=30):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**variables):
    """Returns our environment, without the settings of whoever runs the tests."""
    return {k: v for k, v in os.environ.items() if not k.startswith("LANEBOOK_")} | variables


def alive(process):
    """Whether a psutil process still runs. An orphan may stay a zombie for long."""
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def debian_redis():
    """Returns the path of redis-server. Without one the test is skipped, but CI must have it."""
    if not (found := shutil.which("redis-server")):
        assert os.environ.get("CI") != "true", "CI must install redis-server"
        pytest.skip("redis-server is not installed")
    return found


class Process:
    """`process` is the Popen, `folder` a scratch folder, and `log` its standard error so far."""

    ready_pattern: str

    def __init__(self, env=None):
        self.folder = Path(tempfile.mkdtemp(prefix="lanebook-test-"))
        self.env = environment(**(env or {}))
        self.command = []
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def pid(self):
        return self.process.pid

    @property
    def output(self):
        return (self.folder / "stdout").read_text(errors="replace")

    @property
    def log(self):
        return (self.folder / "stderr").read_text(errors="replace")

    def launch(self):
        """Starts the process without waiting for it."""
        with (self.folder / "stdout").open("w") as out, (self.folder / "stderr").open("a") as err:
            self.process = subprocess.Popen(
                [str(word) for word in self.command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=self.folder,
                env=self.env,
                process_group=0,
            )

    def start(self):
        self.launch()

        def ready():
            assert self.process.poll() is None, f"it did not start:\n{self.output}{self.log}"
            return re.search(self.ready_pattern, self.output)

        self.ready = eventually(ready, START_SECONDS)
        return self

    def descendants(self):
        """Returns the live processes below this one, as psutil sees them."""
        return list(filter(alive, psutil.Process(self.pid).children(recursive=True)))

    def send(self, number):
        """Signals the process group, as a terminal does."""
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def kill(self):
        self.send(signal.SIGKILL)
        self.process.wait()

    def stop(self):
        """Asks the process to end, even if it is frozen, and returns its exit status."""
        if self.process is None:
            return None
        if self.process.poll() is None:
            self.process.terminate()
            self.send(signal.SIGCONT)
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.process.returncode


class Server(Process):
    """A `lanebook-server` at `address`. Unless the flags say otherwise, it has an embedded store
    in `data_dir` and two workers. It keeps its address when it is started again."""

    ready_pattern = r"listening on (\S+)\n"

    def __init__(self, *flags, env=None):
        super().__init__(env)
        self.data_dir = self.folder / "lanebook-data"
        self.env.setdefault("LANEBOOK_LISTEN", "127.0.0.1:0")
        self.command = [sys.executable, "-m", "lanebook_server.main", *flags]

    def start(self):
        self.address = self.env["LANEBOOK_LISTEN"] = super().start().ready[1]
        return self

    @property
    def web(self):
        """The URL of the page, for a server that has --http-listen."""
        return re.search(r"web on (\S+)\n", self.output)[1]

    def stop(self):
        # The children of a killed server end by themselves; their files must outlast them.
        status = super().stop()
        if status is not None and (self.data_dir / "socket").exists():
            private = Path((self.data_dir / "socket").read_text()).parent
            eventually(lambda: not any(private.glob("*")), 5 * keeper.GRACE_SECONDS)
            shutil.rmtree(private, ignore_errors=True)
        return status


class Store(Process):
    """A durable Valkey on loopback at `url`. `options` are flags such as "--maxmemory", "8mb"."""

    ready_pattern = r"(?i)ready to accept"

    def __init__(self, *options, binary=None):
        super().__init__()
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.command = [binary or store_binary(), "--bind", "127.0.0.1", "--port", self.port]
        self.command += ["--save", "", "--appendonly", "yes", "--appendfsync", "always", *options]


class Worker(Process):
    ready_pattern = r"worker ready"

    def __init__(self, url, concurrency=1, env=None):
        super().__init__({"LANEBOOK_REDIS_URL": url, **(env or {})})
        self.command = [sys.executable, "-m", "lanebook_workers.main", "--concurrency", concurrency]

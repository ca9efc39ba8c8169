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
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest
import trustme
from redis import Redis, RedisError
from redis.crc import key_slot

from lanebook_runtime.store_keys import key_prefix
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
        self.login = {}

    def ask(self, *command):
        """Returns the reply to one command, on a connection of its own."""
        options = {"protocol": 2, "socket_timeout": 10, "retry": None} | self.login
        with Redis("127.0.0.1", self.port, **options) as redis:
            redis.response_callbacks = {}
            return redis.execute_command(*command)


class _Group:
    """Stores that start and stop together. `nodes` hold data, and may be killed and restarted."""

    _REPLICATION = ("--repl-diskless-sync-delay", "0", "--repl-ping-replica-period", "1")

    def __enter__(self):
        with ExitStack() as self._stack:
            self._start()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _run(self, store):
        # A primary that is asked to stop waits for its replicas.
        self._stack.enter_context(store)
        self._stack.callback(store.kill)
        return store

    def _node(self, port):
        return next(node for node in self.nodes if node.port == int(port))

    @staticmethod
    def _first_reply(stores, *command):
        for store in stores:
            if store.process.poll() is None and psutil.Process(store.pid).status() != "stopped":
                with suppress(RedisError):
                    return store.ask(*command)
        raise AssertionError("no store answers")


class Sentinels(_Group):
    """A primary and its replicas, which three `sentinels` fail over after `down_ms` of silence."""

    NAME = "lanebook"

    def __init__(self, replicas=2, password=None, tls=False, down_ms=1000):
        self._replicas, self._password, self._tls, self._down_ms = replicas, password, tls, down_ms

    def _start(self):
        folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        if self._tls:
            authority = trustme.CA()
            authority.cert_pem.write_to_path(folder / "ca.pem")
            issued = authority.issue_cert("127.0.0.1")
            issued.private_key_and_cert_chain_pem.write_to_path(folder / "node.pem")
        primary = self._run(self._store(folder))
        follow = ("--replicaof", "127.0.0.1", primary.port)
        self.nodes = [primary]
        self.nodes += [self._run(self._store(folder, *follow)) for _ in range(self._replicas)]
        eventually(lambda: primary.ask("INFO").count(b"state=online") == self._replicas)
        self.sentinels = [self._run(self._sentinel(folder, primary)) for _ in range(3)]
        self.settle()
        login = f":{quote(self._password, safe='')}@" if self._password else ""
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis{'s' * self._tls}+sentinel://{login}{hosts}/{self.NAME}"
        self.url += f"?ssl_ca_certs={folder / 'ca.pem'}" * self._tls

    def _store(self, folder, *options):
        # Valkey's own wheel is built without TLS.
        store = Store(*self._REPLICATION, *options, binary=debian_redis() if self._tls else None)
        if self._password:
            store.command += ["--requirepass", self._password, "--masterauth", self._password]
            store.login["password"] = self._password
        if self._tls:
            store.command += ["--port", 0, "--tls-port", store.port, "--tls-replication", "yes"]
            store.command += ["--tls-auth-clients", "no", "--tls-ca-cert-file", folder / "ca.pem"]
            for name in ("--tls-cert-file", "--tls-key-file"):
                store.command += [name, folder / "node.pem"]
            store.login |= {"ssl": True, "ssl_ca_certs": str(folder / "ca.pem")}
        return store

    def _sentinel(self, folder, primary):
        sentinel = self._store(folder)
        sentinel.ready_pattern = r"\+monitor"
        settings = [
            f"monitor {self.NAME} 127.0.0.1 {primary.port} 2",
            f"down-after-milliseconds {self.NAME} {self._down_ms}",
            f"failover-timeout {self.NAME} 4000",
            *([f"auth-pass {self.NAME} {self._password}"] if self._password else []),
        ]
        (sentinel.folder / "conf").write_text("".join(f"sentinel {line}\n" for line in settings))
        sentinel.command[1:1] = ["conf", "--sentinel"]
        sentinel.command += ["--appendonly", "no"]
        return sentinel

    def primary(self, namespace="default"):
        command = ("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.NAME)
        return self._node(self._first_reply(self.sentinels, *command)[1])

    def settle(self):
        """Waits until every replica follows the primary, and the Sentinels could fail it over."""

        def is_ready(sentinel):
            replicas = sentinel.ask("SENTINEL", "REPLICAS", self.NAME)
            states = [dict(zip(one[::2], one[1::2], strict=True)) for one in replicas]
            seen = [(state[b"flags"], state[b"master-link-status"]) for state in states]
            others = sentinel.ask("SENTINEL", "SENTINELS", self.NAME)
            return seen == [(b"slave", b"ok")] * self._replicas and len(others) == 2

        eventually(lambda: all(map(is_ready, self.sentinels)), 90)
        eventually(lambda: self.primary().ask("INFO").count(b"state=online") == self._replicas)


class StoreCluster(_Group):
    """A cluster whose primaries each have `replicas`, and fail over after `down_ms` of silence."""

    def __init__(self, primaries=3, replicas=1, down_ms=1000):
        self._primaries, self._replicas, self._down_ms = primaries, replicas, down_ms

    def _start(self):
        options = [*self._REPLICATION, "--cluster-enabled", "yes"]
        options += ["--cluster-node-timeout", self._down_ms]
        options += ["--cluster-require-full-coverage", "no"]
        options += ["--cluster-allow-replica-migration", "no"]
        self.nodes = []
        for index in range(self._primaries * (1 + self._replicas)):
            bus = free_port()
            node = self._run(Store(*options, "--cluster-port", bus))
            node.id = node.ask("CLUSTER", "MYID")
            node.ask("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
            if index < self._primaries:
                first, end = (16384 * at // self._primaries for at in (index, index + 1))
                node.ask("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
            for other in self.nodes:
                other.ask("CLUSTER", "MEET", "127.0.0.1", node.port, bus)
            self.nodes.append(node)
        for index, node in list(enumerate(self.nodes))[self._primaries :]:
            primary = self.nodes[index % self._primaries]
            eventually(lambda node=node, id=primary.id: id in node.ask("CLUSTER", "NODES"))
            node.ask("CLUSTER", "REPLICATE", primary.id)
        self.settle()
        hosts = ",".join(f"127.0.0.1:{node.port}" for node in self.nodes[: self._primaries])
        self.url = f"redis+cluster://{hosts}"

    @staticmethod
    def slot(namespace):
        return key_slot(key_prefix(namespace, clustered=True).encode())

    def primary(self, namespace="default"):
        ranges = self._first_reply(self.nodes, "CLUSTER", "SLOTS")
        slot = self.slot(namespace)
        return next(self._node(one[2][1]) for one in ranges if one[0] <= slot <= one[1])

    def settle(self):
        """Waits until every node knows of all the primaries, each with all its replicas."""

        def is_ready(node):
            ranges = node.ask("CLUSTER", "SLOTS")
            return (
                b"cluster_state:ok" in node.ask("CLUSTER", "INFO")
                and sum(last - first + 1 for first, last, *_ in ranges) == 16384
                and all(len(members) == 1 + self._replicas for _, _, *members in ranges)
                and b"master_link_status:down" not in node.ask("INFO")
            )

        eventually(lambda: all(map(is_ready, self.nodes)), 90)

    def move(self, namespace, between_keys=lambda: None):
        """Moves a namespace's hash slot to another primary, key by key as `valkey-cli` does."""
        source, slot = self.primary(namespace), self.slot(namespace)
        primaries = {self._node(one[2][1]) for one in source.ask("CLUSTER", "SLOTS")}
        target = min(primaries - {source}, key=self.nodes.index)
        target.ask("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
        source.ask("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
        while keys := source.ask("CLUSTER", "GETKEYSINSLOT", slot, 1):
            source.ask("MIGRATE", "127.0.0.1", target.port, keys[0], 0, 10_000)
            between_keys()
        for node in (target, source, *primaries - {source, target}):
            node.ask("CLUSTER", "SETSLOT", slot, "NODE", target.id)
        eventually(lambda: self.primary(namespace) is target)
        return target


class Worker(Process):
    ready_pattern = r"worker ready"

    def __init__(self, url, concurrency=1, env=None):
        super().__init__({"LANEBOOK_REDIS_URL": url, **(env or {})})
        self.command = [sys.executable, "-m", "lanebook_workers.main", "--concurrency", concurrency]

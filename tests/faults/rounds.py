"""A round is traffic on paths of its own, faults in the midst of it, and then the check."""

import random
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from redis import Redis

from lanebook.v1 import namespaces_pb2, quotas_pb2, series_pb2
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.faults import send, wire
from tests.faults.checker import check
from tests.faults.clients import CELLS, ROLLING_HORIZON, Admin, Client, Operator
from tests.faults.history import (
    ADMIN,
    BRIEF_HOLD,
    DAY,
    FIRST_CAPACITY,
    LINKS,
    OPEN,
    QUOTA_PRIORITY,
    QUOTA_RATE,
    QUOTA_SLOTS,
    SLOT,
    USER,
    Book,
    Booking,
    History,
    Outage,
    Roll,
    Submit,
    Twin,
)
from tests.faults.proxy import Proxy
from tests.faults.traffic import Traffic, Watcher
from tests.server import messages as m
from tests.stack import Server, Store, Worker, eventually

NAMESPACES = ["default", "blue", "green"]
LEASE = {"LANEBOOK_JOB_LEASE": "2s"}
_CLIENTS = [Operator, Admin, Admin, Client]


class Deployment(ExitStack):
    """Real processes that one round after another runs on."""

    has_jumps = False

    def __init__(self):
        super().__init__()
        self.rounds = []
        self.servers = []
        self.stubs = []
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="lanebook-test-")))
        self.tokens = {
            name: create_token(self.folder / "tokens", Caller(name, role))
            for name, role in [(ADMIN, Role.ADMIN), (USER, Role.USER)]
        }
        # The flags that lead a server, or the admin command, to the store.
        self.store_flags = []

    def server(self, *flags, env=None):
        flags = "--token-file", self.folder / "tokens", *(flags or self.store_flags)
        return Server(*flags, env=env)

    def serve(self, servers, *others):
        self.servers = servers
        self.stubs = [each.with_token(self.tokens[ADMIN]) for each in self.start(*servers, *others)]
        for name in NAMESPACES[1:]:
            create_namespace(self.stubs[0], name)

    @contextmanager
    def fresh_server(self):
        with Deployment() as extra:
            yield extra.start(self.server())[0].with_token(self.tokens[ADMIN])

    def start(self, *processes):
        """Starts them side by side, and returns stubs for the servers among them."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.enter_context, processes))
        stubs = [wire.Stubs(each.address) for each in processes if isinstance(each, Server)]
        for each in stubs:
            self.callback(each.channel.close)
        return stubs

    def await_service(self):
        for stubs in self.stubs:
            eventually(lambda stubs=stubs: stubs.health() == "SERVING")

    def play(self, seed, *faults, namespace="default"):
        """Returns the finished round."""
        deadline = min((fault.deadline for fault in faults), default=wire.DEADLINE)
        played = Round(self, seed, namespace, deadline)
        with played.running():
            for fault in faults:
                fault.strike(played)
                played.flow()
        self.rounds.append(played)
        if played.traffic.deadline == wire.DEADLINE:
            assert not played.codes()["DEADLINE_EXCEEDED"], "a call was left to reach its deadline"
        return played

    def audit(self):
        """Checks every round again, on a server that knows only what the store tells it."""
        with self.fresh_server() as fresh:
            return [finding for played in self.rounds for finding in played.check(fresh)]

    def crashes(self):
        """Returns the lines that show an error which a server did not expect."""
        lines = [line for server in self.servers for line in server.log.splitlines()]
        return [line for line in lines if "Traceback" in line]


class External(Deployment):
    """A store, a worker and two servers, of which the first is behind the proxy."""

    def __init__(self, binary=None):
        super().__init__()
        self.store = Store(binary=binary)

    def open(self):
        self.start(self.store)
        self.redis = self.enter_context(Redis.from_url(self.store.url))
        self.proxy = self.enter_context(Proxy(self.store.port))
        self.worker = Worker(self.store.url, env=LEASE)
        self.store_flags = ["--redis-url", self.store.url]
        self.serve([self.server("--redis-url", self.proxy.url), self.server()], self.worker)


class Embedded(Deployment):
    """One server with its own store and worker."""

    def open(self):
        self.serve([self.server("--workers", "1", env=LEASE)])
        self.store_flags = ["--data-dir", self.servers[0].data_dir]

    @contextmanager
    def fresh_server(self):
        self.servers[0].kill()
        self.servers[0].start()
        self.await_service()
        yield self.stubs[0]


def create_namespace(stubs, name):
    stubs.CreateNamespace(namespaces_pb2.CreateNamespaceRequest(namespace_id=name), wire.DEADLINE)


class Round:
    def __init__(self, deployment, seed, namespace, deadline):
        self.deployment, self.namespace = deployment, namespace
        self.stubs = [each.within(namespace) for each in deployment.stubs]
        self.random = random.Random(seed)
        name = f"r{len(deployment.rounds)}-{self.random.getrandbits(24):06x}"
        self.history = History(name, int(time.time() + DAY) // SLOT * SLOT, deployment.has_jumps)
        self.traffic = Traffic(self.history, self.stubs, deployment.tokens, deadline)
        # For the calls that a fault makes itself.
        self.client = Admin(self.traffic, self.random.random())
        self._threads = []

    @contextmanager
    def running(self):
        first = self.stubs[0]
        earlier_jobs = first.jobs().keys()
        watcher = Watcher(self.traffic)
        self._create_paths(first)
        stopping, watched = threading.Event(), threading.Event()
        with ThreadPoolExecutor(len(_CLIENTS) + 1) as pool:
            watching = pool.submit(watcher.run, watched)
            for kind in _CLIENTS:
                client = kind(self.traffic, self.random.random())
                self._threads.append(pool.submit(client.run, stopping))
            try:
                self.flow()
                yield
                self._await(self._has_done_everything)
                stopping.set()
                for thread in self._threads:
                    thread.result(2 * wire.DEADLINE)
                self._await_quiet(watcher, watching)
            finally:
                for signal in stopping, watched, self.traffic.abandoned:
                    signal.set()
        watching.result()
        self._slots = self.traffic.slots()
        self._job_names = first.jobs().keys() - earlier_jobs
        self.views = {f"server {index}": self.read(stubs) for index, stubs in enumerate(self.stubs)}

    def read(self, stubs):
        return stubs.within(self.namespace).stored(self.history, self._slots, self._job_names)

    def check(self, fresh=None):
        views = ({"a fresh server": self.read(fresh)} if fresh else {}) | self.views
        return check(self.history, views)

    def flow(self, servers=None, calls=12):
        """Waits until each server has answered more calls, and a new booking has been granted."""
        since, asked = time.monotonic(), len(self.history.records)
        for server in servers or range(len(self.deployment.servers)):
            self._await(lambda server=server: self.codes(since, server)["OK"] >= calls)
        records = self.history.records
        self._await(lambda: any(isinstance(r.ask, Book) and r.grants for r in records[asked:]))

    def codes(self, since=0, server=None):
        """Counts the statuses of the tries sent since a time."""
        tries = [each for each in self.history.tries if each.sent >= since]
        return Counter(each.code for each in tries if server in (None, each.server))

    def counts(self):
        records, books = self.history.records, self.history.of(Book)
        stored = {key for held in self.views["server 0"].bookings.values() for key in held}
        granted = {record.ask.key for record in books if record.grants}
        return Counter(
            {
                "calls": len(self.history.tries),
                "calls left open": sum(self.codes()[code] for code in OPEN),
                "bookings": len(granted),
                "refusals": sum(record.replies[-1].code == "REFUSED" for record in books),
                "booked late": len(stored - granted),
                "updates": sum(
                    bool(r.grants) for r in records if not isinstance(r.ask, Book | Submit)
                ),
                "outages": len(self.history.of(Outage)),
                "occurrences rolled in": len(self.history.of(Roll)),
                "bookings in a twin namespace": len(self.history.of(Twin)),
                **self._adaptations(),
                "jobs": len(self._job_names),
                "events": sum(len(commit.events) for commit in self.history.watched),
            }
        )

    def _adaptations(self):
        counts, last = Counter(), {}
        for _, key, now in (event for commit in self.history.watched for event in commit.events):
            if isinstance(now, Booking):
                before, last[key] = last.get(key, now), now
                if now.state != before.state:
                    counts["displaced"] += now.state == "DISPLACED"
                elif now.paths != before.paths:
                    counts["rerouted"] += 1
                elif now.dips != before.dips:
                    counts["dips changed"] += 1
                else:
                    counts["moved"] += now.mark == before.mark and now.steps != before.steps
        return counts

    def _create_paths(self, stubs):
        history = self.history
        limits = {
            "max_rate_bps": QUOTA_RATE,
            "max_duration": m.seconds(QUOTA_SLOTS * SLOT),
            "max_priority": QUOTA_PRIORITY,
        }
        for path, (*ends, metric) in zip(history.paths, LINKS, strict=True):
            request = m.new_path(path, FIRST_CAPACITY, SLOT, 30 * DAY)
            request.path.from_node, request.path.to_node = (
                send.node(history.name, n) for n in ends
            )
            request.path.metric = metric
            stubs.CreatePath(request, wire.DEADLINE)
            # The last path is left to the quota for each path.
            scope = "" if path == history.paths[-1] else f"paths/{path}"
            quota = {"owner": USER, "path": scope, **limits}
            stubs.SetQuota(quotas_pb2.SetQuotaRequest(quota=quota), wire.DEADLINE)
        stubs.CreatePath(m.new_path(history.rolling_path, 10**6, 1, ROLLING_HORIZON), wire.DEADLINE)
        create_namespace(stubs, history.name)
        twin = m.new_path(history.paths[0], 10**6, SLOT, 30 * DAY)
        stubs.within(history.name).CreatePath(twin, wire.DEADLINE)
        parent, _, name = wire.series_name(self.history).rsplit("/", 2)
        series = {"cell_type": "CELL_TYPE_INT64", "length": CELLS}
        request = series_pb2.CreateSeriesRequest(parent=parent, series_id=name, series=series)
        stubs.CreateSeries(request, wire.DEADLINE)

    def _await(self, condition):
        def holds():
            for thread in self._threads:
                if thread.done():
                    thread.result()
            return condition()

        eventually(holds, 2 * wire.DEADLINE)

    def _has_done_everything(self):
        answered = {each.kind for each in self.history.tries if each.code == "OK"}
        codes = {reply.code for record in self.history.of(Book) for reply in record.replies}
        kinds = set(Operator.kinds) - self.traffic.left_out
        return answered >= kinds and codes >= {"OK", "REFUSED", "ALREADY_EXISTS"}

    def _await_quiet(self, watcher, watching):
        """Lets jobs end, holds lapse and the watcher catch up. The checker reports what did not."""
        stubs, history = self.stubs[0], self.history
        brief = {record.ask.key for record in history.of(Book) if record.ask.hold == BRIEF_HOLD}
        occurrences = {key for record in history.of(Roll) for key in record.ask.starts}

        def is_quiet():
            revision = stubs.revision()
            if watcher.revision < revision or watching.done():
                return watching.done()
            last = {e.name: e.value for commit in history.watched for e in commit.events}
            is_held = any(last[key].state == "HELD" for key in brief & last.keys())
            return not is_held and occurrences <= last.keys()

        with suppress(AssertionError):
            eventually(lambda: not stubs.jobs("done=false"), 60)
        with suppress(AssertionError):
            # A hold that a fast clock granted lasts that much longer.
            eventually(is_quiet, 5 if history.has_jumps else 30)
        with suppress(AssertionError):
            eventually(lambda: watching.done() or watcher.revision >= stubs.revision())

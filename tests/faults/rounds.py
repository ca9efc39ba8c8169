"""A round is traffic on paths of its own, faults in the midst of it, and then the check."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from redis import Redis

from lanebook.v1 import series_pb2
from tests.faults import wire
from tests.faults.checker import check
from tests.faults.clients import CELLS, KINDS, Client, Traffic, Watcher
from tests.faults.history import BRIEF_HOLD, FIRST_CAPACITY, OPEN, SLOT, Book, History, Submit
from tests.faults.proxy import Proxy
from tests.server import messages as m
from tests.stack import Server, Store, Worker, eventually

_CLIENTS = 4
_DAY = 86_400
_LEASE = {"LANEBOOK_JOB_LEASE": "2s"}


class Deployment(ExitStack):
    """Real processes that one round after another runs on."""

    def __init__(self):
        super().__init__()
        self.rounds = []
        self.servers = []
        self.stubs = []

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

    def play(self, seed, *faults):
        """Returns the finished round."""
        played = Round(self, seed, min((f.deadline for f in faults), default=wire.DEADLINE))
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
        self.worker = Worker(self.store.url, env=_LEASE)
        self.servers = [Server("--redis-url", each.url) for each in (self.proxy, self.store)]
        self.stubs = self.start(*self.servers, self.worker)

    @contextmanager
    def fresh_server(self):
        with Deployment() as extra:
            yield extra.start(Server("--redis-url", self.store.url))[0]


class Embedded(Deployment):
    """One server with its own store and worker."""

    def open(self):
        self.servers = [Server("--workers", "1", env=_LEASE)]
        self.stubs = self.start(*self.servers)

    @contextmanager
    def fresh_server(self):
        self.servers[0].kill()
        self.servers[0].start()
        self.await_service()
        yield self.stubs[0]


class Round:
    def __init__(self, deployment, seed, deadline):
        self.deployment = deployment
        self.random = random.Random(seed)
        name = f"r{len(deployment.rounds)}-{self.random.getrandbits(24):x}"
        origin = int(time.time() + _DAY) // SLOT * SLOT
        self.history = History([f"{name}{letter}" for letter in "abcd"], origin)
        self.traffic = Traffic(self.history, deployment.stubs, deadline)
        # For the calls that a fault makes itself.
        self.client = Client(self.traffic, self.random.random())
        self._threads = []

    @contextmanager
    def running(self):
        first = self.deployment.stubs[0]
        earlier_jobs = first.jobs().keys()
        watcher = Watcher(self.traffic)
        self._create_paths(first)
        stopping, watched = threading.Event(), threading.Event()
        with ThreadPoolExecutor(_CLIENTS + 1) as pool:
            watching = pool.submit(watcher.run, watched)
            for index in range(_CLIENTS):
                client = Client(self.traffic, self.random.random(), is_operator=index == 0)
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
        self.views = {
            f"server {index}": self.read(stubs) for index, stubs in enumerate(self.deployment.stubs)
        }

    def read(self, stubs):
        return stubs.stored(self.history, self._slots, self._job_names)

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
                "jobs": len(self._job_names),
                "events": sum(len(commit.events) for commit in self.history.watched),
            }
        )

    def _create_paths(self, stubs):
        for path in self.history.paths:
            stubs.CreatePath(m.new_path(path, FIRST_CAPACITY, SLOT, 30 * _DAY), wire.DEADLINE)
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
        return answered >= set(KINDS) and codes >= {"OK", "REFUSED", "ALREADY_EXISTS"}

    def _await_quiet(self, watcher, watching):
        """Lets jobs end, holds lapse and the watcher catch up. The checker reports what did not."""
        stubs, history = self.deployment.stubs[0], self.history
        brief = {record.ask.key for record in history.of(Book) if record.ask.hold == BRIEF_HOLD}

        def is_quiet():
            revision = stubs.revision()
            if watcher.revision < revision or watching.done():
                return watching.done()
            last = {e.name: e.value for commit in history.watched for e in commit.events}
            return all(last[key].state != "HELD" for key in brief & last.keys())

        with suppress(AssertionError):
            eventually(lambda: not stubs.jobs("done=false"), 60)
        with suppress(AssertionError):
            eventually(is_quiet)

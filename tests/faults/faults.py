"""The faults. Each strikes a round in full flow, proves that it struck, and mends what it broke."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import contextmanager
from typing import NamedTuple

from lanebook.v1 import namespaces_pb2
from tests.faults import wire
from tests.faults.checker import check_copy
from tests.faults.history import OPEN, Stop
from tests.faults.proxy import COMMIT, SUBMIT
from tests.stack import alive, eventually
from tests.workers.jobs.planner import SLOW_FILES, endless, slow_cost

# Some tenths of a second of work.
_PROVIDERS = 3000


class Fault(NamedTuple):
    strike: Callable
    # How long the clients wait for a reply.
    deadline: float = wire.DEADLINE

    @property
    def name(self):
        return self.strike.__name__


def _failures(played, since, server=None):
    return sum(played.codes(since, server)[code] for code in OPEN)


def _others(played, index):
    return [other for other in range(len(played.deployment.servers)) if other != index]


@contextmanager
def frozen(send):
    send(signal.SIGSTOP)
    try:
        yield
    finally:
        send(signal.SIGCONT)


@contextmanager
def calls_fail(played):
    """On the way out, waits until a call has been told UNAVAILABLE since the way in."""
    tries, done = played.history.tries, len(played.history.tries)
    yield
    eventually(lambda: any(each.code == "UNAVAILABLE" for each in tries[done:]))


def _expect_outage(played):
    """While the store is away, each server says so, and calls fail before their deadline."""
    with calls_fail(played):
        for stubs in played.deployment.stubs:
            eventually(lambda stubs=stubs: stubs.health() == "NOT_SERVING")


def servers_race(played):
    """No fault but each other: the clients send one path's calls, and routes, to both."""
    proxy = played.deployment.proxy
    goal = proxy.conflicts + 20
    eventually(lambda: proxy.conflicts >= goal)


def server_killed(played):
    index = played.random.randrange(len(played.deployment.servers))
    server, since = played.deployment.servers[index], time.monotonic()
    server.process.kill()
    assert server.process.wait() == -signal.SIGKILL
    eventually(lambda: _failures(played, since, index))
    if others := _others(played, index):
        played.flow(others)
    server.start()


def server_killed_before_its_reply(played):
    """Its commit is in the store, and only another server can say so."""
    deployment = played.deployment
    _commit_unheard(played, COMMIT, then=deployment.servers[0].kill)
    played.flow([1])
    deployment.servers[0].start()


def server_frozen(played):
    index = played.random.randrange(len(played.deployment.servers))
    since = time.monotonic()
    with frozen(played.deployment.servers[index].send):
        eventually(lambda: _failures(played, since, index) >= 4)
        if others := _others(played, index):
            played.flow(others, calls=4)


def store_killed(played):
    store = played.deployment.store
    store.kill()
    try:
        _expect_outage(played)
    finally:
        store.start()
    played.deployment.await_service()


def store_frozen(played):
    with frozen(played.deployment.store.send):
        _expect_outage(played)
    played.deployment.await_service()


def store_full(played):
    """The limit wavers about the memory in use, so that some writes get through."""
    redis, since = played.deployment.redis, time.monotonic()
    try:
        while played.codes(since)["UNAVAILABLE"] < 20:
            used = redis.info("memory")["used_memory"]
            redis.config_set("maxmemory", used - played.random.randrange(2**18))
            time.sleep(0.05)
            assert time.monotonic() < since + wire.DEADLINE
        assert any("OOM" in name for name in redis.info("errorstats"))
    finally:
        redis.config_set("maxmemory", 0)


def store_killed_while_rewriting(played):
    redis = played.deployment.redis
    # Slows the rewrite down, until the restart.
    redis.config_set("rdb-key-save-delay", 100_000)
    redis.bgrewriteaof()
    played.flow()
    assert redis.info("persistence")["aof_rewrite_in_progress"]
    store_killed(played)


def _embedded_store(played):
    below = played.deployment.servers[0].descendants()
    (store,) = (each for each in below if each.name().endswith("-server"))
    return store


def embedded_store_killed(played):
    store = _embedded_store(played)
    store.kill()
    eventually(lambda: not alive(store))
    played.flow()
    assert _embedded_store(played) != store


def embedded_store_frozen(played):
    with frozen(_embedded_store(played).send_signal):
        _expect_outage(played)
    played.deployment.await_service()


def _commit_unheard(played, marker, then=lambda: None):
    """Lets the store take one command whose server never hears of it."""
    # On a busy machine most arrive too late, after the other server's.
    for _ in range(1000):
        command = played.deployment.proxy.intercept(marker)
        if taken := command.deliver():
            then()
        command.hang_up()
        if taken:
            return
    raise AssertionError("the store took none of the commands")


def replies_lost(played):
    for marker in [COMMIT] * 10 + [SUBMIT]:
        _commit_unheard(played, marker)


def commits_delayed(played):
    """Each reaches the store after its connection has gone, and some after much else has."""
    proxy, late = played.deployment.proxy, []
    for _ in range(6):
        late.append(proxy.intercept(COMMIT))
        late[-1].hang_up()
        if played.random.random() < 0.5:
            late.pop().deliver()
    with calls_fail(played):
        late.append(proxy.intercept(COMMIT))
        late[-1].outwait()
    played.flow()
    assert not any(command.deliver() for command in late), "a commit was taken after its retry"


def _job(played, name):
    return played.stubs[1].job(name)


def _until_running(played, name, attempt=1):
    eventually(lambda: _job(played, name)[:2] == ("RUNNING", attempt), 60)


def _children(played):
    return eventually(played.deployment.worker.descendants)


def _stop_mid_job(played):
    """Leaves the whole worker frozen in the middle of a job, and returns the job's name."""
    worker = played.deployment.worker
    for _ in range(10):
        _, name = played.client.submit(slow_cost(_PROVIDERS), SLOW_FILES)
        eventually(lambda name=name: _job(played, name).state != "QUEUED", 60)
        worker.send(signal.SIGSTOP)
        # A result that was already on its way has arrived by then.
        played.flow(calls=2)
        if _job(played, name).state == "RUNNING":
            return name
        worker.send(signal.SIGCONT)
    raise AssertionError("each job ended too soon")


def _expect_second_attempt(played, name):
    eventually(lambda: _job(played, name).attempts > 1, 60)


def worker_child_killed(played):
    name = _stop_mid_job(played)
    for child in _children(played):
        child.kill()
    played.deployment.worker.send(signal.SIGCONT)
    _expect_second_attempt(played, name)


def worker_killed(played):
    """With no worker up, a job is also cancelled."""
    name = _stop_mid_job(played)
    played.deployment.worker.kill()
    key, cancelled = played.client.submit(slow_cost(1), SLOW_FILES)
    played.client.cancel(key, cancelled)
    played.deployment.worker.start()
    _expect_second_attempt(played, name)
    assert _job(played, cancelled)[:2] == ("CANCELLED", 0)


def worker_frozen(played):
    name = _stop_mid_job(played)
    eventually(lambda: _job(played, name).state == "QUEUED")
    played.deployment.worker.send(signal.SIGCONT)
    _expect_second_attempt(played, name)


def jobs_cancelled(played):
    """One in compiled code, and one queued behind it."""
    running = played.client.submit(endless(), None)
    _until_running(played, running[1])
    queued = played.client.submit(slow_cost(1), SLOW_FILES)
    for key, name in queued, running:
        played.client.cancel(key, name)
    assert [_job(played, job[1]).attempts for job in (queued, running)] == [0, 1]


def job_always_crashes(played):
    key, name = played.client.submit(endless(), None)
    played.traffic.record(Stop(key, crash=True))
    for attempt in 1, 2, 3:
        _until_running(played, name, attempt)
        for child in _children(played):
            child.kill()


def backed_up(played):
    """A backup is taken in full flow, restored under another name, and read."""
    deployment, began = played.deployment, time.monotonic()
    file, name = deployment.folder / "backup", f"copy-{played.history.name}"
    for command in ["backup"], ["restore", "--as", name]:
        words = *command, file, "--namespace", played.namespace, *deployment.store_flags
        subprocess.run([sys.executable, "-m", "lanebook_server.admin", *words], check=True)
    stored = deployment.stubs[0].within(name).stored(played.history, played.traffic.slots(), ())
    assert check_copy(played.history, stored, began) == []
    request = namespaces_pb2.DeleteNamespaceRequest(name=f"namespaces/{name}", force=True)
    deployment.stubs[0].DeleteNamespace(request, wire.DEADLINE)


EXTERNAL = [
    Fault(servers_race),
    Fault(server_killed),
    Fault(server_killed_before_its_reply),
    Fault(server_frozen, deadline=0.5),
    Fault(store_killed),
    Fault(store_killed_while_rewriting),
    Fault(store_frozen),
    Fault(store_full),
    Fault(replies_lost),
    Fault(commits_delayed),
    Fault(worker_child_killed),
    Fault(worker_killed),
    Fault(worker_frozen),
    Fault(jobs_cancelled),
    Fault(job_always_crashes),
    Fault(backed_up),
]
EMBEDDED = [
    Fault(server_killed),
    Fault(server_frozen, deadline=0.5),
    Fault(embedded_store_killed),
    Fault(embedded_store_frozen),
]

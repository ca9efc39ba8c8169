"""Stores that fail over, under Sentinels or in a cluster, and their faults."""

import itertools
import time
from contextlib import contextmanager, suppress

import redis

from tests.faults import partitions
from tests.faults.faults import (
    Fault,
    backed_up,
    calls_fail,
    frozen,
    server_killed,
    worker_child_killed,
)
from tests.faults.rounds import LEASE, Deployment
from tests.stack import Sentinels, Store, StoreCluster, Worker, eventually

_DOWN_MS = 2000
_sources = itertools.cycle(range(1, 255))


class _OwnAddresses:
    """Has each store connect to the others from its own address, by which it can be cut off."""

    def _run(self, store):
        if partitions.is_isolated():
            store.source = f"127.0.1.{next(_sources)}"
            store.command += ["--bind-source-addr", store.source]
            for kind in "replica", "cluster":
                store.command += [f"--{kind}-announce-ip", "127.0.0.1"]
            if "--sentinel" in store.command:
                with (store.folder / "conf").open("a") as settings:
                    settings.write("sentinel announce-ip 127.0.0.1\n")
        return super()._run(store)


class _Sentinels(_OwnAddresses, Sentinels):
    pass


class _Cluster(_OwnAddresses, StoreCluster):
    pass


class WithSentinels(Deployment):
    """A primary with two replicas and three Sentinels, a worker and two servers."""

    def open(self):
        self.stores = self.enter_context(_Sentinels(down_ms=_DOWN_MS))
        self.store_flags = ["--redis-url", self.stores.url]
        self.worker = Worker(self.stores.url, env=LEASE)
        self.serve([self.server(), self.server()], self.worker)


class WithCluster(Deployment):
    """Three primaries with a replica each, a store for the jobs, a worker and two servers."""

    def open(self):
        self.stores, jobs = self.enter_context(_Cluster(down_ms=_DOWN_MS)), Store()
        self.start(jobs)
        self.store_flags = ["--redis-url", self.stores.url, "--jobs-url", jobs.url]
        self.worker = Worker(jobs.url, env=LEASE)
        self.serve([self.server(), self.server()], self.worker)


def _primary(played):
    return played.deployment.stores.primary(played.namespace)


def _patiently(action):
    """Sentinels close a store's connections as they change its role."""

    def attempt():
        with suppress(redis.ConnectionError):
            return action()

    return eventually(attempt, 90)


def _replicas(played):
    def find():
        following = [b"127.0.0.1", _primary(played).port]
        return [n for n in played.deployment.stores.nodes if n.ask("ROLE")[1:3] == following]

    return _patiently(find)


def _await_promotion(heirs):
    _patiently(lambda: any(heir.ask("ROLE")[0] == b"master" for heir in heirs))


def _settle(played):
    _patiently(lambda: played.deployment.stores.settle() or True)
    played.deployment.await_service()


@contextmanager
def _killed(store):
    store.kill()
    try:
        yield
    finally:
        store.start()


def _cut_off(store):
    """From the other stores and the Sentinels. The servers still reach it."""
    words = store.command
    ports = [words[at + 1] for at, word in enumerate(words) if word in ("--port", "--cluster-port")]
    matches = [match for port in ports for match in partitions.between(partitions.PEERS, port)]
    return partitions.dropping(matches + partitions.all_from(store.source))


def _fail_over(played, absence):
    """Bookings go on, on a replica, before the old primary is back."""
    heirs = _replicas(played)
    with absence(_primary(played)):
        _await_promotion(heirs)
        played.flow()
    played.flow()
    _settle(played)


def primary_killed(played):
    _fail_over(played, _killed)


def primary_frozen(played):
    _fail_over(played, lambda store: frozen(store.send))


def primary_partitioned(played):
    """It goes on taking the servers' writes, which it will lose."""
    _fail_over(played, _cut_off)


def servers_partitioned(played):
    """The primary is well, so nothing fails over, and commits arrive long after they were sent."""
    matches = partitions.between(partitions.SERVERS, _primary(played).port)
    with partitions.dropping(matches), calls_fail(played):
        pass
    _settle(played)


def replica_killed(played):
    with _killed(played.random.choice(_replicas(played))):
        played.flow()
    _settle(played)


def sentinel_and_primary_killed(played):
    with _killed(played.random.choice(played.deployment.stores.sentinels)):
        heirs = _replicas(played)
        with _killed(_primary(played)):
            _await_promotion(heirs)
            played.flow()
    _settle(played)


def slot_moved(played):
    stores, before = played.deployment.stores, _primary(played)
    assert stores.move(played.namespace, lambda: time.sleep(0.002)) is not before
    _settle(played)


def _faults(*own):
    strikes = [primary_killed, primary_frozen, replica_killed, *own]
    strikes += [primary_partitioned, servers_partitioned] * partitions.is_isolated()
    return [*map(Fault, [*strikes, server_killed, worker_child_killed, backed_up])]


SENTINEL = _faults(sentinel_and_primary_killed)
CLUSTER = _faults(slot_moved, slot_moved)

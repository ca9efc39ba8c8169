"""The stores under Sentinels, as Compose and as Kubernetes start them, and the proxy."""

from contextlib import ExitStack, suppress

import pytest
from redis import Redis, RedisError

import lanebook
from tests.deploy import promises
from tests.deploy.compose import Project
from tests.deploy.containers import PASSWORD
from tests.deploy.image import DEPLOY
from tests.deploy.kubernetes import Cluster, Manifests
from tests.stack import eventually

FOLDER = DEPLOY / "high-availability"


def ask(container, port, *command):
    with suppress(RedisError), Redis("127.0.0.1", container.port(port), password=PASSWORD) as redis:
        return redis.execute_command(*command)
    return None


def settled_primary(stores, sentinels):
    """Waits until every Sentinel knows one primary, with the other stores in step with it."""

    def primary():
        for store in stores:
            info = ask(store, 6379, "INFO") or {}
            online = [info.get(f"slave{index}", {}).get("state") for index in (0, 1)]
            views = [ask(each, 26379, "INFO").get("master0", {}) for each in sentinels]
            if online == ["online"] * 2 and all(
                (view["address"], view["status"], view["slaves"]) == (store.address(6379), "ok", 2)
                for view in views
            ):
                return store
        return None

    for container in stores + sentinels:
        container.wait_until_ready()
    return eventually(primary, 120)


def book_eventually(address, token, key):
    def booked():
        with suppress(lanebook.Unavailable):
            return client.reserve("link", lanebook.Flexible("1Gbps", "1h"), id=key)

    with lanebook.Client(address, token=token) as client:
        eventually(booked, 120)
        return len(list(client.list_reservations()))


@pytest.fixture
def project(images, tmp_path_factory):
    with ExitStack() as stack:
        project = Project(FOLDER / "compose.yaml", images, tmp_path_factory)
        project.start = lambda kind: [
            stack.enter_context(project.create(name))
            for name in project.services
            if name.startswith(kind)
        ]
        yield project


def test_compose_survives_a_store_a_volume_and_a_server(project):
    stores, sentinels = project.start("store"), project.start("sentinel")
    token = project.create_token()
    assert settled_primary(stores, sentinels) is stores[0]
    servers, workers = project.start("server"), project.start("worker")
    for container in servers + workers:
        container.wait_until_ready()
    (proxy,) = project.start("proxy")
    proxy.wait_for(lambda: proxy.accepts(50051))
    address = proxy.address(50051)
    promises.book_and_plan(address, token)
    for container in servers + workers:
        promises.assert_clean_start(container)
    for container in stores + sentinels + servers + workers:
        promises.assert_password_hidden(container)

    # It is back, with nothing, before the Sentinels have missed it.
    stores[0].kill()
    stores[0].empty("/data")
    stores[0].start()
    assert book_eventually(address, token, "after the volume") == 2
    assert settled_primary(stores, sentinels) is not stores[0]
    assert_routed_by_namespace(proxy, token, servers)


def calls_taken(server):
    lines = server.fetch(9464, "/metrics").splitlines()
    return sum(float(line.split()[-1]) for line in lines if is_count_of_lists(line))


def is_count_of_lists(line):
    return "_total{" in line and "ListPaths" in line


def assert_routed_by_namespace(proxy, token, servers):
    address = proxy.address(50051)

    def takers(name):
        before = [*map(calls_taken, servers)]
        # Each client has a connection of its own.
        for _ in range(2):
            with lanebook.Client(address, token=token, namespace=name) as client:
                assert list(client.list_paths()) == []
            assert promises.list_paths_over_http(proxy.address(8080), token, name) == []
        return tuple(calls_taken(server) - was for server, was in zip(servers, before, strict=True))

    names = [f"team-{number}" for number in range(12)]
    with lanebook.Client(address, token=token) as client:
        for name in names:
            client.create_namespace(name)
    assert set(map(takers, names)) == {(4, 0), (0, 4)}
    logged = len(proxy.log)
    servers.pop().kill()
    eventually(lambda: "Server web/two is DOWN" in proxy.log[logged:])
    assert set(map(takers, names)) == {(4,)}


def test_the_pods_fail_over_and_keep_their_roles_through_a_restart(images, tmp_path_factory):
    with Cluster(Manifests(FOLDER), images, tmp_path_factory) as cluster:
        containers = cluster.start("lanebook-store")
        stores, sentinels = containers[::2], containers[1::2]
        assert settled_primary(stores, sentinels) is stores[0]
        servers = cluster.start("lanebook-server")
        for container in servers + cluster.start("lanebook-worker"):
            container.wait_until_ready()
        address = servers[0].address(50051)
        promises.book_and_plan(address, cluster.token)

        for container in containers[:2]:
            container.kill()
        assert book_eventually(address, cluster.token, "without the first pod") == 2
        # The first store, which lacks that booking, must not come back as the one that counts.
        assert {container.delete() for container in containers[2:]} == {0}
        for container in containers:
            container.start()
        settled_primary(stores, sentinels)
        assert book_eventually(servers[1].address(50051), cluster.token, "after them all") == 3

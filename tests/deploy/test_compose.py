"""The services of compose.yaml, started from the file's own commands and variables."""

import re
from functools import partial

import pytest
import yaml

from tests.deploy import promises
from tests.deploy.containers import PASSWORD, Container
from tests.deploy.image import DEPLOY, ROOT
from tests.stack import eventually


def interpolated(text):
    variables = {"STORE_PASSWORD": PASSWORD}
    return re.sub(r"\$\$|\$\{?(\w+)(?::\?.*?\})?", lambda m: variables[m[1]] if m[1] else "$", text)


COMPOSE = yaml.safe_load(interpolated((DEPLOY / "compose.yaml").read_text()))
SERVICES = COMPOSE["services"]


@pytest.fixture
def create(images, tmp_path_factory):
    volumes = {name: tmp_path_factory.mktemp(name) for name in COMPOSE["volumes"]}

    def container(name, store, command=None):
        service = SERVICES[name]
        image = images[service["image"]]
        mounts = {path: tmp_path_factory.mktemp("t") for path in service.get("tmpfs", [])}
        for mount in service.get("volumes", []):
            volume, path, *_ = mount.split(":")
            mounts[path] = volumes[volume]
        words = service.get("entrypoint", image.entrypoint)
        words = words + (command or service.get("command", image.cmd))
        peers = {"store:6379": store.port(6379)} if store else {}
        return Container(image, words, service["environment"], mounts, peers)

    return container


def healthy(name, container):
    kind, *command = SERVICES[name]["healthcheck"]["test"]
    assert kind == "CMD"
    return container.succeeds(command)


def stop(name, container):
    return container.terminate(int(SERVICES[name]["stop_grace_period"].removesuffix("s")))


def test_the_stack_serves_survives_its_store_and_stops(create):
    with create("store", None) as store:
        store.wait_for(partial(healthy, "store", store))
        token = create("admin", store, ["token", "create", "me", "--role", "admin"]).finish()
        with create("server", store) as server, create("worker", store) as worker:
            server.wait_for(partial(healthy, "server", server))
            worker.wait_for(lambda: "worker ready" in worker.output)
            grpc, metrics = (port.rpartition(":")[2] for port in SERVICES["server"]["ports"])
            promises.book_and_plan(server.address(grpc), token)
            assert server.answers(metrics, "/metrics")
            for container in [server, worker]:
                promises.assert_clean_start(container)
            for container in [store, server, worker]:
                promises.assert_password_hidden(container)

            store.kill()
            assert not healthy("store", store)
            eventually(lambda: not healthy("server", server))
            store.start()
            server.wait_for(partial(healthy, "server", server))
            assert stop("server", server) == stop("worker", worker) == 0

        with create("server", store) as server:
            server.wait_for(partial(healthy, "server", server))
            promises.assert_booking_kept(server.address(grpc), token)

        store.env["REDISCLI_AUTH"] = "wrong"
        assert not healthy("store", store)
        assert stop("store", store) == 0


def test_it_builds_the_dockerfile_that_is_tested():
    build = SERVICES["server"]["build"]
    assert (DEPLOY / build["context"]).resolve() == ROOT
    assert ROOT / build["dockerfile"] == DEPLOY / "Dockerfile"


def test_only_loopback_is_published_while_there_is_no_tls():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}

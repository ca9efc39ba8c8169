"""The services of compose.yaml, started from the file's own commands and variables."""

import pytest

from tests.deploy import promises
from tests.deploy.compose import Project, read_compose
from tests.deploy.image import DEPLOY, ROOT
from tests.stack import eventually

FILES = [DEPLOY / "compose.yaml", DEPLOY / "high-availability/compose.yaml"]


def test_the_stack_serves_survives_its_store_and_stops(images, tmp_path_factory):
    project = Project(FILES[0], images, tmp_path_factory)
    with project.create("store") as store:
        store.wait_until_ready()
        token = project.create_token()
        with project.create("server") as server, project.create("worker") as worker:
            server.wait_until_ready()
            worker.wait_until_ready()
            grpc, web, metrics = (port.rpartition(":")[2] for port in server.spec["ports"])
            promises.book_and_plan(server.address(grpc), token)
            assert promises.list_paths_over_http(server.address(web), token) == ["paths/link"]
            assert server.answers(metrics, "/metrics")
            for container in [server, worker]:
                promises.assert_clean_start(container)
            for container in [store, server, worker]:
                promises.assert_password_hidden(container)

            store.kill()
            assert not store.is_healthy()
            eventually(lambda: not server.is_healthy())
            store.start()
            server.wait_until_ready()
            assert server.delete() == worker.delete() == 0

        with project.create("server") as server:
            server.wait_until_ready()
            promises.assert_booking_kept(server.address(grpc), token)

        store.env["REDISCLI_AUTH"] = "wrong"
        assert not store.is_healthy()
        assert store.delete() == 0


@pytest.mark.parametrize("file", FILES)
def test_it_builds_the_dockerfile_that_is_tested(file):
    (build,) = (
        each["build"] for each in read_compose(file)["services"].values() if "build" in each
    )
    assert (file.parent / build["context"]).resolve() == ROOT
    assert ROOT / build["dockerfile"] == DEPLOY / "Dockerfile"


@pytest.mark.parametrize("file", FILES)
def test_only_loopback_is_published_while_there_is_no_tls(file):
    services = read_compose(file)["services"].values()
    ports = [port for service in services for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_sentinels_are_given_each_stores_own_address():
    services = read_compose(FILES[1])["services"]
    stores = {name: each for name, each in services.items() if name.startswith("store")}
    assert services["sentinel-1"]["extra_hosts"] == [
        f"{name}:{store['networks']['default']['ipv4_address']}" for name, store in stores.items()
    ]

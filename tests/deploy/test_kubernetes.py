"""The pods of the manifests, started from their own commands, variables, secrets and probes."""

import pytest
import yaml

import lanebook
from lanebook_server.process.settings import parse_settings
from tests.deploy import promises
from tests.deploy.image import DEPLOY
from tests.deploy.kubernetes import Cluster, Manifests
from tests.stack import eventually

FOLDER = DEPLOY / "kubernetes"
BASE = Manifests(FOLDER)
both = pytest.mark.parametrize("manifests", [BASE, Manifests(DEPLOY / "high-availability")])


def refuses(address, token):
    with lanebook.Client(address, token=token) as client:
        try:
            client.get_path("link")
        except lanebook.Unauthenticated:
            return True
    return False


def test_the_pods_serve_survive_their_store_and_stop(images, tmp_path_factory):
    with Cluster(BASE, images, tmp_path_factory) as cluster:
        token = cluster.token
        (store,) = cluster.start("lanebook-store")
        store.wait_until_ready()
        workers = cluster.start("lanebook-worker")
        servers = cluster.start("lanebook-server")
        for pod in [store, *servers, *workers]:
            pod.wait_until_ready()
            assert pod.passes("liveness")
        server = servers[1]
        first, second = server.localize("lanebook:50051"), server.address(50051)
        promises.book_and_plan(first, token)
        promises.assert_booking_kept(second, token)
        for pod in servers + workers:
            promises.assert_clean_start(pod)
        for pod in [store, *servers, *workers]:
            promises.assert_password_hidden(pod)
        scraped = BASE.workloads["lanebook-server"]["template"]["metadata"]["annotations"]
        assert server.answers(scraped["prometheus.io/port"], "/metrics")

        store.kill()
        assert not store.passes("readiness")
        assert not store.passes("liveness")
        eventually(lambda: not server.passes("readiness"))
        assert server.passes("liveness")
        assert workers[0].passes("liveness")
        store.start()
        server.wait_until_ready()
        promises.assert_booking_kept(second, token)

        cluster.secrets["lanebook-tokens"]["tokens"] = ""
        server.sync_secrets()
        eventually(lambda: refuses(second, token))

        assert {pod.delete() for pod in [*servers, *workers, store]} == {0}
        assert not server.passes("liveness")


def test_a_server_has_time_to_drain():
    pod = BASE.workloads["lanebook-server"]["template"]["spec"]
    (server,) = pod["containers"]
    drain = parse_settings(server["args"][1:], {}).drain_timeout
    pause = server["lifecycle"]["preStop"]["sleep"]["seconds"]
    assert pause + drain < pod["terminationGracePeriodSeconds"]


@both
def test_selectors_find_their_own_pods(manifests):
    selected = manifests.selected
    for name, spec in [*manifests.workloads.items(), *manifests.of("PodDisruptionBudget").items()]:
        assert selected(spec["selector"]["matchLabels"]) == [name]
    (policy,) = manifests.of("NetworkPolicy").values()
    (rule,) = policy["ingress"]
    assert selected(policy["podSelector"]["matchLabels"]) == ["lanebook-store"]
    assert set(selected(rule["from"][0]["podSelector"]["matchLabels"])) == set(manifests.workloads)
    served = manifests.of("Service")["lanebook-store"]["ports"]
    assert [port["port"] for port in rule["ports"]] == [port["targetPort"] for port in served]


def test_every_manifest_is_applied():
    names = {file.name for file in FOLDER.iterdir()}
    resources = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())["resources"]
    assert names == {"kustomization.yaml", *resources}


@both
def test_each_pod_is_confined(manifests):
    for workload in manifests.workloads.values():
        pod = workload["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        for container in pod["containers"]:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert container["resources"]["requests"].keys() == {"cpu", "memory"}

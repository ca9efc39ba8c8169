"""The pods of the manifests, started from their own commands, variables, secrets and probes."""

import os
import re
from contextlib import ExitStack

import pytest
import yaml

import lanebook
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.process.settings import parse_settings
from tests.deploy import promises
from tests.deploy.containers import PASSWORD, Container
from tests.deploy.image import DEPLOY
from tests.stack import eventually

FOLDER = DEPLOY / "kubernetes"
KUSTOMIZATION = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())
OBJECTS = [
    found
    for name in KUSTOMIZATION["resources"]
    for found in yaml.safe_load_all((FOLDER / name).read_text())
]
WORKLOADS = {o["metadata"]["name"]: o["spec"] for o in OBJECTS if "template" in o["spec"]}
IMAGES = {i["name"]: f"{i['newName']}:{i['newTag']}" for i in KUSTOMIZATION["images"]}


def selected(labels):
    """Returns the names of the workloads whose pods have these labels."""
    return [
        name
        for name, workload in WORKLOADS.items()
        if labels.items() <= workload["template"]["metadata"]["labels"].items()
    ]


def project(secret, items, folder):
    """Lays out a secret as the kubelet does, behind a link that it swaps at each change."""
    version = folder / f"..{os.urandom(4).hex()}"
    version.mkdir()
    for item in items:
        (version / item["path"]).write_text(secret[item["key"]])
        if not (folder / item["path"]).is_symlink():
            (folder / item["path"]).symlink_to(f"..data/{item['path']}")
    (folder / "..next").symlink_to(version.name)
    (folder / "..next").rename(folder / "..data")


class Pod(Container):
    def __init__(self, name, images, secrets, services, folders):
        self.name = name
        self.secrets = secrets
        self.pod = WORKLOADS[name]["template"]["spec"]
        (self.spec,) = self.pod["containers"]
        self.named_ports = {p["name"]: p["containerPort"] for p in self.spec.get("ports", [])}
        claims = [c["metadata"] for c in WORKLOADS[name].get("volumeClaimTemplates", [])]
        self.volumes = {
            v["name"]: folders.mktemp("v") for v in claims + self.pod.get("volumes", [])
        }
        self.sync_secrets()
        mounts = {m["mountPath"]: self.volumes[m["name"]] for m in self.spec["volumeMounts"]}

        env = {}
        for variable in self.spec["env"]:
            if source := variable.get("valueFrom", {}).get("secretKeyRef"):
                env[variable["name"]] = secrets[source["name"]][source["key"]]
            else:
                env[variable["name"]] = re.sub(
                    r"\$\((\w+)\)", lambda m: env[m[1]], variable["value"]
                )
        image = images[IMAGES.get(self.spec["image"], self.spec["image"])]
        command = self.spec.get("command", image.entrypoint) + self.spec.get("args", [])
        super().__init__(image, command, env, mounts, services)

    def sync_secrets(self):
        for volume in self.pod.get("volumes", []):
            if source := volume.get("secret"):
                secret = self.secrets[source["secretName"]]
                project(secret, source["items"], self.volumes[volume["name"]])

    def passes(self, kind):
        match self.spec[f"{kind}Probe"]:
            case {"exec": {"command": command}}:
                return self.succeeds(command)
            case {"httpGet": {"port": port, "path": path}}:
                return self.answers(self.named_ports[port], path)
            case probe:
                return self.accepts(self.named_ports[probe["tcpSocket"]["port"]])

    def wait_until_ready(self):
        if "startupProbe" in self.spec:
            self.wait_for(lambda: self.passes("startup"))
        self.wait_for(lambda: self.passes("readiness"))

    def endpoints(self):
        """Returns this pod's port behind each HOST:PORT of the services that select it."""
        return {
            f"{o['metadata']['name']}:{p['port']}": self.port(self.named_ports[p["targetPort"]])
            for o in OBJECTS
            if o["kind"] == "Service" and self.name in selected(o["spec"]["selector"])
            for p in o["spec"]["ports"]
        }

    def delete(self):
        return self.terminate(self.pod["terminationGracePeriodSeconds"])


def refuses(address, token):
    with lanebook.Client(address, token=token) as client:
        try:
            client.get_path("link")
        except lanebook.Unauthenticated:
            return True
    return False


def test_the_pods_serve_survive_their_store_and_stop(images, tmp_path, tmp_path_factory):
    token = create_token(tmp_path / "tokens", Caller("me", Role.ADMIN))
    secrets = {
        "lanebook-store": {"password": PASSWORD},
        "lanebook-tokens": {"tokens": (tmp_path / "tokens").read_text()},
    }
    with ExitStack() as stack:

        def start(name, services):
            return [
                stack.enter_context(Pod(name, images, secrets, services, tmp_path_factory))
                for _ in range(WORKLOADS[name]["replicas"])
            ]

        (store,) = start("lanebook-store", {})
        store.wait_until_ready()
        assert store.passes("liveness")
        workers = start("lanebook-worker", store.endpoints())
        servers = start("lanebook-server", store.endpoints())
        for server in servers:
            server.wait_until_ready()
        for worker in workers:
            worker.wait_for(lambda worker=worker: "worker ready" in worker.output)
        first, second = (f"127.0.0.1:{pod.endpoints()['lanebook:50051']}" for pod in servers)
        promises.book_and_plan(first, token)
        promises.assert_booking_kept(second, token)
        for pod in servers + workers:
            promises.assert_clean_start(pod)
        for pod in [store, *servers, *workers]:
            promises.assert_password_hidden(pod)
        scraped = WORKLOADS["lanebook-server"]["template"]["metadata"]["annotations"]
        assert server.answers(scraped["prometheus.io/port"], "/metrics")

        store.kill()
        assert not store.passes("readiness")
        assert not store.passes("liveness")
        eventually(lambda: not server.passes("readiness"))
        assert server.passes("liveness")
        store.start()
        server.wait_until_ready()
        promises.assert_booking_kept(second, token)

        secrets["lanebook-tokens"]["tokens"] = ""
        server.sync_secrets()
        eventually(lambda: refuses(second, token))

        assert {pod.delete() for pod in [*servers, *workers, store]} == {0}
        assert not server.passes("liveness")


def test_a_server_has_time_to_drain():
    pod = WORKLOADS["lanebook-server"]["template"]["spec"]
    (server,) = pod["containers"]
    drain = parse_settings(server["args"][1:], {}).drain_timeout
    pause = server["lifecycle"]["preStop"]["sleep"]["seconds"]
    assert pause + drain < pod["terminationGracePeriodSeconds"]


def test_selectors_find_their_own_pods():
    kinds = {o["kind"]: o["spec"] for o in OBJECTS}
    for name, workload in WORKLOADS.items():
        assert selected(workload["selector"]["matchLabels"]) == [name]
    assert selected(kinds["PodDisruptionBudget"]["selector"]["matchLabels"]) == ["lanebook-server"]
    policy = kinds["NetworkPolicy"]
    assert selected(policy["podSelector"]["matchLabels"]) == ["lanebook-store"]
    admitted = selected(policy["ingress"][0]["from"][0]["podSelector"]["matchLabels"])
    assert {"lanebook-server", "lanebook-worker"} <= set(admitted)


def test_every_manifest_is_applied():
    names = {file.name for file in FOLDER.iterdir()}
    assert names == {"kustomization.yaml", *KUSTOMIZATION["resources"]}


@pytest.mark.parametrize("name", WORKLOADS)
def test_a_pod_is_confined(name):
    pod = WORKLOADS[name]["template"]["spec"]
    (container,) = pod["containers"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert container["resources"]["requests"].keys() == {"cpu", "memory"}

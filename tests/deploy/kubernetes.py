"""Starts the pods of manifests from their own commands, variables, secrets and probes."""

import os
import re
from contextlib import ExitStack

import jsonpatch
import yaml

from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.deploy.containers import PASSWORD, Container, Network


class Manifests:
    """Follows the parts of a kustomization that ours use."""

    def __init__(self, folder):
        kustomization = yaml.safe_load((folder / "kustomization.yaml").read_text())
        self.objects, self.images = [], {}
        for name in kustomization["resources"]:
            if (folder / name).is_dir():
                base = Manifests(folder / name)
                self.objects += base.objects
                self.images |= base.images
            else:
                self.objects += yaml.safe_load_all((folder / name).read_text())
        for image in kustomization.get("images", []):
            self.images[image["name"]] = f"{image['newName']}:{image['newTag']}"
        self.config_maps = {
            each["name"]: [folder / name for name in each["files"]]
            for each in kustomization.get("configMapGenerator", [])
        }
        for patch in kustomization.get("patches", []):
            text = patch.get("patch") or (folder / patch["path"]).read_text()
            for found in self.objects:
                if patch["target"].items() <= (found | found["metadata"]).items():
                    jsonpatch.apply_patch(found, yaml.safe_load(text), in_place=True)
        self.workloads = {
            o["metadata"]["name"]: o["spec"] for o in self.objects if "template" in o["spec"]
        }

    def of(self, kind):
        return {o["metadata"]["name"]: o["spec"] for o in self.objects if o["kind"] == kind}

    def selected(self, labels):
        """Returns the names of the workloads whose pods have these labels."""
        return [
            name
            for name, workload in self.workloads.items()
            if labels.items() <= workload["template"]["metadata"]["labels"].items()
        ]


class Cluster(ExitStack):
    """A service leads to its first pod, and only a headless one gives each pod a name."""

    def __init__(self, manifests, images, folders):
        super().__init__()
        self.manifests, self.images, self.folders = manifests, images, folders
        file = folders.mktemp("tokens") / "tokens"
        self.token = create_token(file, Caller("me", Role.ADMIN))
        self.secrets = {
            "lanebook-store": {"password": PASSWORD},
            "lanebook-tokens": {"tokens": file.read_text()},
        }
        self.network = Network(*(pod for name in manifests.workloads for pod in self._pods(name)))
        for name, service in manifests.of("Service").items():
            (workload,) = manifests.selected(service["selector"])
            containers = manifests.workloads[workload]["template"]["spec"]["containers"]
            ports = {p["name"]: p["containerPort"] for c in containers for p in c["ports"]}
            pods = self._pods(workload)
            hosts = {name: pods[0]}
            if service.get("clusterIP") == "None":
                hosts = {f"{pod}.{name}": pod for pod in pods}
            for port in service["ports"]:
                for host, pod in hosts.items():
                    self.network.aliases[host, port["port"]] = pod, ports[port["targetPort"]]

    def start(self, name):
        """Returns every container of a workload, pod by pod."""
        workload, started = self.manifests.workloads[name], []
        pod = workload["template"]["spec"]
        claims = [claim["metadata"] for claim in workload.get("volumeClaimTemplates", [])]
        for host in self._pods(name):
            volumes = {v["name"]: self.folders.mktemp("v") for v in claims + pod.get("volumes", [])}
            for spec in pod["containers"]:
                started.append(self.enter_context(PodContainer(self, host, pod, spec, volumes)))
        return started

    def _pods(self, name):
        return [f"{name}-{index}" for index in range(self.manifests.workloads[name]["replicas"])]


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


class PodContainer(Container):
    def __init__(self, cluster, host, pod, spec, volumes):
        self.secrets, self.pod, self.spec, self.volumes = cluster.secrets, pod, spec, volumes
        self.named_ports = {p["name"]: p["containerPort"] for p in spec.get("ports", [])}
        self.sync_secrets()
        maps = {v["name"]: v["configMap"] for v in pod.get("volumes", []) if "configMap" in v}
        mounts, files = {}, {}
        for mount in spec["volumeMounts"]:
            if source := maps.get(mount["name"]):
                for file in cluster.manifests.config_maps[source["name"]]:
                    files[f"{mount['mountPath']}/{file.name}"] = file
            else:
                mounts[mount["mountPath"]] = volumes[mount["name"]]

        env = {}
        for variable in spec["env"]:
            match variable:
                case {"valueFrom": {"secretKeyRef": source}}:
                    value = self.secrets[source["name"]][source["key"]]
                case {"valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}:
                    value = host
                case _:
                    value = re.sub(r"\$\((\w+)\)", lambda m: env[m[1]], variable["value"])
            env[variable["name"]] = value
        image = cluster.images[cluster.manifests.images.get(spec["image"], spec["image"])]
        command = spec.get("command", image.entrypoint) + spec.get("args", [])
        super().__init__(image, command, env, mounts, files, cluster.network, host)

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

    def delete(self):
        return self.terminate(self.pod["terminationGracePeriodSeconds"])

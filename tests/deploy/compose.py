"""Starts the services of a Compose file from its own commands, variables and health checks."""

import re

import yaml

from tests.deploy.containers import PASSWORD, Container, Network


def read_compose(file):
    variables = {"STORE_PASSWORD": PASSWORD}
    pattern = r"\$\$|\$\{?(\w+)(?::\?.*?\})?"
    return yaml.safe_load(
        re.sub(pattern, lambda m: variables[m[1]] if m[1] else "$", file.read_text())
    )


class Project:
    def __init__(self, file, images, folders):
        self._file, self._images, self._folders = file, images, folders
        compose = read_compose(file)
        self.services = compose["services"]
        self._volumes = {name: folders.mktemp(name) for name in compose["volumes"]}
        self._network = Network(*self.services)

    def create(self, name, command=None):
        spec = self.services[name]
        image, files = self._images[spec["image"]], {}
        mounts = {path: self._folders.mktemp("t") for path in spec.get("tmpfs", [])}
        for mount in spec.get("volumes", []):
            source, path, *_ = mount.split(":")
            if source.startswith("./"):
                files[path] = self._file.parent / source
            else:
                mounts[path] = self._volumes[source]
        words = spec.get("entrypoint", image.entrypoint)
        words = words + (command or spec.get("command", image.cmd))
        env = spec.get("environment", {})
        service = Service(image, words, env, mounts, files, self._network, name)
        service.spec = spec
        return service

    def create_token(self):
        return self.create("admin", ["token", "create", "me", "--role", "admin"]).finish()


class Service(Container):
    def is_healthy(self):
        kind, *command = self.spec["healthcheck"]["test"]
        assert kind == "CMD"
        return self.succeeds(command)

    def wait_until_ready(self):
        self.wait_for(self.is_healthy)

    def delete(self):
        return self.terminate(int(self.spec["stop_grace_period"].removesuffix("s")))

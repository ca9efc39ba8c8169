"""Runs a container's command as a plain process, changing only its hosts, ports and folders."""

import re
import shutil
import socket
import subprocess
from http.client import HTTPConnection

from tests.stack import Process, eventually, free_port

PASSWORD = "5f1d7c0e9b3a4862"
_PORTS = 6379, 26379, 8080, 9464, 50051
_ADDRESS = re.compile(rf"\b([a-z][\w.-]*):(\d{{4,5}})\b|\b({'|'.join(map(str, _PORTS))})\b")


class Network:
    """Gives each port of each host a port of this machine. `aliases` maps services to those."""

    def __init__(self, *hosts):
        self.hosts = hosts
        self.aliases = {}
        self._ports = {}

    def port(self, host, number):
        host, number = self.aliases.get((host, int(number)), (host, int(number)))
        # Any other host is an error, so nothing leaves this machine.
        assert host in self.hosts
        while (host, number) not in self._ports:
            if (port := free_port()) not in self._ports.values():
                self._ports[host, number] = port
        return self._ports[host, number]


class Container(Process):
    """`mounts` maps its paths to folders, and `files` maps others to files of the repository."""

    def __init__(self, image, command, env, mounts, files=None, network=None, host="alone"):
        super().__init__()
        self.image = image
        self.host = host
        self.network = network or Network(host)
        self.mounts = mounts | {
            path: self.folder / file.name for path, file in (files or {}).items()
        }
        for path, file in (files or {}).items():
            self.mounts[path].write_text(self.localize(file.read_text()))
        # A user who is not in /etc/passwd has / for a home.
        defaults = {"HOME": str(image.root), "TMPDIR": self.localize("/tmp")}
        self.env = defaults | {key: self.localize(text) for key, text in (image.env | env).items()}
        self.command = [self.localize(word) for word in command]

    def port(self, number):
        """Returns the port of this machine that stands for one of the container's."""
        return self.network.port(self.host, number)

    def localize(self, text):
        def address(found):
            host, port, own = found.groups()
            return str(self.port(own)) if own else f"127.0.0.1:{self.network.port(host, port)}"

        text = _ADDRESS.sub(address, text).replace("0.0.0.0", "127.0.0.1")
        return self.image.relocate(text, self.mounts)

    def empty(self, path):
        """Loses all that is in a volume."""
        shutil.rmtree(self.mounts[path])
        self.mounts[path].mkdir()

    def start(self):
        """Leaves it to the probes to say when it is ready."""
        self.launch()
        return self

    def wait_for(self, probe):
        def passes():
            assert self.process.poll() is None, f"it ended:\n{self.output}{self.log}"
            return probe()

        eventually(passes, 180)

    def finish(self):
        """Runs a short command to its end, and returns its output."""
        with self:
            assert self.process.wait(120) == 0, self.log
            return self.output.strip()

    def terminate(self, grace_seconds):
        """Signals only the first process, as an engine does, and returns its exit status."""
        self.process.terminate()
        return self.process.wait(grace_seconds)

    def succeeds(self, command):
        words = [self.localize(word) for word in command]
        return subprocess.run(words, env=self.env, capture_output=True, timeout=60).returncode == 0

    def accepts(self, port):
        with socket.socket() as connection:
            return connection.connect_ex(("127.0.0.1", self.port(port))) == 0

    def answers(self, port, path):
        return self.fetch(port, path) is not None

    def fetch(self, port, path):
        connection = HTTPConnection("127.0.0.1", self.port(port), timeout=30)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.read().decode() if response.status == 200 else None
        except OSError:
            return None
        finally:
            connection.close()

    def address(self, port):
        return f"127.0.0.1:{self.port(port)}"

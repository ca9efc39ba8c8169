"""Runs a container's command as a plain process, changing only its hosts, ports and folders."""

import re
import socket
import subprocess
from http.client import HTTPConnection

from tests.stack import Process, eventually, free_port

PASSWORD = "5f1d7c0e9b3a4862"


class Container(Process):
    """`mounts` maps its paths to folders, and `services` maps each HOST:PORT to a port here."""

    def __init__(self, image, command, env, mounts, services=None):
        super().__init__()
        self.image = image
        self.mounts = mounts
        self.services = services or {}
        self._ports = {}
        # A user who is not in /etc/passwd has / for a home.
        defaults = {"HOME": str(image.root), "TMPDIR": self.localize("/tmp")}
        self.env = defaults | {key: self.localize(text) for key, text in (image.env | env).items()}
        self.command = [self.localize(word) for word in command]

    def port(self, number):
        """Returns the port of this machine that stands for one of the container's."""
        return self._ports.setdefault(int(number), free_port())

    def localize(self, text):
        def address(found):
            return str(self.port(found[1])) if found[1] else f"127.0.0.1:{self.services[found[0]]}"

        # Any other host is an error, so nothing leaves this machine.
        text = re.sub(r"(?<=@)[\w.-]+:\d+|\b(6379|9464|50051)\b", address, text)
        return self.image.relocate(text.replace("0.0.0.0", "127.0.0.1"), self.mounts)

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
        connection = HTTPConnection("127.0.0.1", self.port(port), timeout=30)
        try:
            connection.request("GET", path)
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()

    def address(self, port):
        return f"127.0.0.1:{self.port(port)}"

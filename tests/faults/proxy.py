"""A TCP proxy on loopback between a server and its store, which can mislay a commit."""

import queue
import select
import socket
import threading
from contextlib import suppress

# An argument that only a journal commit has, and one that only the submit of a job has.
COMMIT, SUBMIT = b"\r\nappend", b"\r\nsubmit\r\n"

_PATIENCE = 30
_CHUNK = 2**20


class Proxy:
    def __init__(self, store_port):
        self._store_port = store_port
        # How many commits the store has turned down because another server's came first.
        self.conflicts = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._port = self._listener.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self._closed = False
        self._lock = threading.Lock()
        self._trap = None

    def __enter__(self):
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        return self

    def __exit__(self, *_):
        self._closed = True
        socket.create_connection(("127.0.0.1", self._port)).close()
        self._acceptor.join()
        self._listener.close()

    def trap(self, marker):
        """Catches the next command that contains `marker`. Returns a function that awaits it."""
        caught = queue.Queue()
        self._trap = marker, caught
        return lambda: caught.get(timeout=_PATIENCE)

    def intercept(self, marker):
        return self.trap(marker)()

    def _accept(self):
        while (near := self._listener.accept()[0]) and not self._closed:
            threading.Thread(target=self._relay, args=(near,), daemon=True).start()
        near.close()

    def _relay(self, near):
        with (
            suppress(OSError),
            near,
            socket.create_connection(("127.0.0.1", self._store_port)) as far,
        ):
            for end in near, far:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._closed:
                for source in select.select([near, far], [], [], 1)[0]:
                    if not (data := source.recv(_CHUNK)):
                        return
                    if source is far:
                        self.conflicts += b"$5\r\nstale\r\n" in data
                        near.sendall(data)
                    elif caught := self._spring(data):
                        caught.put(Intercepted(near.dup(), far.dup(), data))
                        return
                    else:
                        far.sendall(data)

    def _spring(self, data):
        with self._lock:
            if self._trap and self._trap[0] in data:
                (_, caught), self._trap = self._trap, None
                return caught
        return None


class Intercepted:
    """A command that the store has not seen. Its server waits for a reply that will not come."""

    def __init__(self, near, far, data):
        self._near, self._far, self._data = near, far, data
        for end in near, far:
            end.settimeout(_PATIENCE)

    def hang_up(self):
        self._near.close()

    def outwait(self):
        """Returns once the server has given up."""
        with self._near, suppress(ConnectionError):
            while more := self._near.recv(_CHUNK):
                self._data += more

    def deliver(self):
        """Gives the command to the store, and returns whether the store took it."""
        with self._far:
            self._far.sendall(self._data)
            reply = self._far.recv(_CHUNK)
        return reply.startswith(b":") or b"$6\r\nqueued\r\n" in reply

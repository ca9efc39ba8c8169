"""An address on loopback that leads to a store, perhaps slowly, and can be moved to another."""

import socket
import threading
import time
from contextlib import suppress


class Relay:
    """Changing `port` affects new connections only, as moving a name or an address does."""

    def __init__(self, port, bytes_per_second=float("inf")):
        self.port = port
        self._rate = bytes_per_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}/0"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._relay, args=(near,), daemon=True).start()

    def _relay(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self.port)) as far:
            replies = threading.Thread(target=self._copy, args=(far, near), daemon=True)
            replies.start()
            self._copy(near, far)
            replies.join()

    def _copy(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                time.sleep(len(data) / self._rate)
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

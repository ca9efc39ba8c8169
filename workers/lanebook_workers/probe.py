"""Serves a worker's /healthz and /readyz, from a thread that shares no lock with the rest."""

import socket
import threading
import time
from contextlib import suppress

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError

_REQUEST_SECONDS = 2
# How long the loop that takes jobs may be silent before the worker is unready, and then stuck.
_UNREADY_SECONDS = 5
_STUCK_SECONDS = 60


class Probe:
    """Until the first report the worker is starting: alive, and not ready."""

    def __init__(self) -> None:
        self._ready = False
        self._reported: float | None = None

    def report(self, ready: bool) -> None:
        """The worker calls this all the time, whether it takes jobs or waits for its store."""
        self._ready, self._reported = ready, time.monotonic()

    def listen(self, address: Address) -> Address:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            listener = socket.create_server(address, family=family)
        except OSError as error:
            raise SetupError(f"cannot serve probes on {address}: {error.strerror}") from None
        threading.Thread(target=self._serve, args=(listener,), name="probe", daemon=True).start()
        return address._replace(port=listener.getsockname()[1])

    def _serve(self, listener: socket.socket) -> None:
        while True:
            with suppress(OSError), listener.accept()[0] as client:
                client.settimeout(_REQUEST_SECONDS)
                method, _, rest = client.recv(65536).partition(b" ")
                status, body = self._page(rest.partition(b" ")[0].partition(b"?")[0])
                head = f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\nConnection: close"
                client.sendall(f"{head}\r\n\r\n{'' if method == b'HEAD' else body}".encode())
                # A child that was forked meanwhile holds the socket too.
                client.shutdown(socket.SHUT_WR)

    def _page(self, path: bytes) -> tuple[str, str]:
        silent = 0 if self._reported is None else time.monotonic() - self._reported
        verdicts = {
            b"/healthz": silent < _STUCK_SECONDS,
            b"/readyz": self._ready and silent < _UNREADY_SECONDS,
        }
        if path not in verdicts:
            return "404 Not Found", "try /healthz or /readyz\n"
        return ("200 OK", "ok\n") if verdicts[path] else ("503 Service Unavailable", "not ready\n")

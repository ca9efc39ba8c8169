"""A host and port to listen on."""

import errno
import ipaddress
import socket
from typing import Any, NamedTuple

from lanebook_runtime.errors import SetupError


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def is_loopback(self) -> bool:
        return all(ipaddress.ip_address(found[0]).is_loopback for _, found in self._resolve())

    def check_free(self) -> None:
        """Tells of a port that cannot be had before a long start, rather than after it."""
        for family, found in self._resolve():
            try:
                with socket.socket(family) as probe:
                    probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                    probe.bind(found)
            except OSError as error:
                # gRPC does without a family of addresses that the machine lacks.
                if error.errno in (errno.EADDRINUSE, errno.EACCES):
                    raise SetupError(f"cannot listen on {self}: {error.strerror}") from None

    def _resolve(self) -> list[tuple[int, Any]]:
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            raise SetupError(f"cannot listen on {self}: the host is unknown") from None
        return [(family, address) for family, *_, address in found]

"""The addresses of a service, the credentials for it, and a channel to each."""

import ipaddress
import os
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from lanebook._sdk import arguments
from lanebook._sdk.errors import invalid
from lanebook._sdk.transport import Metadata, Options, Transport

__all__ = ["Tls"]

_DEFAULT_PORT = 50051
_OPTIONS: Options = (
    ("grpc.max_receive_message_length", -1),
    # A frozen server keeps its sockets open. Pings expose it during a call, and the bound on the
    # handshake (which gRPC calls the least backoff) exposes it on a new connection.
    ("grpc.keepalive_time_ms", 4_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.min_reconnect_backoff_ms", 3_000),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Otherwise a new client inherits the backoff of an old one.
    ("grpc.use_local_subchannel_pool", 1),
)
# A ping waits behind the data in the socket's buffers, which a slow link takes long to empty. So
# large transfers have a channel of their own, which allows a ping much longer.
_PING_TIMEOUT_MS, _BULK_PING_TIMEOUT_MS = 4_000, 300_000


@dataclass(frozen=True)
class Tls:
    """TLS settings, as PEM files. Without `ca`, the public roots are trusted.

    `cert` and `key` identify the client, for mutual TLS. `server_name` is the name to expect in
    the server's certificate, if that is not the host in its address.
    """

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None


class Servers:
    """Shared by a client and the copies that `with_timeout` makes of it."""

    def __init__(
        self,
        transport: Transport,
        address: str | Sequence[str] | None,
        token: str | None,
        tls: Tls | bool,
        allow_plaintext_token: bool,
        namespace: str | None,
    ) -> None:
        if address is None:
            address = os.environ.get("LANEBOOK_ADDRESS") or "127.0.0.1"
        listed = address.split(",") if isinstance(address, str) else address
        self.addresses = [_with_port(each.strip()) for each in listed if each.strip()]
        if not self.addresses:
            raise invalid("address", "must name at least one server")
        self.preferred = self.addresses[0]
        self.transport = transport
        token, namespace = _setting("token", token), _setting("namespace", namespace)
        exposed = [each for each in self.addresses if not _is_local(each)]
        if token and exposed and not (tls or allow_plaintext_token):
            raise invalid(
                "token",
                f"would travel to {exposed[0]} unencrypted; use TLS, or allow a plaintext token",
                reason="PLAINTEXT_TOKEN",
            )
        headers = {
            "authorization": token and f"Bearer {token}",
            "lanebook-namespace": namespace.removeprefix("namespaces/"),
        }
        self.metadata: Metadata = tuple((key, value) for key, value in headers.items() if value)
        self._tls = Tls() if tls is True else tls or None
        self._credentials = _credentials(self._tls) if self._tls else None
        self._channels: dict[tuple[str, bool], Any] = {}
        self._methods: dict[tuple[str, str, bool], Any] = {}
        self._lock = threading.Lock()
        self.closed = False

    def method(self, address: str, shape: str, name: str, bulk: bool = False) -> Any:
        """Returns gRPC's callable for a method. `shape` is `unary_unary` or the like."""
        if self.closed:
            raise RuntimeError("the client is closed")
        method = self._methods.get((address, name, bulk))
        if method is None:
            with self._lock:
                if (address, bulk) not in self._channels:
                    self._channels[address, bulk] = self._connect(address, bulk)
                method = getattr(self._channels[address, bulk], shape)(name)
                self._methods[address, name, bulk] = method
        return method

    def pass_over(self, address: str) -> None:
        """Prefers the address after one that failed."""
        self.preferred = self.addresses[(self.addresses.index(address) + 1) % len(self.addresses)]

    async def close(self) -> None:
        self.closed = True
        while self._channels:
            closing = self._channels.popitem()[1].close()
            await self.transport.outcome(closing)

    def _connect(self, address: str, bulk: bool) -> Any:
        ping_timeout = _BULK_PING_TIMEOUT_MS if bulk else _PING_TIMEOUT_MS
        options = [
            *_OPTIONS,
            ("grpc.keepalive_timeout_ms", ping_timeout),
            ("grpc.http2.ping_timeout_ms", ping_timeout),
            ("grpc.enable_http_proxy", int(not _is_local(address))),
        ]
        if self._tls is None:
            return self.transport.channels.insecure_channel(address, options)
        if self._tls.server_name:
            options.append(("grpc.ssl_target_name_override", self._tls.server_name))
        return self.transport.channels.secure_channel(address, self._credentials, options)


def _with_port(address: str) -> str:
    if address.startswith(("unix:", "dns:")):
        return address
    found = re.fullmatch(r"(\[[^\]]+\]|[^\s:/@]+)(?::(\d{1,5}))?", address)
    if not found or not 0 < int(found[2] or _DEFAULT_PORT) < 2**16:
        raise invalid("address", f"must look like HOST:PORT, not {address!r}")
    return f"{found[1]}:{found[2] or _DEFAULT_PORT}"


def _is_local(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or address.startswith("unix:")


def _setting(name: str, given: str | None) -> str:
    """Returns an argument that travels as metadata, or else its environment variable."""
    value = os.environ.get(f"LANEBOOK_{name.upper()}", "") if given is None else given
    value = arguments.text(value, name).strip()
    if not (value.isascii() and value.isprintable()):
        raise invalid(name, "must be printable ASCII")
    return value


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert is None) != (tls.key is None):
        raise invalid("tls", "a client certificate and its key go together")
    return grpc.ssl_channel_credentials(_pem(tls.ca), _pem(tls.key), _pem(tls.cert))


def _pem(file: str | os.PathLike[str] | None) -> bytes | None:
    if file is None:
        return None
    try:
        content = Path(file).read_bytes()
    except OSError as error:
        raise invalid("tls", f"cannot read {file}: {error.strerror}") from None
    if b"-----BEGIN" not in content:
        raise invalid("tls", f"{file} is not in PEM form")
    return content

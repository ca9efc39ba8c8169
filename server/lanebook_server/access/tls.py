"""Loads the server's TLS credentials."""

import ssl
from pathlib import Path
from typing import NamedTuple

import grpc

from lanebook_runtime.errors import SetupError


class Credentials(NamedTuple):
    """The same certificate and the same demand on clients, in each door's form."""

    grpc: grpc.ServerCredentials
    http: ssl.SSLContext


def server_credentials(cert: Path, key: Path, client_ca: Path | None) -> Credentials:
    pair = key.read_bytes(), cert.read_bytes()
    authority = client_ca.read_bytes() if client_ca else None
    # gRPC reports a bad file only as a failure to bind, so OpenSSL looks at them first.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        raise SetupError(
            f"{cert} and {key} must be a PEM certificate and its own key, with no passphrase"
        ) from None
    if client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(client_ca)
        except ssl.SSLError:
            raise SetupError(f"{client_ca} must hold PEM certificates") from None
    for_grpc = grpc.ssl_server_credentials([pair], authority, require_client_auth=bool(client_ca))
    return Credentials(for_grpc, context)

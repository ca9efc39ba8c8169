"""The flags of `lanebook-server`, and the environment variables that stand in for them."""

import argparse
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from lanebook_runtime import namespaces
from lanebook_runtime.address import Address
from lanebook_runtime.flags import (
    LOG_FLAGS,
    Flag,
    add_flags,
    host_and_port,
    one_of,
    parse_quietly,
    seconds,
)
from lanebook_runtime.store_url import StoreUrl
from lanebook_server.calls.limits import SERVER_LIMITS, Limits

DEFAULT_DATA_DIR = Path("lanebook-data")

_HOST_NAME = r"[a-z0-9_.-]+"


@dataclass(frozen=True)
class Settings:
    listen: Address
    data_dir: Path
    redis_url: str | None
    jobs_url: str | None
    workers: int
    wait_replicas: int
    reservation_retention: float
    job_retention: float
    limits: Limits
    # The limits of the namespaces that have their own.
    namespace_limits: dict[str, Limits]
    namespace_idle: float
    token_file: Path | None
    tls_cert_file: Path | None
    tls_key_file: Path | None
    tls_client_ca_file: Path | None
    allow_unauthenticated: bool
    metrics_listen: Address | None
    http_listen: Address | None
    http_allow_origin: list[str]
    http_allow_host: list[str]
    log_format: str
    log_level: str
    drain_timeout: float

    @property
    def doors(self) -> list[Address]:
        """The addresses that take calls."""
        return [address for address in (self.listen, self.http_listen) if address]

    def beyond_loopback(self) -> Address | None:
        """Returns an address at which other machines can make calls, if there is one."""
        return next((address for address in self.doors if not address.is_loopback()), None)


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]+(_[0-9]+)*", text):
        raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}")
    return int(text)


def _switch(text: str) -> bool:
    return one_of("true", "false", "yes", "no", "1", "0")(text) in ("true", "yes", "1")


def _origin(text: str) -> str:
    """Returns the origin as a browser spells it."""
    origin = text.strip().lower().removesuffix("/")
    if not (
        match := re.fullmatch(rf"(https?)://(?:{_HOST_NAME}|\[[0-9a-f:]+\])(?::[0-9]+)?", origin)
    ):
        raise argparse.ArgumentTypeError(
            f"must be one site's origin, as in https://noc.example.org, not {text!r}"
        )
    return origin.removesuffix(":443" if match[1] == "https" else ":80")


def _host_name(text: str) -> str:
    if not re.fullmatch(_HOST_NAME, name := text.strip().lower()):
        raise argparse.ArgumentTypeError(
            f"must be a host name with no port, as in lanebook.example.org, not {text!r}"
        )
    return name


def _default_replicas(redis_url: str | None) -> int:
    return StoreUrl.parse(redis_url).wait_replicas if redis_url else 0


def _limits(assignments: Sequence[str]) -> tuple[Limits, dict[str, Limits]]:
    names = [field.name for field in fields(Limits)]
    changed: dict[str, dict[str, int]] = defaultdict(dict)
    for assignment in assignments:
        target, _, value = (part.strip() for part in assignment.partition("="))
        namespace, colon, name = target.rpartition(":")
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(names)}")
        if not re.fullmatch(r"[1-9][0-9]*(_[0-9]+)*", value):
            raise argparse.ArgumentTypeError(f"{name} must be a positive number, not {value!r}")
        if colon and not namespaces.is_valid(namespace):
            raise argparse.ArgumentTypeError(f"{namespace!r} cannot be a namespace's id")
        if colon and name in SERVER_LIMITS:
            raise argparse.ArgumentTypeError(f"{name} holds for the server, not for a namespace")
        changed[namespace][name] = int(value)
    common = changed.pop("", {})
    return Limits(**common), {name: Limits(**common | own) for name, own in changed.items()}


_FLAGS: list[Flag] = [
    (
        "listen",
        "HOST:PORT",
        host_and_port,
        "127.0.0.1:50051",
        "where to serve; port 0 picks a free one",
    ),
    ("data-dir", "DIR", Path, str(DEFAULT_DATA_DIR), "the folder of the embedded store"),
    ("redis-url", "URL", str, None, "an external Redis or Valkey, in place of the embedded store"),
    ("jobs-url", "URL", str, None, "a store apart for the jobs, which a cluster needs"),
    ("workers", "N", _count, None, "plans to run at once (default: 2, or 0 with --redis-url)"),
    ("wait-replicas", "N", _count, None, "replicas to wait for (default: 0; 1 with failover)"),
    ("reservation-retention", "TIME", seconds, "7d", "how long a finished reservation is kept"),
    ("job-retention", "TIME", seconds, "7d", "how long a finished job is kept"),
    ("namespace-idle", "TIME", seconds, "5m", "how long an unused namespace stays in memory"),
    ("token-file", "FILE", Path, None, "require a bearer token; see `lanebook-admin token`"),
    ("tls-cert-file", "FILE", Path, None, "serve TLS with this PEM certificate chain"),
    ("tls-key-file", "FILE", Path, None, "the certificate's PEM private key"),
    ("tls-client-ca-file", "FILE", Path, None, "require a client certificate signed by this CA"),
    ("http-listen", "HOST:PORT", host_and_port, None, "serve the web page, and every call as JSON"),
    ("metrics-listen", "HOST:PORT", host_and_port, None, "serve /metrics, /healthz and /readyz"),
    *LOG_FLAGS,
    ("drain-timeout", "TIME", seconds, "20s", "how long calls may run on after SIGTERM"),
]
# The flags that may be repeated. Their variables take lists with commas.
_LISTS = [
    ("limit", "[NAMESPACE:]NAME=VALUE", "change a limit, for all or for one namespace"),
    ("http-allow-origin", "ORIGIN", "let the pages of another site make calls"),
    ("http-allow-host", "NAME", "with no tokens, also answer HTTP under this host name"),
]


def _parser(environment: Mapping[str, str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lanebook-server",
        description="Serves Lanebook. Without --redis-url it runs its own store and workers.",
        epilog="Each flag has a variable: LANEBOOK_DATA_DIR for --data-dir, and so on. "
        "That of a flag that may be repeated takes a list with commas.",
        allow_abbrev=False,
    )
    add_flags(parser, _FLAGS, environment)
    parser.add_argument(
        "--allow-unauthenticated",
        nargs="?",
        const=True,
        metavar="BOOL",
        type=_switch,
        default=environment.get("LANEBOOK_ALLOW_UNAUTHENTICATED") or "false",
        help="listen beyond loopback with no tokens or client certificates",
    )
    for flag, placeholder, purpose in _LISTS:
        variable = environment.get("LANEBOOK_" + flag.upper().replace("-", "_"), "")
        parser.add_argument(
            f"--{flag}",
            metavar=placeholder,
            action="append",
            default=[part for part in variable.split(",") if part],
            help=f"{purpose}; may be repeated",
        )
    return parser


def parse_settings(
    arguments: Sequence[str] | None = None, environment: Mapping[str, str] = os.environ
) -> Settings:
    """Reads flags, then variables, then defaults. Wrong usage exits with status 2."""
    parser = _parser(environment)
    values = vars(parse_quietly(parser, arguments))
    try:
        flag = "limit"
        values["limits"], values["namespace_limits"] = _limits(values.pop("limit"))
        for flag, parse in [("http_allow_origin", _origin), ("http_allow_host", _host_name)]:
            values[flag] = list(map(parse, values[flag]))
    except argparse.ArgumentTypeError as error:
        parser.error(f"argument --{flag.replace('_', '-')}: {error}")
    if values["workers"] is None:
        values["workers"] = 0 if values["redis_url"] else 2
    if values["wait_replicas"] is None:
        values["wait_replicas"] = _default_replicas(values["redis_url"])
    settings = Settings(**values)

    if bool(settings.tls_cert_file) != bool(settings.tls_key_file):
        parser.error("--tls-cert-file and --tls-key-file go together")
    if settings.tls_client_ca_file and not settings.tls_cert_file:
        parser.error("--tls-client-ca-file needs --tls-cert-file and --tls-key-file")
    if settings.wait_replicas and not settings.redis_url:
        parser.error("--wait-replicas needs --redis-url: the embedded store has no replicas")
    if settings.jobs_url and not settings.redis_url:
        parser.error("--jobs-url needs --redis-url: the embedded store holds its own jobs")
    guarded = settings.token_file or settings.tls_client_ca_file or settings.allow_unauthenticated
    if not guarded and (address := settings.beyond_loopback()):
        parser.error(
            f"anyone who can reach {address} would be an admin: "
            "give --token-file or --tls-client-ca-file, or else --allow-unauthenticated"
        )
    return settings

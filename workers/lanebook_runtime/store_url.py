"""The URL of a store: one primary, a primary that Sentinels watch, or a cluster."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, Self
from urllib.parse import unquote, urlsplit

from redis import exceptions
from redis.asyncio import connection

from lanebook_runtime.address import Address
from lanebook_runtime.errors import SetupError

Kind = Literal["single", "sentinel", "cluster"]

_KINDS: dict[str, Kind] = {"": "single", "sentinel": "sentinel", "cluster": "cluster"}
_FORMS = {
    "single": "redis://[USER:PASSWORD@]HOST:PORT/DB, rediss://..., unix:///PATH, "
    "redis+sentinel://... or redis+cluster://...",
    "sentinel": "redis+sentinel://[USER:PASSWORD@]HOST:PORT,HOST:PORT/PRIMARY_NAME[/DB]",
    "cluster": "redis+cluster://[USER:PASSWORD@]HOST:PORT,HOST:PORT",
}
_DEFAULT_PORTS = {"sentinel": 26379, "cluster": 6379}
# These would change what replies look like.
_REFUSED_OPTIONS = ("decode_responses", "legacy_responses")
# These tune a pool, a retry or a codec that is not used. A URL shared with others may have them.
_IGNORED_OPTIONS = (
    "encoding",
    "encoding_errors",
    "health_check_interval",
    "max_connections",
    "protocol",
    "retry",
    "retry_on_error",
    "retry_on_timeout",
)


@dataclass(frozen=True)
class StoreUrl:
    """`str` of it has no credentials or options, and so may be logged."""

    kind: Kind
    location: str
    # "redis", "rediss" or "unix".
    transport: str
    # The Sentinels, or some nodes of the cluster.
    seeds: tuple[Address, ...]
    primary_name: str
    # The arguments of a redis-py connection. Only those of a single store include its address.
    options: dict[str, Any] = field(repr=False)
    sentinel_login: dict[str, str] = field(repr=False)

    def __str__(self) -> str:
        return self.location

    @property
    def wait_replicas(self) -> int:
        """How many replicas to wait for by default. A failover loses what no replica has."""
        return 0 if self.kind == "single" else 1

    @classmethod
    def parse(cls, text: str, flag: str = "--redis-url") -> Self:
        kind = _KINDS.get(text.partition("://")[0].lower().partition("+")[2], "single")
        try:
            url = cls._parse(text, kind)
            if refused := next((name for name in _REFUSED_OPTIONS if name in url.options), None):
                raise SetupError(f"{flag} must not set {refused}: remove it from the URL")
            connection_class(connection, url.transport)(**url.options)
        except (ValueError, TypeError, exceptions.RedisError):
            # The parser's own message may quote a part of the password.
            raise SetupError(
                f"{flag} must look like {_FORMS[kind]}, with only redis-py's options, "
                "and its password percent-encoded"
            ) from None
        return url

    @classmethod
    def _parse(cls, text: str, kind: Kind) -> Self:
        scheme, separator, rest = text.partition("://")
        transport = scheme.lower().partition("+")[0]
        authority, tail = re.split(r"(?=[/?#]|$)", rest, maxsplit=1)
        login, at, hosts = authority.rpartition("@")
        parts = urlsplit(f"//host{tail}")
        # A bare / or # has cut the password short, and the rest could reach a log as the path.
        if not separator or (transport != "unix" and "@" in parts.path + parts.fragment):
            raise ValueError
        location = f"{scheme}://{hosts}{parts.path}"
        if kind == "single":
            return cls(kind, location, transport, (), "", _options(text), {})

        name, _, database = parts.path.strip("/").partition("/")
        if kind == "cluster":
            name, database = "", name + database
        options = _options(f"{transport}://{login}{at}host/{int(database or 0)}?{parts.query}")
        if transport == "unix" or (options["db"] if kind == "cluster" else not name):
            raise ValueError
        del options["host"]
        sentinel_login = {
            key: options.pop(f"sentinel_{key}")
            for key in ("username", "password")
            if kind == "sentinel" and f"sentinel_{key}" in options
        }
        seeds = tuple(_address(host, _DEFAULT_PORTS[kind]) for host in hosts.split(","))
        return cls(kind, location, transport, seeds, unquote(name), options, sentinel_login)


def connection_class(module: Any, transport: str) -> Any:
    """Picks a class from redis-py's blocking or asyncio `connection` module."""
    names = {"redis": "Connection", "rediss": "SSLConnection", "unix": "UnixDomainSocketConnection"}
    return getattr(module, names[transport])


def jobs_url(redis_url: str, given: str | None) -> str:
    """Returns the URL of the store that holds the jobs, which Celery must be able to reach."""
    if given:
        if StoreUrl.parse(given, "--jobs-url").kind == "cluster":
            raise SetupError("--jobs-url cannot be a cluster: give one primary, or its Sentinels")
        return given
    if StoreUrl.parse(redis_url).kind == "cluster":
        raise SetupError(
            "Celery cannot queue jobs in a cluster: give --jobs-url as well, with a redis:// or "
            "redis+sentinel:// store"
        )
    return redis_url


def jobs_replicas(data: StoreUrl, jobs: StoreUrl, wait_replicas: int) -> int:
    """Returns how many replicas to wait for in the jobs' store. One apart has its own default."""
    return wait_replicas if jobs == data else jobs.wait_replicas


def _options(url: str) -> dict[str, Any]:
    options = dict(connection.parse_url(url))
    for name in ("connection_class", *_IGNORED_OPTIONS):
        options.pop(name, None)
    return options | {"protocol": 2}


def _address(text: str, default_port: int) -> Address:
    parts = urlsplit(f"//{text}")
    if not parts.hostname:
        raise ValueError
    return Address(parts.hostname, parts.port or default_port)

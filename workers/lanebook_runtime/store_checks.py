"""Checks that a Redis or Valkey is up, and fit to hold the data."""

import asyncio
import logging
import time
from typing import Any

from redis import exceptions

from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import StoreClient
from lanebook_runtime.store_keys import (
    DEFAULT_NAMESPACE,
    FORMAT,
    FORMAT_NAME,
    READABLE_FORMATS,
    RESTORING,
    key_prefix,
)
from lanebook_runtime.store_url import StoreUrl

# The format key of the default namespace, and so of the store, unless it is a cluster.
FORMAT_KEY = (key_prefix(DEFAULT_NAMESPACE) + FORMAT_NAME).encode()
_START_SECONDS = 10
_OLDEST_MAJOR_VERSION = 7

# A full store refuses a script only if its first write would take memory.
_CLAIM_FORMAT = """
local found = redis.call('GET', KEYS[1])
if not found or found == '1' then
  redis.call('DEL', KEYS[1])
  redis.call('SET', KEYS[1], ARGV[1])
end
return found
"""

_log = logging.getLogger(__name__)


async def prepare(redis: StoreClient, wait_replicas: int) -> None:
    """Does all that a server needs of a store before it serves."""
    await wait_until_up(redis)
    await check_supported(redis)
    await claim_format(redis)
    await warn_of_data_loss(redis, wait_replicas)


async def wait_until_up(redis: StoreClient) -> None:
    """Gives a store that starts along with us time to listen, and all it needs to load."""
    deadline = time.monotonic() + _START_SECONDS
    while True:
        try:
            await redis.probe()
            return
        except exceptions.BusyLoadingError:
            deadline = time.monotonic() + _START_SECONDS
        except (exceptions.AuthenticationError, exceptions.ResponseError) as error:
            raise SetupError(f"the store at {redis.url} refused us: {error}") from None
        except (exceptions.RedisError, OSError) as error:
            if time.monotonic() > deadline:
                raise SetupError(f"cannot reach the store at {redis.url}: {error}") from None
        await asyncio.sleep(0.05)


async def check_supported(redis: StoreClient) -> None:
    """Refuses a store that would fail only later, on some commands."""
    for _, info in await _describe_primaries(redis):
        if info:
            _check_node(info, redis.url)


def _check_node(info: dict[str, Any], url: StoreUrl) -> None:
    if info.get("cluster_enabled") and url.kind != "cluster":
        raise SetupError("the store is in cluster mode: give its URL as redis+cluster://HOST:PORT")
    if "sentinel_masters" in info:
        raise SetupError(
            "the store is a Sentinel: give its URL as redis+sentinel://HOST:PORT/PRIMARY_NAME"
        )
    # Valkey gives the version of Redis that it is compatible with.
    version = str(info.get("redis_version", ""))
    major = version.partition(".")[0]
    if major.isdigit() and int(major) < _OLDEST_MAJOR_VERSION:
        raise SetupError(
            f"the store is Redis {version}: use Redis {_OLDEST_MAJOR_VERSION}.0 or later, or Valkey"
        )


def check_format(found: bytes | None, holder: str) -> None:
    if found == RESTORING:
        raise SetupError(f"a restore into {holder} has not finished: wait for it, or run it again")
    if found is not None and found.strip() not in READABLE_FORMATS:
        raise SetupError(
            f"{holder} has data format {found[:20].decode(errors='replace').strip()}, and this "
            f"version reads up to format {FORMAT}: use a newer Lanebook. Nothing was changed"
        )


async def claim_format(redis: StoreClient) -> None:
    """Marks a new store with our format, upgrades one of format 1, and refuses any other.

    Format 2 only adds fields and keys, so the upgrade changes nothing but the mark. That keeps
    out a server of format 1, which would drop the new fields from its snapshots.
    """
    key = redis.prefix(DEFAULT_NAMESPACE) + FORMAT_NAME
    try:
        found = await redis.eval(_CLAIM_FORMAT, 1, key, FORMAT)
    except (exceptions.ConnectionError, exceptions.TimeoutError):
        if redis.url.kind != "cluster":
            raise
        # Only that node's namespaces need it, and each has its format checked as it is loaded.
        return
    check_format(found, "the store")
    if found == b"1":
        _log.warning("upgraded the store from data format 1 to 2, which older servers refuse")


async def warn_of_data_loss(redis: StoreClient, wait_replicas: int) -> None:
    warnings: list[str] = []
    for primary, info in await _describe_primaries(redis):
        if info:
            warnings += await _risks(primary, info, wait_replicas)
        else:
            warnings.append("the store does not allow INFO, so its persistence was not checked")
    for warning in dict.fromkeys(warnings):
        _log.warning(warning)


async def _describe_primaries(redis: StoreClient) -> list[tuple[StoreClient, dict[str, Any]]]:
    """Returns each with its INFO, empty if that is forbidden. A cluster may have nodes down."""
    described: list[tuple[StoreClient, dict[str, Any]]] = []
    for primary in await redis.primaries():
        try:
            described.append((primary, await primary.info()))
        except exceptions.ResponseError:
            described.append((primary, {}))
        except (exceptions.ConnectionError, exceptions.TimeoutError):
            if redis.url.kind != "cluster":
                raise
    return described


async def _risks(primary: StoreClient, info: dict[str, Any], wait_replicas: int) -> list[str]:
    risks = []
    config: dict[Any, Any] = {}
    try:
        # Hosted stores often forbid CONFIG and allow INFO.
        config = await primary.config_get("*appendfsync*", "cluster-require-full-coverage")
    except exceptions.ResponseError:
        if info.get("aof_enabled"):
            risks.append("the store does not allow CONFIG GET: check that appendfsync is always")
    if not info.get("aof_enabled"):
        risks.append("the store has appendonly off: a restart of it loses acknowledged changes")
    for name, safe in (("appendfsync", "always"), ("no-appendfsync-on-rewrite", "no")):
        if info.get("aof_enabled") and config.get(name, safe) != safe:
            risks.append(
                f"the store has {name} {config[name]}: a power cut can lose "
                f"acknowledged changes; set it to {safe}"
            )
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(
            f"the store has maxmemory-policy {policy}: it can evict bookings and jobs; "
            "set it to noeviction"
        )
    replicas = info.get("connected_slaves", 0)
    if primary.url.kind != "cluster":
        if replicas < wait_replicas:
            risks.append(
                f"the store has {replicas} replicas, and changes fail until it has {wait_replicas}"
            )
        return risks
    if not replicas:
        risks.append("a primary of the cluster has no replica, so it cannot fail over")
    if config.get("cluster-require-full-coverage") == "yes":
        risks.append(
            "the cluster has cluster-require-full-coverage yes: a node that is down stops every "
            "namespace; set it to no"
        )
    return risks

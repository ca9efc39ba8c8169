"""Checks that a Redis or Valkey is up, and fit to hold the data."""

import asyncio
import logging
import time
from typing import cast
from urllib.parse import urlsplit

from redis import exceptions
from redis.asyncio import Redis

from lanebook_runtime.errors import SetupError

FORMAT = 2
FORMAT_KEY = b"lanebook:format"
# What the format key holds while a backup is being restored.
RESTORING = b"restoring"
_READABLE_FORMATS = (b"1", b"2")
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


def location(url: str) -> str:
    """Returns the URL without its credentials and options."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


async def wait_until_up(redis: Redis, url: str) -> None:
    """Gives a store that starts along with us time to listen, and all it needs to load."""
    deadline = time.monotonic() + _START_SECONDS
    while True:
        try:
            await redis.ping()
            return
        except exceptions.BusyLoadingError:
            deadline = time.monotonic() + _START_SECONDS
        except (exceptions.AuthenticationError, exceptions.ResponseError) as error:
            raise SetupError(f"the store at {location(url)} refused us: {error}") from None
        except (exceptions.RedisError, OSError) as error:
            if time.monotonic() > deadline:
                raise SetupError(f"cannot reach the store at {location(url)}: {error}") from None
        await asyncio.sleep(0.05)


async def check_supported(redis: Redis) -> None:
    """Refuses a store that would fail only later, on some commands."""
    try:
        info = await redis.info()
    except exceptions.ResponseError:
        return
    if info.get("cluster_enabled"):
        raise SetupError("the store is in cluster mode, which is not supported: use one primary")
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
    if found is not None and found.strip() not in _READABLE_FORMATS:
        raise SetupError(
            f"{holder} has data format {found[:20].decode(errors='replace').strip()}, and this "
            f"version reads up to format {FORMAT}: use a newer Lanebook. Nothing was changed"
        )


async def claim_format(redis: Redis) -> None:
    """Marks a new store with our format, upgrades one of format 1, and refuses any other.

    Format 2 only adds fields and keys, so the upgrade changes nothing but the mark. That keeps
    out a server of format 1, which would drop the new fields from its snapshots.
    """
    found = cast(bytes | None, await redis.eval(_CLAIM_FORMAT, 1, FORMAT_KEY, FORMAT))
    check_format(found, "the store")
    if found == b"1":
        _log.warning("upgraded the store from data format 1 to 2, which older servers refuse")


async def warn_of_data_loss(redis: Redis, wait_replicas: int) -> None:
    # Hosted stores often forbid CONFIG and allow INFO.
    try:
        info = await redis.info()
    except exceptions.ResponseError:
        _log.warning("the store does not allow INFO, so its persistence was not checked")
        return
    if not info.get("aof_enabled"):
        _log.warning("the store has appendonly off: a restart of it loses acknowledged changes")
    else:
        try:
            config = await redis.config_get("*appendfsync*")
        except exceptions.ResponseError:
            _log.warning("the store does not allow CONFIG GET: check that appendfsync is always")
        else:
            for name, safe in (("appendfsync", "always"), ("no-appendfsync-on-rewrite", "no")):
                if config.get(name, safe) != safe:
                    _log.warning(
                        f"the store has {name} {config[name]}: a power cut can lose "
                        f"acknowledged changes; set it to {safe}"
                    )
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        _log.warning(
            f"the store has maxmemory-policy {policy}: it can evict bookings and jobs; "
            "set it to noeviction"
        )
    if (replicas := info.get("connected_slaves", 0)) < wait_replicas:
        _log.warning(
            f"the store has {replicas} replicas, and changes fail until it has {wait_replicas}"
        )

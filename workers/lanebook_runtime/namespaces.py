"""Creates, finds and deletes namespaces in a store.

A namespace exists while its own format key holds a format. There is no list of them in any one
place, so on a cluster none depends on another's node.
"""

import json
import re
from collections.abc import AsyncIterator, Mapping
from typing import Any

from redis.exceptions import RedisError

from lanebook_runtime.store_client import Script, StoreClient
from lanebook_runtime.store_keys import (
    ABSENT_NAME,
    CELERY_PREFIX,
    CREATED_NAME,
    DEFAULT_NAMESPACE,
    DELETED,
    DELETING,
    FORMAT,
    FORMAT_NAME,
    RESTORING,
)

DEFAULT = DEFAULT_NAMESPACE

_NAME = re.compile(r"[a-z0-9-]{1,63}")
_KEYS_PER_COMMAND = 1000
# For this long, a server that had the namespace loaded can tell a deletion from a loss of data.
_DELETED_SECONDS = 86_400

# Each script takes the keys format, created, versions and absent, and returns the old value of
# the format key.
_PRELUDE = f"""
local FORMAT, DELETING, DELETED = '{FORMAT}', '{DELETING.decode()}', '{DELETED.decode()}'
local state = redis.call('GET', KEYS[1]) or ''
-- Removing first lets this work on a full store.
local function become(...)
  redis.call('DEL', KEYS[1])
  redis.call('SET', KEYS[1], ...)
end
"""
_STATE = Script(f"{_PRELUDE} return state")
_CREATE = Script(f"""{_PRELUDE}
if state == '' or state == DELETED then
  local time = redis.call('TIME')
  redis.call('SET', KEYS[2], string.format('%d%06d', time[1], time[2]))
  become(FORMAT)
elseif state ~= DELETING then
  become(state) -- A repeat waits for the replicas as the first call did.
end
return state
""")
_BEGIN_DELETION = Script(f"""{_PRELUDE}
if state == '' or state == DELETED then return state end
if ARGV[1] == '0' then
  local empty, versions = cjson.decode(ARGV[2]), redis.call('HGETALL', KEYS[3])
  for at = 1, #versions, 2 do
    local shard, version = versions[at], versions[at + 1]
    if string.find(shard, '/', 1, true) and empty[shard] ~= version then return false end
  end
end
become(DELETING)
return state
""")
_END_DELETION = Script(f"""{_PRELUDE}
if state == DELETING then become(DELETED, 'EX', {_DELETED_SECONDS}) end
return state
""")
# Checking each time keeps a slow deletion from touching a namespace that was created since.
_UNLINK = Script(f"""{_PRELUDE}
if state == DELETING then redis.call('UNLINK', unpack(ARGV)) end
return state
""")


class NoSuchNamespace(Exception):
    def __init__(self, name: str) -> None:
        super().__init__(f"there is no namespace {name!r}")
        self.name = name


class NamespaceNotEmpty(Exception):
    def __init__(self, name: str) -> None:
        super().__init__(f"the namespace {name!r} holds paths or jobs")
        self.name = name


def is_valid(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


async def create(redis: StoreClient, jobs_redis: StoreClient, name: str, replicas: int = 0) -> bool:
    """Returns False if it exists already. `replicas` must have it before this returns."""
    if name == DEFAULT:
        return False
    while (state := await _run(redis, name, _CREATE, replicas=replicas)) == DELETING:
        await _finish_deletion(redis, jobs_redis, name)
    return state in (b"", DELETED)


async def exists(redis: StoreClient, name: str) -> bool:
    return await create_time(redis, name) is not None


async def create_time(redis: StoreClient, name: str) -> int | None:
    """Returns microseconds since the Unix epoch, 0 for the default one, or None if it is absent."""
    if name == DEFAULT:
        return 0
    prefix = redis.prefix(name)
    state, created = await redis.of(name).mget(prefix + FORMAT_NAME, prefix + CREATED_NAME)
    return None if state in (None, RESTORING, DELETING, DELETED) else int(created or 0)


async def list_names(redis: StoreClient, skip_unreachable: bool = False) -> list[str]:
    """Scans every primary, which takes time in proportion to all the keys in the store."""
    names = {DEFAULT}
    for primary in await redis.primaries():
        try:
            pattern = redis.prefix("*") + FORMAT_NAME
            async for key in primary.scan_iter(pattern, count=_KEYS_PER_COMMAND):
                name = key.decode().partition("{")[2].removesuffix("}:" + FORMAT_NAME)
                if is_valid(name) and await exists(redis, name):
                    names.add(name)
        except RedisError:
            if not skip_unreachable:
                raise
    return sorted(names)


async def delete(
    redis: StoreClient,
    jobs_redis: StoreClient,
    name: str,
    force: bool,
    replicas: int = 0,
    empty_shards: Mapping[str, int] | None = None,
) -> None:
    """Every server's commits stop at once. A deletion that was cut short may be repeated.

    Without `force`, the only shards left may be `empty_shards`, at the versions given.
    """
    if not force and await jobs_redis.exists(jobs_redis.prefix(name) + "jobs:all"):
        raise NamespaceNotEmpty(name)
    empty = json.dumps({shard: str(version) for shard, version in (empty_shards or {}).items()})
    state = await _run(redis, name, _BEGIN_DELETION, int(force), empty, replicas=replicas)
    if state is None:
        raise NamespaceNotEmpty(name)
    if state in (b"", DELETED):
        raise NoSuchNamespace(name)
    await _finish_deletion(redis, jobs_redis, name)


async def keys(redis: StoreClient, name: str) -> AsyncIterator[bytes]:
    """Yields a namespace's keys, some perhaps twice."""
    prefix = redis.prefix(name)
    # On a single store, the default namespace's prefix is the start of every other key too.
    others = (f"{prefix}{{".encode(), CELERY_PREFIX.encode())
    async for key in redis.of(name).scan_iter(f"{prefix}*", count=_KEYS_PER_COMMAND):
        if not key.startswith(others):
            yield key


async def _finish_deletion(redis: StoreClient, jobs_redis: StoreClient, name: str) -> None:
    format_key = (redis.prefix(name) + FORMAT_NAME).encode()
    # A scan misses the keys that a job writes or a cluster moves meanwhile, so each is repeated
    # until it finds none.
    while jobs_redis.url != redis.url and (batches := await _batches(jobs_redis, name, format_key)):
        for batch in batches:
            if await _run(redis, name, _STATE) != DELETING:
                return
            await jobs_redis.unlink(*batch)
    while await _run(redis, name, _UNLINK, redis.prefix(name) + CREATED_NAME) == DELETING:
        batches = await _batches(redis, name, format_key)
        for batch in batches:
            await _run(redis, name, _UNLINK, *batch)
        if not batches:
            await _run(redis, name, _END_DELETION)


async def _batches(redis: StoreClient, name: str, spared: bytes) -> list[list[bytes]]:
    found = [key async for key in keys(redis, name) if key != spared]
    return [found[at : at + _KEYS_PER_COMMAND] for at in range(0, len(found), _KEYS_PER_COMMAND)]


async def _run(
    redis: StoreClient, name: str, script: Script, *arguments: Any, replicas: int = 0
) -> Any:
    if name == DEFAULT or not is_valid(name):
        raise ValueError(f"{name!r} cannot be created or deleted as a namespace")
    suffixes = (FORMAT_NAME, CREATED_NAME, "journal:versions", ABSENT_NAME)
    names = [redis.prefix(name) + suffix for suffix in suffixes]
    reply, shortfall = await redis.of(name).evaluate(script, names, arguments, replicas)
    if shortfall:
        raise shortfall
    return reply

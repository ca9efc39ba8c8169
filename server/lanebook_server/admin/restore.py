"""Fills empty namespaces from a backup. No server uses one until all of them are whole."""

import sys
import time
from collections.abc import Iterator, Mapping
from itertools import groupby, islice

from lanebook_runtime import namespaces
from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import Script, StoreClient
from lanebook_runtime.store_keys import (
    CREATED_NAME,
    DELETED,
    DELETING,
    FORMAT,
    FORMAT_NAME,
    RESTORING,
)
from lanebook_server.admin.archive import Archive, Record
from lanebook_server.admin.backup import JOBS, format_of
from lanebook_server.admin.stores import Stores

_ADD = {b"string": b"SET", b"hash": b"HSET", b"list": b"RPUSH", b"set": b"SADD", b"zset": b"ZADD"}
_SET = Script("redis.call('SET', KEYS[1], ARGV[1])")
# Even, so that no pair is split.
_STRINGS_PER_COMMAND = 1000
_BYTES_PER_PIPELINE = 8 * 2**20


async def restore(stores: Stores, archive: Archive, targets: Mapping[str, str]) -> int:
    """`targets` maps the namespaces to restore to their new names. Returns the number of keys."""
    for name in targets.values():
        await _require_empty(stores, name)
    for name in targets.values():
        await _begin(stores, name)
    count = 0
    chosen = (record for record in archive.records() if record.namespace in targets)
    for (source, is_job), records in groupby(
        chosen, lambda r: (r.namespace, r.name.startswith(JOBS))
    ):
        count += await _write(stores.jobs if is_job else stores.journal, targets[source], records)
    for name in targets.values():
        await _finish(stores.journal, name, archive.format)
    return count


async def _contents(stores: Stores, name: str) -> list[tuple[StoreClient, bytes]]:
    """Returns a namespace's keys on both stores, but for the one that holds its format."""
    return [
        (redis, key)
        for redis in stores[: 1 if stores.jobs is stores.journal else 2]
        async for key in namespaces.keys(redis, name)
        if key != (redis.prefix(name) + FORMAT_NAME).encode()
    ]


async def _require_empty(stores: Stores, name: str) -> None:
    found = await format_of(stores.journal, name)
    if found == RESTORING:
        return
    if found == DELETING:
        raise SetupError(f"the namespace {name} is half deleted: delete it again first")
    if found != DELETED:
        store.check_format(found, f"the namespace {name}")
    for holder, key in await _contents(stores, name):
        if key != (holder.prefix(name) + CREATED_NAME).encode():
            raise SetupError(
                f"the store already holds Lanebook data in the namespace {name}: restore into an "
                "empty one, or under another name with --as. Nothing was changed"
            )


async def _begin(stores: Stores, name: str) -> None:
    """Shuts servers out, and removes what an earlier attempt has left."""
    await stores.journal.of(name).set(stores.journal.prefix(name) + FORMAT_NAME, RESTORING)
    for redis, key in await _contents(stores, name):
        await redis.of(name).unlink(key)


async def _finish(redis: StoreClient, name: str, data_format: int) -> None:
    prefix = redis.prefix(name)
    if name != namespaces.DEFAULT:
        # Format 1 had no other namespace, and the default one has no time of creation.
        data_format = FORMAT
        await redis.of(name).set(prefix + CREATED_NAME, time.time_ns() // 1000, nx=True)
    # A replica that has this has all that came before it.
    _, shortfall = await redis.of(name).evaluate(
        _SET, [prefix + FORMAT_NAME], [data_format], redis.url.wait_replicas
    )
    if shortfall:
        print(f"the namespace {name} is restored, but {shortfall}", file=sys.stderr)


async def _write(redis: StoreClient, name: str, records: Iterator[Record]) -> int:
    count = size = 0
    pipeline = redis.of(name).pipeline(transaction=False)
    for record in records:
        count += 1
        for command in _commands(redis.prefix(name).encode() + record.name, record):
            pipeline.execute_command(*command)
            size += sum(map(len, command))
            if size > _BYTES_PER_PIPELINE:
                await pipeline.execute()
                size = 0
    await pipeline.execute()
    return count


def _commands(key: bytes, record: Record) -> Iterator[list[bytes]]:
    if record.type == b"stream":
        yield from _stream_commands(key, iter(record.contents))
    else:
        # A sorted set is read as member and score, and written as score and member.
        strings = record.contents[::-1] if record.type == b"zset" else record.contents
        for start in range(0, len(strings), _STRINGS_PER_COMMAND):
            yield [_ADD[record.type], key, *strings[start : start + _STRINGS_PER_COMMAND]]
    if record.expiry != b"-1":
        yield [b"PEXPIREAT", key, record.expiry]


def _stream_commands(key: bytes, contents: Iterator[bytes]) -> Iterator[list[bytes]]:
    last_id = next(contents)
    # A stream may have no entries, and making a group is the one way to make it so.
    yield [b"XGROUP", b"CREATE", key, b"restore", b"0", b"MKSTREAM"]
    yield [b"XGROUP", b"DESTROY", key, b"restore"]
    for entry_id in contents:
        yield [b"XADD", key, entry_id, *islice(contents, int(next(contents)))]
    yield [b"XSETID", key, last_id]

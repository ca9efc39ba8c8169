"""Copies Lanebook's keys out of a store and back, as values that any Redis or Valkey can take."""

from collections.abc import Iterable, Iterator
from importlib.resources import files
from itertools import islice

from redis.asyncio import Redis

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_server.admin.archive import Record

_PATTERN = "lanebook:*"
_ADD = {b"string": b"SET", b"hash": b"HSET", b"list": b"RPUSH", b"set": b"SADD", b"zset": b"ZADD"}
# Even, so that no pair is split.
_STRINGS_PER_COMMAND = 1000
_BYTES_PER_PIPELINE = 8 * 2**20


async def snapshot(redis: Redis) -> list[Record]:
    script = files(__package__).joinpath("snapshot.lua").read_text()
    records = [Record(*row) for row in await redis.eval(script, 0, _PATTERN)]
    if not records:
        raise SetupError("the store holds no Lanebook data")
    for record in records:
        if record.key == store.FORMAT_KEY:
            store.check_format(record.contents[0], "the store")
    return sorted(record for record in records if record.key != store.FORMAT_KEY)


async def restore(redis: Redis, records: Iterable[Record]) -> int:
    """Fills an empty store, and returns the number of keys. No server starts on it meanwhile."""
    keys = [key async for key in redis.scan_iter(_PATTERN, count=1000)]
    if await redis.get(store.FORMAT_KEY) == store.RESTORING:
        for key in set(keys) - {store.FORMAT_KEY}:
            await redis.unlink(key)
    elif keys or not await redis.set(store.FORMAT_KEY, store.RESTORING, nx=True):
        raise SetupError("the store already holds Lanebook data: restore into an empty one")

    count = size = 0
    pipeline = redis.pipeline(transaction=False)
    for record in records:
        count += 1
        for command in _commands(record):
            pipeline.execute_command(*command)
            size += sum(map(len, command))
            if size > _BYTES_PER_PIPELINE:
                await pipeline.execute()
                size = 0
    await pipeline.execute()
    await redis.set(store.FORMAT_KEY, store.FORMAT)
    return count


def _commands(record: Record) -> Iterator[list[bytes]]:
    key, kind, expiry, contents = record
    if kind == b"stream":
        yield from _stream_commands(key, iter(contents))
    else:
        # A sorted set is read as member and score, and written as score and member.
        strings = contents[::-1] if kind == b"zset" else contents
        for start in range(0, len(strings), _STRINGS_PER_COMMAND):
            yield [_ADD[kind], key, *strings[start : start + _STRINGS_PER_COMMAND]]
    if expiry != b"-1":
        yield [b"PEXPIREAT", key, expiry]


def _stream_commands(key: bytes, contents: Iterator[bytes]) -> Iterator[list[bytes]]:
    last_id = next(contents)
    # A stream may have no entries, and making a group is the one way to make it so.
    yield [b"XGROUP", b"CREATE", key, b"restore", b"0", b"MKSTREAM"]
    yield [b"XGROUP", b"DESTROY", key, b"restore"]
    for entry_id in contents:
        yield [b"XADD", key, entry_id, *islice(contents, int(next(contents)))]
    yield [b"XSETID", key, last_id]

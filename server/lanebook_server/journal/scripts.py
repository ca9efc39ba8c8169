"""The journal's keys in Redis, and the scripts that read and write them."""

import secrets
import struct
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from typing import Any, NamedTuple

from redis.exceptions import RedisError, ResponseError

from lanebook_runtime import store_keys
from lanebook_runtime.namespaces import NoSuchNamespace
from lanebook_runtime.store_client import Script, StoreClient
from lanebook_server.calls.errors import Unavailable
from lanebook_server.journal.losses import LossDetector
from lanebook_server.journal.shard import Change

# After the namespace's prefix and "journal:". One that ends in a colon takes a shard's name.
_KEYS = {
    "VERSIONS": "versions",  # Hash: shard to the revision of its last entry, and `_FIELDS`.
    "BASES": "bases",  # Hash: shard to the revision of its snapshot.
    "CLAIMS": "claims",  # Hash: reservation id to the shard that is its home.
    "ENTRIES": "entries:",  # Stream of entries, by revision.
    "SNAPSHOT": "snapshot:",  # List of entries.
    "TURN": "turn:",  # The writer whose turn it is.
    "FEED": "feed",  # Stream of recent commits, for watchers.
}
# These sit beside the versions, so that a commit reads them all with one command.
_FIELDS = {
    "REVISION": "#revision",  # The latest revision given out.
    "ORIGIN": "#origin",  # The first. Format 1 did not keep it.
    "FEED_SIZE": "#feed-size",  # In bytes.
    "FEED_FLOOR": "#feed-floor",  # The last revision cut from the feed.
    "TURNS_END": "#turns-end",  # No turn lasts beyond this time.
}
_UPLOAD_SECONDS = 600

# KEYS[1] is the namespace's format key. All its other keys have the same prefix and hash slot.
_PRELUDE = (
    f"local FORMAT = {store_keys.FORMAT}\n"
    f"local PREFIX = string.sub(KEYS[1], 1, -{len(store_keys.FORMAT_NAME) + 1})\n"
    + "".join(f"local {name} = PREFIX .. 'journal:{key}'\n" for name, key in _KEYS.items())
    + "".join(f"local {name} = '{field}'\n" for name, field in _FIELDS.items())
    + """
if PREFIX ~= 'lanebook:' and PREFIX ~= 'lanebook:{default}:' then
  local state = redis.call('GET', KEYS[1]) or 'missing'
  if not tonumber(state) then return redis.error_reply('NONAMESPACE ' .. state) end
end
-- Sends the replicas something that changes nothing. WAIT covers it, and with it everything that
-- was read here. A message spares the disks a sync. Removing first works on a full store.
local function touch(how)
  if how == 'message' and type(redis.pcall('PUBLISH', VERSIONS, '')) == 'number' then return end
  redis.call('HDEL', VERSIONS, '#')
  redis.call('HSET', VERSIONS, '#', '')
  redis.call('HDEL', VERSIONS, '#')
end
local function revision_of(item) return string.match(item[1], '%d+') end
local function holds(stream, revision)
  return #redis.call('XRANGE', stream, revision, revision, 'COUNT', 1) > 0
end
local function feed_floor() return redis.call('HGET', VERSIONS, FEED_FLOOR) or '1' end
-- Adds about a megabyte of what follows a revision to the reply: revision, entry, revision...
local function read_after(stream, revision, reply)
  local bytes = 0
  while bytes < 2^20 do
    local item = redis.call('XRANGE', stream, revision .. '-1', '+', 'COUNT', 1)[1]
    if not item then break end
    revision = revision_of(item)
    reply[#reply + 1] = revision
    reply[#reply + 1] = item[2][2]
    bytes = bytes + #item[2][2] + 512
  end
  return reply
end
"""
)


def _script(body: str) -> Script:
    return Script(_PRELUDE + body)


_COMMIT = _script(files(__package__).joinpath("commit.lua").read_text())
_TAIL = _script("""
local name, version = ARGV[1], ARGV[2]
local base = redis.call('HGET', BASES, name) or '0'
local reply = { redis.call('HGET', VERSIONS, name) or '0', base, 0 }
if version ~= base and not holds(ENTRIES .. name, version) then return reply end
reply[3] = 1
return read_after(ENTRIES .. name, version, reply)
""")
_SNAPSHOT_PART = _script("""
if redis.call('HGET', BASES, ARGV[1]) ~= ARGV[2] then return {} end
local parts = SNAPSHOT .. ARGV[1]
return { redis.call('LLEN', parts), redis.call('LINDEX', parts, ARGV[3]) }
""")
# Entries back to the snapshot before stay, so that a server a little behind need not reload.
_INSTALL = _script("""
local name, version, upload = ARGV[1], ARGV[2], ARGV[3]
local base = redis.call('HGET', BASES, name) or '0'
if tonumber(version) <= tonumber(base) or not holds(ENTRIES .. name, version)
    or redis.call('LLEN', upload) ~= tonumber(ARGV[4]) then
  return redis.call('UNLINK', upload)
end
redis.call('HSET', BASES, name, version)
redis.call('RENAME', upload, SNAPSHOT .. name)
redis.call('PERSIST', SNAPSHOT .. name)
return redis.call('XTRIM', ENTRIES .. name, 'MINID', base)
""")
_VERSIONS = _script(f"""
local last = redis.call('XREVRANGE', FEED, '+', '-', 'COUNT', 1)[1]
local versions = ARGV[1] and {{ ARGV[1], redis.call('HGET', VERSIONS, ARGV[1]) or '0' }}
return {{
  last and revision_of(last) or feed_floor(),
  versions or redis.call('HGETALL', VERSIONS),
  redis.call('HMGET', VERSIONS, ORIGIN, REVISION),
  redis.call('MGET', KEYS[1], PREFIX .. '{store_keys.CREATED_NAME}'),
}}
""")
_FEED = _script("""
if ARGV[1] ~= feed_floor() and not holds(FEED, ARGV[1]) then return { 0 } end
local reply = read_after(FEED, ARGV[1], { 1 })
if #reply > 1 and ARGV[2] ~= '' then touch(ARGV[2]) end
return reply
""")


class Conflict(NamedTuple):
    """Why a commit wrote nothing. With neither field set, it is another writer's turn."""

    stale: Sequence[str] = ()
    # The homes of the ids that were expected to be unclaimed.
    taken: Mapping[str, str] = {}


class Tail(NamedTuple):
    head: int
    base: int
    # Some of the revisions and entries that follow a version; None if it is not in the journal.
    entries: list[tuple[int, bytes]] | None


class Commit(NamedTuple):
    """One item of the feed."""

    revision: int
    entries: list[tuple[str, bytes]]


class NotReplicated(Unavailable):
    """A commit was made, but too few replicas confirmed it."""


class JournalScripts:
    """Every call raises NoSuchNamespace once the namespace has been deleted."""

    def __init__(
        self, redis: StoreClient, namespace: str, wait_replicas: int, losses: LossDetector
    ) -> None:
        self._redis = redis.of(namespace)
        self._namespace = namespace
        self._prefix = prefix = redis.prefix(namespace)
        self._declared = (prefix + store_keys.FORMAT_NAME, prefix + store_keys.ABSENT_NAME)
        self._wait_replicas = wait_replicas
        # A cluster, which one address may hide, sends its messages apart from its data.
        touch = "message" if redis.url.kind == "sentinel" else "write"
        self._touch = touch if wait_replicas else ""
        self._losses = losses
        self._writer = secrets.token_hex(8)

    async def commit(
        self,
        versions: Mapping[str, int],
        changes: Mapping[str, Change],
        unclaimed: set[str],
        turn_ms: int,
    ) -> int | Conflict:
        """Returns the revision of the changes, or 0 if there were only versions to check."""
        for name, large in changes.items():
            if large.snapshot and not large.entry:
                async with self._uploaded(large.snapshot()) as (upload, sizes):
                    installing = large._replace(entry=f"{len(sizes)} {upload}".encode())
                    changes = {**changes, name: installing}
                    return await self.commit(versions, changes, unclaimed, turn_ms)
        shards: list[bytes | str | int] = []
        releases: list[str] = []
        for name, version in versions.items():
            if change := changes.get(name):
                action = "delete" if change.deletes else "install" if change.snapshot else "append"
                publish = "yes" if change.published else ""
                shards += name, version, action, change.entry, publish, "\n".join(change.claims)
                releases += change.releases
            else:
                shards += name, version, "check", "", "", ""
        if unclaimed:  # The script checks what is being claimed anyway.
            unclaimed = unclaimed.difference(*[change.claims for change in changes.values()])
        ids = "\n".join(unclaimed), "\n".join(releases)
        arguments = self._writer, turn_ms, self._touch, *ids, *shards
        reply, shortfall = await self._evaluate(_COMMIT, arguments, self._wait_replicas)
        if isinstance(reply, int):
            if shortfall:
                raise shortfall
            self._losses.note(reply)
            return reply
        why, *particulars = (part.decode() for part in reply)
        return (
            Conflict(taken=dict(_pairs(particulars))) if why == "taken" else Conflict(particulars)
        )

    async def tail(self, name: str, version: int) -> Tail:
        head, base, found, *items = await self._run(_TAIL, name, version)
        entries = [(int(revision), entry) for revision, entry in _pairs(items)]
        return Tail(int(head), int(base), entries if found else None)

    async def snapshot_part(self, name: str, base: int, index: int) -> tuple[int, bytes] | None:
        """Returns the number of parts and one of them; None if the snapshot has been replaced."""
        reply = await self._run(_SNAPSHOT_PART, name, base, index)
        return (reply[0], reply[1]) if reply else None

    async def save_snapshot(self, name: str, version: int, parts: Iterable[bytes]) -> int:
        """Uploads a snapshot, puts it in place if it is still news, and returns its size."""
        async with self._uploaded(parts) as (upload, sizes):
            await self._run(_INSTALL, name, version, upload, len(sizes))
        return sum(sizes)

    @asynccontextmanager
    async def _uploaded(self, parts: Iterable[bytes]) -> AsyncIterator[tuple[str, list[int]]]:
        """Yields the key of a list of the parts, and their sizes. An unused list is removed."""
        upload = f"{self._prefix}journal:upload:{secrets.token_hex(8)}"
        sizes = []
        try:
            for part in parts:
                async with self._redis.pipeline() as pipeline:
                    pipeline.rpush(upload, part)
                    pipeline.expire(upload, _UPLOAD_SECONDS)
                    await pipeline.execute()
                sizes.append(len(part))
            yield upload, sizes
        finally:
            with suppress(RedisError):
                await self._redis.unlink(upload)

    async def versions(self, *name: str) -> tuple[int, dict[str, int]]:
        """Returns the feed's last revision, and the version of one shard or of all."""
        expected = self._losses.latest
        revision, versions, span, (state, created) = await self._run(_VERSIONS, *name)
        if state is not None and state not in store_keys.READABLE_FORMATS:
            raise Unavailable(
                f"the namespace {self._namespace!r} is being restored, or is of a later format"
            )
        origin, latest = (int(one or 0) for one in span)
        self._losses.check(expected, origin, latest, created)
        if not self._wait_replicas:  # Otherwise it may be one that was never acknowledged.
            self._losses.note(latest)
        shards = {key.decode(): int(version) for key, version in _pairs(versions) if b"/" in key}
        return int(revision), shards

    async def feed(self, after: int, wait_ms: int) -> list[Commit] | None:
        """Returns some of the commits after a revision; None if the feed does not hold it."""
        # A watcher is told of no commit that a failover could still take back.
        replicas = self._wait_replicas if wait_ms else 0
        arguments = after, self._touch if replicas else ""
        (found, *items), shortfall = await self._evaluate(_FEED, arguments, replicas)
        if found and not items and wait_ms:
            key = f"{self._prefix}journal:{_KEYS['FEED']}"
            if await self._redis.xread({key: after}, count=1, block=wait_ms):
                return await self.feed(after, wait_ms)
        if items and shortfall:
            raise shortfall
        commits = [Commit(int(revision), _unpack(data)) for revision, data in _pairs(items)]
        return commits if found else None

    async def _run(self, script: Script, *arguments: bytes | str | int) -> Any:
        return (await self._evaluate(script, arguments, 0))[0]

    async def _evaluate(
        self, script: Script, arguments: Sequence[Any], replicas: int
    ) -> tuple[Any, NotReplicated | None]:
        try:
            reply, shortfall = await self._redis.evaluate(
                script, self._declared, arguments, replicas
            )
        except ResponseError as error:
            if not str(error).startswith("NONAMESPACE"):
                raise
            if "missing" in str(error):  # A deletion leaves a mark.
                self._losses.note_empty()
            raise NoSuchNamespace(self._namespace) from None
        return reply, NotReplicated(f"only {shortfall}", cause="STORE_AWAY") if shortfall else None


def _pairs(items: Sequence[Any]) -> Iterable[tuple[Any, Any]]:
    return zip(items[::2], items[1::2], strict=True)


def _unpack(data: bytes) -> list[tuple[str, bytes]]:
    """Splits a feed item: names and entries in turn, each after its length."""
    fields, at = [], 0
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at)
        fields.append(data[at + 4 : at + 4 + length])
        at += 4 + length
    return [(name.decode(), entry) for name, entry in _pairs(fields)]

"""The journal's keys in Redis, and the scripts that read and write them."""

import hashlib
import secrets
import struct
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.exceptions import NoScriptError

from lanebook_server.calls.errors import Unavailable
from lanebook_server.journal.shard import Change

# A key that ends in a colon is followed by a shard's name.
_KEYS = {
    "VERSIONS": "versions",  # Hash: shard to the revision of its last entry, and `_FIELDS`.
    "BASES": "bases",  # Hash: shard to the revision of its snapshot.
    "CLAIMS": "claims",  # Hash: reservation id to the shard that is its home.
    "ENTRIES": "entries:",  # Stream of entries, by revision.
    "SNAPSHOT": "snapshot:",  # List of entries.
    "UPLOAD": "upload:",  # A snapshot on its way in.
    "TURN": "turn:",  # The writer whose turn it is.
    "FEED": "feed",  # Stream of recent commits, for watchers.
}
_KEYS = {name: f"lanebook:journal:{key}" for name, key in _KEYS.items()}
# These sit beside the versions, so that a commit reads them all with one command.
_FIELDS = {
    "REVISION": "#revision",  # The latest revision given out.
    "FEED_SIZE": "#feed-size",  # In bytes.
    "FEED_FLOOR": "#feed-floor",  # The last revision cut from the feed.
    "TURNS_END": "#turns-end",  # No turn lasts beyond this time.
}
_REPLICA_WAIT_MS = 1000
_UPLOAD_SECONDS = 600

_PRELUDE = (
    "".join(f"local {name} = '{key}'\n" for name, key in (_KEYS | _FIELDS).items())
    + """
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


class _Script:
    def __init__(self, body: str) -> None:
        self.source = _PRELUDE + body
        self.sha = hashlib.sha1(self.source.encode(), usedforsecurity=False).hexdigest()


_COMMIT = _Script(files(__package__).joinpath("commit.lua").read_text())
_TAIL = _Script("""
local name, version = ARGV[1], ARGV[2]
local base = redis.call('HGET', BASES, name) or '0'
local reply = { redis.call('HGET', VERSIONS, name) or '0', base, 0 }
if version ~= base and not holds(ENTRIES .. name, version) then return reply end
reply[3] = 1
return read_after(ENTRIES .. name, version, reply)
""")
_SNAPSHOT_PART = _Script("""
if redis.call('HGET', BASES, ARGV[1]) ~= ARGV[2] then return {} end
local parts = SNAPSHOT .. ARGV[1]
return { redis.call('LLEN', parts), redis.call('LINDEX', parts, ARGV[3]) }
""")
# Entries back to the snapshot before stay, so that a server a little behind need not reload.
_INSTALL = _Script("""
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
_VERSIONS = _Script("""
local last = redis.call('XREVRANGE', FEED, '+', '-', 'COUNT', 1)[1]
local versions = ARGV[1] and { ARGV[1], redis.call('HGET', VERSIONS, ARGV[1]) or '0' }
return { last and revision_of(last) or feed_floor(), versions or redis.call('HGETALL', VERSIONS) }
""")
_FEED = _Script("""
if ARGV[1] ~= feed_floor() and not holds(FEED, ARGV[1]) then return { 0 } end
return read_after(FEED, ARGV[1], { 1 })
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
    def __init__(self, redis: Redis, wait_replicas: int) -> None:
        self._redis = redis
        self._wait_replicas = wait_replicas
        self._writer = secrets.token_hex(8)

    async def commit(
        self,
        versions: Mapping[str, int],
        changes: Mapping[str, Change],
        unclaimed: set[str],
        turn_ms: int,
    ) -> int | Conflict:
        """Returns the revision of the changes, or 0 if there were only versions to check."""
        arguments: list[bytes | str | int] = [self._writer, turn_ms, min(self._wait_replicas, 1)]
        # The script checks what is being claimed anyway.
        arguments.append("\n".join(unclaimed.difference(*(c.claims for c in changes.values()))))
        for name, version in versions.items():
            if change := changes.get(name):
                action = "delete" if change.deletes else "append"
                action += ", publish" if change.published else ""
                ids = "\n".join(change.claims), "\n".join(change.releases)
                arguments += name, version, action, change.entry, *ids
            else:
                arguments += name, version, "check", "", "", ""
        reply = await self._run(_COMMIT, *arguments, replicas=self._wait_replicas)
        if isinstance(reply, int):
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
        upload = _KEYS["UPLOAD"] + secrets.token_hex(8)
        sizes = []
        for part in parts:
            async with self._redis.pipeline() as pipeline:
                pipeline.rpush(upload, part)
                pipeline.expire(upload, _UPLOAD_SECONDS)
                await pipeline.execute()
            sizes.append(len(part))
        await self._run(_INSTALL, name, version, upload, len(sizes))
        return sum(sizes)

    async def versions(self, *name: str) -> tuple[int, dict[str, int]]:
        """Returns the feed's last revision, and the version of one shard or of all."""
        revision, versions = await self._run(_VERSIONS, *name)
        shards = {key.decode(): int(version) for key, version in _pairs(versions) if b"/" in key}
        return int(revision), shards

    async def feed(self, after: int, wait_ms: int) -> list[Commit] | None:
        """Returns some of the commits after a revision; None if the feed does not hold it."""
        found, *items = await self._run(_FEED, after)
        if found and not items and wait_ms:
            await self._redis.xread({_KEYS["FEED"]: after}, count=1, block=wait_ms)
            return await self.feed(after, 0)
        commits = [Commit(int(revision), _unpack(data)) for revision, data in _pairs(items)]
        return commits if found else None

    async def _run(self, script: _Script, *arguments: bytes | str | int, replicas: int = 0) -> Any:
        try:
            return await self._evaluate(("EVALSHA", script.sha, 0, *arguments), replicas)
        except NoScriptError:
            return await self._evaluate(("EVAL", script.source, 0, *arguments), replicas)

    async def _evaluate(self, command: tuple[Any, ...], replicas: int) -> Any:
        if not replicas:
            return await self._redis.execute_command(*command)  # type: ignore[no-untyped-call]
        async with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.execute_command(*command).wait(replicas, _REPLICA_WAIT_MS)  # type: ignore[union-attr]
            reply, confirmed = await pipeline.execute()
        if isinstance(reply, int) and confirmed < replicas:
            raise NotReplicated(f"only {confirmed} of {replicas} replicas confirmed in time")
        return reply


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

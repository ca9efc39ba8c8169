"""Reads the journals in a copy of a namespace's keys, by name."""

from collections.abc import Iterator, Mapping
from itertools import islice

from google.protobuf.message import DecodeError

from lanebook_server.admin.archive import Record
from lanebook_server.journal.records_pb2 import PathEntry

CLAIMS = b"journal:claims"

_Records = Mapping[bytes, Record]


class Damaged(Exception):
    """A server could not load the shard that the message names."""


def shards(records: _Records) -> dict[bytes, bytes]:
    """Returns the version of each shard."""
    versions = _hash(records, b"journal:versions")
    return {name: version for name, version in versions.items() if b"/" in name}


def is_path(shard: bytes) -> bool:
    return shard.startswith(b"paths/") and shard.count(b"/") == 1


def homes(records: _Records) -> dict[bytes, bytes]:
    """Returns the path that is the home of each reservation: the first of its route."""
    found: dict[bytes, bytes] = {}
    bases = _hash(records, b"journal:bases")
    for shard, version in shards(records).items():
        entries = _entries(records, shard, int(bases.get(shard, 0)), int(version))
        if is_path(shard):
            found |= dict.fromkeys(_ids_at_home(shard, entries), shard)
    return found


def _ids_at_home(shard: bytes, entries: list[bytes]) -> Iterator[bytes]:
    at_home: dict[str, bool] = {}
    for data in entries:
        try:
            entry = PathEntry.FromString(data)
        except DecodeError:
            raise Damaged(f"the journal of {shard.decode()} has an unreadable entry") from None
        changed = entry.changed
        by_terms = [terms.paths[:1] == [shard.decode()] for terms in changed.terms]
        indexes = changed.terms_indexes or [0] * len(changed.ids)
        at_home.update(zip(changed.ids, map(by_terms.__getitem__, indexes), strict=True))
        at_home.update(dict.fromkeys(entry.dropped.ids, False))
    return (key.encode() for key, is_here in at_home.items() if is_here)


def _entries(records: _Records, shard: bytes, base: int, version: int) -> list[bytes]:
    """Returns a shard's snapshot and the entries after it, as a server would replay them."""
    entries, last = [], base
    if base:
        if not (snapshot := records.get(b"journal:snapshot:" + shard)):
            raise Damaged(f"the snapshot of {shard.decode()} is missing")
        entries += snapshot.contents
    if stream := records.get(b"journal:entries:" + shard):
        contents = islice(stream.contents, 1, None)
        for entry_id in contents:
            *_, entry = islice(contents, int(next(contents)))
            if (revision := int(entry_id.partition(b"-")[0])) > base:
                entries.append(entry)
                last = revision
    if last < version:
        raise Damaged(f"the end of the journal of {shard.decode()} is missing")
    return entries


def _hash(records: _Records, name: bytes) -> dict[bytes, bytes]:
    contents = records[name].contents if name in records else []
    return dict(zip(contents[::2], contents[1::2], strict=True))

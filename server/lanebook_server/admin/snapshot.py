"""Reads a namespace as it was at one instant, without holding up the servers that change it.

One short script takes the small keys, and a stamp of each large one. The large ones are then read
in parts. If one has been replaced or trimmed by then, a later instant is taken, for which most of
the parts are already in hand.
"""

from bisect import bisect_right
from importlib.resources import files
from typing import Any

from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import Script, StoreClient
from lanebook_runtime.store_keys import FORMAT_NAME
from lanebook_server.admin import journals
from lanebook_server.admin.archive import Record

_SCRIPT = Script(files(__package__).joinpath("snapshot.lua").read_text())
_ATTEMPTS = 60


class _Outdated(Exception):
    """A key is no longer as it was at the instant."""


class Snapshot:
    def __init__(self, redis: StoreClient, namespace: str) -> None:
        self._namespace = namespace
        self._keys = [redis.prefix(namespace) + name for name in (FORMAT_NAME, "absent")]
        self._redis = redis.of(namespace)
        # An unbroken run of each stream's entries, and the other parts by key, stamp and field.
        self._entries: dict[bytes, list[Any]] = {}
        self._parts: dict[tuple[bytes, bytes, bytes], bytes] = {}

    async def take(self, pattern: str = "*") -> list[Record]:
        """Returns the keys that match the pattern, which leaves out the namespace's prefix."""
        with_claims = False
        for _ in range(_ATTEMPTS):
            rows = await self._call("instant", pattern, int(with_claims))
            try:
                records = await self._read({row[0]: row for row in rows})
            except _Outdated:
                continue
            claims = next((row for row in rows if row[0] == journals.CLAIMS), None)
            if with_claims or not claims or _fill_claims(records, count=claims[4]):
                return [records[name] for name in sorted(records)]
            with_claims = True
        raise SetupError(
            f"the namespace {self._namespace} kept changing too fast to be copied: try again"
        )

    async def _read(self, rows: dict[bytes, Any]) -> dict[bytes, Record]:
        records, is_outdated = {}, False
        for name, kind, expiry, contents, *stamp in rows.values():
            try:
                if kind == b"stream":
                    contents = await self._read_stream(name, *stamp)
                elif stamp and name != journals.CLAIMS:
                    contents = await self._read_parts(name, kind, contents, *stamp)
            except _Outdated:
                # The other keys are still read, so that the next attempt is short.
                is_outdated = True
            records[name] = Record(self._namespace, name, kind, expiry, contents)
        if is_outdated:
            raise _Outdated
        return records

    async def _read_stream(self, name: bytes, length: int, last_id: bytes) -> list[bytes]:
        """Returns the last id; then each entry's id, the count of its strings, and its strings."""
        run = self._entries.setdefault(name, [])
        while True:
            is_unbroken, more = await self._call(
                "entries", name, run[-1][0] if run else "0-0", last_id
            )
            if not is_unbroken:
                run.clear()
            run += more
            if not more:
                break
        end = bisect_right(run, _order(last_id), key=lambda entry: _order(entry[0]))
        if end < length:
            raise _Outdated
        contents = [last_id]
        for entry_id, strings in run[end - length : end]:
            contents += entry_id, b"%d" % len(strings), *strings
        return contents

    async def _read_parts(
        self, name: bytes, kind: bytes, fields: list[bytes], length: int, stamp: bytes
    ) -> list[bytes]:
        """Reads a hash by its fields, or a list by its length."""
        contents = []
        for field in fields or [b"%d" % index for index in range(length)]:
            part = self._parts.get((name, stamp, field))
            if (
                part is None
                and (part := await self._call("part", name, kind, stamp, field)) is None
            ):
                raise _Outdated
            self._parts[name, stamp, field] = part
            contents += [field, part] if fields else [part]
        return contents

    async def _call(self, *arguments: bytes | str | int) -> Any:
        reply, _ = await self._redis.evaluate(_SCRIPT, self._keys, arguments)
        return reply


def _order(entry_id: bytes) -> list[int]:
    return [int(part) for part in entry_id.split(b"-")]


def _fill_claims(records: dict[bytes, Record], count: int) -> bool:
    """Works out the index of reservation ids, which is large and keeps no past.

    Returns False if the journals do not account for it, as when one of them is damaged.
    """
    try:
        homes = journals.homes(records)
    except journals.Damaged:
        return False
    records[journals.CLAIMS].contents.extend(text for pair in homes.items() for text in pair)
    return len(homes) == count

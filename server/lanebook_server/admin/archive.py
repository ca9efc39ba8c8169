"""The backup file: a line that gives the format, a record for each key, and a SHA-256 of both.

A record is a count, that many lengths, and that many byte strings; the numbers are 32-bit and
little-endian. The strings are the key, its type, its expiry, and its contents. A key is named as
on a store that is not a cluster.
"""

import hashlib
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.namespaces import DEFAULT
from lanebook_runtime.replacing import replacing

_MAGIC = b"lanebook backup, format "
_DIGEST_BYTES = 32
_KEY = re.compile(rb"lanebook:(?:\{([a-z0-9-]+)\}:)?(.*)", re.DOTALL)


class Record(NamedTuple):
    namespace: str
    # The key without the namespace's prefix.
    name: bytes
    type: bytes
    # Milliseconds since the epoch in decimal, or -1 for never.
    expiry: bytes
    contents: list[bytes]


@contextmanager
def writing_archive(file: Path, data_format: int) -> Iterator[Callable[[Record], None]]:
    """Yields a function that adds a record. The file appears only if all goes well."""
    digest = hashlib.sha256()
    with replacing(file) as output:

        def write(block: bytes) -> None:
            digest.update(block)
            output.write(block)

        write(b"%s%d\n" % (_MAGIC, data_format))
        yield lambda record: write(_encode(record))
        output.write(digest.digest())


def _encode(record: Record) -> bytes:
    tag = b"" if record.namespace == DEFAULT else b"{%s}:" % record.namespace.encode()
    strings = [b"lanebook:" + tag + record.name, record.type, record.expiry, *record.contents]
    lengths = struct.pack(f"<I{len(strings)}I", len(strings), *map(len, strings))
    return b"".join([lengths, *strings])


class Archive:
    """Checks the whole file at once, and then reads records as they are asked for."""

    def __init__(self, source: BinaryIO) -> None:
        header = source.readline(100)
        if not header.startswith(_MAGIC):
            raise SetupError(f"{source.name} is not a Lanebook backup")
        end = source.seek(0, 2) - _DIGEST_BYTES
        source.seek(0)
        digest = hashlib.sha256()
        while source.tell() < end:
            digest.update(source.read(min(2**20, end - source.tell())))
        intact = source.read() == digest.digest()
        # A newer format may have another checksum, so it is named before any damage.
        if (found := header.removeprefix(_MAGIC)).strip().isdigit():
            store.check_format(found, source.name)
        if not intact:
            raise SetupError(f"{source.name} is damaged or cut short. Nothing was changed")
        self._source, self._start, self._end = source, len(header), end
        self.format = int(found)
        self.namespaces = sorted({record.namespace for record in self.records()}) or [DEFAULT]

    def records(self) -> Iterator[Record]:
        source = self._source
        source.seek(self._start)
        while source.tell() < self._end:
            (count,) = struct.unpack("<I", source.read(4))
            lengths = struct.unpack(f"<{count}I", source.read(4 * count))
            key, kind, expiry, *contents = map(source.read, lengths)
            # Format 1 saved Celery's messages too. They are made again from the jobs.
            if (match := _KEY.fullmatch(key)) and not match[2].startswith(b"celery:"):
                yield Record(
                    match[1].decode() if match[1] else DEFAULT, match[2], kind, expiry, contents
                )

"""The backup file: a line that gives the format, a record for each key, and a SHA-256 of both.

A record is a count, that many lengths, and that many byte strings; the numbers are 32-bit and
little-endian. The strings are the key, its type, its expiry, and its contents.
"""

import hashlib
import struct
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.replacing import replacing

_MAGIC = b"lanebook backup, format "
_DIGEST_BYTES = 32


class Record(NamedTuple):
    key: bytes
    type: bytes
    # Milliseconds since the epoch in decimal, or -1 for never.
    expiry: bytes
    contents: list[bytes]


def write_archive(file: Path, records: Iterable[Record]) -> None:
    digest = hashlib.sha256()
    with replacing(file) as output:
        for block in chain([b"%s%d\n" % (_MAGIC, store.FORMAT)], map(_encode, records)):
            digest.update(block)
            output.write(block)
        output.write(digest.digest())


def _encode(record: Record) -> bytes:
    strings = [record.key, record.type, record.expiry, *record.contents]
    lengths = struct.pack(f"<I{len(strings)}I", len(strings), *map(len, strings))
    return b"".join([lengths, *strings])


def read_archive(source: BinaryIO) -> Iterator[Record]:
    """Checks the whole file at once, and then reads records as they are asked for."""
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
    source.seek(len(header))
    return _records(source, end)


def _records(source: BinaryIO, end: int) -> Iterator[Record]:
    while source.tell() < end:
        (count,) = struct.unpack("<I", source.read(4))
        lengths = struct.unpack(f"<{count}I", source.read(4 * count))
        key, kind, expiry, *contents = map(source.read, lengths)
        yield Record(key, kind, expiry, contents)

"""Reads the store's append-only files: the manifest, and the logs of commands that it lists."""

import mmap
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

FOLDER = "appendonlydir"
MANIFEST = "appendonly.aof.manifest"
# How a transaction ends. Every commit is one.
COMMIT_END = b"*1\r\n$4\r\nEXEC\r\n"

_NAME = re.compile(r"appendonly\.aof\.([0-9]+)\.(base|incr)\.(?:rdb|aof)")
_MANIFEST_LINE = re.compile(rf"file ({_NAME.pattern}) seq [0-9]+ type (?P<type>[bih])\b.*")
_REVISION = b"#revision\r\n$16\r\n"


class Unreadable(Exception):
    """A file holds something that the store never wrote."""


def number(file: Path) -> int:
    """Bases are numbered from 1 as they are written, and so are logs."""
    return int(file.name.split(".")[2])


def is_base(file: Path) -> bool:
    return ".base." in file.name


def log_file(folder: Path, log_number: int) -> Path:
    return folder / FOLDER / f"appendonly.aof.{log_number}.incr.aof"


def files_present(folder: Path) -> list[Path]:
    found = (file for file in (folder / FOLDER).glob("*") if _NAME.fullmatch(file.name))
    return sorted(found, key=number)


def read_manifest(folder: Path) -> dict[Path, str]:
    """Returns each listed file's type: b for the base, i for a log, h for one that is obsolete."""
    text = (folder / FOLDER / MANIFEST).read_text(errors="replace")
    lines = [_MANIFEST_LINE.fullmatch(line) for line in text.splitlines()]
    if not text.endswith("\n") or None in lines:
        raise Unreadable(f"{MANIFEST} is damaged")
    return {folder / FOLDER / line[1]: line["type"] for line in lines if line}


def manifest_of(files: list[Path]) -> bytes:
    return "".join(
        f"file {file.name} seq {number(file)} type {'b' if is_base(file) else 'i'}\n"
        for file in files
    ).encode()


def commit_ends(log: Path, start: int) -> Iterator[int]:
    """Yields the offset after each whole transaction, or command outside one.

    It stops where the file does, even in the middle of a command, and raises Unreadable at damage.
    """
    size, in_transaction = log.stat().st_size, False
    with log.open("rb") as source:
        source.seek(start)
        try:
            while source.tell() < size:
                name = _read_command(source, size)
                in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
                if not in_transaction:
                    yield source.tell()
        except EOFError:
            return


def _read_command(source: BinaryIO, size: int) -> bytes:
    """Returns the command's name, and passes over its arguments."""
    name = b""
    for _ in range(_read_count(source, b"*")):
        length = _read_count(source, b"$")
        if source.tell() + length + 2 > size:
            raise EOFError
        if name:
            source.seek(length, 1)
        else:
            name = source.read(length).upper()
        if source.read(2) != b"\r\n":
            raise Unreadable
    if not name:
        raise Unreadable
    return name


def _read_count(source: BinaryIO, marker: bytes) -> int:
    line = source.readline(32)
    if line[:1] == marker and line[1:-2].isdigit() and line[-2:] == b"\r\n":
        return int(line[1:-2])
    is_cut = len(line) < 32 and re.fullmatch(rb"(\%s[0-9]*\r?)?" % marker, line)
    raise EOFError if is_cut else Unreadable


def last_commit_time(log: Path, end: int) -> datetime | None:
    """Returns when the last commit before an offset was made: its revision is in microseconds."""
    if not end:
        return None
    with log.open("rb") as source, mmap.mmap(source.fileno(), end, prot=mmap.PROT_READ) as data:
        at = data.rfind(_REVISION)
        digits = data[at + len(_REVISION) : at + len(_REVISION) + 16] if at >= 0 else b""
    return datetime.fromtimestamp(int(digits) / 1e6, UTC) if digits.isdigit() else None


def shards_named(commands: bytes) -> list[str]:
    """Returns the paths and series that some commands append to."""
    names = re.findall(rb"journal:entries:([!-~]+)\r\n", commands)
    return sorted({name.decode() for name in names})

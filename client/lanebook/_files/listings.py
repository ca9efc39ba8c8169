"""Lists of files as other programs print them: du, find -printf, aws s3 ls and rclone ls.

A listing has no header and no quoting, so a name is whatever the line holds, byte for byte.
"""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fractions import Fraction
from itertools import compress
from math import ceil

from lanebook._files.errors import InputError
from lanebook._files.money import INT64_MAX
from lanebook._files.sheets import HEADER_ROWS
from lanebook._units import counted, quoted

_SIZE = r"(?P<size>\d{1,19})"
_HUMAN = r"(?P<size>\d{1,19}(?:[.,]\d)?)(?P<unit>[BkKMGTPE]| [KMGTPE]iB| Bytes?)?"
_TIME = (
    r"(?P<time>\d{9,10}(?:\.\d+)?"
    r"|\d{4}-\d\d-\d\d[ T+]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z| ?[+-]\d\d:?\d\d)?)"
)
_NAME = r"(?P<name>.*)"
# The first layout that fits the most lines is taken. `~` is the separator between fields.
_LAYOUTS = [
    re.compile(layout.replace("~", separator), re.DOTALL)
    for layout, separators in [
        (rf"{_TIME}~ *{_HUMAN}~{_NAME}", "\t "),  # aws s3 ls; find -printf '%T@ %s %p\n'
        (rf" *{_HUMAN}~{_TIME}~{_NAME}", "\t"),  # du --time
        (rf" *{_SIZE}~{_TIME}~{_NAME}", " ,"),  # rclone lsl; find -printf '%s %T@ %p\n'
        (rf" *{_HUMAN}~{_NAME}", "\t"),  # du
        (rf"{_NAME}~{_SIZE}~{_TIME}", "\t, "),
        (rf"{_NAME}~{_SIZE}", "\t"),
        (rf" *{_SIZE}~{_NAME}", " ,"),  # rclone ls; find -printf '%s %p\n'
        (rf"{_NAME}~{_SIZE}", ", "),
    ]
    for separator in separators
]
_AWS_SUMMARY = re.compile(r" *Total (?:Objects|Size): .*")
_AWS_FOLDER = re.compile(r" +PRE .*/")
_HEADER = re.compile(r"(?:^|[\W_])size(?:$|[\W_])", re.IGNORECASE)
# A name that always ends or begins like this is really several columns of a table.
_MORE_COLUMNS = re.compile(r".*[,;][\d.]+|[\d.]+[,;].*|.*\t.*")
_TWO_NUMBERS = re.compile(r"\D.* [\d.]+ [\d.]+")
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# Plain du counts KiB, and most file systems hand them out four at a time.
_BLOCK_KIB = 4


@dataclass
class Listed:
    """Files in columns. Sizes are in bytes, and `times` is empty unless the listing has them."""

    rows: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def keep(self, kept: Sequence[bool]) -> None:
        self.rows, self.names = list(compress(self.rows, kept)), list(compress(self.names, kept))
        self.sizes, self.times = list(compress(self.sizes, kept)), list(compress(self.times, kept))


def read_listing(source: str, data: bytes, encoding: str | None, unit: int | None) -> Listed | None:
    """Returns None unless the data is a listing. `unit` is the bytes that a bare size counts."""
    lines = _lines(data, encoding)
    if (layout := _layout(lines)) is None:
        return None
    listed = Listed()
    units: set[str] = set()
    # du --si differs from du -h only in its small k.
    decimal = "unit" in layout.groupindex and any(
        (found := layout.fullmatch(line)) and found["unit"] == "k" for line in lines
    )
    for row, line in enumerate(lines, 1):
        if found := layout.fullmatch(line):
            fields = found.groupdict()
            units.add(suffix := fields.get("unit") or "")
            listed.rows.append(row)
            listed.names.append(fields["name"])
            listed.sizes.append(_size(fields["size"], suffix, 1000 if decimal else 1024))
            if "time" in fields:
                listed.times.append(_seconds(fields["time"], source, row))
        elif not _is_filler(line):
            problem = f"{quoted(line)} is not a size and a name, as the other lines are"
            raise InputError(source, problem, row)
    if any(map(_AWS_FOLDER.fullmatch, lines)):
        listed.notes.append(
            "skipped the folders marked PRE; aws s3 ls --recursive lists their files"
        )
    # Such names exist, as macOS's Icon does, but so do listings with mixed line ends.
    if returns := sum(name.endswith("\r") for name in listed.names):
        listed.notes.append(
            f"kept a carriage return at the end of {counted(returns, 'name')}; "
            "if it is no part of a name, give every line the same line end"
        )
    own_sizes = _drop_folders(listed)
    if units - {""}:
        listed.notes.append(
            f"sizes are rounded, and were read in powers of {1000 if decimal else 1024}"
        )
    elif unit or layout.fullmatch("1\ta"):
        factor = unit or _du_unit(listed, own_sizes)
        listed.sizes = [size * factor for size in listed.sizes]
    for row, size in zip(listed.rows, listed.sizes, strict=True):
        if size > INT64_MAX:
            raise InputError(source, "the size does not fit in 64 bits", row)
    return listed


def _lines(data: bytes, encoding: str | None) -> list[str]:
    """Lines end in NUL, as after du -0, or else in the line end that all of them have."""
    encoding = "utf-16" if data.startswith(_WIDE_MARKS) else encoding or "utf-8-sig"
    try:
        text = data.decode(encoding, "surrogateescape")
    except UnicodeError:
        return []
    if text.endswith("\0"):
        return text.split("\0")
    if "\n" not in text:
        return text.split("\r")
    return text.split("\r\n" if text.count("\r\n") == text.count("\n") else "\n")


def _is_filler(line: str) -> bool:
    return not line.strip() or bool(_AWS_SUMMARY.fullmatch(line) or _AWS_FOLDER.fullmatch(line))


def _layout(lines: list[str]) -> re.Pattern[str] | None:
    sample = [line for line in lines[:HEADER_ROWS] if not _is_filler(line)]
    if not sample:
        return _LAYOUTS[0] if any(map(_AWS_FOLDER.fullmatch, lines)) else None
    layout = max(_LAYOUTS, key=lambda each: sum(map(bool, map(each.fullmatch, sample))))
    matches = list(map(layout.fullmatch, sample))
    others = (line for line, found in zip(sample, matches, strict=True) if not found)
    if not matches[0] or any(map(_HEADER.search, others)):
        return None
    if all(_MORE_COLUMNS.fullmatch(found["name"]) for found in matches if found):
        return None
    return (
        None
        if "time" not in layout.groupindex and all(map(_TWO_NUMBERS.fullmatch, sample))
        else layout
    )


def _size(number: str, suffix: str, base: int) -> int:
    factor: int = base ** ("KMGTPE".find(suffix.strip()[:1].upper() or "B") + 1)
    if number.isdigit():
        return int(number) * factor
    return ceil(Fraction(number.replace(",", ".")) * factor)


def _seconds(text: str, source: str, row: int) -> float:
    """Only the order of the times matters, so one with no zone is taken as UTC."""
    try:
        if "-" not in text:
            return float(text)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(source, f"{quoted(text)} is not a time", row) from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _drop_folders(listed: Listed) -> list[int]:
    """Drops what holds other entries, and du's total. Returns each folder's size less theirs."""
    held: dict[str, int] = {}
    for name, size in zip(listed.names, listed.sizes, strict=True):
        parent = name.rstrip("/").rpartition("/")[0]
        held[parent] = held.get(parent, 0) + size
    names, sizes = listed.names, listed.sizes
    kept = [name.rstrip("/") not in held and not name.endswith("/") for name in names]
    own_sizes = [
        size - held[name.rstrip("/")]
        for name, size in zip(names, sizes, strict=True)
        if name.rstrip("/") in held
    ]
    if folders := kept.count(False):
        listed.notes.append(
            f"skipped {counted(folders, 'folder')}, and planned what is listed inside"
        )
    if len(names) > 1 and names[-1] == "total" and sizes[-1] >= max(sizes):
        kept[-1] = False
        listed.notes.append(f"skipped the total in row {listed.rows[-1]}")
    listed.keep(kept)
    return own_sizes


def _du_unit(listed: Listed, own_sizes: list[int]) -> int:
    """Plain du counts KiB, while du -b and find count bytes, and they print alike."""
    if any(size % _BLOCK_KIB for size in listed.sizes):
        return 1
    if _BLOCK_KIB in own_sizes:
        listed.notes.append("sizes were read in KiB, as plain du counts them (--size-unit)")
        return 1024
    listed.notes.append("sizes were read in bytes; for du without -b, pass --size-unit KiB")
    return 1

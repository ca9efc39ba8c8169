"""A record of what the store has written to its log, which has no checksums of its own.

Without it, a log that was cut between two commits, or had a value changed, would look whole. The
file's first line identifies the base, and each other is a span of the log. It is only ever
evidence: a folder opens without it.
"""

import re
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lanebook_runtime.replacing import replacing
from lanebook_server.process.embedded import append_log

FILE = "checksums"
# A repair drops the whole of a span that has changed, so those that can be short are.
_SPAN_BYTES = 4096
_CRC64_JONES = 0x95AC9329AC4BC9B5


class Span(NamedTuple):
    """Runs from the end of the span before it to the end of a commit."""

    log_number: int
    end: int
    crc: int
    noted_seconds: int

    def line(self) -> bytes:
        return b"%d %d %d %d\n" % self


def read_spans(folder: Path) -> list[Span]:
    """Returns the spans up to the first line that is not one, as after a power cut."""
    spans: list[Span] = []
    for line in _lines(folder)[1:]:
        if not re.fullmatch(rb"([0-9]{1,15} ){3}[0-9]{1,11}\n", line):
            break
        spans.append(Span(*map(int, line.split())))
    return spans


def is_another_base(folder: Path, base: Path) -> bool:
    """Returns whether the store wrote a different file under this name."""
    noted = b"".join(_lines(folder)[:1])
    is_about_it = re.fullmatch(rb"base %d [0-9a-f]+\n" % append_log.number(base), noted)
    return bool(is_about_it) and noted != _base_line(base)


def fails_its_own_checksum(base: Path) -> bool:
    """This is slow, and so only for the first base, which is empty."""
    data, crc = base.read_bytes(), 0
    for byte in data[:-8]:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ _CRC64_JONES * (crc & 1)
    return not crc or crc.to_bytes(8, "little") != data[-8:]


def _lines(folder: Path) -> list[bytes]:
    return (folder / FILE).read_bytes().splitlines(True) if (folder / FILE).is_file() else []


def _base_line(base: Path | None) -> bytes:
    """A base ends with a checksum of itself, which the store verifies."""
    if base is None:
        return b"base\n"
    with base.open("rb") as source:
        source.seek(max(0, source.seek(0, 2) - 8))
        return b"base %d %s\n" % (append_log.number(base), source.read().hex().encode())


def first_changed(log: Path, spans: Iterable[Span]) -> tuple[int, Span | None]:
    """Returns how many bytes are as they were written, and the span after them if it is not."""
    intact = 0
    with log.open("rb") as source:
        for span in spans:
            if _crc_until(source, span.end) != span.crc:
                return intact, span
            intact = span.end
    return intact, None


def _crc_until(source: BinaryIO, end: int) -> int | None:
    crc = 0
    while (left := end - source.tell()) > 0:
        if not (block := source.read(min(left, 2**20))):
            return None
        crc = zlib.crc32(block, crc)
    return crc


class Recorder:
    """Adds spans as the log grows. `log` must have been found whole, up to `length`."""

    def __init__(self, folder: Path, base: Path | None, log: Path, length: int) -> None:
        self._folder = folder
        self._begin(base, log, [span for span in read_spans(folder) if span.end <= length])

    def follow(self) -> None:
        """Notes the log of a running store, if it ends with a commit just now."""
        with self._present_log().open("rb") as source:
            if (size := source.seek(0, 2)) < self._end:
                raise OSError(f"{self._log} has shrunk")
            source.seek(max(self._end, size - len(append_log.COMMIT_END)))
            if source.read(len(append_log.COMMIT_END)) == append_log.COMMIT_END:
                self._note([source.tell()])

    def finish(self) -> None:
        """Notes every whole commit in the log of a store that is not running."""
        log, ends = self._present_log(), list[int]()
        last = self._end
        for last in append_log.commit_ends(log, self._end):
            if last >= (ends[-1] if ends else self._end) + _SPAN_BYTES:
                ends.append(last)
        self._note(end for end in sorted({*ends, last}) if end > self._end)

    def _present_log(self) -> Path:
        """A rewrite starts another log at once, and has another base when it is done."""
        listed = append_log.read_manifest(self._folder)
        base = next((file for file, kind in listed.items() if kind == "b"), None)
        logs = [file for file, kind in listed.items() if kind == "i"]
        log = max([self._log, *logs], key=append_log.number)
        if (base, log) != (self._base, self._log):
            self._begin(base, log, read_spans(self._folder))
        return log

    def _begin(self, base: Path | None, log: Path, spans: list[Span]) -> None:
        number = append_log.number(log)
        # An empty first span says that the log exists.
        spans = [span for span in spans if span.log_number == number]
        spans = spans or [Span(number, 0, 0, int(time.time()))]
        with replacing(self._folder / FILE) as output:
            output.writelines([_base_line(base), *(span.line() for span in spans)])
        self._base, self._log, self._end = base, log, spans[-1].end

    def _note(self, ends: Iterable[int]) -> None:
        number = append_log.number(self._log)
        with self._log.open("rb") as source, (self._folder / FILE).open("ab") as output:
            source.seek(self._end)
            for end in ends:
                if (crc := _crc_until(source, end)) is not None:
                    output.write(Span(number, end, crc, int(time.time())).line())
                    self._end = end

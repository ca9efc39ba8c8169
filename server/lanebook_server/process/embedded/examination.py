"""Finds what is missing or damaged in a data folder, and what can be kept of it.

The store's data is a base file, and then logs of the commands since. Valkey itself would start
empty without the manifest that lists them, and says nothing of a log that has been cut.
"""

import shutil
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from lanebook_runtime import store_checks as store
from lanebook_runtime.replacing import replacing
from lanebook_runtime.store_keys import FORMAT
from lanebook_server.process.embedded import append_log, checksums
from lanebook_server.process.embedded.append_log import Unreadable, is_base, number

FORMAT_FILE = "format"
# A base or a log that is smaller than this has only a header, and the key of the format.
_LEAST_DATA_BYTES = 200


@dataclass
class Condition:
    folder: Path
    # Each of these keeps a server from starting.
    faults: list[str] = field(default_factory=list)
    # What is gone, or would be after a repair. A server starts if this is all that is wrong.
    losses: list[str] = field(default_factory=list)
    # What can be kept: these files, and so many bytes of the last. No file if the base is lost.
    files: list[Path] = field(default_factory=list)
    length: int = 0


def examine(folder: Path) -> Condition:
    """Changes nothing. No store may be running in the folder."""
    condition = Condition(folder)
    if read_format(folder) is None:
        condition.faults.append(f"the file {FORMAT_FILE} is missing or damaged")
    files = _files_to_load(condition)
    if not _has_its_base(condition, files):
        return condition
    spans = checksums.read_spans(folder)
    for file in files:
        condition.files.append(file)
        if not is_base(file) and not _examine_log(condition, file, spans, file == files[-1]):
            break
    if spans and spans[-1].log_number > number(files[-1]):
        condition.losses.append(
            f"{append_log.FOLDER} is older than the one that was in use until "
            f"{_noted(spans[-1])}: {_changes_since(files[-1], condition.length)} are lost"
        )
    _refuse_to_start_empty(condition, has_record=bool(spans))
    return condition


def read_format(folder: Path) -> int | None:
    """Refuses a folder of a newer format, whose other files may mean anything."""
    file = folder / FORMAT_FILE
    if not file.is_file() or not (found := file.read_bytes().strip()).isdigit():
        return None
    store.check_format(found, str(folder))
    return int(found)


def write_format(folder: Path) -> None:
    with replacing(folder / FORMAT_FILE) as marker:
        marker.write(b"%d\n" % FORMAT)


def mend(condition: Condition) -> checksums.Recorder:
    """Leaves the folder with just what can be kept of it, and a record of that."""
    folder, log = condition.folder, condition.files[-1]
    if condition.faults:
        for file in set(append_log.files_present(folder)) - set(condition.files):
            file.unlink()
        log.touch()
        with replacing(log.parent / append_log.MANIFEST) as manifest:
            manifest.write(append_log.manifest_of(condition.files))
        if read_format(folder) is None:
            write_format(folder)
    if log.stat().st_size > condition.length:
        # One wrong length in the middle of a log looks like a cut, so the bytes are kept.
        with log.open("r+b") as source:
            source.seek(condition.length)
            if not condition.faults:
                with replacing(folder / f"dropped-{file_time()}.aof") as kept:
                    shutil.copyfileobj(source, kept)
            source.truncate(condition.length)
    base = next(filter(is_base, condition.files), None)
    recorder = checksums.Recorder(folder, base, log, condition.length)
    recorder.finish()
    return recorder


def file_time() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"


def _files_to_load(condition: Condition) -> list[Path]:
    """Returns the base and the logs in order: at least one log, though it may not exist."""
    folder = condition.folder
    present = append_log.files_present(folder)
    try:
        types = append_log.read_manifest(folder)
    except (FileNotFoundError, NotADirectoryError, Unreadable):
        types = {}
    listed = [file for file, kind in types.items() if kind != "h"]
    # A crash during a rewrite can leave a new log that is still empty, or a second base.
    unlisted = [file for file in present if file not in types and file.stat().st_size]
    if any(map(is_base, listed)):
        unlisted = [file for file in unlisted if not is_base(file)]
    if "i" in types.values() and not unlisted:
        return listed

    name = f"{append_log.FOLDER}/{append_log.MANIFEST}"
    condition.faults.append(f"{name} is missing or damaged")
    bases = [file for file in present if is_base(file)]
    logs = [number(file) for file in present if not is_base(file)]
    logs = logs or [number(bases[-1]) if bases else 1]
    # A rewrite deletes the logs that it has covered before it deletes the old base.
    first = logs[-1] if len(bases) > 1 else logs[0]
    return bases[-1:] + [append_log.log_file(folder, n) for n in range(first, logs[-1] + 1)]


def _has_its_base(condition: Condition, files: list[Path]) -> bool:
    """The first base is always empty, so `files` may do without it, and loses it if it is bad."""
    if is_base(files[0]):
        base = files[0]
        if not base.is_file() or not base.stat().st_size:
            condition.faults.append(f"{_name(base)} is missing or empty")
        elif checksums.is_another_base(condition.folder, base) or (
            number(base) == 1
            and base.stat().st_size < _LEAST_DATA_BYTES
            and checksums.fails_its_own_checksum(base)
        ):
            condition.faults.append(f"{_name(base)} is not as the store wrote it")
        else:
            return True
        if number(base) > 1:
            return False
        files.remove(base)
    if number(files[0]) == 1 and any(file.exists() for file in files):
        return True
    condition.faults.append(f"{append_log.FOLDER} has no base file")
    return False


def _examine_log(
    condition: Condition, log: Path, spans: list[checksums.Span], is_last: bool
) -> bool:
    """Returns whether the log is whole."""
    spans = [span for span in spans if span.log_number == number(log)]
    until = f" until {_noted(spans[-1])}" if spans else ""
    if not log.is_file():
        condition.length = 0
        condition.faults.append(f"{_name(log)} is missing")
        condition.losses.append(f"{_changes_since(log, 0)}{until} are lost")
        return False

    size = log.stat().st_size
    condition.length, is_damaged = _whole_length(log, spans)
    dropped, missing = size - condition.length, (spans[-1].end if spans else 0) - size
    if not dropped and missing <= 0:
        return True
    changes = _changes_since(log, condition.length)
    if is_damaged or not is_last:
        condition.faults.append(f"{_name(log)} is damaged after byte {condition.length:,}")
        condition.losses.append(f"{changes}{until} are lost with the {dropped:,} bytes from there")
        return False
    if missing > 0:
        loss = f"{_name(log)} has lost its last {missing:,} bytes: {changes}{until} are lost"
    else:
        loss = (
            f"{_name(log)} ends in the middle of a commit. After a crash, that one was never "
            f"acknowledged; if the file was cut, {changes} are lost"
        )
    condition.losses.append(loss + _torn_commit(log, condition.length))
    return False


def _whole_length(log: Path, spans: list[checksums.Span]) -> tuple[int, bool]:
    """Returns where the last good commit ends, and whether damage follows it, or only a cut."""
    intact, changed = checksums.first_changed(log, spans)
    is_altered = changed is not None and changed.end <= log.stat().st_size
    length = intact
    try:
        for length in append_log.commit_ends(log, intact):
            if changed and is_altered and length >= changed.end:
                # The commands are well formed, so any of those in the span may be the wrong one.
                return intact, True
    except Unreadable:
        return length, True
    return length, is_altered


def _refuse_to_start_empty(condition: Condition, has_record: bool) -> None:
    sizes = [*(file.stat().st_size for file in condition.files[:-1]), condition.length]
    # A server writes the key of the format as it starts, so no log of a first base stays empty.
    is_emptied = not has_record and not condition.length and number(condition.files[-1]) == 1
    if max(sizes) < _LEAST_DATA_BYTES and (condition.losses or is_emptied) and not condition.faults:
        condition.faults.append(f"none of its data is left in {append_log.FOLDER}")


def _torn_commit(log: Path, start: int) -> str:
    with log.open("rb") as source:
        source.seek(start)
        torn = source.read()
    names = append_log.shards_named(torn)
    target = f" to {', '.join(names[:5])}{', ...' * (len(names) > 5)}" if names else ""
    return f". Dropped {len(torn):,} bytes of a commit{target}" if torn else ""


def _changes_since(log: Path, length: int) -> str:
    if time := append_log.last_commit_time(log, length):
        return f"the changes after {_utc(time)}"
    if length:
        return "the later changes"
    return "all changes" if number(log) == 1 else "the changes since the base file was written"


def _noted(span: checksums.Span) -> str:
    return f"about {_utc(datetime.fromtimestamp(span.noted_seconds, UTC))}"


def _utc(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")[:-6] + "Z"


def _name(file: Path) -> str:
    return f"{file.parent.name}/{file.name}"

"""Writes a plan's files as lists that `rclone --files-from-raw` and `rsync --files-from` take."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import quote

from lanebook._files.output import unwritable

_LEFT_OUT = "left-out.txt"
_SUFFIX = ".files"
_UNSAFE = re.compile(r"[^\w+=@,-]")
# Both programs add the list's lines to their source folder, where rclone does not resolve `./`.
_THIS_FOLDER = re.compile(r"\A(?:\./)+")


def write_lists(
    folder: Path, paths: Sequence[str], sent: Iterable[Iterable[str]], left_out: Iterable[str]
) -> set[str]:
    """Writes `PATH.files` for each path, and `left-out.txt`. Returns the names that fit no line."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lists = [*zip(_list_names(paths), sent, strict=True), (_LEFT_OUT, left_out)]
        return {name for file, names in lists for name in _write_list(folder / file, names)}
    except OSError as error:
        raise unwritable(error.filename or folder, error) from None


def _list_names(paths: Sequence[str]) -> list[str]:
    """Returns a file name for each path's list. They differ even where case is ignored."""
    stems = [_UNSAFE.sub(lambda found: quote(found[0], ""), path)[:60] for path in paths]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{index}-{stem}" for index, stem in enumerate(stems)]
    return [stem + _SUFFIX for stem in stems]


def _write_list(target: Path, names: Iterable[str]) -> list[str]:
    unlisted = []
    with target.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file:
        for name in names:
            if "\n" in name or "\r" in name:
                unlisted.append(name)
                continue
            line = _THIS_FOLDER.sub("", name)
            # rsync skips a line that starts like a comment, and both ignore a leading slash.
            file.write(f"{'/' * line.startswith(('#', ';'))}{line}\n")
    return unlisted

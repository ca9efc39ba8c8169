"""Lists the files of a local folder or an rclone remote, in little memory."""

import csv
import json
import os
import stat
import subprocess
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from lanebook._sending import rclone
from lanebook._sending.rclone import is_remote

__all__ = ["IS_LINK", "LINK_SUFFIX", "Listing", "is_remote", "list_source", "remote_entries"]

LINK_SUFFIX = ".rclonelink"
"""rclone treats a symbolic link as a small file with this after its name."""
IS_LINK = "is a symbolic link"
_NO_SUCH_FOLDER = 3  # An exit status of rclone.


@dataclass
class Listing:
    """Files in columns. A name is relative to `root`, with `/` between its parts.

    Bytes of a name that are not UTF-8 are surrogate escapes, as `os.fsdecode` gives them.
    """

    root: str
    names: list[str] = field(default_factory=list)
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    times_ns: "array[int]" = field(default_factory=lambda: array("q"))
    empty_folders: list[str] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)
    """What cannot be sent, by name, with the reason."""
    notes: dict[str, str] = field(default_factory=dict)
    """What was passed over because it holds no data, such as a socket."""

    def __len__(self) -> int:
        return len(self.names)

    def add(self, name: str, size: int, time_ns: int) -> None:
        self.names.append(name)
        self.sizes.append(size)
        self.times_ns.append(bounded_time(time_ns))


def bounded_time(time_ns: int) -> int:
    """A file system may hold a time, such as the year 1601, that 64 bits of nanoseconds do not."""
    return max(-(2**63) + 1, min(time_ns, 2**63 - 1))


def list_source(source: str, *, links: bool = False) -> Listing:
    """Lists a folder, a single local file, or a remote. Symbolic links are never followed.

    With `links`, each is listed as rclone sends it; otherwise it is a problem.
    """
    if is_remote(source):
        return _list_remote(source, links)
    if os.path.isfile(source):
        folder, name = os.path.split(os.path.realpath(source))
        listing = Listing(folder)
        _add_local(listing, name, links)
        return listing
    try:
        os.scandir(source).close()
    except OSError as error:
        raise ValueError(f"cannot read {source}: {error.strerror}") from None
    listing = Listing(os.path.realpath(source))
    folders = [""]
    while folders:
        below = [
            name for name in _children(listing, folders.pop()) if _add_local(listing, name, links)
        ]
        folders += reversed(below)
    return listing


def _children(listing: Listing, folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(os.path.join(listing.root, folder)))
    except OSError as error:
        listing.problems[f"{folder}/"] = f"cannot be read: {error.strerror}"
        return []
    if folder and not names:
        listing.empty_folders.append(folder)
    return [f"{folder}/{name}" for name in names] if folder else names


def _add_local(listing: Listing, name: str, links: bool) -> bool:
    """Records one entry. Returns whether it is a folder to look into."""
    path = f"{listing.root}/{name}"
    try:
        status = os.lstat(path)
    except OSError as error:
        listing.problems[name] = f"cannot be read: {error.strerror}"
        return False
    if stat.S_ISDIR(status.st_mode):
        return True
    if stat.S_ISLNK(status.st_mode):
        if links:
            listing.add(name + LINK_SUFFIX, status.st_size, status.st_mtime_ns)
        else:
            listing.problems[name] = IS_LINK
    elif not stat.S_ISREG(status.st_mode):
        listing.notes[name] = "is a socket, a pipe or a device"
    elif not os.access(path, os.R_OK):
        listing.problems[name] = "cannot be read: Permission denied"
    else:
        listing.add(name, status.st_size, status.st_mtime_ns)
    return False


def _list_remote(source: str, links: bool) -> Listing:
    listing = Listing(source)
    folders, parents = [], set()
    try:
        for name, size, time_ns in remote_entries(source, listing.problems, ["--links"] * links):
            parents.add(name.rstrip("/").rpartition("/")[0])
            if name.endswith("/"):
                folders.append(name[:-1])
            else:
                listing.add(name, size, time_ns)
    except FileNotFoundError:
        raise ValueError(f"cannot read {source}: there is no such folder") from None
    unread = {name.rstrip("/") for name in listing.problems}
    listing.empty_folders = [name for name in folders if not (name in parents or name in unread)]
    return listing


def remote_entries(
    remote: str, problems: dict[str, str], flags: Sequence[str] = ()
) -> Iterator[tuple[str, int, int]]:
    """Yields the name, size and time of everything in a remote. A folder's name ends in `/`.

    What could not be read is added to `problems`. If that is the remote itself, it is an OSError.
    """
    # Unlike lsjson, lsf keeps the bytes of a name that are not UTF-8.
    command = [rclone.program(), "lsf", "--recursive", "--csv", "--format=pst", *flags]
    command += ["--time-format=unixnano", "--use-json-log", *rclone.COMMON_FLAGS, "--", remote]
    listed = False
    with tempfile.TemporaryFile() as log:
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log
        ) as lister:
            assert lister.stdout
            lines = (line.decode(errors="surrogateescape") for line in lister.stdout)
            for name, size, time_ns in csv.reader(lines):
                listed = True
                yield name, max(int(size), 0), int(time_ns or 0)
        log.seek(0)
        faults, last_words = _read_log(log)
    if lister.returncode == _NO_SUCH_FOLDER and not listed:
        raise FileNotFoundError(remote)
    if lister.returncode and not (listed and faults):
        raise OSError(f"cannot list {remote}: {last_words}")
    problems.update(faults)


def _read_log(lines: Iterable[bytes]) -> tuple[dict[str, str], str]:
    """Returns what rclone said about single entries, and the last thing that it said."""
    faults, message = {}, "rclone failed"
    for line in lines:
        try:
            entry = json.loads(line)
        except ValueError:
            entry = {"msg": line.decode(errors="replace")}
        message = entry["msg"].strip()
        # A notice is about the remote as a whole, unless it is that a link was passed over.
        is_fault = entry.get("level") == "error" or "symlink" in message
        if is_fault and entry.get("object") and not entry.get("objectType", "").endswith(".Fs"):
            faults[entry["object"]] = message
    return faults, message

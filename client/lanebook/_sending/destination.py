"""Where files go: what is there already, and how a file gets there whole or not at all."""

import asyncio
import hashlib
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lanebook._sending import rclone
from lanebook._sending.backlog import Backlog, Files
from lanebook._sending.copier import Answer, Call, Copier
from lanebook._sending.following import Tell
from lanebook._sending.listing import bounded_time, is_remote, remote_entries

_SECOND_NS = 10**9
# rclone gives a remote that cannot set a file's time a precision of many years.
_NO_TIMES_NS = 86_400 * _SECOND_NS
_PROBE_SECONDS = 20.0
_HASHES_AT_ONCE = 256
_FEWEST_LISTED = 8


def check_apart(source: str, place: str) -> None:
    """Refuses a destination that overlaps the source, which sending would then change."""
    first, second = (
        each.replace(":/", ":", 1).replace(":", ":/", 1)
        if is_remote(each)
        else os.path.realpath(each)
        for each in (source, place)
    )
    first, second = first.rstrip("/") + "/", second.rstrip("/") + "/"
    if os.path.isfile(source):
        overlap = second == os.path.dirname(first[:-1]).rstrip("/") + "/"
    else:
        overlap = first.startswith(second) or second.startswith(first)
    if overlap:
        raise ValueError(f"the source {source} and the destination {place} overlap")
    if not is_remote(place) and os.path.lexists(place) and not os.path.isdir(place):
        raise ValueError(f"the destination {place} is not a folder")


class Destination:
    """A folder or a remote, as one path reaches it. `flags` are rclone's, for that path."""

    def __init__(self, place: str, backlog: Backlog, flags: Sequence[str]) -> None:
        self.place, self._backlog, self._flags = place, backlog, flags
        self._root = rclone.spelled_place(place)
        self.copier = Copier(flags)
        self._staged, self._precision_ns = False, 1
        self._hashes: list[str] = []

    async def open(self) -> None:
        """Learns what the destination can do. Raises OSError if it cannot be reached."""
        await self.copier.start()
        facts = await self.copier.call("operations/fsinfo", fs=self._root)
        if "error" in facts:
            raise OSError(f"cannot reach {self.place}: {facts['error']}")
        features = facts["Features"]
        # Some remotes, such as WebDAV, write straight to the final name. An object store does too,
        # but shows an object only once it is whole.
        whole = features["PartialUploads"] or features["BucketBased"]
        self._staged = features["Move"] and not whole
        self._precision_ns, self._hashes = facts["Precision"], facts["Hashes"] or []

    async def fault(self) -> str:
        """Returns why the source or the destination does not answer; empty if both do."""
        places = {self.place: self._root, self._backlog.listing.root: self._backlog.source}
        # The rclone that copies may be paused, and would use its old connections.
        prober = Copier(self._flags)
        try:
            for place in filter(is_remote, places):
                await prober.start()
                asking = prober.call("operations/stat", fs=places[place], remote=".lanebook-probe")
                if error := (await asyncio.wait_for(asking, _PROBE_SECONDS)).get("error"):
                    return f"cannot reach {place}: {error}"
        except TimeoutError:
            return f"cannot reach {place}: it does not answer"
        finally:
            await prober.stop()
        return ""

    def holds(self, files: Files) -> Files:
        """Returns those of the files that are there with the same size and time. It may be slow."""
        same = (
            file for file, size, time_ns in self._found(files) if self._same(file, size, time_ns)
        )
        return np.fromiter(same, np.int64)

    def _found(self, files: Files) -> Iterator[tuple[int, int, int]]:
        backlog = self._backlog
        if is_remote(self.place):
            wanted = {backlog.spelled(file): file for file in files.tolist()}
            with suppress(FileNotFoundError):
                for name, size, time_ns in remote_entries(self.place, {}, self._flags):
                    if name in wanted:
                        yield wanted[name], size, time_ns
        elif os.path.isdir(self.place):
            for file in map(int, files):
                with suppress(OSError):
                    status = os.lstat(f"{self.place}/{backlog.local_name(file)}")
                    if not stat.S_ISDIR(status.st_mode):
                        yield file, status.st_size, status.st_mtime_ns

    def _same(self, file: int, size: int, time_ns: int) -> bool:
        listing = self._backlog.listing
        ours, theirs = listing.times_ns[file], bounded_time(time_ns)
        if size != listing.sizes[file]:
            return False
        if self._precision_ns > _NO_TIMES_NS:
            return theirs > ours - _SECOND_NS
        # rclone takes every local disk to keep nanoseconds, but FAT keeps only even seconds.
        coarse = not is_remote(self.place) and ours % _SECOND_NS and not theirs % (2 * _SECOND_NS)
        return abs(ours - theirs) < max(self._precision_ns, 2 * _SECOND_NS if coarse else 100)

    async def copy(self, files: Sequence[int], group: str) -> list[str]:
        """Copies files in turn, and returns each one's error; empty if it arrived."""
        names = [self._backlog.spelled(file) for file in files]
        together = len(files) >= _FEWEST_LISTED and not self._staged
        if together and await self.copier.copy_listed(
            self._backlog.source, self._root, names, group
        ):
            return [""] * len(files)
        targets = list(map(_draft, names)) if self._staged else names
        copies = [
            self._transfer("copyfile", self._backlog.source, name, target)
            for name, target in zip(names, targets, strict=True)
        ]
        errors = _errors(await self.copier.call_each(copies, group=group))
        if self._staged:
            rows = [row for row, error in enumerate(errors) if not error]
            moves = [self._transfer("movefile", self._root, targets[r], names[r]) for r in rows]
            for row, error in zip(rows, _errors(await self.copier.call_each(moves)), strict=True):
                errors[row] = error
            await self.remove_drafts([f for f, error in zip(files, errors, strict=True) if error])
        return errors

    def _transfer(self, method: str, source: str, name: str, target: str) -> Call:
        arguments = {"srcFs": source, "srcRemote": name, "dstFs": self._root, "dstRemote": target}
        return f"operations/{method}", arguments

    async def remove_drafts(self, files: Sequence[int]) -> None:
        """Removes what a copy that was cut short may have left under a name of our own."""
        if self._staged and files:
            drafts = (_draft(self._backlog.spelled(file)) for file in files)
            calls = [("operations/deletefile", {"fs": self._root, "remote": d}) for d in drafts]
            await self.copier.start()
            with suppress(TimeoutError):
                await asyncio.wait_for(self.copier.call_each(calls, at_once=4), 3)

    async def make_folders(self, names: Sequence[str]) -> list[str]:
        """Returns each folder's error; empty if it is there now."""
        spell = rclone.spelled if self._backlog.is_local else str
        calls = [("operations/mkdir", {"fs": self._root, "remote": spell(n)}) for n in names]
        await self.copier.start()
        return _errors(await self.copier.call_each(calls))

    async def differing(self, files: Files, tell: Tell) -> dict[int, str]:
        """Compares checksums, and returns the reason for each file that was not shown equal."""
        await self.copier.start()
        source = await self.copier.call("operations/fsinfo", fs=self._backlog.source)
        shared = [kind for kind in source.get("Hashes") or [] if kind in self._hashes]
        reasons = {}
        for first in range(0, len(files), _HASHES_AT_ONCE):
            some = files[first : first + _HASHES_AT_ONCE].tolist()
            ours, theirs = await asyncio.gather(
                *(
                    self._sums(root, some, shared, tell)
                    for root in (self._backlog.source, self._root)
                )
            )
            for file, one, other in zip(some, ours, theirs, strict=True):
                if error := one.get("error") or other.get("error"):
                    reasons[file] = f"could not be verified: {error}"
                elif one["hash"] != other["hash"]:
                    reasons[file] = f"has another checksum at {self.place}"
        return reasons

    async def _sums(
        self, root: str, files: list[int], kinds: list[str], tell: Tell
    ) -> list[Answer]:
        """Where a remote has no checksum to give, the file is read back to compute one."""

        async def ask(some: list[int], download: str) -> list[Answer]:
            how = {"fs": root, "hashType": kinds[0] if kinds else "md5", "download": download}
            calls = [
                ("operations/hashsumfile", how | {"remote": self._backlog.spelled(file)})
                for file in some
            ]
            return await self.copier.call_each(calls, at_once=4)

        answers = await ask(files, "false") if kinds else [{} for _ in files]
        if missing := [row for row, answer in enumerate(answers) if not answer.get("hash")]:
            if is_remote(root):
                tell("--verify reads files back from a remote that gives no checksums for them")
            again = await ask([files[row] for row in missing], "true")
            for row, answer in zip(missing, again, strict=True):
                answers[row] = answer
        return answers


def _draft(name: str) -> str:
    """Returns the same temporary name each time, so that a later run writes over what was left."""
    folder, slash, _ = name.rpartition("/")
    digest = hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
    return f"{folder}{slash}.lanebook-{digest}.partial"


def _errors(answers: Sequence[Answer]) -> list[str]:
    return [answer.get("error", "") for answer in answers]

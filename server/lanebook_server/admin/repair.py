"""Checks a store or a data folder, and repairs a folder. Each prints what it finds."""

import os
import shutil
import tempfile
from pathlib import Path

from lanebook_runtime import namespaces
from lanebook_runtime.errors import SetupError
from lanebook_server.admin import backup, journals
from lanebook_server.admin.stores import Place, Stores, open_stores, require_folder
from lanebook_server.process.embedded import append_log, checksums, examination, folder, guard

_FILES = examination.FORMAT_FILE, checksums.FILE


async def check(place: Place) -> bool:
    """Returns whether all is whole. It changes nothing."""
    if not place.redis_url:
        require_folder(place.data_dir)
        try:
            async with folder.exclusive(place.data_dir):
                condition = await _try_repair(place.data_dir)
            return not (condition.faults or condition.losses)
        except folder.FolderInUse:
            print("A server is running, so this checks its store and not its files.")
    async with open_stores(place, writes=False, shared=True) as stores:
        await _print_contents(stores)
    return True


async def repair(data_dir: Path) -> Path | None:
    """Returns the copy of the folder as it was; None if it needed no repair."""
    require_folder(data_dir)
    async with folder.exclusive(data_dir):
        condition = await _try_repair(data_dir)
        if not (condition.faults or condition.losses):
            return None
        # It is inside the folder, since that may be all that we can write to.
        copy = data_dir / f"before-repair-{examination.file_time()}"
        _copy(data_dir, copy)
        _sync(copy)
        examination.mend(condition)
    return copy


async def _try_repair(data_dir: Path) -> examination.Condition:
    """Repairs a scratch copy and starts a store on it, since only the store can read its base."""
    if guard.is_new(data_dir):
        raise SetupError(f"{data_dir} has never held data")
    condition = examination.examine(data_dir)
    for finding in condition.faults:
        print(f"Fault: {finding}.")
    for finding in condition.losses:
        print(f"Loss: {finding}.")
    reason = "the base file holds all but its latest changes, and cannot be made again"
    if condition.files:
        with tempfile.TemporaryDirectory(prefix="lanebook-check-") as scratch:
            _copy(data_dir, trial := Path(scratch, "data"))
            examination.mend(examination.examine(trial))
            try:
                async with open_stores(Place(trial), writes=False, shared=False) as stores:
                    print(
                        "What can be kept:" if condition.faults or condition.losses else "It holds:"
                    )
                    await _print_contents(stores)
                return condition
            except folder.StoreFailed as error:
                reason = error.reason
    raise SetupError(
        f"{data_dir} is beyond repair: {reason}. Nothing was changed. Restore a backup into a new "
        "folder; or, if it held nothing that you need, delete it"
    )


def _copy(source: Path, target: Path) -> None:
    target.mkdir(mode=0o700)
    if (source / append_log.FOLDER).is_dir():
        shutil.copytree(source / append_log.FOLDER, target / append_log.FOLDER)
    for name in _FILES:
        if (source / name).is_file():
            shutil.copy2(source / name, target)


def _sync(copy: Path) -> None:
    """The copy must be on the disk before the original is cut."""
    for path in copy.parent, copy, *copy.rglob("*"):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


async def _print_contents(stores: Stores) -> None:
    """Reads every journal on the way, and raises SetupError if a server could not."""
    for name in await namespaces.list_names(stores.journal):
        records = {record.name: record for record in await backup.read_namespace(stores, name)}
        try:
            reservations = len(journals.homes(records))
        except journals.Damaged as error:
            raise SetupError(f"in the namespace {name}, {error}: restore a backup") from None
        shards = journals.shards(records)
        counts = {
            "paths": sum(map(journals.is_path, shards)),
            "series": sum(b"/series/" in shard for shard in shards),
            "reservations": reservations,
            "jobs": sum(key.startswith(b"jobs:job:") for key in records),
        }
        print(f"  {name}: " + ", ".join(f"{kind} {count:,}" for kind, count in counts.items()))

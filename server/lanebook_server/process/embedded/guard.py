"""Lets the store start only on a folder that is whole, and watches its files while it runs."""

import logging
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lanebook_runtime.errors import SetupError
from lanebook_server.process.embedded import append_log, checksums, examination

# This is in a folder from before any other file until its store has first been ready.
NEW_MARKER = "new"
_FOLLOW_SECONDS = 1

_log = logging.getLogger(__name__)


def way_back(folder: Path) -> str:
    option = f"--data-dir {shlex.quote(str(folder))}"
    return (
        f"`lanebook-admin check {option}` shows what can be saved, and `lanebook-admin repair "
        f"{option}` saves it and keeps a copy; or restore a backup into a new folder"
    )


def refuse_faults(folder: Path) -> examination.Condition:
    condition = examination.examine(folder)
    if condition.faults:
        raise SetupError(
            f"the data folder {folder} is not whole: {'; '.join(condition.faults)}. "
            f"Nothing was changed. {way_back(folder)}"
        )
    return condition


def is_new(folder: Path) -> bool:
    return (folder / NEW_MARKER).exists() and not (folder / examination.FORMAT_FILE).exists()


@contextmanager
def guarding(folder: Path) -> Iterator[None]:
    """Surrounds one run of the store. Raises SetupError if it must not start."""
    if is_new(folder):
        recorder = checksums.Recorder(folder, None, append_log.log_file(folder, 1), 0)
    else:
        condition = refuse_faults(folder)
        for loss in condition.losses:
            _log.warning(loss, extra={"folder": str(folder)})
        recorder = examination.mend(condition)
    stopped = threading.Event()
    follower = threading.Thread(target=_follow, args=(folder, recorder, stopped), daemon=True)
    follower.start()
    try:
        yield
    finally:
        stopped.set()
        follower.join()
        # The next start reports whatever is wrong here.
        with suppress(OSError, append_log.Unreadable):
            recorder.finish()


def _follow(folder: Path, recorder: checksums.Recorder, stopped: threading.Event) -> None:
    failures = 0
    while not stopped.wait(_FOLLOW_SECONDS):
        try:
            if not is_new(folder):
                recorder.follow()
            failures = 0
        except (OSError, append_log.Unreadable) as error:
            failures += 1
            # One failure may be a rewrite that has just replaced the files.
            if failures == 2:
                _log.error(
                    f"the files of the running store in {folder} are no longer whole: {error}. "
                    "It still has the data in memory: run `lanebook-admin backup` before it stops"
                )

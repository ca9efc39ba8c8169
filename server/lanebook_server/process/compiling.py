"""Gets the compiled code ready before the first request."""

import asyncio
import logging
import os
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path

from lanebook_runtime.logs import announcing_compilation

_log = logging.getLogger(__name__)


def choose_cache_folder() -> None:
    """Gives Numba somewhere to write if neither of its own choices will do. Children inherit it."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if os.environ.get("NUMBA_CACHE_DIR") or any(
        map(_writable, (Path(__file__).parent.parent, user_cache))
    ):
        return
    folder = Path(tempfile.gettempdir(), f"lanebook-numba-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # The cache is code that we will run, so nobody else may have written it.
    found = folder.lstat()
    private = found.st_uid == os.getuid() and not found.st_mode & 0o022
    os.environ["NUMBA_CACHE_DIR"] = str(folder) if private else tempfile.mkdtemp(prefix="lanebook-")


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


async def warm_up() -> None:
    """Compiles on a daemon thread, so that a signal is heard and the exit need not wait."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def run() -> None:
        try:
            _compile()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=run, name="compiler", daemon=True).start()
    await asyncio.wrap_future(done)


def _compile() -> None:
    notice = "compiling, which can take minutes; later starts take seconds"
    with announcing_compilation(_log, notice):
        from lanebook_server import blocks

        blocks.warm_up()

"""Chooses the folder for compiled code. Call it before Numba is imported."""

import os
import tempfile
from pathlib import Path


def choose_cache_folder() -> None:
    """Gives Numba somewhere to write if neither of its own choices will do. Children inherit it."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if os.environ.get("NUMBA_CACHE_DIR") or any(
        map(_writable, (Path(__file__).parent, user_cache))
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

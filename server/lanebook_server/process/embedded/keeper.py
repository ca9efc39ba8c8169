"""Runs a command until standard input closes, then ends it and all that it started.

The server holds the other end of that pipe, so this works however the server dies, on any Unix.
It runs as a bare script that leads its own process group, and imports only the standard library.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time

GRACE_SECONDS = 3
_PR_SET_PDEATHSIG = 1


def _die_with_keeper() -> None:
    """Covers the server and the keeper being killed together, where the system allows."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end_with_parent(child: "subprocess.Popen[bytes]") -> None:
    os.read(0, 1)
    child.terminate()
    time.sleep(GRACE_SECONDS)
    child.kill()


def main() -> None:
    try:
        # Inherited descriptors stay open: one of them may hold the data folder's lock.
        child = subprocess.Popen(
            sys.argv[1:], stdin=subprocess.DEVNULL, close_fds=False, preexec_fn=_die_with_keeper
        )
        # A signal meant for every process of ours must not leave the child without its keeper.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        threading.Thread(target=_end_with_parent, args=(child,), daemon=True).start()
        child.wait()
    except OSError as error:
        print(error, file=sys.stderr, flush=True)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()

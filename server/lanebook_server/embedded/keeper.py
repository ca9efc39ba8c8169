"""Runs a command until standard input closes, then ends it and all that it started.

The server holds the other end of that pipe, so this works however the server dies, on any Unix.
It runs as a bare script that leads its own process group, and imports only the standard library.
"""

import os
import signal
import subprocess
import sys
import threading
import time

GRACE_SECONDS = 3


def _end_with_parent(child: "subprocess.Popen[bytes]") -> None:
    os.read(0, 1)
    child.terminate()
    time.sleep(GRACE_SECONDS)
    child.kill()


def main() -> None:
    try:
        # Inherited descriptors stay open: one of them may hold the data folder's lock.
        child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, close_fds=False)
        # A service manager signals every process at once, but the server's drain needs the child.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        threading.Thread(target=_end_with_parent, args=(child,), daemon=True).start()
        child.wait()
    except OSError as error:
        print(error, file=sys.stderr, flush=True)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()

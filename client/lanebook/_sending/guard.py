"""Runs a command until our standard input closes, as it does however our parent dies.

Usage: guard.py FOLDER COMMAND... It prints the command's process id, and removes the folder at the
end. This is a program of its own, and needs only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time

_GRACE_SECONDS = 1.0


def _stop_at_end_of_input(child: "subprocess.Popen[bytes]") -> None:
    os.read(0, 1)
    # Asked first, rclone removes its partial files. A paused one must run to do that.
    child.terminate()
    child.send_signal(signal.SIGCONT)
    time.sleep(_GRACE_SECONDS)
    child.kill()


def main(folder: str, *command: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # A handler is not inherited, whereas what nohup has set must be.
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, frame: None)
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        threading.Thread(target=_stop_at_end_of_input, args=(child,), daemon=True).start()
        try:
            print(child.pid, flush=True)
        finally:
            child.wait()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

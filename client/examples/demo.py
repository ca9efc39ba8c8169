"""Starts Lanebook on scratch data, books from a sample file, runs both planners, and cleans up."""

import os
import shlex
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SAMPLES = Path(__file__).parent
PROGRAMS = Path(sysconfig.get_path("scripts"))
# The user's own settings could point the demo at a real store.
ENVIRONMENT = {name: text for name, text in os.environ.items() if not name.startswith("LANEBOOK_")}
STEPS = {
    "Create the paths": "path create --file links.csv",
    "Book a file of requests": "reserve --file requests.csv",
    "See the load on one path": "path load geneva-chicago",
    "Send the files that earn the most": "plan profit files.csv paths.csv",
    "Lease providers at the least cost": "plan cost link.csv providers.csv",
}


@contextmanager
def running_server(folder: str) -> Iterator[str]:
    """Yields the address of a new server. Its store and workers end when it does."""
    command = [str(PROGRAMS / "lanebook-server"), "--listen", "127.0.0.1:0", "--data-dir", "data"]
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        cwd=folder,
        env=ENVIRONMENT | {"LANEBOOK_LOG_LEVEL": "warning", "LANEBOOK_LOG_FORMAT": "text"},
    ) as server:
        try:
            for line in server.stdout or ():
                if line.startswith("listening on "):
                    yield line.split()[-1]
                    return
                print(line, end="", flush=True)
            sys.exit("The server did not start.")
        finally:
            # A second Ctrl-C must not cut the tidying short.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            server.terminate()
            server.wait()


def main() -> None:
    print("Starting a server on scratch data.", flush=True)
    with (
        tempfile.TemporaryDirectory(prefix="lanebook-demo-") as folder,
        running_server(folder) as address,
    ):
        for title, command in STEPS.items():
            print(f"\n# {title}\n$ lanebook {command}", flush=True)
            step = subprocess.run(
                [str(PROGRAMS / "lanebook"), *shlex.split(command)],
                cwd=SAMPLES,
                env=ENVIRONMENT | {"LANEBOOK_ADDRESS": address},
            )
            if step.returncode:
                sys.exit(step.returncode)
    print("\nThe server has stopped, and its data is gone. `make run` starts one that keeps it.")


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)

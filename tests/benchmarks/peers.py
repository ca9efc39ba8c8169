"""Installs what the benchmarks compare with: PostgreSQL, OR-Tools, and the load generator."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.harness import ROOT

FOLDER = ROOT / "build" / "peers"
DRIVER = FOLDER / "psycopg"
ABSENT = "run `make bench-peers` first"


def postgres_binaries():
    """Returns the folder of the newest PostgreSQL that Debian's packages have installed, if any."""
    found = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    return max((path.parent for path in found), key=lambda p: float(p.parent.name), default=None)


def main():
    packages = ["postgresql"] * (not postgres_binaries())
    packages += ["nghttp2-client"] * (not shutil.which("h2load"))
    if packages:
        apt = ["sudo"] * (os.geteuid() != 0) + ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        subprocess.run([*apt, "update", "-qq"], check=True)
        subprocess.run([*apt, "install", "-qq", "--no-install-recommends", *packages], check=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not DRIVER.exists():
        subprocess.run(
            [sys.executable, *install, "--target", DRIVER, "psycopg[binary]"], check=True
        )
    # OR-Tools pins an old protobuf, so it cannot share Lanebook's environment.
    subprocess.run([sys.executable, "-m", "venv", FOLDER / "ortools"], check=True)
    subprocess.run([FOLDER / "ortools" / "bin" / "python", *install, "ortools"], check=True)


if __name__ == "__main__":
    main()

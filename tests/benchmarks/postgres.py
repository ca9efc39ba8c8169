"""A scratch PostgreSQL on loopback, as durable as Lanebook's store."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks import peers
from tests.stack import eventually, free_port


def is_installed():
    return bool(peers.postgres_binaries()) and peers.DRIVER.exists()


@contextmanager
def database():
    """Yields a connection in autocommit, with the schema in place."""
    sys.path.append(str(peers.DRIVER))
    import psycopg

    binaries, port = peers.postgres_binaries(), free_port()
    quietly = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with tempfile.TemporaryDirectory(prefix="lanebook-postgres-") as folder:
        run_as = {"cwd": folder, **quietly}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres")
            run_as["user"] = "postgres"
        setup = [binaries / "initdb", "-D", folder, "-U", "bench", "-A", "trust", "--no-sync"]
        subprocess.run(setup, check=True, **run_as)
        command = [binaries / "postgres", "-D", folder, "-h", "127.0.0.1", "-p", str(port)]
        server = subprocess.Popen([*command, "-k", folder, "-c", "shared_buffers=512MB"], **run_as)
        try:
            probe = [binaries / "pg_isready", "-h", "127.0.0.1", "-p", str(port)]
            eventually(lambda: subprocess.run(probe, **quietly).returncode == 0)
            address = f"host=127.0.0.1 port={port} user=bench dbname=postgres"
            with psycopg.connect(address, autocommit=True) as connection:
                connection.execute(Path(__file__).with_suffix(".sql").read_text())
                yield connection
        finally:
            server.send_signal(signal.SIGINT)
            server.wait()

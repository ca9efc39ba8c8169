"""Runs the commands on a page of the manual, as a reader would type them."""

import re
import subprocess
import sysconfig
from pathlib import Path

from tests.stack import environment

ROOT = Path(__file__).parent.parent
_END_OF_BLOCK = "-- end of block --"


def blocks(page, language):
    """The fenced blocks of a language on a page, such as `docs/cli.md`."""
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)


def run_page(page, folder, address, **variables):
    """Runs a page's `sh` blocks in one shell, against a server, and returns what each printed.

    Any command that fails ends the test, so a page shows a refusal as `COMMAND || echo refused`.
    `client/examples` is at hand in the folder.
    """
    (folder / "client").symlink_to(ROOT / "client")
    settings = environment(LANEBOOK_ADDRESS=address, **variables)
    settings["PATH"] = f"{sysconfig.get_path('scripts')}:{settings['PATH']}"
    script = "".join(f"{block}echo '{_END_OF_BLOCK}'\n" for block in blocks(page, "sh"))
    shell = subprocess.run(
        ["sh", "-ec", f"exec 2>&1\n{script}"],
        cwd=folder,
        env=settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
    )
    assert shell.returncode == 0, shell.stdout
    return shell.stdout.split(f"{_END_OF_BLOCK}\n")[:-1]

"""Installs Lanebook outside the checkout, from a wheel and from a git URL, and uses its commands.

`make test-wheel` runs this. The git URL gives what is committed; the wheel, what is on disk.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.stack import Server, alive, environment

ROOT = Path(__file__).resolve().parent.parent
FILES = {
    "requests.csv": "id,path,rate,duration\na,link,6Gbps,1h\nb,link,6Gbps,1h\n",
    "files.csv": "name,size,profit\nlarge,4,5\nsmall,2,4\nother,2,3\n",
    "paths.csv": "name,capacity\nonly,4\n",
    "link.csv": "cost\n5\n5\n5\n",
    "providers.csv": "name,price,max_lease,required_start,required_end\ncheap,1,2,0,1\n",
}


def install(source, folder):
    subprocess.run([sys.executable, "-m", "venv", "--clear", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install", "--quiet"]
    subprocess.run(
        [*pip, "--no-compile", "--constraint", ROOT / "constraints.txt", source], check=True
    )


def use(commands, cache):
    server = Server(env={"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(cache)})
    server.command = [commands / "lanebook-server"]

    def run(command, *arguments):
        env = environment(LANEBOOK_ADDRESS=server.address, PYTHONPATH="")
        words = [commands / command, *arguments]
        return subprocess.check_output(words, cwd=server.folder, env=env, text=True)

    def rows(line):
        return [json.loads(row) for row in run("lanebook", *line.split(), "--json").splitlines()]

    with server:
        for name, text in FILES.items():
            (server.folder / name).write_text(text)
        rows("path create link --capacity 10Gbps --slot 5m --horizon 7d")
        first, second = rows("reserve --file requests.csv")
        assert first["accepted"], first
        assert second["start_time"] == first["end_time"], second
        (plan,) = rows("plan profit files.csv paths.csv")
        assert (float(plan["total_profit"]), plan["optimal"]) == (7, True), plan
        (plan,) = rows("plan cost link.csv providers.csv")
        assert float(plan["total_cost"]) == 7, plan
        run("lanebook-admin", "backup", "backup")
        run("lanebook-worker", "--help")
        family = server.descendants()
        assert server.stop() == 0, server.log
        assert not any(map(alive, family))


def main():
    with tempfile.TemporaryDirectory(prefix="lanebook-installed-") as name:
        scratch = Path(name)
        # By default the wheel is built from the source archive, which checks that as well.
        build = [sys.executable, "-m", "build", "--outdir", scratch, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        (wheel,) = scratch.glob("*.whl")
        # At one path and with one cache, the same code is compiled only once.
        for kind, source in [("wheel", wheel), ("git", f"git+{ROOT.as_uri()}")]:
            install(source, scratch / "venv")
            use(scratch / "venv" / "bin", scratch / "cache")
            print(f"Installed from {kind}: booked, planned and backed up.")


if __name__ == "__main__":
    main()

"""Follows the Dockerfile with no container engine: a scratch folder stands for the root."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

from lanebook_server.process.embedded.folder import store_binary
from tests.stack import debian_redis, environment

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
_OUR_OWN = "NUMBA_", "PYTHON"
_ABSOLUTE = re.compile(r"(?<![\w/.])/(?:data|empty|etc|opt|src|tmp|var)\b[\w/.-]*")


@dataclass
class Image:
    root: Path
    env: dict[str, str]
    workdir: str = "/"
    user: str = "0:0"
    entrypoint: list[str] = field(default_factory=list)
    cmd: list[str] = field(default_factory=list)
    # "OWNER FOLDER" for each folder that is not root's.
    owned: set[str] = field(default_factory=set)

    def locate(self, path, mounts=None):
        """Returns where a container's path is on this machine."""
        for target, folder in (mounts or {}).items():
            if Path(path).is_relative_to(target):
                return folder / Path(path).relative_to(target)
        return self.root / Path(self.workdir, path).relative_to("/")

    def relocate(self, text, mounts=None):
        def moved(found):
            stock = Path(found[0]) == self.root.with_name("bin")
            return found[0] if stock else str(self.locate(found[0], mounts))

        return _ABSOLUTE.sub(moved, text)

    def listing(self):
        return {path: path.lstat().st_mtime_ns for path in [self.root, *self.root.rglob("*")]}


def _stock_image(folder, programs):
    """Stands in for a published image, with programs of this machine."""
    (folder / "root").mkdir()
    (folder / "bin").mkdir()
    for name, program in programs.items():
        (folder / "bin" / name).symlink_to(program)
    return folder / "root", folder / "bin"


def valkey_image(folder):
    # The wheel that has Valkey's server has no client, and Redis's takes the same flags.
    client = Path(debian_redis()).with_name("redis-cli")
    root, programs = _stock_image(folder, {"valkey-server": store_binary(), "valkey-cli": client})
    return Image(root, {"PATH": f"{programs}:/usr/bin:/bin"})


def haproxy_image(folder):
    program = shutil.which("haproxy", path=f"{os.environ['PATH']}:/usr/sbin")
    assert program, "these tests need haproxy"
    root, programs = _stock_image(folder, {"haproxy": program})
    return Image(root, {"PATH": str(programs)})


def _instructions():
    lines = (DEPLOY / "Dockerfile").read_text().splitlines()
    text = "\n".join(line for line in lines if line and not line.startswith("#"))
    return [line.split(maxsplit=1) for line in text.replace("\\\n", "").splitlines()]


def context():
    """Returns the files that .dockerignore lets through. The last rule to match one decides."""
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    rules = [line for line in lines if line and not line.startswith("#")]
    assert rules[0] == "*"
    files = set()
    for rule in rules[1:]:
        if rule.startswith("!"):
            named = ROOT / rule[1:]
            files |= {path for path in [named, *named.rglob("*")] if path.is_file()}
        else:
            files = {f for f in files if not any(p.match(rule) for p in [f, *f.parents])}
    return sorted(path.relative_to(ROOT) for path in files)


def _copy(image, words, earlier):
    *flags, source, target = words
    options = dict(flag.removeprefix("--").split("=") for flag in flags)
    if "from" in options:
        source = earlier / options["from"] / source.lstrip("/")
        shutil.copytree(source, image.locate(target), symlinks=True)
    else:
        assert source == "."
        for file in context():
            (image.locate(target) / file.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / file, image.locate(target) / file)
    if "chown" in options:
        image.owned.add(f"{options['chown']} {target}")


def build(folder):
    root, programs = _stock_image(folder, {"python": Path(sys.executable).resolve()})
    stages = {"python:3.11-slim": Image(root, {"PATH": f"{programs}:/usr/bin:/bin"})}
    name, arguments = None, {}
    for instruction, rest in _instructions():
        words = shlex.split(rest)
        match instruction:
            case "FROM":
                # Every stage has the same root, since a venv and Numba's cache both record it.
                if name:
                    root.rename(folder / name)
                    root.mkdir()
                name = words[-1]
                image = deepcopy(stages[words[0]])
                if "AS" in words:
                    stages[name] = image
            case "ARG":
                arguments |= dict(word.split("=", 1) for word in words)
            case "ENV":
                expanded = [Template(word).substitute(arguments | image.env) for word in words]
                image.env |= dict(word.split("=", 1) for word in expanded)
            case "WORKDIR":
                image.workdir = rest
                image.locate(rest).mkdir(parents=True, exist_ok=True)
            case "COPY":
                _copy(image, words, folder)
            case "RUN":
                # It keeps pip's settings, but not how we ourselves run and compile Python.
                env = {k: v for k, v in environment().items() if not k.startswith(_OUR_OWN)}
                env |= {key: image.relocate(text) for key, text in image.env.items()}
                command = ["sh", "-c", image.relocate(rest)]
                subprocess.run(command, cwd=image.locate("."), env=env, check=True)
            case "USER":
                image.user = rest
            case "ENTRYPOINT" | "CMD":
                setattr(image, instruction.lower(), json.loads(rest))
            case _:
                assert instruction == "EXPOSE"
    return image

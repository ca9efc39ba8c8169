"""The README's commands and snippets run, and the manual's links lead somewhere."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.stack import Server, environment

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGES[0].read_text(), re.M | re.S)


def test_the_readme_runs_as_written(tmp_path):
    (tmp_path / "client").symlink_to(ROOT / "client")
    (commands,), (snippet,) = blocks("sh"), blocks("python")
    with Server("--workers", 1) as server:
        variables = environment(LANEBOOK_ADDRESS=server.address)
        variables["PATH"] = f"{sysconfig.get_path('scripts')}:{variables['PATH']}"
        shell, python = (
            subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
            for command in (["sh", "-ec", commands], [sys.executable, "-c", snippet])
        )
    assert (shell.returncode, python.returncode) == (0, 0), shell.stderr + python.stderr
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    refusal, profit = python.stdout.splitlines()
    assert re.fullmatch(r"backbone is 90 Gbps short at .*; it would fit from .*", refusal)
    assert profit == "35"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"(?:^|`)make ([a-z][\w-]*)", text, re.M)) <= set(targets)
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / file if file else page
        assert linked.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]

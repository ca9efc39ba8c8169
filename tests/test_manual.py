"""The README's commands and snippets run, and the manual's links lead somewhere."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.manual import ROOT, blocks, run_page
from tests.stack import Server, environment

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_readme_runs_as_written(tmp_path):
    (snippet,) = blocks("README.md", "python")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    with Server("--workers", 1) as server:
        run_page("README.md", tmp_path, server.address)
        variables = environment(LANEBOOK_ADDRESS=server.address)
        printed = subprocess.check_output(
            [sys.executable, "-c", snippet], cwd=tmp_path, env=variables, text=True
        )
    subprocess.run(["diff", "-r", "docs", "build/copy-of-docs"], cwd=tmp_path, check=True)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    refusal, profit = printed.splitlines()
    assert re.fullmatch(r"backbone is 90 Gbps short at .*; it would fit from .*", refusal)
    assert profit == "35"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    targets = " ".join(re.findall(r"^([\w -]+):", (ROOT / "Makefile").read_text(), re.M)).split()
    assert set(re.findall(r"(?:^|`)make ([a-z][\w-]*)", text, re.M)) <= set(targets)
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / file if file else page
        assert linked.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]

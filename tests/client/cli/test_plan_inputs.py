"""Plans from real folders, out to the lists that a copying program takes."""

import os
import shutil
import subprocess
from decimal import Decimal

import pytest

from lanebook._sending import rclone

NAMES = ["#notes", " cafe\u0301 ", os.fsdecode(b"caf\xe9"), "-n", "/".join(["d" * 200] * 6)]


def tree(folder):
    return {
        str(file.relative_to(folder)): file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file()
    }


@pytest.fixture
def source(tmp_path, write):
    write("paths.csv", "name,capacity", "../up,300", "down,300")
    for name in [*NAMES, "two\nlines", "skip.tmp"]:
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "source" / name).write_bytes(os.urandom(100))
    (tmp_path / "source/link").symlink_to("missing")
    return tmp_path / "source"


@pytest.mark.parametrize("copier", ["rclone", "rsync"])
def test_a_folder_is_copied_by_the_lists_of_its_plan(cli, source, tmp_path, copier):
    if copier == "rsync" and not shutil.which("rsync"):
        pytest.skip("needs rsync")
    result = cli("plan profit source paths.csv --weight *.tmp=0 --lists lists --json")
    assert {each["file"] for each in result.record["transfers"]} == {*NAMES, "two\nlines"}
    assert "skipped link, which is a symbolic link" in result.err
    assert r"two\nlines is in no list" in result.err
    assert (tmp_path / "lists/left-out.txt").read_text() == "skip.tmp\n"
    for name in ("..%2Fup.files", "down.files"):
        command = ["rsync", "--files-from"]
        if copier == "rclone":
            command = [rclone.program(), "copy", "--files-from-raw"]
        subprocess.run([*command, f"lists/{name}", "source", "copy"], check=True)
    assert tree(tmp_path / "copy") == {name: tree(source)[name] for name in NAMES}


def test_a_remote_is_listed(cli, source):
    plan = cli("plan profit :local:source paths.csv --value count --json").record
    assert (plan["total_profit"], plan["rejected_count"]) == (6, 1)


def test_the_plot_shows_what_is_left_out_and_tells_names_apart(cli, write, tmp_path):
    long = "warehouse/replica-{}-of-the-main-cluster/nightly/complete/dump-of-everything.tar"
    rows = (f"{long.format(name)},100,{profit}" for profit, name in enumerate("WXYZ", 1))
    write("files.csv", "name,size,profit", *rows)
    lanes = (f"backbone-from-berkeley-{name}-to-geneva-by-sea,300" for name in ("one", "two"))
    write("paths.csv", "name,capacity", next(lanes), next(lanes).replace("300", "50"))
    cli("plan profit files.csv paths.csv --plot plan.svg")
    picture = (tmp_path / "plan.svg").read_text()
    for words in ("1 left out, with 100 B and 10% of the profit", "Profit per", "-one-", "-two-"):
        assert words in picture
    assert all(f"-{name}-" in picture for name in "WXYZ")


def test_costs_from_a_series_can_be_rounded(cli, client, path):
    client.create_series(path, "price", "double", values=[218.29003068829462, 0.125, 2.675])
    assert "pass --round N" in cli(f"plan cost --series {path}/price", status=2).err
    plan = cli(f"plan cost --series {path}/price --round 2 --json").record
    assert plan["total_cost"] == Decimal("218.29") + Decimal("0.12") + Decimal("2.68")

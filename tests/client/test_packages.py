"""The whole package contains the client package, so their descriptions must agree."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_whole_package_offers_all_that_the_client_does():
    whole, client = project(ROOT), project(ROOT / "client")
    assert set(client["dependencies"]) < set(whole["dependencies"])
    for table in ("optional-dependencies", "scripts"):
        assert {name: whole[table][name] for name in client[table]} == client[table]
    for key in ("version", "requires-python"):
        assert client[key] == whole[key]

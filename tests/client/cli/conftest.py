import json
from decimal import Decimal
from typing import NamedTuple

import pytest

from lanebook.cli import main
from tests.client.fixtures import client, new_path, no_settings, path  # noqa: F401


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line, parse_float=Decimal) for line in self.out.splitlines()]

    @property
    def record(self):
        (only,) = self.records
        return only

    def column(self, key):
        return [record.get(key) for record in self.records]


@pytest.fixture
def run(no_settings, capsys, monkeypatch, tmp_path):  # noqa: F811
    """Runs the command in this process, in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRPC_VERBOSITY", "NONE")

    def run(line, *words, status=0):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, words)])
        result = Result(stop.value.code, *capsys.readouterr())
        assert result.status == status, result
        return result

    return run


@pytest.fixture
def cli(run, server, monkeypatch):
    """`run`, against the shared server."""
    monkeypatch.setenv("LANEBOOK_ADDRESS", server.address)
    return run


@pytest.fixture
def write(tmp_path):
    def write(name, *lines):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines))

    return write

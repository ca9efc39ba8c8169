"""The guide's commands run, and do what its text says."""

import csv
import re

from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.manual import run_page
from tests.stack import Server


def test_the_guide_to_a_shared_network(tmp_path):
    file = tmp_path / "tokens"
    tokens = {
        "LANEBOOK_TOKEN": create_token(file, Caller("operator", Role.ADMIN)),
        "PHYSICS": create_token(file, Caller("physics", Role.USER)),
        "CLIMATE": create_token(file, Caller("climate", Role.USER)),
    }
    with Server("--workers", 0, "--token-file", file) as server:
        printed = run_page("docs/guides/shared-network.md", tmp_path, server.address, **tokens)
    *_, booked, urgent, modest, _, called_off, _ = printed

    def column(name, key, value):
        rows = csv.DictReader((tmp_path / name).read_text().splitlines())
        return {row[key]: row[value] for row in rows}

    assert "lab-north + north-archive" in booked
    assert "would pre-empt 1 reservation, taking 72" in urgent
    assert not re.search("climate|stream|models", urgent + modest)
    assert "pre-empt" not in modest
    impacts = {"models": "MOVED", "stream": "REROUTED", "alert": "REDUCED"}
    assert column("notice.csv", "id", "impact") == impacts
    assert re.search(r"alert +physics +RESTORED", called_off)
    assert "moved 1 reservation" in called_off
    assert column("usage.csv", "key", "booked_bytes").keys() == {"climate", "physics"}
    assert (tmp_path / "network.png").read_bytes().startswith(b"\x89PNG")

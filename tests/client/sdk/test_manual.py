"""The SDK's page of the manual is true."""

import re
import textwrap
from pathlib import Path

import lanebook
from tests.client.fixtures import unique

PAGE = (Path(__file__).parents[3] / "docs" / "python.md").read_text("utf-8")


def test_the_examples_run_and_give_what_their_comments_say(server, monkeypatch):
    monkeypatch.setenv("LANEBOOK_ADDRESS", server.address)
    first, *later = re.findall(r"```python\n(.*?)```", PAGE.replace("backbone", unique()), re.S)
    program = first + textwrap.indent("".join(later), "    ")
    claim = r"(?m)^( +)(?:print(?=\())?(.+)  # ([\d\[(].*)$"
    program, claims = re.subn(claim, r'\1assert str(\2) == "\3"', program)
    names = {}
    exec(program, names)
    assert claims == 9
    assert names["answer"].rate_bps == 40 * 10**9
    assert names["bulk"].accepted.all()
    assert names["plan"].total_profit == 18


def test_every_call_and_error_is_on_the_page():
    calls = [name for name in dir(lanebook.Client) if not name.startswith("_")]
    assert calls == [name for name in dir(lanebook.AsyncClient) if not name.startswith("_")]
    kinds = [getattr(lanebook, name) for name in lanebook.__all__]
    errors = [k.__name__ for k in kinds if isinstance(k, type) and issubclass(k, Exception)]
    assert [name for name in calls + errors if not re.search(rf"[`.]{name}\b", PAGE)] == []

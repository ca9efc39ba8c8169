"""Every proto, flag and Python name of a release is still there, and takes the same arguments."""

import json
import subprocess
import sys

from tests.released.surface import FOLDER, breaks
from tests.stack import environment


def test_nothing_that_was_released_is_gone():
    # The programs' entry points change the state of their process, so they get one of their own.
    program = "import json, tests.released.surface as s; print(json.dumps(s.surface()))"
    listed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=FOLDER.parents[1], env=environment()
    )
    releases = [json.loads(file.read_text()) for file in FOLDER.glob("*/surface.json")]
    assert releases
    for released in releases:
        assert not (found := list(breaks(released, json.loads(listed)))), "\n".join(found)


def test_a_removal_or_a_new_requirement_is_a_break_and_an_addition_is_not():
    released = {"f": ["a=", "requires a", "b="], "g": []}
    assert not list(breaks(released, {"f": ["a=", "b=", "c="], "g": [], "h": ["requires a"]}))
    assert list(breaks(released, {"f": ["a=", "c=", "requires c"]})) == [
        "f no longer has: b=",
        "f now requires c",
        "g is gone",
    ]

"""The Go, TypeScript and Java examples, against a real server."""

import subprocess
from pathlib import Path

import pytest

import lanebook
from tests.stack import environment

ROOT = Path(__file__).resolve().parents[2]
# Each runs in its own folder.
COMMANDS = {
    "go": ["go", "run", "."],
    "typescript": ["npm", "start", "--silent"],
    "java": [
        "java",
        "-cp",
        "target/classes:target/dependency/*",
        "com.lanebook.example.BookAndPlan",
    ],
}
LARGE = 2**53 + 1


def run(language, server, **variables):
    return subprocess.run(
        COMMANDS[language],
        cwd=ROOT / "client" / "examples" / language,
        env=environment(LANEBOOK_ADDRESS=server.address, **variables),
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("language", COMMANDS)
def test_an_example_books_previews_an_outage_and_plans(guarded, language):
    with lanebook.Client(guarded.address, token=guarded.token) as client:
        jobs_before = len(list(client.list_jobs()))
        done = run(language, guarded, LANEBOOK_TOKEN=guarded.token)
        assert done.returncode == 0, done.stderr
        # No double holds LARGE, or LARGE + 2, which is the capacity and the best profit.
        assert done.stdout.splitlines() == [
            f"booked {LARGE} bit/s",
            f"refused: {LARGE - 2} bit/s short, fits 3600 s later",
            f"an outage would take {LARGE} bit/s",
            "invalid: fixed.rate_bps",
            f"profit {LARGE + 2} without detector",
        ]
        assert len(list(client.list_jobs())) == jobs_before + 1
        assert not [path for path in client.list_paths() if "example-" in path.name]


@pytest.mark.parametrize("language", COMMANDS)
def test_an_example_fails_with_the_servers_reason(guarded, language):
    done = run(language, guarded)
    assert done.returncode != 0
    assert "this server needs a token" in done.stderr

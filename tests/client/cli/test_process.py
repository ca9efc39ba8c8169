"""The command as a process: what it loads, and how it ends."""

import os
import pty
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import lanebook
from lanebook.cli import app, options, reservation, series
from tests.stack import alive, environment, free_port

EXAMPLES = Path(__file__).parents[3] / "client" / "examples"
COMMAND = [sys.executable, "-m", "lanebook.cli"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def commands(group):
    for name in group.list_commands(None):
        yield (command := group.get_command(None, name))
        if hasattr(command, "commands"):
            yield from commands(command)


def test_help_loads_nothing_heavy():
    script = """
import sys, lanebook
from lanebook.cli.app import run
assert run(["--help"]) == run(["plan", "profit", "--help"]) == 0
print(sorted({"grpc", "numpy", "rich", "numba", "celery", "google.protobuf"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("[]\n")


def test_a_command_loads_only_its_own_module(server):
    script = f"""
import sys
from lanebook.cli.app import run
assert run(["path", "list", "--address", "{server.address}"]) == 0
unwanted = {{"pydantic", "lanebook.cli.reserve", "lanebook.cli.plan", "lanebook._files"}}
print(sorted(unwanted & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("[]\n")


def test_a_mistyped_command_gets_the_nearest(run):
    assert "Did you mean 'series'?" in run("seires list", status=2).err


def test_every_example_in_the_help_parses():
    root = app.build()
    pages = "\n".join(each.help for each in [root, *commands(root)])
    lines = map(str.strip, pages.replace("\\\n", "").splitlines())
    examples = [
        shlex.split(line) for line in lines if line.startswith("lanebook ") and "$" not in line
    ]
    assert len(examples) > 20
    for _, *words in examples:
        command = root
        while hasattr(command, "commands"):
            command = command.get_command(None, words.pop(0))
        command.make_context("example", words, obj=app.Session(words))


def test_the_words_in_the_help_are_the_sdks():
    def words(kind):
        return tuple(each.name.lower() for each in kind)

    assert words(lanebook.SeriesOp) == series.UPDATES + series._QUERIES
    assert words(lanebook.Period) == series._PERIODS
    assert words(lanebook.ReservationState) == reservation._STATES
    assert tuple(word.replace("_", "-") for word in words(lanebook.ProfitMethod)) == options.METHODS


def test_completion(run, monkeypatch):
    monkeypatch.setenv("_LANEBOOK_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "lanebook plan profit --method first-fit-by-p")
    monkeypatch.setenv("COMP_CWORD", "4")
    assert run("").out == "first-fit-by-profit\n"


def test_with_no_server_one_line_says_how_to_start_one(cli):
    result = cli(f"--address 127.0.0.1:{free_port()} path list", status=1)
    assert (result.out, result.err.count("\n")) == ("", 1)
    assert "lanebook-server" in result.err


def test_the_nearest_address_wins_and_a_list_fails_over(cli, server, path, monkeypatch):
    dead = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("LANEBOOK_JSON", "true")
    assert cli(f"--address {dead} path get {path} --address {dead},{server.address}").record["id"]


def test_ctrl_c_ends_a_watch_quietly(server, path):
    command = [*COMMAND, "reservation", "watch", "--path", path, "--address", server.address]
    with subprocess.Popen(command, env=environment(), **PIPES) as watch:
        assert "watching" in watch.stderr.readline()
        watch.send_signal(signal.SIGINT)
        assert (watch.stderr.read(), watch.wait()) == ("", 130)


def test_a_closed_pipe_ends_it_quietly(server, client, path):
    client.create_series(path, "s", "bit", length=50_000)
    command = [*COMMAND, "series", "read", path, "s", "--json", "--address", server.address]
    with subprocess.Popen(command, env=environment(), **PIPES) as read:
        assert read.stdout.readline() == '{"index": 0, "value": 0}\n'
        read.stdout.close()
        assert read.stderr.read() == ""


def test_progress_goes_to_a_terminal_on_standard_error(server):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "plan", "cost", EXAMPLES / "link.csv", "--json"]
    settings = environment(LANEBOOK_ADDRESS=server.address, TERM="xterm")
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, stderr=theirs) as planning:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
        os.close(ours)
        assert b"Planning" in shown
        assert planning.stdout.read().startswith(b'{"name"')


def test_the_python_example(server):
    script = EXAMPLES / "python" / "book_and_plan.py"
    settings = environment(LANEBOOK_ADDRESS=server.address)
    assert subprocess.check_output(
        [sys.executable, script], env=settings, text=True
    ).splitlines() == [
        "booked 80000000000 bit/s for 2:00:00",
        "refused: NO_CAPACITY, 20000000000 bit/s short",
        "booked 2:00:00 later instead",
        "profit 43.25 from genome, logs, survey",
    ]


@pytest.mark.parametrize("interrupt", [False, True])
def test_the_demo_leaves_nothing_behind(tmp_path_factory, interrupt):
    scratch = tmp_path_factory.mktemp("d")
    command, settings = [sys.executable, EXAMPLES / "demo.py"], environment(TMPDIR=str(scratch))
    with subprocess.Popen(command, env=settings, process_group=0, **PIPES) as demo:
        assert any(line.startswith("$ lanebook") for line in demo.stdout)
        family = psutil.Process(demo.pid).children(recursive=True)
        if interrupt:
            os.killpg(demo.pid, signal.SIGINT)
        shown, errors = demo.stdout.read(), demo.stderr.read()
    assert demo.returncode == (130 if interrupt else 0), errors
    assert interrupt or ("Proven optimal  yes" in shown and "Saving" in shown)
    assert not list(filter(alive, family))
    assert not list(scratch.iterdir())

"""The table of commands. A command's module is imported only when the command is used."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from lanebook.cli import parameters
from lanebook.cli.output import note
from lanebook.cli.session import Session

# Each command as it is typed, and the module of `lanebook.cli` that holds it. The module's `app` is
# a `typer.Typer`: a group if it has a name, and otherwise the holder of its commands.
_MODULES = {
    "send": "send",
    "pipe": "pipe",
    "reserve": "reserve",
    "path": "path",
    "path set-capacity": "capacity",
    "path timetable": "capacity",
    "path advance": "capacity",
    "path load": "load",
    "topology": "topology",
    "reservation": "reservation",
    "reservation follow": "follow",
    "recurrence": "recurrence",
    "outage": "outage",
    "quota": "quota",
    "usage": "usage",
    "series": "series",
    "plan": "plan",
    "job": "job",
    "namespace": "namespace",
    "whoami": "whoami",
}
_HELP = """Book bandwidth, and plan transfers, on a Lanebook server.

\b
Examples:
  lanebook path create backbone --capacity 100Gbps
  lanebook reserve backbone --rate 40Gbps --duration 2h
  lanebook reserve --file requests.csv --json
  lanebook plan profit files.csv paths.csv

The options below work before or after the command, and each has a variable: LANEBOOK_ADDRESS for
--address, and so on. Exit status: 0 success, 1 refusal or failure, 2 wrong usage or a bad file.
"""


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"lanebook {version('lanebook')}")
        except PackageNotFoundError:
            print(f"lanebook {version('lanebook-client')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _load(words: str) -> Any:
    """Builds a command of the table."""
    app: typer.Typer = import_module(f"lanebook.cli.{_MODULES[words]}").app
    # Rich's help pages take longer to load than all the rest.
    app.rich_markup_mode, app.info.cls = None, _Group
    group = typer.main.get_group(app)
    command = group if app.info.name else group.commands[words.split()[-1]]
    parameters.prepare(command)
    return command


class _Group(TyperGroup):
    """A group that also has the commands which the table puts under it."""

    def _listed(self) -> dict[str, str]:
        splits = {words: words.rpartition(" ") for words in _MODULES}
        return {name: words for words, (group, _, name) in splits.items() if group == self.name}

    def list_commands(self, ctx: Any) -> list[str]:
        listed = self._listed()
        return [*(name for name in self.commands if name not in listed), *listed]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        listed = self._listed()
        # For an unknown name, Typer suggests the nearest of the commands that are loaded.
        for name in [cmd_name] if cmd_name in self.list_commands(ctx) else listed:
            if name not in self.commands:
                self.add_command(_load(listed[name]), name)
        return self.commands.get(cmd_name)


def build() -> TyperGroup:
    app = typer.Typer(
        cls=_Group,
        help=_HELP,
        callback=_root,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": parameters.HELP_FLAGS, "max_content_width": 100},
    )
    root = typer.main.get_command(app)
    assert isinstance(root, TyperGroup)
    parameters.prepare_root(root)
    return root


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def run(arguments: Sequence[str] | None) -> int:
    session = Session(sys.argv[1:] if arguments is None else arguments)
    # The SDK says through its log why a call is waiting.
    logging.getLogger("lanebook").handlers = [_Notes()]
    try:
        build().main(arguments, prog_name="lanebook", obj=session)
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if os.environ.get("LANEBOOK_DEBUG"):
            raise
        from lanebook.cli import failures

        return failures.report(error, session)
    finally:
        session.close()
    return 0

"""Puts the command groups together, and gives every command the shared options."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer
from typer.core import TyperGroup

from lanebook.cli import failures, job, options, path, plan, reservation, reserve, series
from lanebook.cli.session import Session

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
        from importlib.metadata import version

        print(f"lanebook {version('lanebook')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def build() -> TyperGroup:
    app = typer.Typer(
        help=_HELP,
        callback=_root,
        no_args_is_help=True,
        # Rich's help pages take longer to load than all the rest.
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.command(cls=options.FileCommand)(reserve.reserve)
    for group in (path, reservation, series, plan, job):
        app.add_typer(group.app)
    root = typer.main.get_command(app)
    assert isinstance(root, TyperGroup)
    options.share(root)
    return root


def run(arguments: Sequence[str] | None) -> int:
    session = Session(sys.argv[1:] if arguments is None else arguments)
    try:
        build().main(arguments, prog_name="lanebook", obj=session)
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if os.environ.get("LANEBOOK_DEBUG"):
            raise
        return failures.report(error, session)
    finally:
        session.close()
    return 0

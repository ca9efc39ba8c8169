"""Gives every command the shared options. All use of Typer's inner parts is here."""

import copy
from collections.abc import Iterable
from functools import cache, partial
from inspect import Parameter, Signature
from types import SimpleNamespace
from typing import Any

import typer
from typer.core import TyperArgument, TyperGroup

from lanebook._units import missing_unit
from lanebook.cli.options import FileCommand
from lanebook.cli.output import note
from lanebook.cli.session import session_of

HELP_FLAGS = ["-h", "--help"]
_QUANTITIES = ("RATE", "SIZE", "DURATION")
# Durations that people do give in bare seconds.
_IN_SECONDS = ("timeout", "time_limit")
# Each is a flag, the kind of its value (none for a switch), and its help.
_COMMON = (
    ("address", "HOST:PORT", "The server; list several with commas to fail over."),
    ("namespace", "NAME", "The namespace to work in; `default` by default."),
    ("json", "", "Print one JSON object a line."),
    (
        "timezone",
        "ZONE",
        "For times typed with no zone, and for tables, such as Europe/Zurich; UTC by default.",
    ),
)
_CONNECTION = (
    ("token", "TOKEN", "A bearer token. Prefer the variable, which others cannot see."),
    ("tls", "", "Use TLS, trusting the public roots. The next four imply it."),
    ("ca-file", "FILE", "Trust this PEM certificate authority."),
    ("cert-file", "FILE", "This client's PEM certificate, for mutual TLS."),
    ("key-file", "FILE", "The PEM private key of that certificate."),
    ("server-name", "NAME", "The name to expect in the server's certificate."),
    ("allow-plaintext-token", "", "Send the token beyond loopback without TLS."),
    ("call-timeout", "DURATION", "How long one call may take; 60s by default."),
)
_DATES = (
    ("date-order", "dmy|mdy|ymd", "How to read a date such as 03/04/2027."),
    ("dst", "earlier|later", "Which moment a time means when the clocks change."),
)
_FILES = (
    ("encoding", "NAME", "The file's encoding, such as cp1252."),
    ("delimiter", "CHAR", "comma, semicolon, tab, pipe, space or one character."),
    ("decimal", "point|comma", "The file's decimal mark."),
    ("sheet", "NAME", "The sheet to read from a workbook."),
)


def prepare_root(root: TyperGroup) -> None:
    """Lists the shared options before the first word of a command."""
    root.params[:0] = [*_declared(_COMMON), *_declared(_CONNECTION), *_declared(_DATES)]
    for parameter in _with_help(root):
        _convert_only_if_needed(parameter)


def prepare(command: Any) -> None:
    """Adds the shared options at every level, so that they work on either side of a command."""
    for parameter in _with_help(command):
        _convert_only_if_needed(parameter)
        if parameter.metavar in _QUANTITIES and parameter.name not in _IN_SECONDS:
            parameter.callback = parameter.callback or _warn_of_missing_unit
        if isinstance(parameter, TyperArgument):
            # Otherwise the help shows a Python type, such as <list[str]>, beside each.
            parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
    if isinstance(command, FileCommand):
        command.params += [*_declared(_DATES), *_declared(_FILES)]
    else:
        command.params += _unlisted(_declared(_DATES))
    command.params += [*_declared(_COMMON), *_unlisted(_declared(_CONNECTION))]
    command.epilog = "See `lanebook --help` for tokens and TLS."
    if isinstance(command, TyperGroup):
        for subcommand in command.commands.values():
            prepare(subcommand)


def _warn_of_missing_unit(context: typer.Context, parameter: Any, value: Any) -> Any:
    warning = isinstance(value, str) and missing_unit(parameter.metavar.lower(), value)
    if warning and not context.resilient_parsing:
        note(f"{parameter.opts[0]}: {warning}")
    return value


def _with_help(command: Any) -> Any:
    return command.get_params(typer.Context(command, help_option_names=HELP_FLAGS))


def _convert_only_if_needed(parameter: Any) -> None:
    """Typer converts values with Pydantic, which takes longer to import than gRPC does. Text,
    switches and defaults have their type already."""
    converter = partial(type(parameter).get_runtime_param, parameter)
    kind = parameter.type_descriptor.annotation

    def coerce(value: Any, **place: Any) -> Any:
        if kind == list[str]:
            return () if value is None else list(value)
        if type(value) is kind or (value is None and not parameter.type_descriptor.is_list):
            return value
        return converter().coerce(value, **place)

    parameter.get_runtime_param = lambda: SimpleNamespace(coerce=coerce)


@cache
def _declared(table: tuple[tuple[str, str, str], ...]) -> list[Any]:
    """The options of a table. Typer reads options only from a function's signature."""

    def declaration() -> None:
        pass

    declaration.__signature__ = Signature(  # type: ignore[attr-defined]
        [_declaration(*row) for row in table]
    )
    holder = typer.Typer(add_completion=False)
    holder.command()(declaration)
    parameters = typer.main.get_command(holder).params
    for parameter in parameters:
        _convert_only_if_needed(parameter)
    return parameters


def _declaration(flag: str, metavar: str, help: str) -> Parameter:
    def keep(context: typer.Context, value: Any) -> None:
        if value is not None and value is not False and not context.resilient_parsing:
            session_of(context).given[flag] = str(value)

    option = typer.Option(
        None if metavar else False,
        f"--{flag}",
        metavar=metavar or None,
        help=help,
        callback=keep,
        expose_value=False,
        show_default=False,
    )
    name, kind = f"shared_{flag}".replace("-", "_"), str if metavar else bool
    return Parameter(name, Parameter.KEYWORD_ONLY, default=option, annotation=kind)


def _unlisted(parameters: Iterable[Any]) -> list[Any]:
    copies = [copy.copy(parameter) for parameter in parameters]
    for parameter in copies:
        parameter.hidden = True
    return copies

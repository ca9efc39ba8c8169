"""The options that many commands share."""

import copy
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from lanebook.cli.session import session_of

# Each is a flag, the kind of its value (none for a switch), and its help.
_COMMON = (
    ("address", "HOST:PORT", "The server; list several with commas to fail over."),
    ("json", "", "Print one JSON object a line."),
    (
        "timezone",
        "ZONE",
        "The zone of times that have none, such as Europe/Zurich; UTC by default.",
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


class FileCommand(TyperCommand):
    """A command that reads a file, and so takes the options that say how."""


def text(metavar: str, help: str, *flags: str) -> Any:
    """Declares an option with a value."""
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


def choice(words: Iterable[str], help: str, *flags: str) -> Any:
    """Declares an option whose words are listed, and completed by the shell."""
    listed = list(words)
    return typer.Option(
        *flags,
        metavar="WORD",
        help=f"{help}: {', '.join(listed)}.",
        autocompletion=lambda: listed,
        show_default=False,
    )


def switch(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help)


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help, show_default=False)


METHODS = (
    *("exact-divisible", "general", "fill-then-replace", "path-by-path", "first-fit-by-density"),
    *("first-fit-by-profit", "first-fit-by-size", "dynamic-program"),
)
PathId = Annotated[str, argument("PATH", "The path's name.")]
JobName = Annotated[str, argument("JOB", "The job's name or id.")]
Start = Annotated[str | None, text("TIME", "The start, such as +2h or 2027-03-04T10:00Z.")]
End = Annotated[str | None, text("TIME", "The end, which is not included.")]
DryRun = Annotated[bool, switch("--dry-run", "Give the answer without changing anything.")]
Stale = Annotated[bool, switch("--stale", "Allow an answer that lacks other servers' changes.")]
Csv = Annotated[str | None, text("FILE", "Write every row as CSV; - is standard output.", "--csv")]
Plot = Annotated[str | None, text("FILE", "Draw a picture, as .png or .svg.", "--plot")]
RequestId = Annotated[str | None, text("ID", "Makes a repeat of this command harmless.")]
Labels = Annotated[list[str] | None, text("KEY=VALUE", "A label; may be repeated.", "--label")]


def parse_labels(pairs: list[str] | None) -> dict[str, str]:
    labels = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not (key and equals) or key in labels:
            raise ValueError(f"--label: {pair!r} is not KEY=VALUE with a key of its own")
        labels[key] = value
    return labels


def forbid(reason: str, **given: object) -> None:
    """Refuses options that would otherwise be ignored. Each keyword is an option's name."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} cannot be used {reason}")


def share(root: TyperGroup) -> None:
    """Adds the shared options at every level, so that they work on either side of a command."""
    common, connection, dates, files = map(_parameters, (_COMMON, _CONNECTION, _DATES, _FILES))
    root.params[:0] = [*common, *connection, *dates]
    unlisted_connection, unlisted_dates = _unlisted(connection), _unlisted(dates)
    commands = list(root.commands.values())
    for command in commands:
        reading = [*dates, *files] if isinstance(command, FileCommand) else unlisted_dates
        command.params += [*reading, *common, *unlisted_connection]
        for parameter in command.params:
            if isinstance(parameter, TyperArgument):
                # Otherwise the help shows a Python type, such as <list[str]>, beside each.
                parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
        command.epilog = "See `lanebook --help` for tokens and TLS."
        if isinstance(command, TyperGroup):
            commands += command.commands.values()


def _parameters(table: Iterable[tuple[str, str, str]]) -> list[Any]:
    parameters = []
    for flag, metavar, help in table:

        def declaration(value: Any = None) -> None:
            pass

        option = typer.Option(
            f"--{flag}",
            metavar=metavar or None,
            help=help,
            callback=_keeper(flag),
            expose_value=False,
            show_default=False,
        )
        declaration.__annotations__["value"] = Annotated[str if metavar else bool, option]
        holder = typer.Typer(add_completion=False)
        holder.command()(declaration)
        (parameter,) = typer.main.get_command(holder).params
        parameter.name = f"shared_{flag}".replace("-", "_")
        parameters.append(parameter)
    return parameters


def _keeper(flag: str) -> Callable[..., None]:
    def keep(context: typer.Context, value: Any) -> None:
        if value is not None and value is not False and not context.resilient_parsing:
            session_of(context).given[flag] = str(value)

    return keep


def _unlisted(parameters: list[Any]) -> list[Any]:
    copies = [copy.copy(parameter) for parameter in parameters]
    for parameter in copies:
        parameter.hidden = True
    return copies

"""The options that many commands share."""

from collections.abc import Iterable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand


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


def price_series(name: str | None) -> str | None:
    """A series as `NAME`, on the request's own path, or as `PATH/NAME`."""
    if name is not None and name.count("/") == 1:
        return "paths/{}/series/{}".format(*name.split("/"))
    return name


def require_both_ends(from_node: str | None, to_node: str | None) -> None:
    if (from_node is None) != (to_node is None):
        raise ValueError("give both --from and --to")


def forbid(reason: str, **given: object) -> None:
    """Refuses options that would otherwise be ignored. Each keyword is an option's name."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} cannot be used {reason}")

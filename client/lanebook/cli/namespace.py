"""`lanebook namespace`: independent sets of paths, reservations, rules and jobs."""

from __future__ import annotations

from typing import Annotated

import typer

import lanebook
from lanebook.cli import options
from lanebook.cli.output import Column, Record, to_the_second
from lanebook.cli.session import session_of

app = typer.Typer(
    no_args_is_help=True, name="namespace", help="Keep sets of paths and bookings apart."
)

Name = Annotated[str, options.argument("NAME", "Lower-case letters, digits and hyphens.")]
_COLUMNS = Column("Namespace", "id"), Column("Created", "create_time", to_the_second)


@app.command()
def create(context: typer.Context, name: Name) -> None:
    """Create an empty namespace. Any command works in it with --namespace.

    \b
    Examples:
      lanebook namespace create staging
      lanebook path list --namespace staging
    """
    session = session_of(context)
    session.output.one(_record(session.client.create_namespace(name)), _COLUMNS)


@app.command("list")
def list_namespaces(context: typer.Context) -> None:
    """List the namespaces that you may use."""
    session = session_of(context)
    found = map(_record, session.client.list_namespaces())
    session.output.many(found, _COLUMNS, "your token's namespaces do not exist yet")


@app.command()
def delete(
    context: typer.Context,
    name: Name,
    force: Annotated[bool, options.switch("--force", "With all that it holds.")] = False,
) -> None:
    """Delete a namespace."""
    session = session_of(context)
    session.client.delete_namespace(name, force=force)
    record = {"id": name.removeprefix("namespaces/"), "deleted": True}
    session.output.line(record, f"Deleted {name}")


def _record(namespace: lanebook.Namespace) -> Record:
    return {"id": namespace.id, "name": namespace.name, "create_time": namespace.created}

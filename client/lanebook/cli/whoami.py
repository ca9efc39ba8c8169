"""`lanebook whoami`: the holder of a token."""

import typer

from lanebook.cli.output import Column
from lanebook.cli.session import session_of

app = typer.Typer()

_COLUMNS = (
    Column("Name", "name", lambda name: name or "(none: the server takes no tokens)"),
    Column("Role", "role"),
    Column("Namespaces", "namespaces", lambda ids: ", ".join(ids) or "(all)"),
)


@app.command()
def whoami(context: typer.Context) -> None:
    """Show your token's name, role and namespaces."""
    session = session_of(context)
    caller = session.client.get_caller()
    session.output.one(vars(caller) | {"role": caller.role.name.lower()}, _COLUMNS)

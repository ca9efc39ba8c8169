"""`lanebook reservation follow`: a command for each start, change of rate and end."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_rate
from lanebook.cli import options, transfers
from lanebook.cli.options import Labels, forbid, text
from lanebook.cli.session import session_of

app = typer.Typer()


@app.command()
def follow(
    context: typer.Context,
    id: Annotated[str | None, options.argument("ID", "Only this one, until it ends.")] = None,
    path: Annotated[str | None, text("PATH", "Every reservation on this path.", "--path")] = None,
    labels: Labels = None,
    command: Annotated[str | None, text("COMMAND", "A shell command to call.", "--exec")] = None,
    exec_timeout: Annotated[str, text("DURATION", "How long a call may take; 30s.")] = "30s",
    state: Annotated[str | None, text("FILE", "Where to remember what has started.")] = None,
) -> None:
    """Call a command at each start, change of rate and end.

    The command gets LANEBOOK_EVENT (start, rate or end), LANEBOOK_RESERVATION, LANEBOOK_RATE_BPS
    and each label as LANEBOOK_LABEL_KEY, in its environment. After a restart it is called for the
    ends that it missed, and again for the start of all that is under way.

    \b
    Example:
      lanebook reservation follow --path backbone --exec ./shape.sh
    """
    from lanebook._sending.following import Follower
    from lanebook._sending.hooks import Hook

    session, tell = session_of(context), transfers.Notes()
    tags = options.parse_labels(labels)
    if id is not None:
        forbid("with an ID", path=path, label=labels)
    elif path is None:
        raise ValueError("give --path, or a reservation's ID")
    if command is None:
        forbid("without --exec", state=state)
    timeout = session.duration(exec_timeout, "--exec-timeout").total_seconds()
    if timeout <= 0:
        raise ValueError("--exec-timeout: must be positive")
    key = transfers.digest(transfers.server_key(session), id, path, sorted(tags.items()), command)
    file = None if command is None else Path(state or _state_folder() / f"follow-{key}.json")

    def called(event: str, id: str, rate_bps: int) -> None:
        record = {"event": event, "id": id, "rate_bps": rate_bps}
        session.output.line(record, f"{event}  {id}  {format_rate(rate_bps)}")

    async def work(client: lanebook.AsyncClient) -> int:
        if id is not None:
            follower = Follower(client, tell, id=(await client.get_reservation(id)).id)
        else:
            found = await client.get_path(path or "")
            follower = Follower(client, tell, path=found.id, labels=tags)
        hook = Hook(command, timeout, file, called, tell)
        async with follower:
            tell(f"following {id or path}")
            await hook.follow(follower, until_ended=id is not None)
        return 0

    raise typer.Exit(transfers.run(session, work))


def _state_folder() -> Path:
    return Path(
        os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "lanebook"
    )

"""`lanebook outage`: times in which paths carry less, and who is affected."""

from __future__ import annotations

import hashlib
import json
from datetime import UTC, datetime
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_free_rate
from lanebook.cli import failures, inputs, options
from lanebook.cli.deferred import files
from lanebook.cli.impacts import IMPACT_KEYS, impact_record, show_impacts
from lanebook.cli.options import Csv, DryRun, End, RequestId, text
from lanebook.cli.output import Column, Record, counted, export, note, print_table, say
from lanebook.cli.session import Session, session_of

app = typer.Typer(
    no_args_is_help=True, name="outage", help="Announce outages, and see who is affected."
)

Notice = Annotated[
    str | None, text("FILE", "Write who is affected; - is standard output.", "--csv")
]
_KEYS = ("id", "paths", "start_time", "end_time", "capacity_bps", "reason")
_PATHS_SHOWN = 3


def _some(paths: tuple[str, ...]) -> str:
    more = len(paths) - _PATHS_SHOWN
    return ", ".join(paths[:_PATHS_SHOWN]) + f" and {more:,} more" * (more > 0)


_COLUMNS = (
    Column("Outage", "id"),
    Column("Path", "paths", _some),
    Column("Start", "start_time"),
    Column("End", "end_time"),
    Column("Capacity", "capacity_bps", format_free_rate, right=True),
    Column("Reason", "reason"),
)


@app.command(cls=options.FileCommand)
def create(
    context: typer.Context,
    paths: Annotated[list[str] | None, options.argument("PATH", "One or more paths.")] = None,
    node: Annotated[str | None, text("NODE", "Every link of this node.", "--node")] = None,
    start: Annotated[str | None, text("TIME", "The start; now by default.")] = None,
    end: End = None,
    duration: Annotated[str | None, text("DURATION", "In place of --end.", "--duration")] = None,
    capacity: Annotated[str, text("RATE", "What each path still carries; 0.")] = "0",
    id: Annotated[
        str | None, text("ID", "Its name, which makes a repeat harmless.", "--id")
    ] = None,
    reason: Annotated[str, text("TEXT", "Why, for people.")] = "",
    file: Annotated[str | None, text("FILE", "A table of outages.", "--file")] = None,
    dry_run: DryRun = False,
    csv: Notice = None,
    request_id: RequestId = None,
) -> None:
    """Create an outage, or all those of a file or none.

    Reservations in the way are moved or rerouted if they may be, and else lose only the rate that
    they must. The answer lists them, so a dry run is the notice to send out.

    A file is a table of path,start,end[,id,capacity,reason]. With it, --capacity and --reason fill
    in what it lacks.

    \b
    Examples:
      lanebook outage create backbone --start "Sat 02:00" --end 04:00 --dry-run --csv notice.csv
      lanebook outage create backbone --duration 3h --capacity 10Gbps --reason "one line card"
      lanebook outage create --file maintenance.csv
    """
    session = session_of(context)
    session.output.check_csv(csv)
    rate = session.rate(capacity, "--capacity")
    if file is None:
        notice = session.client.create_outage(
            _paths(session, paths or [], node),
            *_window(session, start, end, duration),
            capacity=rate,
            id=id,
            reason=reason,
            dry_run=dry_run,
            request_id=request_id,
        )
    else:
        if paths:
            raise ValueError("give a PATH or --file, not both")
        options.forbid("with --file", node=node, start=start, end=end, duration=duration, id=id)
        notice = _create_from_file(session, file, rate, reason, dry_run, request_id)
    outages = list(map(_record, notice.outages))
    if not (session.output.json or csv == "-"):
        print_table(outages, _COLUMNS)
    _show(session, outages[0] if file is None else {"outages": outages}, notice, dry_run, csv)


def _paths(session: Session, paths: list[str], node: str | None) -> list[str]:
    if node is not None:
        every = session.client.list_paths()
        links = [path.id for path in every if node and node in (path.from_node, path.to_node)]
        if not links:
            raise ValueError(f"--node: no path ends at {node!r}; see `lanebook topology`")
        paths = [*paths, *links]
    if not paths:
        raise ValueError("give a PATH, --node or --file")
    return list(dict.fromkeys(paths))


def _window(
    session: Session, start: str | None, end: str | None, duration: str | None
) -> tuple[datetime | None, datetime]:
    first, last = session.range(start, end)
    if last:
        options.forbid("with --end", duration=duration)
        return first, last
    if duration is None:
        raise ValueError("give --end or --duration")
    try:
        return first, (first or datetime.now(UTC)) + session.duration(duration, "--duration")
    except OverflowError:
        raise ValueError("--duration: it is too long") from None


def _create_from_file(
    session: Session, file: str, capacity: int, reason: str, dry_run: bool, request_id: str | None
) -> lanebook.OutageNotice:
    table, now = inputs.read(session, files.read_outages, file), datetime.now(UTC)
    # A calendar is loaded again whenever it grows, and by then some of it has passed.
    rows = [row for row in table.rows if row.end > now]
    if over := len(table.rows) - len(rows):
        note(f"{table.source}: skipped {counted(over, 'outage')} in the past")
    if not rows:
        note(f"{table.source}: it has no outage still to come")
        return lanebook.OutageNotice((), 0, ())
    new: dict[lanebook.NewOutage, int] = {}
    for row in rows:
        rate, why = capacity if row.capacity is None else row.capacity, row.reason or reason
        # A row with no id is named after what it says, so that it is the same outage next time.
        said = [row.paths, row.start.timestamp(), row.end.timestamp(), rate, why]
        id = row.id or hashlib.sha256(json.dumps(said).encode()).hexdigest()[:12]
        outage = lanebook.NewOutage(row.paths, row.start, row.end, capacity=rate, id=id, reason=why)
        new.setdefault(outage, row.row)
    try:
        return session.client.create_outages(new, dry_run=dry_run, request_id=request_id)
    except lanebook.LanebookError as error:
        raise failures.in_file(error, table.source, list(new.values())) from None


@app.command("list")
def list_outages(
    context: typer.Context,
    path: Annotated[str | None, text("PATH", "Only this path.", "--path")] = None,
    csv: Csv = None,
) -> None:
    """List the outages by their start. `outage create --file` reads the CSV back."""
    session = session_of(context)
    outages = map(_record, session.client.list_outages(path))
    session.output.many_or_csv(outages, _COLUMNS, "there are no outages", csv, _KEYS)


@app.command()
def delete(
    context: typer.Context,
    id: Annotated[str, options.argument("ID", "The outage's id.")],
    dry_run: DryRun = False,
    csv: Notice = None,
    request_id: RequestId = None,
) -> None:
    """Delete an outage, and give the dips back where the room is still free."""
    session = session_of(context)
    session.output.check_csv(csv)
    answer = session.client.delete_outage(id, dry_run=dry_run, request_id=request_id)
    if not (session.output.json or csv == "-"):
        say(f"{'Would delete' if dry_run else 'Deleted'} {id}")
    record = {"id": id.removeprefix("outages/"), "deleted": not dry_run}
    _show(session, record, answer, dry_run, csv)


def _record(outage: lanebook.Outage) -> Record:
    return {
        "id": outage.id,
        "name": outage.name,
        "paths": outage.paths,
        "start_time": outage.start,
        "end_time": outage.end,
        "capacity_bps": outage.capacity_bps,
        "reason": outage.reason or None,
    }


def _show(
    session: Session, record: Record, answer: lanebook.Impacts, dry_run: bool, csv: str | None
) -> None:
    """Says who is affected. In JSON, that is part of `record`."""
    impacts = list(map(impact_record, answer.impacts))
    if csv:
        export(csv, impacts, IMPACT_KEYS)
    else:
        show_impacts(session.output, impacts)
    if session.output.json:
        session.output.one(record | {"impacts": impacts, "impact_count": answer.impact_count}, ())
    affected = counted(answer.impact_count, "reservation")
    if len(impacts) < answer.impact_count:
        affected += f", of which the newest {len(impacts):,} are listed"
    note(
        f"dry run: nothing was changed; it would affect {affected}"
        if dry_run
        else f"affected {affected}"
    )

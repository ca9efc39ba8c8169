"""`lanebook path`: paths and their capacity."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

import lanebook
from lanebook._times import format_time
from lanebook._units import format_free_rate
from lanebook.cli import failures, inputs, options
from lanebook.cli.deferred import files, np, plots
from lanebook.cli.options import Csv, DryRun, End, PathId, Plot, RequestId, Stale, Start
from lanebook.cli.output import Column, Record, counted, export, note
from lanebook.cli.records import PATH_COLUMNS, path_record
from lanebook.cli.session import session_of

app = typer.Typer(
    no_args_is_help=True, name="path", help="Create paths, and read or change their capacity."
)

_FREE_COLUMNS = (
    Column("Free", "free_bps", format_free_rate),
    Column("From", "start_time"),
    Column("Until", "end_time"),
    Column("Tightest", "tightest_time"),
)
_STEP_KEYS = ("start_time", "end_time", "capacity_bps", "booked_bps", "free_bps")
_IDS_SHOWN = 20


@app.command(cls=options.FileCommand)
def create(
    context: typer.Context,
    name: Annotated[str | None, options.argument("NAME", "The new path's name.")] = None,
    capacity: Annotated[str | None, options.text("RATE", "Such as 100Gbps.")] = None,
    slot: Annotated[str | None, options.text("DURATION", "The unit of booking; 5m.")] = None,
    horizon: Annotated[str | None, options.text("DURATION", "How far ahead; 365d.")] = None,
    file: Annotated[
        str | None, options.text("FILE", "name,capacity[,slot,horizon]", "--file")
    ] = None,
    request_id: RequestId = None,
) -> None:
    """Create a path, or all the paths of a file or none.

    \b
    Examples:
      lanebook path create backbone --capacity 100Gbps --slot 5m --horizon 365d
      lanebook path create --file links.csv
    """
    session = session_of(context)
    if file is None:
        if name is None or capacity is None:
            raise ValueError("give a NAME and --capacity, or --file")
        client = session.client
        paths = [
            client.create_path(name, capacity, slot=slot, horizon=horizon, request_id=request_id)
        ]
    elif name is not None or capacity is not None:
        raise ValueError("--file takes the place of NAME and --capacity")
    else:
        table = inputs.read(session, files.read_paths, file)
        new = [
            lanebook.NewPath(row.name, row.capacity, row.slot or slot, row.horizon or horizon)
            for row in table.rows
        ]
        try:
            paths = session.client.create_paths(new, request_id=request_id) if new else []
        except lanebook.LanebookError as error:
            raise failures.in_file(error, table.source, [row.row for row in table.rows]) from None
    session.output.many(map(path_record, paths), PATH_COLUMNS, "the file has no paths")


@app.command()
def get(context: typer.Context, path: PathId, stale: Stale = False) -> None:
    """Show a path."""
    session = session_of(context)
    session.output.one(path_record(session.client.get_path(path, allow_stale=stale)), PATH_COLUMNS)


@app.command("list")
def list_paths(context: typer.Context, stale: Stale = False) -> None:
    """List the paths."""
    session = session_of(context)
    records = map(path_record, session.client.list_paths(allow_stale=stale))
    session.output.many(records, PATH_COLUMNS, "there are no paths; see `lanebook path create -h`")


@app.command()
def delete(
    context: typer.Context,
    path: PathId,
    force: Annotated[bool, options.switch("--force", "Even with live reservations.")] = False,
) -> None:
    """Delete a path, with its series and reservations."""
    session = session_of(context)
    session.client.delete_path(path, force=force)
    session.output.line({"id": path.removeprefix("paths/"), "deleted": True}, f"Deleted {path}")


@app.command()
def set_capacity(
    context: typer.Context,
    path: PathId,
    capacity: Annotated[str, options.text("RATE", "The capacity over the range.")],
    start: Start = None,
    end: End = None,
    force: Annotated[bool, options.switch("--force", "Displace the newest to fit.")] = False,
    dry_run: DryRun = False,
    request_id: RequestId = None,
) -> None:
    """Change a path's capacity, for a while or for good.

    A change that would overbook is refused, with the reservations in the way.

    \b
    Examples:
      lanebook path set-capacity backbone --capacity 400Gbps
      lanebook path set-capacity backbone --capacity 0 --start +2d --end +2d4h --force
    """
    session = session_of(context)
    first, last = session.range(start, end)
    answer = session.client.set_capacity(
        path, capacity, start=first, end=last, force=force, dry_run=dry_run, request_id=request_id
    )
    record = path_record(answer.path) | {
        "accepted": answer.accepted,
        "reservations": answer.reservations,
        "reservation_count": answer.reservation_count,
    }
    ids = ", ".join(answer.reservations[:_IDS_SHOWN]) + " ..." * (
        answer.reservation_count > _IDS_SHOWN
    )
    listed = f"{counted(answer.reservation_count, 'reservation')}: {ids}"
    if not answer:
        advice = "--force displaces the newest until the rest fit"
        session.output.line(record, f"Refused: the capacity is too low for {listed}; {advice}")
        raise typer.Exit(1)
    session.output.one(record, PATH_COLUMNS)
    if answer.reservations:
        note(f"{'would displace' if dry_run else 'displaced'} {listed}")
    if dry_run:
        note("dry run: nothing was changed")


@app.command()
def free(
    context: typer.Context, path: PathId, start: Start = None, end: End = None, stale: Stale = False
) -> None:
    """Show the rate that is free throughout a range.

    \b
    Example:
      lanebook path free backbone --start now --end +6h
    """
    session = session_of(context)
    answer = session.client.free_capacity(path, *session.range(start, end), allow_stale=stale)
    record = {
        "free_bps": answer.free_bps,
        "start_time": answer.start,
        "end_time": answer.end,
        "tightest_time": answer.tightest,
    }
    session.output.one(record, _FREE_COLUMNS)


@app.command()
def load(
    context: typer.Context,
    path: PathId,
    start: Start = None,
    end: End = None,
    plot: Plot = None,
    csv: Csv = None,
    stale: Stale = False,
) -> None:
    """Show a path's load against its capacity.

    With no --end, a picture stops soon after the last change. --json and --csv give the steps.

    \b
    Examples:
      lanebook path load backbone
      lanebook path load backbone --end +7d --plot load.png
    """
    session = session_of(context)
    session.output.check_csv(csv)
    if plot:
        plots.check_plot_file(plot)
    profile = session.client.capacity_profile(path, *session.range(start, end), allow_stale=stale)
    starts, last = profile.starts.astype(np.int64), int(profile.end.timestamp())
    if end is None and len(starts) > 1 and not profile.booked_bps[-1]:
        last = min(last, int(starts[-1] + (starts[-1] - starts[0]) // 10 + 1))
    steps = starts, last, profile.capacity_bps, profile.booked_bps
    zone = session.zone
    if csv:
        export(csv, _step_records(profile), _STEP_KEYS)
    if session.output.json:
        session.output.many(_step_records(profile), (), "")
    elif csv != "-":
        width = shutil.get_terminal_size().columns
        unicode = "utf" in (sys.stdout.encoding or "").lower()
        print(plots.terminal_load(*steps, width=width, zone=zone, ascii_only=not unicode))
    if plot:
        plots.plot_load(plot, *steps, title=f"Load on {path.removeprefix('paths/')}", zone=zone)


def _step_records(profile: lanebook.CapacityProfile) -> Iterator[Record]:
    times = [*np.datetime_as_string(profile.starts, timezone="UTC"), format_time(profile.end)]
    rates = (profile.capacity_bps, profile.booked_bps, profile.free_bps)
    for step in zip(times[:-1], times[1:], *(column.tolist() for column in rates), strict=True):
        yield dict(zip(_STEP_KEYS, step, strict=True))

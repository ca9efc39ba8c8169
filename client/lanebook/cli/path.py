"""`lanebook path`: paths and their capacity."""

from __future__ import annotations

from functools import partial
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_free_rate
from lanebook.cli import failures, inputs, options
from lanebook.cli.deferred import files
from lanebook.cli.options import Csv, End, PathId, RequestId, Stale, Start
from lanebook.cli.output import Column, note
from lanebook.cli.records import PATH_COLUMNS, path_record
from lanebook.cli.session import Session, session_of

app = typer.Typer(
    no_args_is_help=True, name="path", help="Create paths, and read or change their capacity."
)

_CSV_KEYS = ("name", "from", "to", "metric", "capacity_bps", "slot_seconds", "horizon_seconds")
_FREE_COLUMNS = (
    Column("Free", "free_bps", format_free_rate),
    Column("From", "start_time"),
    Column("Until", "end_time"),
    Column("Tightest", "tightest_time"),
)
Metric = Annotated[int | None, options.text("N", "What it adds to a route's length; 1.")]
FromNode = Annotated[str | None, options.text("NODE", "Where traffic enters it.", "--from")]
ToNode = Annotated[str | None, options.text("NODE", "Where traffic leaves it.", "--to")]
File = Annotated[str | None, options.text("FILE", "A table of paths, or a graph.", "--file")]
BothWays = Annotated[bool, options.switch("--both-ways", "Also NAME-back, the other way.")]


@app.command(cls=options.FileCommand)
def create(
    context: typer.Context,
    name: Annotated[str | None, options.argument("NAME", "The new path's name.")] = None,
    capacity: Annotated[str | None, options.text("RATE", "Such as 100Gbps.")] = None,
    slot: Annotated[str | None, options.text("DURATION", "The unit of booking; 5m.")] = None,
    horizon: Annotated[str | None, options.text("DURATION", "How far ahead; 365d.")] = None,
    from_node: FromNode = None,
    to_node: ToNode = None,
    metric: Metric = None,
    both_ways: BothWays = False,
    file: File = None,
    request_id: RequestId = None,
) -> None:
    """Create a path, or all the paths of a file or none.

    A file is a table of name,capacity[,from,to,metric,slot,horizon], or a graph in GraphML, GML or
    node-link JSON. With it, --capacity, --slot, --horizon and --metric fill in what it lacks.

    \b
    Examples:
      lanebook path create backbone --capacity 100Gbps --slot 5m --horizon 365d
      lanebook path create lbl-chi --capacity 400Gbps --from lbl --to chi --both-ways
      lanebook path create --file links.csv
      lanebook path create --file network.graphml --capacity 10Gbps
    """
    session = session_of(context)
    if file is None:
        if name is None or capacity is None:
            raise ValueError("give a NAME and --capacity, or --file")
        options.require_both_ends(from_node, to_node)
        links = _links(name, from_node, to_node, both_ways)
        new = [
            lanebook.NewPath(id, capacity, slot, horizon, from_node=a, to_node=b, metric=metric)
            for id, a, b in links
        ]
        paths = session.client.create_paths(new, request_id=request_id)
    else:
        _forbid_beside_file("NAME", name, from_node, to_node)
        table = _read(session, file, capacity, both_ways)
        new = [
            lanebook.NewPath(
                *(row.name, row.capacity, row.slot or slot, row.horizon or horizon),
                from_node=row.from_node,
                to_node=row.to_node,
                metric=row.metric or metric,
            )
            for row in table.rows
        ]
        try:
            paths = session.client.create_paths(new, request_id=request_id) if new else []
        except lanebook.LanebookError as error:
            raise failures.in_file(error, table.source, [row.row for row in table.rows]) from None
    session.output.many(map(path_record, paths), PATH_COLUMNS, "the file has no paths")


def _links(
    name: str, from_node: str | None, to_node: str | None, both_ways: bool
) -> list[tuple[str, str | None, str | None]]:
    if both_ways and not (from_node and to_node):
        raise ValueError("--both-ways needs --from and --to")
    return [(name, from_node, to_node), (f"{name}-back", to_node, from_node)][: 1 + both_ways]


def _forbid_beside_file(argument: str, *given: str | None) -> None:
    if any(value is not None for value in given):
        raise ValueError(f"--file takes the place of {argument}, --from and --to")


def _read(
    session: Session, file: str, capacity: str | None, both_ways: bool
) -> files.Rows[files.PathRow]:
    rate = None if capacity is None else session.rate(capacity, "--capacity")
    return inputs.read(session, partial(files.read_paths, capacity=rate, both_ways=both_ways), file)


@app.command(cls=options.FileCommand)
def update(
    context: typer.Context,
    path: Annotated[str | None, options.argument("PATH", "The path's name.")] = None,
    from_node: FromNode = None,
    to_node: ToNode = None,
    metric: Metric = None,
    both_ways: BothWays = False,
    file: File = None,
) -> None:
    """Give paths their ends or metric, or change those.

    A file has name,from,to[,metric]. Empty ends take a path out of the topology. What is booked
    stays on its paths.

    \b
    Examples:
      lanebook path update backbone --from lbl --to chi --metric 10
      lanebook path update backbone --from "" --to ""
      lanebook path update --file ends.csv
    """
    session = session_of(context)
    if file is not None:
        _forbid_beside_file("PATH", path, from_node, to_node)
        table = _read(session, file, "0", both_ways)
        changes = [
            (row.name, row.from_node, row.to_node, row.metric or metric) for row in table.rows
        ]
        _check_updates(session, table, metric)
    elif path is None or (from_node, to_node, metric) == (None, None, None):
        raise ValueError("give a PATH with --from and --to or --metric, or give --file")
    else:
        changes = [(*link, metric) for link in _links(path, from_node, to_node, both_ways)]
        for name, *_ in changes[1:]:
            session.client.get_path(name)
    updated = (
        session.client.update_path(name, from_node=a, to_node=b, metric=length)
        for name, a, b, length in changes
    )
    session.output.many(map(path_record, updated), PATH_COLUMNS, "the file has no paths")


def _check_updates(session: Session, table: files.Rows[files.PathRow], metric: int | None) -> None:
    """Each path takes a call of its own, so faults are found before the first."""
    known = {path.id for path in session.client.list_paths()}
    for row in table.rows:
        if row.name not in known:
            raise files.InputError(table.source, f"there is no path {row.name!r}", row.row, "name")
        if not (row.from_node or row.metric or metric):
            raise files.InputError(table.source, "it has neither ends nor a metric", row.row)


@app.command()
def get(context: typer.Context, path: PathId, stale: Stale = False) -> None:
    """Show a path."""
    session = session_of(context)
    session.output.one(path_record(session.client.get_path(path, allow_stale=stale)), PATH_COLUMNS)


@app.command("list")
def list_paths(context: typer.Context, csv: Csv = None, stale: Stale = False) -> None:
    """List the paths. `path create --file` can read the CSV."""
    session = session_of(context)
    records = map(path_record, session.client.list_paths(allow_stale=stale))
    empty = "there are no paths; see `lanebook path create -h`"
    session.output.many_or_csv(records, PATH_COLUMNS, empty, csv, _CSV_KEYS)


@app.command()
def delete(
    context: typer.Context,
    path: PathId,
    force: Annotated[bool, options.switch("--force", "Even with live reservations.")] = False,
    request_id: RequestId = None,
) -> None:
    """Delete a path, with its series and reservations."""
    session = session_of(context)
    session.client.delete_path(path, force=force, request_id=request_id)
    session.output.line({"id": path.removeprefix("paths/"), "deleted": True}, f"Deleted {path}")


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
    first, last = session.range(start, end)
    answer = session.client.free_capacity(path, first, last, allow_stale=stale)
    record = {
        "free_bps": answer.free_bps,
        "start_time": answer.start,
        "end_time": answer.end,
        "tightest_time": answer.tightest,
    }
    session.output.one(record, _FREE_COLUMNS)
    if first and first < answer.start:
        note("the past cannot be booked, so the range starts now; `path load` shows the past")

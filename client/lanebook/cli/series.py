"""`lanebook series`: arrays of cells beside a path."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import lanebook
from lanebook._units import parse_number
from lanebook.cli import inputs, options, series_views
from lanebook.cli.deferred import files, np
from lanebook.cli.options import Csv, PathId, Plot, RequestId, Stale, argument, switch, text
from lanebook.cli.output import Column, Record, counted, local_time, note
from lanebook.cli.series_batches import ANSWER_COLUMNS, UPDATES, apply_in_batches
from lanebook.cli.series_views import bounds
from lanebook.cli.session import Session, session_of

app = typer.Typer(
    no_args_is_help=True,
    name="series",
    help="Keep, update and query a value for each cell of a path.",
)

_TYPES = ("int64", "double", "bit")
_QUERIES = ("get", "sum", "min", "max", "product", "max_segment", "all", "any", "parity", "count")
_PERIODS = ("hour", "day", "week", "month")
_GAPS = ("previous", "linear", "zero")
_REPEATS = ("first", "last", "mean", "sum")
_SERIES_COLUMNS = (
    Column("Series", "id"),
    Column("Path", "path"),
    Column("Type", "type"),
    Column("Length", "length", right=True),
    Column("Start", "start"),
    Column("End", "end"),
    Column("Step", "step_seconds"),
    Column("Block", "block_size", right=True),
)

Name = Annotated[str, argument("NAME", "The series' name.")]
Last = Annotated[
    str | None, argument("END", "The cell after the last, or a time; omit it for one.")
]
From = Annotated[str | None, text("N|TIME", "The first cell, or a time.", "--start")]
Until = Annotated[str | None, text("N|TIME", "The cell after the last, or a time.", "--end")]
TimeColumns = Annotated[
    list[str] | None,
    text(
        "NAME", "The file's column of times; give it twice for a date and a time.", "--time-column"
    ),
]
ValueColumn = Annotated[str | None, text("NAME", "The file's column of values.", "--column")]
Gaps = Annotated[str | None, options.choice(_GAPS, "What fills a time with no value")]
Repeats = Annotated[str | None, options.choice(_REPEATS, "What a cell with several rows holds")]


def _record(series: lanebook.Series) -> Record:
    record: Record = {
        "id": series.id,
        "name": series.name,
        "path": series.path,
        "type": series.cell_type.name.lower(),
        "length": series.length,
        "block_size": series.block_size,
        "create_time": series.created,
    }
    if series.step:
        record |= {"start": series.start, "end": series.end, "step_seconds": series.step}
    return record


def _word(flag: str, value: str | None, words: tuple[str, ...]) -> str | None:
    if value is not None and value.lower() not in words:
        raise ValueError(f"{flag} must be one of {', '.join(words)}, not {value!r}")
    return value and value.lower()


def _read_timed(
    session: Session, file: str, kind: str, reading: files.TimedReading
) -> files.TimedValues:
    gaps, repeats = (
        _word("--gaps", reading.gaps, _GAPS),
        _word("--repeats", reading.repeats, _REPEATS),
    )
    for flag, word in ("--gaps", gaps), ("--repeats", repeats):
        if kind != "double" and word in ("linear", "mean", "sum"):
            raise ValueError(f"{flag} {word} needs a series of --type double")
    reading = reading._replace(gaps=gaps, repeats=repeats)
    return inputs.read(
        session, lambda at, how: files.read_timed_values(at, kind, reading, how), file
    )


def _read_plain(session: Session, file: str, kind: str, column: str | None) -> files.Values:
    return inputs.read(session, lambda at, how: files.read_values(at, kind, how, column), file)


@app.command(cls=options.FileCommand)
def create(
    context: typer.Context,
    path: PathId,
    name: Name,
    cell_type: Annotated[
        str | None,
        options.choice(_TYPES, "What a cell holds (int64, or double with --time-column)", "--type"),
    ] = None,
    length: Annotated[int, text("N", "The number of cells, which start at 0.")] = 0,
    file: Annotated[str | None, text("FILE", "A value for each cell.", "--file")] = None,
    time_columns: TimeColumns = None,
    column: ValueColumn = None,
    start: Annotated[str | None, text("TIME", "When the first cell begins.")] = None,
    step: Annotated[str | None, text("DURATION", "How long each cell lasts.")] = None,
    gaps: Gaps = None,
    repeats: Repeats = None,
    block_size: Annotated[int, text("N", "Cells in a block; it affects speed.")] = 0,
    request_id: RequestId = None,
) -> None:
    """Create a series of zeros, or of a file's values.

    A series has time if the file has a --time-column, or if it is given a --start and a --step.

    \b
    Examples:
      lanebook series create backbone load --type int64 --length 8760
      lanebook series create backbone price --file prices.csv --time-column time
    """
    session = session_of(context)
    kind = _word("--type", cell_type, _TYPES) or ("double" if time_columns else "int64")
    first, stride = session.time(start, "--start"), None
    if step is not None and (
        (stride := session.duration(step, "--step")).microseconds or stride.total_seconds() < 1
    ):
        raise ValueError("--step: must be a whole number of seconds, and at least one")
    values: Any = None
    if file is None:
        options.forbid("without --file", time_column=time_columns or None, column=column)
    if not time_columns:
        options.forbid("without --time-column", gaps=gaps, repeats=repeats)
        if (first is None) != (stride is None):
            raise ValueError("give both --start and --step, or a --time-column")
    if file is not None and time_columns:
        options.forbid("with --time-column", start=start, length=length or None)
        seconds = stride and int(stride.total_seconds())
        reading = files.TimedReading(time_columns, column, seconds or None, gaps, repeats)
        table = _read_timed(session, file, kind, reading)
        values, first, stride = table.values, table.start, table.step
    elif file is not None:
        values = _read_plain(session, file, kind, column).values
    elif not length:
        raise ValueError("give a --length of 1 or more, or --file")
    series = session.client.create_series(
        path,
        name,
        kind,
        length=length,
        values=values,
        start=first,
        step=stride,
        block_size=block_size,
        request_id=request_id,
    )
    session.output.one(_record(series), _SERIES_COLUMNS)


@app.command(cls=options.FileCommand)
def extend(
    context: typer.Context,
    path: PathId,
    name: Name,
    *,
    file: Annotated[str, text("FILE", "The new values; - is standard input.", "--file")],
    time_columns: TimeColumns = None,
    column: ValueColumn = None,
    gaps: Gaps = None,
    repeats: Repeats = None,
    replace: Annotated[bool, switch("--replace", "Overwrite the values that differ.")] = False,
    request_id: RequestId = None,
) -> None:
    """Add a file's values to the end of a series.

    For a series with time, the file has a column of times, `time` by default. It may overlap the
    series, so the same command can run each time that new prices come.

    \b
    Example:
      lanebook series extend backbone price --file tomorrow.csv
    """
    session = session_of(context)
    client, start = session.client, None
    series = client.get_series(path, name)
    kind = series.cell_type.name.lower()
    if series.end and series.step:
        last = client.read_series(path, name, series.length - 1, series.length).item()
        last_cell = int((series.end - series.step).timestamp()), last
        step = int(series.step.total_seconds())
        reading = files.TimedReading(
            time_columns or ["time"], column, step, gaps, repeats, last_cell
        )
        table = _read_timed(session, file, kind, reading)
        values, start = table.values, table.start
    else:
        timed = {"time_column": time_columns or None, "gaps": gaps, "repeats": repeats}
        options.forbid("for a series without time", replace=replace, **timed)
        values = _read_plain(session, file, kind, column).values
    longer = client.extend_series(
        path, name, values, start=start, replace=replace, request_id=request_id
    )
    added = longer.length - series.length
    reach = f"reaches {local_time(longer.end)}" if longer.end else f"has {longer.length:,}"
    sentence = f"Added {counted(added, 'cell')}; {name} now {reach}"
    session.output.line(_record(longer) | {"added": added}, sentence)


@app.command()
def get(context: typer.Context, path: PathId, name: Name) -> None:
    """Describe a series."""
    session = session_of(context)
    session.output.one(_record(session.client.get_series(path, name)), _SERIES_COLUMNS)


@app.command("list")
def list_series(context: typer.Context, path: PathId) -> None:
    """List a path's series."""
    session = session_of(context)
    found = map(_record, session.client.list_series(path))
    session.output.many(found, _SERIES_COLUMNS, "the path has no series")


@app.command()
def delete(context: typer.Context, path: PathId, name: Name, request_id: RequestId = None) -> None:
    """Delete a series."""
    session = session_of(context)
    session.client.delete_series(path, name, request_id=request_id)
    session.output.line({"id": name, "deleted": True}, f"Deleted {name}")


@app.command()
def read(
    context: typer.Context,
    path: PathId,
    name: Name,
    start: From = None,
    end: Until = None,
    csv: Csv = None,
    plot: Plot = None,
    stale: Stale = False,
) -> None:
    """Print or draw the values of a range of cells.

    \b
    Examples:
      lanebook series read backbone load --start 0 --end 24
      lanebook series read backbone price --start now --plot prices.png
    """
    session = session_of(context)
    asked = series_views.Asked(path, name, *bounds(session, start, end), stale, csv, plot)
    series_views.show_cells(session, asked)


@app.command()
def update(
    context: typer.Context,
    path: PathId,
    name: Name,
    op: Annotated[str, argument("OP", ", ".join(UPDATES))],
    start: Annotated[str, argument("START", "The first cell, or a time.")],
    end: Last = None,
    *,
    value: Annotated[str, text("NUMBER", "The operand.")],
    request_id: RequestId = None,
) -> None:
    """Apply one update to a range of cells.

    \b
    Example:
      lanebook series update backbone price add 8 18 --value 15
    """
    session = session_of(context)
    try:
        number = parse_number(value)
    except ValueError as error:
        raise ValueError(f"--value: {error}") from None
    first, last = bounds(session, start, end, ("START", "END"))
    session.client.update_series(path, name, op, first, last, value=number, request_id=request_id)
    if not (isinstance(first, int) and isinstance(last, int | None)):
        cells = series_views.cells_of(session.client.get_series(path, name), first, last)
        first, last = cells.start, None if last is None else cells.stop
    last = first + 1 if last is None else last
    record = {"op": op.lower(), "start": first, "end": last, "value": number}
    session.output.line(record, f"Applied {op.lower()} {value} to cells [{first}, {last})")


@app.command()
def query(
    context: typer.Context,
    path: PathId,
    name: Name,
    op: Annotated[str, argument("OP", ", ".join((*_QUERIES, "mean")))],
    start: Annotated[
        str | None, argument("START", "The first cell, or a time; omit it for all.")
    ] = None,
    end: Last = None,
    since: From = None,
    until: Until = None,
    per: Annotated[str | None, options.choice(_PERIODS, "Give a sum, mean, min or max per")] = None,
    csv: Csv = None,
    plot: Plot = None,
    stale: Stale = False,
) -> None:
    """Answer one query over a range of cells, or over each hour, day, week or month of it.

    START alone is one cell, and --start alone reaches to the end of the series.

    \b
    Examples:
      lanebook series query backbone load max_segment 0 24
      lanebook series query backbone price min --start now
      lanebook series query backbone price mean --per day --timezone Europe/Berlin
    """
    session = session_of(context)
    op = _word("OP", op.replace("-", "_"), (*_QUERIES, "mean")) or op
    if start is None:
        first, last = bounds(session, since, until)
    else:
        options.forbid("with START", start=since, end=until)
        first, last = bounds(session, start, end, ("START", "END"))
        last = series_views.just_after(first) if last is None else last
    asked = series_views.Asked(path, name, first, last, stale, csv, plot)
    if period := _word("--per", per, _PERIODS):
        series_views.show_periods(session, asked, op, period)
    else:
        options.forbid("without --per; see `series read`", csv=csv, plot=plot)
        series_views.show_answer(session, asked, op)


@app.command(cls=options.FileCommand)
def apply(
    context: typer.Context,
    path: PathId,
    name: Name,
    file: Annotated[str, argument("FILE", "op,start,end,value; - is standard input.")],
    request_id: RequestId = None,
) -> None:
    """Apply a file's updates and queries in order.

    Each query's answer is printed. Up to 100,000 rows are applied all or nothing; a longer file
    goes in parts of that size.

    \b
    Example:
      lanebook series apply backbone price ops.csv --json
    """
    session = session_of(context)
    series = session.client.get_series(path, name)
    kind = series.cell_type.name.lower()
    table = inputs.read(session, lambda at, how: files.read_operations(at, kind, how), file)
    for at in np.flatnonzero(table.ends > series.length)[:1]:
        problem = f"the range ends at {table.ends[at]}, and the series at {series.length}"
        raise files.InputError(table.source, problem, table.rows[at], "end")
    updates = sum(op in UPDATES for op in table.ops)
    answers = apply_in_batches(session.client, series, table, request_id)
    session.output.many(answers, ANSWER_COLUMNS, "the file has no queries")
    if updates:
        note(f"applied {counted(updates, 'update')}")

"""`lanebook series`: arrays of cells beside a path."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import typer

import lanebook
from lanebook._units import parse_number
from lanebook.cli import failures, inputs, options
from lanebook.cli.deferred import files, np
from lanebook.cli.options import Csv, PathId, RequestId, Stale, argument, text
from lanebook.cli.output import Column, Record, counted, note
from lanebook.cli.session import session_of

app = typer.Typer(
    no_args_is_help=True,
    name="series",
    help="Keep, update and query a value for each cell of a path.",
)

Name = Annotated[str, argument("NAME", "The series' name.")]
First = Annotated[int, argument("START", "The first cell.")]
Last = Annotated[int | None, argument("END", "The cell after the last; START + 1 by default.")]
_TYPES = ("int64", "double", "bit")
_UPDATES = ("set", "add", "multiply", "and", "or", "xor")
_QUERIES = ("get", "sum", "min", "max", "product", "max_segment", "all", "any", "parity", "count")
# The server's default limit. A server with a lower one gets halves until they fit.
_BATCH_ROWS = 100_000
_SERIES_COLUMNS = (
    Column("Series", "id"),
    Column("Path", "path"),
    Column("Type", "type"),
    Column("Length", "length", right=True),
    Column("Block", "block_size", right=True),
)
_ANSWER_COLUMNS = (
    Column("Row", "row", right=True),
    Column("Query", "op"),
    Column("Start", "start", right=True),
    Column("End", "end", right=True),
    Column("Value", "value", right=True),
    Column("Segment start", "segment_start", right=True),
    Column("Segment end", "segment_end", right=True),
)


def _record(series: lanebook.Series) -> Record:
    return {
        "id": series.id,
        "name": series.name,
        "path": series.path,
        "type": series.cell_type.name.lower(),
        "length": series.length,
        "block_size": series.block_size,
        "create_time": series.created,
    }


@app.command(cls=options.FileCommand)
def create(
    context: typer.Context,
    path: PathId,
    name: Name,
    cell_type: Annotated[str, options.choice(_TYPES, "What a cell holds", "--type")] = "int64",
    length: Annotated[int, text("N", "The number of cells, which start at 0.")] = 0,
    file: Annotated[str | None, text("FILE", "A value for each cell.", "--file")] = None,
    block_size: Annotated[int, text("N", "Cells in a block; it affects speed.")] = 0,
    request_id: RequestId = None,
) -> None:
    """Create a series of zeros, or of a file's values.

    \b
    Examples:
      lanebook series create backbone price --type int64 --length 8760
      lanebook series create backbone load --type double --file measured.csv
    """
    session = session_of(context)
    if (kind := cell_type.lower()) not in _TYPES:
        raise ValueError(f"--type must be one of {', '.join(_TYPES)}, not {cell_type!r}")
    values = None
    if file is not None:
        values = inputs.read(session, lambda at, how: files.read_values(at, kind, how), file).values
    elif not length:
        raise ValueError("give a --length of 1 or more, or --file")
    series = session.client.create_series(
        path, name, kind, length=length, values=values, block_size=block_size, request_id=request_id
    )
    session.output.one(_record(series), _SERIES_COLUMNS)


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
def delete(context: typer.Context, path: PathId, name: Name) -> None:
    """Delete a series."""
    session = session_of(context)
    session.client.delete_series(path, name)
    session.output.line({"id": name, "deleted": True}, f"Deleted {name}")


@app.command()
def read(
    context: typer.Context,
    path: PathId,
    name: Name,
    start: Annotated[int, text("N", "The first cell.")] = 0,
    end: Annotated[int | None, text("N", "The cell after the last.")] = None,
    csv: Csv = None,
    stale: Stale = False,
) -> None:
    """Print the values of a range of cells.

    \b
    Example:
      lanebook series read backbone price --start 0 --end 24
    """
    session = session_of(context)
    values = session.client.read_series(path, name, start, end, allow_stale=stale).tolist()
    cells = ({"index": index, "value": value} for index, value in enumerate(values, start))
    columns = Column("Cell", "index", right=True), Column("Value", "value", right=True)
    session.output.many_or_csv(cells, columns, "the range is empty", csv, ("index", "value"))


@app.command()
def update(
    context: typer.Context,
    path: PathId,
    name: Name,
    op: Annotated[str, argument("OP", ", ".join(_UPDATES))],
    start: First,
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
    session.client.update_series(path, name, op, start, end, value=number, request_id=request_id)
    last = start + 1 if end is None else end
    record = {"op": op.lower(), "start": start, "end": last, "value": number}
    session.output.line(record, f"Applied {op.lower()} {value} to cells [{start}, {last})")


@app.command()
def query(
    context: typer.Context,
    path: PathId,
    name: Name,
    op: Annotated[str, argument("OP", ", ".join(_QUERIES))],
    start: Annotated[int | None, argument("START", "The first cell; omit it for all.")] = None,
    end: Last = None,
    stale: Stale = False,
) -> None:
    """Answer one query over a range of cells.

    \b
    Examples:
      lanebook series query backbone price sum
      lanebook series query backbone price max_segment 0 24
    """
    session = session_of(context)
    if op.lower().replace("-", "_") == "max_segment":
        best = session.client.max_segment(path, name, start, end, allow_stale=stale)
        record = {"value": best.value, "segment_start": best.start, "segment_end": best.end}
        session.output.line(record, f"{best.value} in cells [{best.start}, {best.end})")
    else:
        value = session.client.query_series(path, name, op, start, end, allow_stale=stale)
        session.output.line({"value": value}, str(value))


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
    updates = sum(op in _UPDATES for op in table.ops)
    answers = _answers(session.client, series, table, request_id)
    session.output.many(answers, _ANSWER_COLUMNS, "the file has no queries")
    if updates:
        note(f"applied {counted(updates, 'update')}")


def _answers(
    client: lanebook.Client,
    series: lanebook.Series,
    table: files.Operations,
    request_id: str | None,
) -> Iterator[Record]:
    done, size = 0, _BATCH_ROWS
    while done < len(table.ops):
        part = slice(done, done + size)
        columns = table.ops[part], table.starts[part], table.ends[part], table.values[part]
        part_id = f"{request_id}-{done}" if request_id and done else request_id
        try:
            answers = client.apply_series(series.path, series, *columns, request_id=part_id)
        except lanebook.LanebookError as error:
            if error.metadata.get("limit") == "batch_operations" and size > 1:
                size = len(columns[0]) // 2
                continue
            located = failures.in_file(error, table.source, table.rows[part])
            if done:
                message = f"{located}; the rows before row {table.rows[done]} were applied"
                raise failures.PartlyDone(message) from None
            if isinstance(error, lanebook.OutOfRange):
                # An overflow depends on the cells, so it is a refusal and not a fault of the file.
                raise lanebook.OutOfRange(str(located)) from None
            raise located from None
        yield from _answer_records(table, part, answers)
        done += size


def _answer_records(
    table: files.Operations, part: slice, answers: lanebook.SeriesAnswers
) -> Iterator[Record]:
    values = iter(answers.values.tolist())
    segments = zip(answers.segment_starts.tolist(), answers.segment_ends.tolist(), strict=True)
    ranges = table.starts[part].tolist(), table.ends[part].tolist()
    for row, op, start, end in zip(table.rows[part], table.ops[part], *ranges, strict=True):
        if op not in _UPDATES:
            record = {"row": row, "op": op, "start": start, "end": end, "value": next(values)}
            if op == "max_segment":
                record["segment_start"], record["segment_end"] = next(segments)
            yield record

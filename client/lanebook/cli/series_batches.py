"""Applies a file of operations to a series, in batches."""

from __future__ import annotations

from collections.abc import Iterator

import lanebook
from lanebook.cli import failures
from lanebook.cli.deferred import files
from lanebook.cli.output import Column, Record

UPDATES = ("set", "add", "multiply", "and", "or", "xor")
# The server's default limit. A server with a lower one gets halves until they fit.
_BATCH_ROWS = 100_000
ANSWER_COLUMNS = (
    Column("Row", "row", right=True),
    Column("Query", "op"),
    Column("Start", "start", right=True),
    Column("End", "end", right=True),
    Column("Value", "value", right=True),
    Column("Segment start", "segment_start", right=True),
    Column("Segment end", "segment_end", right=True),
)


def apply_in_batches(
    client: lanebook.Client,
    series: lanebook.Series,
    table: files.Operations,
    request_id: str | None,
) -> Iterator[Record]:
    """Yields the answer to each query."""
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
        if op not in UPDATES:
            record = {"row": row, "op": op, "start": start, "end": end, "value": next(values)}
            if op == "max_segment":
                record["segment_start"], record["segment_end"] = next(segments)
            yield record

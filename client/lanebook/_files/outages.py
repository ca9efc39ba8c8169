"""Files of outages, such as a provider's calendar of maintenance."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from lanebook._files.bookings import Rows, checked, positive
from lanebook._files.headers import Column, Kind
from lanebook._files.options import ReadOptions
from lanebook._files.requests import path_ids
from lanebook._files.table import Source
from lanebook._files.values import TypedTable
from lanebook._units import quoted

_MAX_REASON_LENGTH = 255
_COLUMNS = (
    Column("id", Kind.TEXT, ("outage", "outage_id"), required=False),
    Column("path", Kind.TEXT, ("paths", "path_id", "path_name", "link")),
    Column("start", Kind.TIME, ("start_time",)),
    Column("end", Kind.TIME, ("end_time",), instead=("duration",)),
    Column("duration", Kind.DURATION, required=False),
    Column("capacity", Kind.RATE, required=False),
    Column("reason", Kind.TEXT, ("description",), required=False),
)


class OutageRow(NamedTuple):
    """An outage to create. The capacity is in bit/s."""

    row: int
    id: str | None
    paths: tuple[str, ...]
    start: datetime
    end: datetime
    capacity: int | None
    reason: str | None


def read_outages(source: Source, options: ReadOptions | None = None) -> Rows[OutageRow]:
    """Reads `path,start` and `end` or `duration`, with optional `id`, `capacity` and `reason`."""
    table = TypedTable(source, _COLUMNS, options)
    table.require("path", "start")
    for name in ("id", "path", "reason"):
        table.normalize(name)
    starts = table.times("start", after=())
    columns = (
        table.rows,
        _ids(table),
        table.parsed("path", lambda text: path_ids(text, several=True)),
        starts,
        list(_ends(table, starts)),
        table.amounts("capacity"),
        table.parsed("reason", lambda text: checked(" ".join(text.split()), _MAX_REASON_LENGTH)),
    )
    return Rows(table.source, list(map(OutageRow._make, zip(*columns, strict=True))), table.notes)


def _ids(table: TypedTable) -> list[str | None]:
    ids, rows = table.parsed("id", checked), dict[str, int]()
    for index, (id, row) in enumerate(zip(ids, table.rows, strict=True)):
        if id and rows.setdefault(id, row) != row:
            problem = f"{quoted(id)} is also in row {rows[id]}; list its paths in one cell, as a|b"
            raise table.error(index, "id", problem)
    return ids


def _ends(table: TypedTable, starts: list[datetime | None]) -> Iterator[datetime]:
    ends, durations = table.times("end", after=starts), positive(table, "duration", table.durations)
    for index, (start, end, duration) in enumerate(zip(starts, ends, durations, strict=True)):
        assert start is not None
        if end is None:
            if duration is None:
                raise table.error(
                    index, "end" if "end" in table.headings else "duration", "it is blank"
                )
            if duration > datetime.max.replace(tzinfo=UTC) - start:
                raise table.error(index, "duration", "it is too long")
            end = start + duration
        elif end <= start:
            raise table.error(index, "end", "must be after the start")
        elif duration and duration != end - start:
            raise table.error(index, "duration", "it is not the time from the start to the end")
        yield end

"""Files of paths to create."""

from datetime import timedelta
from typing import NamedTuple

from lanebook._files.bookings import Rows, path_id, positive
from lanebook._files.headers import Column, Kind
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused
from lanebook._files.values import TypedTable
from lanebook._units import quoted

_PATH_COLUMNS = (
    Column("name", Kind.TEXT, ("path", "path_id", "path_name")),
    Column("capacity", Kind.RATE, ("bandwidth",)),
    Column("slot", Kind.DURATION, ("slot_duration",), required=False),
    Column("horizon", Kind.DURATION, required=False),
)


class PathRow(NamedTuple):
    """A path to create. The capacity is in bit/s."""

    row: int
    name: str
    capacity: int
    slot: timedelta | None
    horizon: timedelta | None


@collector_paused()
def read_paths(source: Source, options: ReadOptions | None = None) -> Rows[PathRow]:
    """Reads `name,capacity`, with optional `slot` and `horizon`."""
    table = TypedTable(source, _PATH_COLUMNS, options)
    table.require("name", "capacity")
    table.normalize("name")
    columns = (
        table.parsed("name", path_id),
        table.amounts("capacity"),
        positive(table, "slot", table.durations),
        positive(table, "horizon", table.durations),
    )
    paths = list(map(PathRow._make, zip(table.rows, *columns, strict=True)))
    first_rows: dict[str, int] = {}
    for index, path in enumerate(paths):
        if (first := first_rows.setdefault(path.name, path.row)) != path.row:
            raise table.error(index, "name", f"{quoted(path.name)} is also in row {first}")
        if path.slot and path.slot.microseconds:
            raise table.error(index, "slot", "a slot is a whole number of seconds")
    return Rows(table.source, paths, table.notes)

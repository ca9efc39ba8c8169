"""Files of requests for bandwidth."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any

from lanebook._files.bookings import MAX_ID_LENGTH, checked, path_id, positive
from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Kind
from lanebook._files.options import ReadOptions
from lanebook._files.paths import END_COLUMNS, read_ends
from lanebook._files.request_rows import RequestRows, RowError
from lanebook._files.table import Source, collector_paused
from lanebook._files.values import TypedTable
from lanebook._units import quoted

_MAX_LABELS = 16
_MAX_LABEL_KEY_LENGTH = 63
_MAX_LABEL_VALUE_LENGTH = 255

_FIELDS = {"path": "paths"}
_REQUEST_COLUMNS = (
    Column("id", Kind.TEXT, ("reservation_id", "request_id")),
    Column("path", Kind.TEXT, ("paths", "path_id", "path_name"), instead=("from", "to")),
    *END_COLUMNS,
    Column("mode", Kind.TEXT, ("path_mode",), required=False),
    Column("rate", Kind.RATE, ("bandwidth",), required=False),
    Column("start", Kind.TIME, ("start_time",), required=False),
    Column("end", Kind.TIME, ("end_time",), required=False),
    Column("duration", Kind.DURATION, required=False),
    Column("earliest", Kind.TIME, ("earliest_start", "earliest_start_time"), required=False),
    Column("deadline", Kind.TIME, ("deadline_time",), required=False),
    Column("placement", Kind.TEXT, required=False),
    Column("size", Kind.SIZE, required=False),
    Column("max_rate", Kind.RATE, required=False),
    Column("constant", Kind.TEXT, ("constant_rate",), required=False),
    Column("hold", Kind.DURATION, ("hold_duration",), required=False),
    Column("labels", Kind.TEXT, required=False),
    Column("via", Kind.TEXT, required=False),
    Column("avoid", Kind.TEXT, required=False),
    Column("max_hops", Kind.NUMBER, ("hop_limit",), required=False),
    Column("protect", Kind.TEXT, required=False),
    Column("movable", Kind.TEXT, ("moveable",), required=False),
    Column("cheapest", Kind.TEXT, ("cheapest_series",), required=False),
    Column("priority", Kind.TEXT, required=False),
    Column("preempt", Kind.TEXT, required=False),
)


@dataclass(frozen=True)
class Requests:
    """A file's requests in order, and notes for the user on how it was read."""

    source: str
    rows: RequestRows
    notes: list[str]


def _json(text: str) -> object:
    try:
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None


def _listed(text: str, separators: str) -> list[str]:
    """A JSON list, or names between the first of the separators that the text has."""
    listed = _json(text) if text.startswith("[") else None
    if isinstance(listed, list):
        return list(map(str, listed))
    separator = next((char for char in separators if char in text), None)
    return text.split(separator) if separator else [text]


def _names(text: str) -> tuple[str, ...]:
    return tuple(checked(name) for name in map(str.strip, _listed(text, "|;,")) if name)


def path_ids(text: str, *, several: bool) -> tuple[str, ...]:
    """Without a mode, a cell is one name, which may itself hold a comma."""
    names = tuple(map(path_id, _listed(text, "|;," * several)))
    if not names or len(set(names)) < len(names):
        raise ValueError(f"{quoted(text)} must name one or more paths, each once")
    if len(names) > 1 and not several:
        raise ValueError("several paths need a mode: any or all")
    return names


def _labels(text: str) -> Mapping[str, str]:
    labels = _json(text)
    if not isinstance(labels, dict):
        pairs = [pair.partition("=") for pair in re.split(r"[;,](?=[^;,=]*=)", text.rstrip(";,"))]
        labels = {key.strip(): value.strip() for key, equals, value in pairs if equals}
        if len(labels) < len(pairs):
            raise ValueError(
                f"{quoted(text)} is not labels with distinct keys, as in team=hep;run=7"
            )
    if len(labels) > _MAX_LABELS:
        raise ValueError(f"there are more than {_MAX_LABELS} labels")
    for key, value in labels.items():
        if not key or not isinstance(value, str):
            raise ValueError(f"in {quoted(text)}, each label needs a key, and text for its value")
        checked(key, _MAX_LABEL_KEY_LENGTH)
        checked(value, _MAX_LABEL_VALUE_LENGTH)
    return MappingProxyType(labels)


def _paths(table: TypedTable, modes: Sequence[str | None]) -> Sequence[tuple[str, ...] | None]:
    cells = table.normalize("path")
    if not any(modes):
        return table.parsed("path", partial(path_ids, several=False))
    keys = list(zip(cells, map(bool, modes), strict=True))
    names: dict[tuple[str, bool], tuple[str, ...] | None] = {}
    for text, several in dict.fromkeys(keys):
        try:
            names[text, several] = path_ids(text, several=several) if text else None
        except ValueError as error:
            raise table.error(keys.index((text, several)), "path", str(error)) from None
    return list(map(names.__getitem__, keys))


def _ends(table: TypedTable) -> dict[str, Sequence[str | None]]:
    """Beside a path, `source` and `destination` are the file's own remarks."""
    present = {"from", "to"} & table.cells.keys()
    if present and any(paths := table.cells.get("path", [])):
        for name in present:
            pairs = list(zip(paths, table.cells[name], strict=True))
            if any(map(all, pairs)):
                table.note("in a row that names a path, from and to were ignored")
            table.cells[name] = ["" if path else node for path, node in pairs]
    return dict(zip(("from_node", "to_node"), read_ends(table), strict=True)) if present else {}


def _counts(table: TypedTable, name: str, least: int) -> Sequence[int | None]:
    counts = table.optional_integers(name)
    if wrong := {count for count in set(counts) if count is not None and count < least}:
        raise table.error(min(map(counts.index, wrong)), name, f"it must be {least} or more")
    return counts


def _priorities(table: TypedTable, name: str) -> Sequence[int | None]:
    """Words such as `high` or `P1` are the file's own remarks."""
    cells = set(table.cells[name]) - {""}
    if cells and all(cell[0].isalpha() for cell in cells):
        table.note(f"ignored the column {quoted(table.headings[name].text)}, which has no numbers")
        return ()
    return _counts(table, name, 0)


def _ids(table: TypedTable) -> list[str]:
    ids = table.normalize("id")
    if not "".join(ids).isprintable() or max(map(len, ids), default=0) > MAX_ID_LENGTH:
        table.parsed("id", checked)
    return ids


def _columns(table: TypedTable) -> dict[str, Sequence[Any]]:
    """The values of each column that the file has, by the name of its field."""
    columns: dict[str, Sequence[Any]] = {"row": table.rows, "id": _ids(table)}

    def text(parse: Callable[[str], object]) -> Callable[[str], Sequence[Any]]:
        def read(name: str) -> Sequence[Any]:
            table.normalize(name)
            return table.parsed(name, parse)

        return read

    def words(*choices: str) -> Callable[[str], Sequence[Any]]:
        return partial(table.choices, words={word: word for word in choices})

    def times(first: str = "") -> Callable[[str], Sequence[Any]]:
        return lambda name: table.times(name, after=columns.get(first, ()))

    amounts = partial(positive, table, read=table.amounts)
    durations = partial(positive, table, read=table.durations)
    readers: dict[str, Callable[[str], Sequence[Any]]] = {
        "mode": words("any", "all"),
        "path": lambda _: _paths(table, columns.get("mode", ())),
        "rate": amounts,
        "start": times(),
        "end": times("start"),
        "duration": durations,
        "earliest": times(),
        "deadline": times("earliest"),
        "placement": words("earliest", "latest"),
        "size": amounts,
        "max_rate": amounts,
        "constant": table.booleans,
        "hold": durations,
        "labels": text(_labels),
        "via": text(_names),
        "avoid": text(_names),
        "max_hops": partial(_counts, table, least=1),
        "cheapest": text(str),
        "priority": partial(_priorities, table),
        **dict.fromkeys(("protect", "movable", "preempt"), table.booleans),
    }
    for name, read in readers.items():
        if name in table.cells:
            columns[_FIELDS.get(name, name)] = read(name)
    return columns | _ends(table)


@collector_paused()
def read_requests(source: Source, options: ReadOptions | None = None) -> Requests:
    """Reads fixed, flexible and volume requests, which may share a file."""
    table = TypedTable(source, _REQUEST_COLUMNS, options)
    if table.rows and not {"rate", "size"} & table.cells.keys():
        raise InputError(table.source, "the header has no column rate or size")
    table.require("id")
    try:
        return Requests(table.source, RequestRows(_columns(table)), table.notes)
    except RowError as error:
        raise table.error(*error.args) from None

"""Files of paths and of requests for bandwidth."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import Generic, NamedTuple, TypeVar

from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Kind
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused
from lanebook._files.values import TypedTable
from lanebook._times import format_time
from lanebook._units import quoted

T = TypeVar("T")

_MAX_ID_LENGTH = 128
_MAX_LABELS = 16
_MAX_LABEL_KEY_LENGTH = 63
_MAX_LABEL_VALUE_LENGTH = 255
_NO_LABELS: Mapping[str, str] = MappingProxyType({})

_PATH_COLUMNS = (
    Column("name", Kind.TEXT, ("path", "path_id", "path_name")),
    Column("capacity", Kind.RATE, ("bandwidth",)),
    Column("slot", Kind.DURATION, ("slot_duration",), required=False),
    Column("horizon", Kind.DURATION, required=False),
)
_REQUEST_COLUMNS = (
    Column("id", Kind.TEXT, ("reservation_id", "request_id")),
    Column("path", Kind.TEXT, ("paths", "path_id", "path_name")),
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
)


@dataclass(frozen=True)
class Rows(Generic[T]):
    """A file's rows in order, and notes for the user on how it was read."""

    source: str
    rows: list[T]
    notes: list[str]


class PathRow(NamedTuple):
    """A path to create. The capacity is in bit/s."""

    row: int
    name: str
    capacity: int
    slot: timedelta | None
    horizon: timedelta | None


class RequestRow(NamedTuple):
    """A request: a volume if it has `size`, fixed if it has `end`, and otherwise flexible.

    Only the fields of its kind are set. Rates are in bit/s, sizes in bytes and times in UTC.
    """

    row: int
    id: str
    paths: tuple[str, ...]
    mode: str | None
    rate: int | None
    start: datetime | None
    end: datetime | None
    duration: timedelta | None
    earliest: datetime | None
    deadline: datetime | None
    placement: str | None
    size: int | None
    max_rate: int | None
    constant: bool
    hold: timedelta | None
    labels: Mapping[str, str]


class _RowError(Exception):
    """A fault in a row, as the column to blame and the problem."""


def _checked(text: str, limit: int = _MAX_ID_LENGTH) -> str:
    if not text.isprintable():
        raise ValueError(f"{quoted(text)} has a character that is not printable")
    if len(text) > limit:
        raise ValueError(f"{quoted(text)} is longer than {limit} characters")
    return text


def _path_id(text: str) -> str:
    name = _checked(text.strip().removeprefix("paths/"))
    if not name or "/" in name:
        raise ValueError(
            f"{quoted(text)} is not a path's name, which has no slash and is not blank"
        )
    return name


def _json(text: str) -> object:
    try:
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None


def _path_ids(text: str, *, several: bool) -> tuple[str, ...]:
    """Without a mode, a cell is one name, which may itself hold a comma."""
    listed = _json(text) if text.startswith("[") else None
    if not isinstance(listed, list):
        separator = next((char for char in "|;," if char in text), None)
        listed = text.split(separator) if several and separator else [text]
    names = tuple(_path_id(str(name)) for name in listed)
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
        _checked(key, _MAX_LABEL_KEY_LENGTH)
        _checked(value, _MAX_LABEL_VALUE_LENGTH)
    return MappingProxyType(labels)


def _positive(
    table: TypedTable, name: str, read: Callable[[str], Sequence[T | None]]
) -> Sequence[T | None]:
    values = read(name)
    if name in table.cells and not all(value is None or value for value in set(values)):
        index = next(at for at, value in enumerate(values) if value is not None and not value)
        raise table.error(index, name, f"{quoted(table.cells[name][index])} must be more than 0")
    return values


@collector_paused()
def read_paths(source: Source, options: ReadOptions | None = None) -> Rows[PathRow]:
    """Reads `name,capacity`, with optional `slot` and `horizon`."""
    table = TypedTable(source, _PATH_COLUMNS, options)
    table.require("name", "capacity")
    table.normalize("name")
    columns = (
        table.parsed("name", _path_id),
        table.amounts("capacity"),
        _positive(table, "slot", table.durations),
        _positive(table, "horizon", table.durations),
    )
    paths = list(map(PathRow._make, zip(table.rows, *columns, strict=True)))
    first_rows: dict[str, int] = {}
    for index, path in enumerate(paths):
        if (first := first_rows.setdefault(path.name, path.row)) != path.row:
            raise table.error(index, "name", f"{quoted(path.name)} is also in row {first}")
        if path.slot and path.slot.microseconds:
            raise table.error(index, "slot", "a slot is a whole number of seconds")
    return Rows(table.source, paths, table.notes)


def _forbid(request: RequestRow, kind: str, *names: str) -> None:
    name = next(name for name in names if getattr(request, name))
    raise _RowError(name, f"it must be blank in a row with {kind}")


def _check_order(first: datetime | None, last: datetime | None, column: str, other: str) -> None:
    if first and last and last <= first:
        raise _RowError(column, f"{format_time(last)} is not after {other}, {format_time(first)}")


def _fixed(request: RequestRow) -> RequestRow:
    if request.earliest or request.deadline or request.placement:
        _forbid(request, "start or end", "earliest", "deadline", "placement")
    if request.start is None:
        if not (request.end and request.duration):
            raise _RowError("start", "a row with an end needs a duration, or a start such as now")
        try:
            return request._replace(start=request.end - request.duration, duration=None)
        except OverflowError:
            raise _RowError("duration", "it starts before the year 1") from None
    if request.duration:
        try:
            end = request.start + request.duration
        except OverflowError:
            raise _RowError("duration", "it ends after the year 9999") from None
        if request.end not in (None, end):
            raise _RowError("duration", "it is not the time from start to end")
        return request._replace(end=end, duration=None)
    if request.end is None:
        raise _RowError("end", "a row with a start needs an end or a duration")
    _check_order(request.start, request.end, "end", "the start")
    return request


def _settled(request: RequestRow) -> RequestRow:
    """The request, if its fields make one kind of demand."""
    if request.size:
        if request.rate or request.start or request.end or request.duration or request.placement:
            _forbid(request, "a size", "rate", "start", "end", "duration", "placement")
    elif not request.rate:
        raise _RowError("rate", "a row needs a rate, or a size")
    elif request.max_rate or request.constant:
        _forbid(request, "a rate", "max_rate", "constant")
    elif request.start or request.end:
        return _fixed(request)
    elif not request.duration:
        raise _RowError("duration", "a row with a rate needs a start and an end, or a duration")
    elif request.placement == "latest" and not request.deadline:
        raise _RowError("deadline", "the placement latest needs a deadline")
    _check_order(request.earliest, request.deadline, "deadline", "the earliest start")
    return request


def _paths(table: TypedTable, modes: list[str | None]) -> list[tuple[str, ...]]:
    keys = list(zip(table.normalize("path"), map(bool, modes), strict=True))
    names = {}
    for text, several in dict.fromkeys(keys):
        try:
            names[text, several] = _path_ids(text, several=several)
        except ValueError as error:
            raise table.error(keys.index((text, several)), "path", str(error)) from None
    return list(map(names.__getitem__, keys))


@collector_paused()
def read_requests(source: Source, options: ReadOptions | None = None) -> Rows[RequestRow]:
    """Reads fixed, flexible and volume requests, which may share a file."""
    table = TypedTable(source, _REQUEST_COLUMNS, options)
    if table.rows and not {"rate", "size"} & table.cells.keys():
        raise InputError(table.source, "the header has no column rate or size")
    table.require("id", "path")
    ids = table.normalize("id")
    if not "".join(ids).isprintable() or max(map(len, ids), default=0) > _MAX_ID_LENGTH:
        table.parsed("id", _checked)
    if "labels" in table.cells:
        table.normalize("labels")
    modes = table.choices("mode", {"any": "any", "all": "all"})
    starts, earliest = (table.times(name, after=()) for name in ("start", "earliest"))
    columns = (
        ids,
        _paths(table, modes),
        modes,
        _positive(table, "rate", table.amounts),
        starts,
        table.times("end", after=starts),
        _positive(table, "duration", table.durations),
        earliest,
        table.times("deadline", after=earliest),
        table.choices("placement", {"earliest": "earliest", "latest": "latest"}),
        _positive(table, "size", table.amounts),
        _positive(table, "max_rate", table.amounts),
        map(bool, table.booleans("constant")),
        _positive(table, "hold", table.durations),
        [labels or _NO_LABELS for labels in table.parsed("labels", _labels)],
    )
    requests: list[RequestRow] = []
    try:
        requests.extend(
            map(_settled, map(RequestRow._make, zip(table.rows, *columns, strict=True)))
        )
    except _RowError as error:
        raise table.error(len(requests), *error.args) from None
    if len(set(ids)) < len(ids):
        firsts: dict[str, RequestRow] = {}
        for index, request in enumerate(requests):
            first = firsts.setdefault(request.id, request)
            if first._replace(row=request.row) != request:
                problem = f"{quoted(request.id)} is also in row {first.row}, with other values"
                raise table.error(index, "id", problem)
    return Rows(table.source, requests, table.notes)

"""The input files of profit and cost plans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from lanebook._files import worth
from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Kind
from lanebook._files.listings import read_listing
from lanebook._files.money import Integers, Money
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused, read_bytes
from lanebook._files.values import TypedTable
from lanebook._units import counted, parse_size, quoted

_FILE_COLUMNS = (
    Column("name", Kind.TEXT, ("file", "file_name"), exact=True, instead=("path",)),
    Column("size", Kind.SIZE, ("file_size", "bytes")),
    Column("profit", Kind.MONEY, required=False),
    Column("path", Kind.TEXT, ("file_path", "key"), required=False, exact=True),
    Column("is_dir", Kind.TEXT, required=False),
)
_TIME_COLUMN = Column("modified", Kind.TIME, ("mod_time", "mtime", "last_modified"))
_CAPACITY_COLUMNS = (
    Column("name", Kind.TEXT, ("path", "path_name")),
    Column("capacity", Kind.SIZE),
)
_PROVIDER_COLUMNS = (
    Column("name", Kind.TEXT, ("provider", "provider_name")),
    Column("price", Kind.MONEY),
    Column("max_lease", Kind.NUMBER),
    Column("required_start", Kind.NUMBER),
    Column("required_end", Kind.NUMBER),
)


@dataclass(frozen=True)
class FileOptions:
    """The command line's options for a profit plan's files, as typed."""

    value: str | None = None
    weights: Sequence[str] = ()
    size_unit: str | None = None
    places: int | None = None


@dataclass(frozen=True)
class Files:
    """Files on offer. Sizes are in bytes."""

    source: str
    rows: Sequence[int]
    names: list[str]
    sizes: Integers
    profits: Money
    notes: list[str]


@dataclass(frozen=True)
class Capacities:
    """Paths, and the bytes that each can carry."""

    source: str
    rows: Sequence[int]
    names: list[str]
    capacities: Integers
    notes: list[str]


@dataclass(frozen=True)
class LinkCosts:
    """The cost of each file on the default link."""

    source: str
    rows: Sequence[int]
    costs: Money
    notes: list[str]


@dataclass(frozen=True)
class Providers:
    """Providers on offer. Time is counted in files."""

    source: str
    rows: Sequence[int]
    names: list[str]
    prices: Money
    max_leases: Integers
    required_starts: Integers
    required_ends: Integers
    notes: list[str]


def valued_files(
    source: str,
    rows: Sequence[int],
    names: list[str],
    sizes: ArrayLike,
    times: ArrayLike | None,
    notes: list[str],
    reading: FileOptions,
) -> Files:
    """Gives profits to files that have none."""
    units, scale, more = worth.profits(
        names, sizes, times, reading.value, worth.parse_weights(reading.weights)
    )
    profits = Money(units, scale, "", source, "profit", rows)
    return Files(source, rows, names, np.asarray(sizes, np.int64), profits, notes + more)


@collector_paused()
def read_files(
    source: Source, options: ReadOptions | None = None, reading: FileOptions | None = None
) -> Files:
    """Reads a listing, or a table of `name,size` and perhaps `profit`."""
    options, reading = options or ReadOptions(), reading or FileOptions()
    label, data = read_bytes(source)
    listed = read_listing(label, data, options.encoding, _size_unit(reading.size_unit))
    if listed is not None:
        times = listed.times if len(listed.times) == len(listed.names) else None
        return valued_files(
            label, listed.rows, listed.names, listed.sizes, times, listed.notes, reading
        )
    if reading.size_unit is not None:
        raise InputError(label, "--size-unit is for listings; a table has it in the header")
    by_age = reading.value in worth.BY_AGE
    table = TypedTable(source, [*_FILE_COLUMNS, *[_TIME_COLUMN] * by_age], options, data=data)
    return _files_in_table(table, reading)


def _size_unit(unit: str | None) -> int | None:
    try:
        return None if unit is None else parse_size(unit if unit[:1].isdigit() else f"1{unit}")
    except ValueError as error:
        raise ValueError(f"--size-unit: {error}") from None


def _files_in_table(table: TypedTable, reading: FileOptions) -> Files:
    _drop_folders(table)
    column = _name_column(table)
    table.require(column, "size")
    names, sizes = table.normalize(column), np.array(table.amounts("size"), np.int64)
    if "profit" in table.cells and reading.value is None:
        given = table.money("profit", reading.places)
        weights = worth.parse_weights(reading.weights)
        units, scale, notes = worth.weighed(names, given.units, given.scale, weights)
        profits = replace(given, units=units, scale=scale)
        return Files(table.source, table.rows, names, sizes, profits, table.notes + notes)
    if "profit" in table.cells:
        table.note("--value takes the place of the column profit")
    elif reading.value is None:
        table.note("it has no column profit, so each file is worth its size (--value)")
    times = None
    if "modified" in table.cells:
        table.require("modified")
        times = [moment.timestamp() for moment in table.times("modified") if moment]
    return valued_files(table.source, table.rows, names, sizes, times, table.notes, reading)


def _drop_folders(table: TypedTable) -> None:
    kept = [not folder for folder in table.booleans("is_dir")]
    if folders := kept.count(False):
        table.rows = list(compress(table.rows, kept))
        table.cells = {name: list(compress(cells, kept)) for name, cells in table.cells.items()}
        table.note(f"skipped {counted(folders, 'folder')}, and planned what is listed inside")


def _name_column(table: TypedTable) -> str:
    """A path that ends in the name, as in rclone lsjson, is the fuller name. Others are ignored."""
    names, paths = table.cells.get("name"), table.cells.get("path")
    if paths is None:
        return "name"
    if names is None or all(map(str.endswith, paths, names)):
        return "path"
    table.note(f"ignored the column {quoted(table.headings['path'].text)}")
    return "name"


@collector_paused()
def read_capacities(source: Source, options: ReadOptions | None = None) -> Capacities:
    """Reads `name,capacity`, where a capacity is a size."""
    table = TypedTable(source, _CAPACITY_COLUMNS, options)
    table.require("name", "capacity")
    capacities = np.array(table.amounts("capacity"), np.int64)
    return Capacities(table.source, table.rows, table.normalize("name"), capacities, table.notes)


@collector_paused()
def read_link_costs(
    source: Source, options: ReadOptions | None = None, places: int | None = None
) -> LinkCosts:
    """Reads the column `cost`, or a bare list of numbers."""
    table = TypedTable(source, [Column("cost", Kind.MONEY, ("costs", "link_cost"))], options)
    table.check_gaps()
    return LinkCosts(table.source, table.rows, table.money("cost", places), table.notes)


@collector_paused()
def read_providers(
    source: Source, options: ReadOptions | None = None, places: int | None = None
) -> Providers:
    """Reads `name,price,max_lease,required_start,required_end`."""
    table = TypedTable(source, _PROVIDER_COLUMNS, options)
    table.require(*table.columns)
    counts = {
        name: table.integers(name) for name in ("max_lease", "required_start", "required_end")
    }
    for name, values in counts.items():
        table.refuse(values < 0, name, "is negative")
    leases, starts, ends = counts.values()
    table.refuse(ends < starts, "required_end", "is before required_start")
    table.refuse(ends - starts > leases, "max_lease", "is shorter than the required window")
    names, prices = table.normalize("name"), table.money("price", places)
    return Providers(table.source, table.rows, names, prices, leases, starts, ends, table.notes)

"""The input files of profit and cost plans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lanebook._files.headers import Column, Kind
from lanebook._files.money import Integers, Money
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused
from lanebook._files.values import TypedTable

_FILE_COLUMNS = (
    Column("name", Kind.TEXT, ("file", "file_name")),
    Column("size", Kind.SIZE, ("file_size",)),
    Column("profit", Kind.MONEY),
)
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


@collector_paused()
def read_files(source: Source, options: ReadOptions | None = None) -> Files:
    """Reads `name,size,profit`."""
    table = TypedTable(source, _FILE_COLUMNS, options)
    table.require("name", "size")
    sizes = np.array(table.amounts("size"), np.int64)
    names = table.normalize("name")
    return Files(table.source, table.rows, names, sizes, table.money("profit"), table.notes)


@collector_paused()
def read_capacities(source: Source, options: ReadOptions | None = None) -> Capacities:
    """Reads `name,capacity`, where a capacity is a size."""
    table = TypedTable(source, _CAPACITY_COLUMNS, options)
    table.require("name", "capacity")
    capacities = np.array(table.amounts("capacity"), np.int64)
    return Capacities(table.source, table.rows, table.normalize("name"), capacities, table.notes)


@collector_paused()
def read_link_costs(source: Source, options: ReadOptions | None = None) -> LinkCosts:
    """Reads the column `cost`, or a bare list of numbers."""
    table = TypedTable(source, [Column("cost", Kind.MONEY, ("costs", "link_cost"))], options)
    table.check_gaps()
    return LinkCosts(table.source, table.rows, table.money("cost"), table.notes)


@collector_paused()
def read_providers(source: Source, options: ReadOptions | None = None) -> Providers:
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
    names, prices = table.normalize("name"), table.money("price")
    return Providers(table.source, table.rows, names, prices, leases, starts, ends, table.notes)

"""Files of paths to create: a table of links, or a graph."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from lanebook._files.bookings import Rows, checked, path_id, positive
from lanebook._files.errors import InputError
from lanebook._files.graphs import read_graph
from lanebook._files.headers import Column, Kind
from lanebook._files.options import ReadOptions
from lanebook._files.table import Source, collector_paused, read_bytes
from lanebook._files.values import TypedTable
from lanebook._units import quoted

END_COLUMNS = (
    Column("from", Kind.TEXT, ("from_node", "source", "src"), required=False),
    Column("to", Kind.TEXT, ("to_node", "target", "destination", "dst"), required=False),
)


class PathRow(NamedTuple):
    """A path to create. The capacity is in bit/s."""

    row: int
    name: str
    capacity: int
    slot: timedelta | None = None
    horizon: timedelta | None = None
    from_node: str | None = None
    to_node: str | None = None
    metric: int | None = None

    def back(self) -> "PathRow":
        """The same link in the other direction."""
        return self._replace(
            name=f"{self.name}-back", from_node=self.to_node, to_node=self.from_node
        )


def _columns(*, needs_capacity: bool) -> tuple[Column, ...]:
    return (
        Column("name", Kind.TEXT, ("path", "path_id", "path_name"), instead=("from", "to")),
        Column("capacity", Kind.RATE, ("bandwidth",), required=needs_capacity),
        Column("slot", Kind.DURATION, ("slot_duration",), required=False),
        Column("horizon", Kind.DURATION, required=False),
        *END_COLUMNS,
        Column("metric", Kind.NUMBER, required=False),
    )


@collector_paused()
def read_paths(
    source: Source,
    options: ReadOptions | None = None,
    *,
    capacity: int | None = None,
    both_ways: bool = False,
) -> Rows[PathRow]:
    """Reads `name,capacity` with optional `slot`, `horizon`, `from`, `to` and `metric`, or a graph.

    `capacity` is for the links that have none. An undirected graph is always read both ways.
    """
    label, data = read_bytes(source)
    graph = read_graph(label, data, options.encoding if options else None)
    if graph is None:
        table = TypedTable(source, _columns(needs_capacity=capacity is None), options, data)
        return Rows(label, _paths(table, capacity, both_ways), table.notes)
    try:
        links = json.dumps(graph.links, default=str).encode()
        table = TypedTable(source, _columns(needs_capacity=False), options, links)
        paths = _paths(table, capacity, both_ways or not graph.directed)
    except InputError as error:
        if not error.row:
            raise
        # A graph's links are not read in the file's order, so their numbers would mislead.
        link = graph.links[error.row - 1]
        place = f"{label}, link from {quoted(link['from'])} to {quoted(link['to'])}"
        raise InputError(place, f"{error.column}: {error.problem}") from None
    if not (graph.directed or both_ways):
        graph.notes.append("the graph is undirected, so each link also gets a path NAME-back")
    return Rows(label, paths, [*graph.notes, *table.notes])


def _paths(table: TypedTable, capacity: int | None, both_ways: bool) -> list[PathRow]:
    sources, targets = read_ends(table)
    spellings: dict[str, str] = {}
    for node in filter(None, dict.fromkeys([*sources, *targets])):
        if (other := spellings.setdefault(node.casefold(), node)) != node:
            table.note(f"{quoted(other)} and {quoted(node)} are two nodes, since case counts")
    capacities = [capacity if rate is None else rate for rate in table.amounts("capacity")]
    if None in capacities:
        problem = "it is blank; --capacity gives one to each path that has none"
        raise table.error(capacities.index(None), "capacity", problem)
    metrics = [metric and max(metric, 0) for metric in table.optional_integers("metric")]
    columns = (
        list(_names(table, sources, targets)),
        capacities,
        positive(table, "slot", table.durations),
        positive(table, "horizon", table.durations),
        sources,
        targets,
        positive(table, "metric", lambda _: metrics),
    )
    paths: dict[str, PathRow] = {}
    for index, link in enumerate(map(PathRow._make, zip(table.rows, *columns, strict=True))):
        if link.slot and link.slot.microseconds:
            raise table.error(index, "slot", "a slot is a whole number of seconds")
        if both_ways and not link.from_node:
            raise table.error(index, "from", "--both-ways needs the ends of every path")
        for path in (link, link.back()) if both_ways else (link,):
            if (first := paths.setdefault(path.name, path)) is not path:
                raise table.error(index, "name", f"{quoted(path.name)} is also in row {first.row}")
    return list(paths.values())


def read_ends(table: TypedTable) -> tuple[list[str | None], list[str | None]]:
    """The columns `from` and `to`, of which each row has both or neither."""
    for name in ("from", "to"):
        table.normalize(name)
    sources, targets = table.parsed("from", checked), table.parsed("to", checked)
    for index, (source, target) in enumerate(zip(sources, targets, strict=True)):
        if bool(source) != bool(target):
            raise table.error(index, "to" if source else "from", "give both ends, or neither")
        if source and source == target:
            raise table.error(index, "to", f"{quoted(source)} is also the other end")
    return sources, targets


def _names(
    table: TypedTable, sources: Sequence[str | None], targets: Sequence[str | None]
) -> Iterator[str]:
    """A link with no name is called after its ends, with a number if it is a parallel one."""
    uses: Counter[str] = Counter()
    rows = zip(table.normalize("name"), sources, targets, strict=True)
    for index, (name, source, target) in enumerate(rows):
        if not name and not source:
            raise table.error(index, "name", "it is blank")
        if not name:
            name = f"{source}-to-{target}".replace("/", "-")
            uses[name] += 1
            name += f"-{uses[name]}" * (uses[name] > 1)
        try:
            yield path_id(name)
        except ValueError as error:
            raise table.error(index, "name", str(error)) from None

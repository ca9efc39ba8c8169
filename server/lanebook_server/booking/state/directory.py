"""Finds this server's copies of the paths and tables, and the network that the paths form."""

from functools import partial
from typing import TypeVar, cast

from lanebook_server.booking.model.path import path_id
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.booking.state.tables import Table, TableKind
from lanebook_server.calls.errors import NotFound
from lanebook_server.journal import Journal
from lanebook_server.topology.graph import Graph

T = TypeVar("T")


def no_such_path(name: str, field: str) -> NotFound:
    return NotFound(field, f"there is no path {path_id(name)!r}")


def no_such_reservation(reservation_id: str, field: str) -> NotFound:
    return NotFound(field, f"there is no reservation {reservation_id!r}")


class Directory:
    """Outside a round, only the committed parts of what it returns may be read."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        # The home of each reservation, by id.
        self.homes = journal.homes
        # Empty, or the graph as it stands. The shards empty it, and need no reference to this.
        self._graph: list[Graph] = []
        empty_path = partial(
            PathShard, homes=self.homes, shards=journal.shards, link_changed=self._graph.clear
        )
        journal.register("paths", empty_path)
        journal.register("tables", Table)

    def shards(self) -> list[PathShard]:
        return [shard for shard in self.journal.shards.values() if isinstance(shard, PathShard)]

    def find(self, name: str) -> PathShard | None:
        shard = self.journal.shards.get(name)
        return shard if isinstance(shard, PathShard) and shard.committed_path else None

    def get(self, name: str, field: str) -> PathShard:
        if shard := self.find(name):
            return shard
        raise no_such_path(name, field)

    def table(self, kind: TableKind[T]) -> Table[T]:
        return cast(Table[T], self.journal.shards.get(kind.name) or Table(kind.name))

    def graph(self) -> Graph:
        if not self._graph:
            paths = (shard.committed_path for shard in self.shards())
            self._graph.append(Graph(link for path in paths if path and (link := path.link)))
        return self._graph[0]

"""Shards that each hold a table of plain values: the quotas, the outages and the recurrences."""

from collections.abc import Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from lanebook_server.booking.model.path import Outage
from lanebook_server.booking.state.codec import decoded, encoded
from lanebook_server.journal import Change, Shard
from lanebook_server.journal.receipts import Receipts
from lanebook_server.journal.records_pb2 import TableEntry
from lanebook_server.journal.shard import FORMAT, parse
from lanebook_server.policy.quotas import Quota
from lanebook_server.policy.recurrence import Recurrence

T = TypeVar("T")


class TableKind(NamedTuple, Generic[T]):
    name: str
    item_type: type[T]
    # The field of a stored item that holds its value.
    field: str
    items_per_entry: int

    def items_in(self, entry: TableEntry) -> Iterator[tuple[str, T | None]]:
        """Yields each key that an entry changes, and its value or None."""
        for item in entry.items:
            stored = getattr(item, self.field) if item.HasField("value") else None
            yield item.key, None if stored is None else decoded(self.item_type, stored)


# Creating or deleting a path changes this table too, so its receipts outlive the path.
QUOTAS = TableKind("tables/quotas", Quota, "quota", 1000)
OUTAGES = TableKind("tables/outages", Outage, "outage", 1000)
RECURRENCES = TableKind("tables/recurrences", Recurrence, "recurrence", 1)
_KINDS: tuple[TableKind[Any], ...] = QUOTAS, OUTAGES, RECURRENCES


class _Staged(NamedTuple, Generic[T]):
    key: str
    value: T | None
    published: bool


class Table(Shard, Generic[T]):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.kind: TableKind[T] = next(kind for kind in _KINDS if kind.name == name)
        # These two are committed, and may be read at any time.
        self.items: dict[str, T] = {}
        self.changes = 0
        self.receipts = Receipts()
        self._staged: list[_Staged[T]] = []

    def put(self, key: str, value: T | None, published: bool = False) -> None:
        """Stages a value, or None to delete it. `items` shows neither until they are committed."""
        self._staged.append(_Staged(key, value, published))

    def savepoint(self) -> tuple[int, int]:
        return len(self._staged), len(self.receipts.staged)

    def rollback(self, savepoint: tuple[int, int]) -> None:
        del self._staged[savepoint[0] :], self.receipts.staged[savepoint[1] :]

    def stage_deletion(self) -> None:
        raise NotImplementedError("a table is never deleted")

    def staged(self) -> Change | None:
        if not (self._staged or self.receipts.staged):
            return None
        items = [(key, value) for key, value, _ in self._staged]
        entry = self._entry(self.changes + bool(items), items)
        entry.receipts.extend(receipt.record() for receipt in self.receipts.staged)
        published = any(staged.published for staged in self._staged)
        return Change(entry.SerializeToString(), published=published)

    def confirm(self) -> None:
        self.changes += bool(self._staged)
        for key, value, _ in self._staged:
            self._keep(key, value)
        self._staged.clear()
        self.receipts.confirm()

    async def replay(self, entries: Sequence[bytes]) -> None:
        for data in entries:
            entry = parse(TableEntry, data)
            self.changes = entry.changes
            for key, value in self.kind.items_in(entry):
                self._keep(key, value)
            self.receipts.replay(entry.receipts)

    def snapshot(self) -> Iterator[bytes]:
        changes, items, receipts = self.changes, list(self.items.items()), self.receipts.snapshot()
        size = self.kind.items_per_entry

        def entries() -> Iterator[TableEntry]:
            for first in range(0, len(items) or 1, size):
                yield self._entry(changes, items[first : first + size])
            for kept in receipts:
                yield TableEntry(format=FORMAT, changes=changes, receipts=kept)

        return (entry.SerializeToString() for entry in entries())

    def _entry(self, changes: int, items: Sequence[tuple[str, T | None]]) -> TableEntry:
        stored = [{"key": key, self.kind.field: encoded(value)} for key, value in items]
        return TableEntry(format=FORMAT, changes=changes, items=stored)

    def _keep(self, key: str, value: T | None) -> None:
        if value is None:
            self.items.pop(key, None)
        else:
            self.items[key] = value

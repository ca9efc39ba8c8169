"""What the journal needs from a piece of state that it keeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

from lanebook_server.calls.errors import Unavailable
from lanebook_server.journal.records_pb2 import PathEntry, SeriesEntry, TableEntry

FORMAT = 2

_Entry = TypeVar("_Entry", PathEntry, SeriesEntry, TableEntry)


def parse(kind: type[_Entry], data: bytes) -> _Entry:
    entry = kind.FromString(data)
    if entry.format > FORMAT:
        raise Unavailable(
            f"the store holds data of format {entry.format}, and this release reads up to "
            f"format {FORMAT}: upgrade Lanebook"
        )
    return entry


class Change(NamedTuple):
    """What a shard wants committed."""

    entry: bytes
    # Delete the shard's journal in place of appending to it.
    deletes: bool = False
    # Also append the entry to the feed that watchers read.
    published: bool = False
    # Ids that are unique across all shards, which this one now takes or gives up.
    claims: Sequence[str] = ()
    releases: Sequence[str] = ()
    # Whether it replaces nothing, so that a snapshot would hold as much as the entry does.
    only_adds: bool = False
    # In place of a first entry that is too large for one command: gives the parts of a snapshot.
    snapshot: Callable[[], Iterable[bytes]] | None = None


class Shard(ABC):
    """State with its own journal and version, named by its resource name.

    Changes are staged in memory, and then either confirmed or rolled back. Only the round that
    holds the shard may stage, or look at what is staged.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        # The revision of its last entry; 0 if it does not exist.
        self.version = 0
        # The work of loading it, in bytes: what a snapshot would keep, and what it might save.
        self.snapshot_weight = 0
        self.tail_weight = 0

    @abstractmethod
    async def replay(self, entries: Sequence[bytes]) -> None:
        """Applies committed entries. Nothing is staged."""

    @abstractmethod
    def savepoint(self) -> Any:
        """Marks what is staged so far. Every call pays for this, so it must be cheap."""

    @abstractmethod
    def rollback(self, savepoint: Any) -> None:
        """Takes back what was staged since the savepoint."""

    @abstractmethod
    def stage_deletion(self) -> None: ...

    @property
    def has_much_staged(self) -> bool:
        """Whether `staged` is slow. It is then called in a thread."""
        return False

    @abstractmethod
    def staged(self) -> Change | None: ...

    @abstractmethod
    def confirm(self) -> None:
        """Notes that what was staged has been committed."""

    @abstractmethod
    def snapshot(self) -> Iterable[bytes]:
        """Captures the state at once, as entries that may be encoded after it has moved on."""

    def retire(self, successor: Self | None) -> None:  # noqa: B027
        """Notes that this copy is being discarded, or replaced by one loaded afresh."""

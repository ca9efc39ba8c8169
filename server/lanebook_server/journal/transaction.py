"""One call's view of the shards while it decides."""

from collections.abc import Callable
from typing import Any

from lanebook_server.journal.shard import Shard

# The savepoint of each shard that a transaction had read by some moment.
Mark = dict[Shard, Any]


class ShardBusy(Exception):
    """A decision turned out to need a shard that another round holds, or has just changed."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Transaction:
    def __init__(self, hold: Callable[[str], Shard], unclaimed: set[str]) -> None:
        self._hold = hold
        self._savepoints: Mark = {}
        # Ids that the decision took to be unused, which the commit confirms.
        self.unclaimed = unclaimed

    def shard(self, name: str) -> Shard:
        """Returns a shard to read or change. The decision stands only if it was up to date."""
        shard = self._hold(name)
        if shard not in self._savepoints:
            self._savepoints[shard] = shard.savepoint()
        return shard

    def has_read(self, name: str) -> bool:
        return any(shard.name == name for shard in self._savepoints)

    def mark(self) -> Mark:
        return {shard: shard.savepoint() for shard in self._savepoints}

    def undo(self, since: Mark | None = None) -> None:
        """Takes back everything that this transaction has staged, or what followed a mark."""
        for shard, savepoint in self._savepoints.items():
            shard.rollback(since.get(shard, savepoint) if since else savepoint)

    def nested(self) -> "Transaction":
        """Returns a transaction inside this one, which can be undone by itself."""
        return Transaction(self.shard, self.unclaimed)

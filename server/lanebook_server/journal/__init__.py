"""Keeps shards of state in memory, and the truth about them in Redis."""

from lanebook_server.journal.journal import Journal
from lanebook_server.journal.scripts import Commit
from lanebook_server.journal.shard import Change, Shard
from lanebook_server.journal.transaction import Transaction

__all__ = ["Change", "Commit", "Journal", "Shard", "Transaction"]

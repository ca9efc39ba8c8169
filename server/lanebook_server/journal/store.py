"""The former name of `scripts`."""

from lanebook_server.journal.scripts import Commit, JournalScripts

Store = JournalScripts

__all__ = ["Commit", "Store"]

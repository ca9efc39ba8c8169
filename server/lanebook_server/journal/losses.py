"""Notices when a store has come back empty, or older than this server knew it."""

import logging

from lanebook_server.journal.stats import Stats

_log = logging.getLogger(__name__)


class LossDetector:
    """Revisions only rise, so a journal must span every revision that has been seen of it."""

    def __init__(self, namespace: str, stats: Stats) -> None:
        # The least and the greatest revision seen, or 0.
        self._earliest = self.latest = 0
        self._created: bytes | None = None
        self._namespace = namespace
        self._stats = stats

    def note(self, revision: int) -> None:
        """Takes a revision that the store must keep."""
        self._earliest = self._earliest or revision
        self.latest = max(self.latest, revision)

    def check(self, expected: int, origin: int, latest: int, created: bytes | None) -> None:
        """Takes the journal's first and last revisions, and when its namespace was created.

        `expected` is what `self.latest` was when the store was asked.
        """
        if created != self._created:  # It was deleted and created again.
            self._earliest = self.latest = 0
            self._created = created
        elif expected and self.latest and (latest < expected or origin > self._earliest):
            self._report(was_emptied=not latest or origin > self._earliest)

    def note_empty(self) -> None:
        if self._created or self.latest:
            self._report(was_emptied=True)
            self._created = None

    def _report(self, was_emptied: bool) -> None:
        _log.error(
            f"the store has come back {'empty' if was_emptied else 'with older data'}, and "
            "acknowledged changes are lost: stop the servers and restore a backup, or book again",
            extra={"namespace": self._namespace, "last_known_revision": self.latest},
        )
        self._stats.data_losses += 1
        self._earliest = self.latest = 0

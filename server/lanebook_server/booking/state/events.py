"""Reads the journal's feed as the changes that a watcher is told of."""

from collections.abc import Iterator
from typing import NamedTuple

from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.state import records
from lanebook_server.booking.state.shard import EventType
from lanebook_server.calls.caller import Caller
from lanebook_server.journal.records_pb2 import PathEntry
from lanebook_server.journal.scripts import Commit
from lanebook_server.journal.shard import parse


class Event(NamedTuple):
    type: EventType
    resource: Reservation | Path


def events(commit: Commit, only_path: str, caller: Caller) -> Iterator[Event]:
    """Yields a commit's changes on one path, or on all if `only_path` is empty."""
    entries = [
        (name, parse(PathEntry, data))
        for name, data in commit.entries
        if name == only_path or not only_path
    ]

    def path_events(*types: EventType) -> Iterator[Event]:
        for name, entry in entries:
            if entry.path_event in types:
                yield Event(EventType(entry.path_event), records.read_path(name, entry.path))

    yield from path_events(EventType.CREATED, EventType.UPDATED)
    for name, entry in entries:
        changed = [
            Event(EventType.CREATED if record.generation == 1 else EventType.UPDATED, record)
            for record in records.read_reservations(entry.changed)
        ]
        dropped = [Event(EventType.DELETED, r) for r in records.read_reservations(entry.dropped)]
        for event in changed + dropped:
            assert isinstance(event.resource, Reservation)
            # A route is in the entry of each of its paths, and its home speaks for them all.
            if (only_path or event.resource.paths[0] == name) and caller.sees(event.resource.owner):
                yield event
    yield from path_events(EventType.DELETED)

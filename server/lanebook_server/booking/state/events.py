"""Reads the journal's feed as the changes that a watcher is told of."""

from collections.abc import Iterator
from typing import NamedTuple

from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.state import records
from lanebook_server.booking.state.shard import EventType
from lanebook_server.booking.state.tables import RECURRENCES
from lanebook_server.journal.records_pb2 import PathEntry, TableEntry
from lanebook_server.journal.scripts import Commit
from lanebook_server.journal.shard import parse
from lanebook_server.policy.recurrence import Occurrence, Recurrence

# What a watch of every path is said to watch.
ALL_PATHS = ""


class RefusedOccurrence(NamedTuple):
    recurrence: Recurrence
    occurrence: Occurrence


class Event(NamedTuple):
    type: EventType
    resource: Reservation | Path | RefusedOccurrence
    # The watches of these paths are told, if their callers may see the owner's things.
    watched_paths: tuple[str, ...]
    owner: str | None = None


def events(commit: Commit) -> Iterator[Event]:
    """Yields a commit's changes. A route comes once for each of its paths."""
    entries = [
        (name, parse(PathEntry, data)) for name, data in commit.entries if name != RECURRENCES.name
    ]

    def path_events(*types: EventType) -> Iterator[Event]:
        for name, entry in entries:
            if entry.path_event in types:
                path = records.read_path(name, entry.path)
                yield Event(EventType(entry.path_event), path, (name, ALL_PATHS))

    yield from path_events(EventType.CREATED, EventType.UPDATED)
    for name, entry in entries:
        for record in records.read_reservations(entry.changed):
            kind = EventType.CREATED if record.generation == 1 else EventType.UPDATED
            yield _reservation_event(kind, record, name)
        for record in records.read_reservations(entry.dropped):
            yield _reservation_event(EventType.DELETED, record, name)
    yield from path_events(EventType.DELETED)
    for name, data in commit.entries:
        if name == RECURRENCES.name:
            yield from _refusals(parse(TableEntry, data))


def _refusals(entry: TableEntry) -> Iterator[Event]:
    for _, recurrence in RECURRENCES.items_in(entry):
        for occurrence in recurrence.recent_refusals() if recurrence else ():
            assert recurrence is not None
            refused, watched = (
                RefusedOccurrence(recurrence, occurrence),
                (*recurrence.paths, ALL_PATHS),
            )
            yield Event(EventType.CREATED, refused, watched, recurrence.owner)


def _reservation_event(kind: EventType, reservation: Reservation, path: str) -> Event:
    # A watch of all paths hears of a route only from its home.
    watched = (path, ALL_PATHS) if reservation.paths[0] == path else (path,)
    return Event(kind, reservation, watched, reservation.owner)

"""A repeating booking, and how far it has been booked."""

from enum import IntEnum
from typing import NamedTuple

from lanebook_server.policy.local_time import as_datetime, to_local


class RecurrenceState(IntEnum):
    """The numbers are those of the API and the journal."""

    ACTIVE = 1
    EXHAUSTED = 2
    CANCELLED = 3


class Occurrence(NamedTuple):
    # Its window.
    start: int
    end: int
    # Why it was not booked; empty if it was.
    refusal: str = ""
    # A lanebook.v1.RefusalReason; 0 if it was booked, or failed with an error.
    reason: int = 0


class Recurrence(NamedTuple):
    id: str
    rule: str
    zone: str
    # The request that repeats, as a serialized lanebook.v1.ReserveRequest, and its price series.
    request: bytes
    series: str
    owner: str
    privileged: bool
    fingerprint: int
    # Those that it names, or its shortest route. Their horizon says when an occurrence is booked.
    paths: tuple[str, ...] = ()
    # In microseconds.
    created: int = 0
    # Local times: the rule's DTSTART, and the first occurrence that is not decided yet.
    origin: int = 0
    following: int = 0
    # The end of that occurrence's window, as an instant.
    following_end: int = 0
    state: RecurrenceState = RecurrenceState.ACTIVE
    # How many of the rule's times come before `following`.
    done: int = 0
    booked_count: int = 0
    refused_count: int = 0
    # Those decided, in order, until they are past retention.
    occurrences: tuple[Occurrence, ...] = ()
    # How many of the last of them were decided by the latest change. Watchers hear of these.
    recent: int = 0
    # Once it is not active: when its last occurrence ends, or when it was cancelled.
    finished: int = 0

    def reservation_id(self, start: int) -> str:
        local = as_datetime(to_local(start, self.zone))
        return f"{self.id}-{local:%Y%m%dT%H%M}" + (f"{local:%S}" if local.second else "")

    def recent_refusals(self) -> list[Occurrence]:
        recent = self.occurrences[len(self.occurrences) - self.recent :]
        return [occurrence for occurrence in recent if occurrence.refusal]

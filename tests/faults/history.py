"""What clients asked and were told, and what a server holds: the plain data that is checked.

Times on a path are Unix seconds. `sent` and `heard` are this process's monotonic clock.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

SLOT = 60
FIRST_CAPACITY = 1000
BRIEF_HOLD, LONG_HOLD = 0.2, 86_400
LIVE = {"HELD", "CONFIRMED"}
# The statuses that leave a call's outcome open.
OPEN = {"UNAVAILABLE", "DEADLINE_EXCEEDED"}


class Step(NamedTuple):
    start: int
    end: int
    rate: int

    @property
    def slots(self):
        return range(self.start, self.end, SLOT)


class Booking(NamedTuple):
    state: str
    paths: tuple[str, ...]
    steps: tuple[Step, ...]
    # The request id of the last modify, which sets it as a label.
    mark: str = ""


class Book(NamedTuple):
    """A `flexible` demand wants one slot of the step, and a `volume` what one slot carries."""

    key: str
    paths: tuple[str, ...]
    step: Step
    demand: str = "fixed"
    hold: float = 0


class Edit(NamedTuple):
    key: str
    verb: str
    mark: str = ""
    step: Step | None = None


class Resize(NamedTuple):
    key: str
    path: str
    step: Step
    force: bool


class Add(NamedTuple):
    """Adds 1 to a cell of the series."""

    key: str
    cell: int


class Submit(NamedTuple):
    key: str
    # Its right total; None if it would never finish.
    total: int | None


class Stop(NamedTuple):
    """Cancels the job with a request id, or with `crash` kills each process that runs it."""

    key: str
    crash: bool = False


class Reply(NamedTuple):
    """`code` is OK, REFUSED or a gRPC status."""

    code: str
    value: Any = None
    replayed: bool = False
    sent: float = 0


@dataclass
class Record:
    """One thing asked, and the reply to each time that it was sent."""

    ask: Any
    replies: list[Reply] = field(default_factory=list)

    @property
    def grants(self):
        return [reply for reply in self.replies if reply.code == "OK"]

    @property
    def in_doubt(self):
        """Whether a try may still have been on its way when a later one was answered."""
        return any(reply.code in OPEN for reply in self.replies)


class Try(NamedTuple):
    kind: str
    server: int
    code: str
    sent: float


class Event(NamedTuple):
    """`value` is a Booking, or a path's capacity as (time, rate) pairs."""

    type: str
    name: str
    value: Any


class Commit(NamedTuple):
    revision: int
    events: list[Event]
    heard: float


@dataclass
class History:
    paths: list[str]
    origin: int
    # One client sends all the edits of a booking, and one all the resizes, so those are in order.
    records: list[Record] = field(default_factory=list)
    # The keys of each all-or-nothing batch.
    wholes: list[list[str]] = field(default_factory=list)
    tries: list[Try] = field(default_factory=list)
    watched: list[Commit] = field(default_factory=list)
    watch_errors: list[str] = field(default_factory=list)

    def of(self, kind):
        return [record for record in self.records if isinstance(record.ask, kind)]


class Job(NamedTuple):
    state: str
    attempts: int
    total: int | None


@dataclass
class Stored:
    """One server's answers once all is quiet."""

    # By path: its bookings by key, and the capacity and free rate of each slot.
    bookings: dict[str, dict[str, Booking]]
    capacity: dict[str, dict[int, int]]
    free: dict[str, dict[int, int]]
    cells: list[int]
    jobs: dict[str, Job]

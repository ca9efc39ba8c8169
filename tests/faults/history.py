"""What clients asked and were told, and what a server holds: the plain data that is checked.

Times on a path are Unix seconds. `sent` and `heard` are this process's monotonic clock.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

SLOT, DAY = 60, 86_400
FIRST_CAPACITY = 1000
BRIEF_HOLD, LONG_HOLD = 0.2, 86_400
# The nodes at which each of a round's four paths starts and ends, and its metric.
LINKS = [(0, 1, 1), (1, 2, 1), (0, 2, 3), (0, 1, 2)]
# One client is a user with a quota on every path. The others are the admin.
ADMIN, USER = "operator", "user"
QUOTA_RATE, QUOTA_SLOTS, QUOTA_PRIORITY = 300, 5, 1
LIVE = {"HELD", "CONFIRMED"}
# The statuses that leave a call's outcome open. The last stands for any answer that comes of a
# clock that is wrong just then, such as that a start has passed.
OPEN = {"UNAVAILABLE", "DEADLINE_EXCEEDED", "WRONG_TIME"}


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
    dips: tuple[Step, ...] = ()
    short_bytes: int = 0


class Book(NamedTuple):
    """A `flexible` demand wants `length` slots of the step, and a `volume` what so many carry.

    A `stepped` one has half the rate after its first slot. With `ends`, it has no paths.
    """

    key: str
    paths: tuple[str, ...]
    step: Step
    demand: str = "fixed"
    hold: float = 0
    length: int = 1
    # A movable volume has the step's rate as its cap.
    movable: bool = False
    ends: tuple[int, int] | None = None
    priority: int = 0
    preempt: bool = False
    owner: str = ADMIN


class Edit(NamedTuple):
    key: str
    verb: str
    mark: str = ""
    step: Step | None = None


class Timetable(NamedTuple):
    """The step comes again each day."""

    step: Step
    otherwise: int

    def rate_at(self, slot):
        start, end, rate = self.step
        return rate if (slot - start) % DAY < end - start else self.otherwise


class Resize(NamedTuple):
    key: str
    path: str
    step: Step
    force: bool


class Schedule(NamedTuple):
    key: str
    path: str
    timetable: Timetable
    force: bool


class Outage(NamedTuple):
    key: str
    paths: tuple[str, ...]
    step: Step


class EndOutage(NamedTuple):
    key: str


class Advance(NamedTuple):
    key: str
    path: str


class Roll(NamedTuple):
    """A recurrence whose last occurrence lies just beyond the horizon."""

    key: str
    # The start of each occurrence, by its id.
    starts: dict[str, int]


class Twin(NamedTuple):
    """Books an id that is in use here in another namespace, on a path of the same name."""

    key: str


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
    heard: float = 0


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
    """`value` is a Booking, or a path's capacity as pairs of a time and a rate or Timetable."""

    type: str
    name: str
    value: Any


class Commit(NamedTuple):
    revision: int
    events: list[Event]
    heard: float


@dataclass
class History:
    # Each path, node and id of the round starts with this.
    name: str
    origin: int
    # Clocks may jump, so a hold may lapse early or late.
    has_jumps: bool = False
    # One client sends all the edits of a booking, and one all changes of capacity, each in order.
    records: list[Record] = field(default_factory=list)
    # The keys of each all-or-nothing batch.
    wholes: list[list[str]] = field(default_factory=list)
    tries: list[Try] = field(default_factory=list)
    watched: list[Commit] = field(default_factory=list)
    watch_errors: list[str] = field(default_factory=list)

    @property
    def paths(self):
        return [self.name + letter for letter in "abcd"]

    @property
    def rolling_path(self):
        """It has slots of a second, so that its horizon rolls during a round."""
        return f"{self.name}z"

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
    outages: set[Outage] = field(default_factory=set)
    # The bookings on the rolling path, and the ids in the other namespace.
    rolled: dict[str, Booking] = field(default_factory=dict)
    twins: set[str] = field(default_factory=set)

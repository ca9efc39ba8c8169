"""Reservations, refusals and events, as the SDK returns them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from typing import Any, Literal, TypeAlias

from lanebook._sdk.arguments import Code, bare_id, optional_time, to_time
from lanebook._sdk.errors import FailedPrecondition, LanebookError
from lanebook._sdk.impacts import Impact, to_impact_list
from lanebook._sdk.paths import Path, to_path
from lanebook.v1 import reservations_pb2 as pb

__all__ = [
    "BadRequest",
    "Decision",
    "Ends",
    "Event",
    "EventType",
    "Occurrence",
    "QuotaExcess",
    "RateStep",
    "Refusal",
    "RefusalReason",
    "Refused",
    "Reservation",
    "ReservationState",
    "Shortfall",
]


class ReservationState(Code):
    """Where a reservation is in its life. Only the first two take capacity."""

    HELD = pb.RESERVATION_STATE_HELD
    CONFIRMED = pb.RESERVATION_STATE_CONFIRMED
    COMPLETED = pb.RESERVATION_STATE_COMPLETED
    CANCELLED = pb.RESERVATION_STATE_CANCELLED
    ABORTED = pb.RESERVATION_STATE_ABORTED
    EXPIRED = pb.RESERVATION_STATE_EXPIRED
    DISPLACED = pb.RESERVATION_STATE_DISPLACED


class RefusalReason(Code):
    """Why a request was refused."""

    NO_CAPACITY = pb.REFUSAL_REASON_NO_CAPACITY
    BEYOND_HORIZON = pb.REFUSAL_REASON_BEYOND_HORIZON
    WINDOW_TOO_SHORT = pb.REFUSAL_REASON_WINDOW_TOO_SHORT
    BATCH_REFUSED = pb.REFUSAL_REASON_BATCH_REFUSED
    OVER_QUOTA = pb.REFUSAL_REASON_OVER_QUOTA
    NOT_CONNECTED = pb.REFUSAL_REASON_NOT_CONNECTED


class EventType(Code):
    """What happened to a resource. Expiry and completion are updates."""

    CREATED = pb.EVENT_TYPE_CREATED
    UPDATED = pb.EVENT_TYPE_UPDATED
    DELETED = pb.EVENT_TYPE_DELETED


@dataclass(frozen=True, slots=True)
class RateStep:
    """A stretch of time at one rate."""

    start: datetime
    end: datetime
    rate_bps: int


@dataclass(frozen=True)
class Ends:
    """Two nodes, between which the broker finds a route.

    The route passes the nodes `via` in order, and uses no node or path in `avoid`. `protect` books
    two routes that share no link, or neither.
    """

    from_node: str
    to_node: str
    _: KW_ONLY
    via: Sequence[str] = ()
    avoid: Sequence[str] = ()
    max_hops: int | None = None
    protect: bool = False


@dataclass(frozen=True)
class Reservation:
    """Bandwidth booked on one path, or on every path of a route.

    `steps` is empty if the rate is constant. `replayed` says that the request had been granted
    before: the reservation is then as it stands now, and may no longer be `live`.

    `dips` is the rate that outages have taken, and `short_bytes` what they cost a volume. `reason`
    says why it was last moved, rerouted, reduced or displaced. `protection_paths` are also the
    last of `paths`. The fields from `impacts` on describe the call that made or changed it: the
    others that had to make room, and remarks for people.
    """

    id: str
    state: ReservationState
    paths: tuple[str, ...]
    rate_bps: int
    start: datetime
    end: datetime
    steps: tuple[RateStep, ...]
    size_bytes: int
    expires: datetime | None
    labels: Mapping[str, str] = field(hash=False)
    owner: str
    etag: str
    created: datetime
    updated: datetime
    replayed: bool = field(default=False, compare=False)
    movable: bool = False
    deadline: datetime | None = None
    dips: tuple[RateStep, ...] = ()
    short_bytes: int = 0
    reason: str = ""
    priority: int = 0
    ends: Ends | None = None
    protection_paths: tuple[str, ...] = ()
    recurrence: str | None = None
    cost: float | None = None
    earliest_cost: float | None = None
    impacts: tuple[Impact, ...] = field(default=(), compare=False)
    preempted_count: int = field(default=0, compare=False)
    preempted_bytes: int = field(default=0, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        return f"reservations/{self.id}"

    @property
    def live(self) -> bool:
        return self.state in (ReservationState.HELD, ReservationState.CONFIRMED)

    def __bool__(self) -> Literal[True]:
        return True


@dataclass(frozen=True, slots=True)
class Shortfall:
    """The tightest slot that a refused request met on one path."""

    path: str
    start: datetime
    end: datetime
    free_bps: int
    shortfall_bps: int


@dataclass(frozen=True, slots=True)
class QuotaExcess:
    """The limit of a quota that a request would pass: `max_rate`, `max_duration` or `max_priority`.

    `allowed` and `left` are in bit/s, in seconds, or priorities. `time` is a rate's tightest slot.
    """

    owner: str
    path: str
    limit: str
    allowed: int
    left: int
    time: datetime | None


@dataclass(frozen=True, slots=True)
class Refusal:
    """A request did not fit. It is false, so `if answer:` tells it from a Reservation.

    The earliest times are where it would fit with no deadline; None if nowhere in the horizon.
    """

    reason: RefusalReason
    message: str
    shortfalls: tuple[Shortfall, ...]
    shortfall_bytes: int
    earliest_start: datetime | None
    earliest_end: datetime | None
    quota: QuotaExcess | None = None
    notes: tuple[str, ...] = ()

    def __bool__(self) -> Literal[False]:
        return False


class Refused(FailedPrecondition):
    """There is no room, and the call has no way to return the refusal."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.message)
        self.refusal = refusal

    def __reduce__(self) -> tuple[type["Refused"], tuple[Refusal]]:
        return type(self), (self.refusal,)


@dataclass(frozen=True, slots=True)
class BadRequest:
    """A stream's answer to a request for which `reserve` would have raised `error`. It is false."""

    error: LanebookError

    def __bool__(self) -> Literal[False]:
        return False


@dataclass(frozen=True, slots=True)
class Occurrence:
    """One occurrence of a recurrence, with its window and its reservation's `id`.

    `refusal` says why it was not booked, and is None if it was. `reason` is set too, unless the
    cause was an error.
    """

    id: str
    recurrence: str
    start: datetime
    end: datetime | None
    refusal: str | None
    reason: RefusalReason | None = None

    @property
    def name(self) -> str:
        return f"reservations/{self.id}"


@dataclass(frozen=True, slots=True)
class Event:
    """One change. A watch that starts after `revision` misses nothing that follows this event.

    Its resource is an Occurrence only when that has been refused.
    """

    type: EventType
    resource: Reservation | Path | Occurrence
    revision: int


Decision: TypeAlias = Reservation | Refusal


def to_steps(steps: Sequence[pb.RateStep]) -> tuple[RateStep, ...]:
    return tuple([RateStep(to_time(s.start_time), to_time(s.end_time), s.rate_bps) for s in steps])


def to_ends(ends: pb.Ends) -> Ends:
    return Ends(
        ends.from_node,
        ends.to_node,
        via=tuple(ends.via),
        avoid=tuple(ends.avoid),
        max_hops=ends.max_hops or None,
        protect=ends.protect,
    )


def to_reservation(message: pb.Reservation, replayed: bool = False, **of_call: Any) -> Reservation:
    return Reservation(
        id=bare_id(message.name),
        state=ReservationState(message.state),
        paths=tuple(map(bare_id, message.paths)),
        rate_bps=message.rate_bps,
        start=to_time(message.start_time),
        end=to_time(message.end_time),
        steps=to_steps(message.steps),
        size_bytes=message.size_bytes,
        expires=optional_time(message, "expire_time"),
        labels=dict(sorted(message.labels.items())) if message.labels else {},
        owner=message.owner,
        etag=message.etag,
        created=to_time(message.create_time),
        updated=to_time(message.update_time),
        replayed=replayed,
        movable=message.movable,
        deadline=optional_time(message, "deadline_time"),
        dips=to_steps(message.dips),
        short_bytes=message.short_bytes,
        reason=message.reason,
        priority=message.priority,
        ends=to_ends(message.ends) if message.HasField("ends") else None,
        protection_paths=tuple(map(bare_id, message.protection_paths)),
        recurrence=bare_id(message.recurrence) or None,
        cost=message.cost if message.HasField("cost") else None,
        earliest_cost=message.earliest_cost if message.HasField("earliest_cost") else None,
        **of_call,
    )


def to_refusal(message: pb.Refusal, notes: Sequence[str] = ()) -> Refusal:
    return Refusal(
        RefusalReason(message.reason),
        message.message,
        tuple(map(_to_shortfall, message.shortfalls)),
        message.shortfall_bytes,
        optional_time(message, "earliest_start_time"),
        optional_time(message, "earliest_end_time"),
        _to_excess(message.quota) if message.HasField("quota") else None,
        tuple(notes),
    )


def _to_excess(quota: pb.QuotaExcess) -> QuotaExcess:
    time = optional_time(quota, "time")
    return QuotaExcess(
        quota.owner, bare_id(quota.path), quota.limit, quota.allowed, quota.left, time
    )


def _to_shortfall(short: pb.Shortfall) -> Shortfall:
    start, end = to_time(short.start_time), to_time(short.end_time)
    return Shortfall(bare_id(short.path), start, end, short.free_bps, short.shortfall_bps)


def to_decision(response: pb.ReserveResponse) -> Decision:
    if response.HasField("refusal"):
        return to_refusal(response.refusal, response.notes)
    return to_reservation(
        response.reservation,
        response.replayed,
        impacts=to_impact_list(response.impacts),
        preempted_count=response.preempted_count,
        preempted_bytes=response.preempted_bytes,
        notes=tuple(response.notes),
    )


def to_occurrence(message: pb.Occurrence) -> Occurrence:
    return Occurrence(
        message.reservation_id,
        bare_id(message.recurrence),
        to_time(message.start_time),
        optional_time(message, "end_time"),
        message.refusal or None,
        RefusalReason(message.refusal_reason) if message.refusal_reason else None,
    )


def to_event(event: pb.Event | pb.Occurrence, revision: int) -> Event:
    if isinstance(event, pb.Occurrence):
        return Event(EventType.CREATED, to_occurrence(event), revision)
    kind = EventType(event.type)
    if event.HasField("path"):
        return Event(kind, to_path(event.path), revision)
    return Event(kind, to_reservation(event.reservation), revision)

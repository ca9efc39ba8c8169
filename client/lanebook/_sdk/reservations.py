"""Reservations, refusals and events, as the SDK returns them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias, overload

from lanebook._sdk.arguments import Code, bare_id, optional_time, to_time
from lanebook._sdk.errors import FailedPrecondition, LanebookError
from lanebook._sdk.paths import Path, to_path
from lanebook.v1 import reservations_pb2 as pb

__all__ = [
    "BadRequest",
    "Decision",
    "Event",
    "EventType",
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


@dataclass(frozen=True, slots=True)
class Reservation:
    """Bandwidth booked on one path, or on every path of a route.

    `steps` is empty if the rate is constant. `replayed` says that the request had been granted
    before: the reservation is then as it stands now, and may no longer be `live`.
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
class Event:
    """One change. A watch that starts after `revision` misses nothing that follows this event."""

    type: EventType
    resource: Reservation | Path
    revision: int


Decision: TypeAlias = Reservation | Refusal


class Decisions(Sequence[Decision]):
    """The answers to a batch, in order. Each is built when it is read."""

    def __init__(self, responses: Sequence[pb.ReserveResponse]) -> None:
        self._responses = responses

    def __len__(self) -> int:
        return len(self._responses)

    @overload
    def __getitem__(self, row: int) -> Decision: ...

    @overload
    def __getitem__(self, row: slice) -> Sequence[Decision]: ...

    def __getitem__(self, row: int | slice) -> Decision | Sequence[Decision]:
        if isinstance(row, slice):
            return Decisions(self._responses[row])
        return to_decision(self._responses[row])

    def __repr__(self) -> str:
        return repr(list(self))


def to_reservation(message: pb.Reservation, replayed: bool = False) -> Reservation:
    steps = (
        RateStep(to_time(s.start_time), to_time(s.end_time), s.rate_bps) for s in message.steps
    )
    return Reservation(
        id=bare_id(message.name),
        state=ReservationState(message.state),
        paths=tuple(map(bare_id, message.paths)),
        rate_bps=message.rate_bps,
        start=to_time(message.start_time),
        end=to_time(message.end_time),
        steps=tuple(steps),
        size_bytes=message.size_bytes,
        expires=optional_time(message, "expire_time"),
        labels=dict(sorted(message.labels.items())) if message.labels else {},
        owner=message.owner,
        etag=message.etag,
        created=to_time(message.create_time),
        updated=to_time(message.update_time),
        replayed=replayed,
    )


def to_refusal(message: pb.Refusal) -> Refusal:
    return Refusal(
        RefusalReason(message.reason),
        message.message,
        tuple(map(_to_shortfall, message.shortfalls)),
        message.shortfall_bytes,
        optional_time(message, "earliest_start_time"),
        optional_time(message, "earliest_end_time"),
    )


def _to_shortfall(short: pb.Shortfall) -> Shortfall:
    start, end = to_time(short.start_time), to_time(short.end_time)
    return Shortfall(bare_id(short.path), start, end, short.free_bps, short.shortfall_bps)


def to_decision(response: pb.ReserveResponse) -> Decision:
    if response.HasField("refusal"):
        return to_refusal(response.refusal)
    return to_reservation(response.reservation, response.replayed)


def to_event(event: pb.Event, revision: int) -> Event:
    resource = to_path(event.path) if event.HasField("path") else to_reservation(event.reservation)
    return Event(EventType(event.type), resource, revision)

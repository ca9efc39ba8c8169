"""Many requests in one commit. Plain ones travel as columns, which cost far less than messages."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, overload

from lanebook._sdk import arguments
from lanebook._sdk.arguments import EPOCH, bare_id
from lanebook._sdk.errors import AlreadyExists, InvalidArgument, NotFound, OutOfRange
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook._sdk.requests import Fixed, Flexible, Request, write_row
from lanebook._sdk.reservations import (
    Decision,
    Refusal,
    RefusalReason,
    Reservation,
    ReservationState,
    Shortfall,
    to_decision,
)
from lanebook.v1 import reservations_pb2 as pb

_METHOD = "/lanebook.v1.ReservationService/BatchReserve"
# Each row would pay for looking these up.
_CONFIRMED, _NO_CAPACITY = ReservationState.CONFIRMED, RefusalReason.NO_CAPACITY
_MICROSECOND, _time = timedelta(microseconds=1), datetime.fromtimestamp


class _NotPlain(Exception):
    """A request says something that the columns cannot."""


class _Columns:
    """Fixed or earliest flexible windows, each on one path, in whole seconds, with no options."""

    def __init__(self, requests: Sequence[Request]) -> None:
        places: dict[str, int] = {}
        rows = []
        for request in requests:
            if not _is_plain(request):
                raise _NotPlain
            where: Any = request.path
            # Several paths, or two ends, have no name, which makes this raise InvalidArgument.
            path = where if type(where) is str else path_name(where)
            place = places.setdefault(path, len(places))
            rows.append((request.id or arguments.new_id(), place, *_window(request.demand)))
        self.paths = list(map(path_name, places))
        self.ids, self.places, self.rates, self._starts, self._ends, self._durations = zip(
            *rows, strict=True
        )

    def message(self) -> pb.BulkReserveRequest:
        return pb.BulkReserveRequest(
            reservation_ids=self.ids,
            paths=self.paths,
            path_indexes=self.places,
            rates_bps=self.rates,
            start_seconds=self._starts,
            end_seconds=self._ends,
            duration_seconds=self._durations if any(self._durations) else (),
        )


def _is_plain(request: Request) -> bool:
    return (
        type(request) is Request
        and (request.id is None or type(request.id) is str)
        and request.hold is None
        and request.cheapest is None
        and not (request.labels or request.movable or request.priority or request.preempt)
    )


def _window(demand: object) -> tuple[int, int, int, int]:
    """Returns the rate, start, end and duration of a row. A fixed one has a duration of 0."""
    if type(demand) is Fixed:
        return _rate(demand.rate), _seconds(demand.start), _seconds(demand.end), 0
    if type(demand) is not Flexible or demand.latest:
        raise _NotPlain
    duration = arguments.span(demand.duration, "duration")
    if duration.microseconds or duration <= timedelta(0):
        raise _NotPlain
    whole = int(duration.total_seconds())
    return _rate(demand.rate), _seconds(demand.earliest), _seconds(demand.deadline), whole


def _rate(rate: Any) -> int:
    return rate if type(rate) is int and 0 <= rate < 2**63 else arguments.rate(rate, "rate")


def _seconds(moment: Any) -> int:
    aware = type(moment) is datetime and moment.tzinfo is not None
    length = moment - EPOCH if aware else arguments.since_epoch(moment, "time")
    if length.microseconds:
        raise _NotPlain
    return length.days * 86_400 + length.seconds


class _Decisions(Sequence[Decision]):
    """The answers to a batch, in order. Each is built when it is read."""

    def __init__(self, reply: pb.BatchReserveResponse) -> None:
        self._reply = reply

    def __len__(self) -> int:
        return len(self._reply.responses)

    @overload
    def __getitem__(self, row: int) -> Decision: ...

    @overload
    def __getitem__(self, row: slice) -> Sequence[Decision]: ...

    def __getitem__(self, row: int | slice) -> Decision | Sequence[Decision]:
        rows = range(len(self))[row]
        return list(map(self._decision, rows)) if isinstance(rows, range) else self._decision(rows)

    def __iter__(self) -> Iterator[Decision]:
        return map(self._decision, range(len(self)))

    def __repr__(self) -> str:
        return repr(list(self))

    def _decision(self, row: int) -> Decision:
        return to_decision(self._reply.responses[row])


class _ColumnDecisions(_Decisions):
    """Plain bookings and refusals are built from columns. The others have a whole answer each."""

    def __init__(self, reply: pb.BatchReserveResponse, asked: _Columns) -> None:
        super().__init__(reply)
        self._asked, booked, refused = asked, reply.booked, reply.refused
        self._paths = [(bare_id(path),) for path in asked.paths]
        self._starts, self._ends = booked.start_seconds[:], booked.end_seconds[:]
        self._etags, self._micros = booked.etags[:], booked.create_micros[:]
        self._owner = booked.owner
        refusals = zip(
            refused.messages[:],
            refused.shortfall_start_seconds[:],
            refused.shortfall_end_seconds[:],
            refused.shortfall_bps[:],
            refused.earliest_start_seconds[:],
            refused.earliest_end_seconds[:],
            strict=True,
        )
        self._refusals = dict(zip(refused.rows[:], refusals, strict=True))

    def __len__(self) -> int:
        return len(self._etags)

    @cached_property
    def _response_of_row(self) -> dict[int, int]:
        others = (
            row for row, etag in enumerate(self._etags) if not (etag or row in self._refusals)
        )
        return {row: place for place, row in enumerate(others)}

    def _decision(self, row: int) -> Decision:
        if self._etags[row]:
            return self._reservation(row)
        if row in self._refusals:
            return self._refusal(row)
        return super()._decision(self._response_of_row[row])

    def _refusal(self, row: int) -> Refusal:
        message, start, end, missing, fit_start, fit_end = self._refusals[row]
        (path,), free = self._paths[self._asked.places[row]], self._asked.rates[row] - missing
        shortfall = Shortfall(path, _time(start, UTC), _time(end, UTC), free, missing)
        fit = (_time(fit_start, UTC), _time(fit_end, UTC)) if fit_start else (None, None)
        return Refusal(_NO_CAPACITY, message, (shortfall,), 0, *fit)

    def _reservation(self, row: int) -> Reservation:
        asked, created = self._asked, EPOCH + _MICROSECOND * self._micros[row]
        # A frozen dataclass's own constructor takes five times as long. The fields that are left
        # out here have their defaults on the class.
        fields = {
            "id": asked.ids[row],
            "state": _CONFIRMED,
            "paths": self._paths[asked.places[row]],
            "rate_bps": asked.rates[row],
            "start": _time(self._starts[row], UTC),
            "end": _time(self._ends[row], UTC),
            "steps": (),
            "size_bytes": 0,
            "expires": None,
            "labels": {},
            "owner": self._owner,
            "etag": self._etags[row],
            "created": created,
            "updated": created,
        }
        reservation = object.__new__(Reservation)
        object.__setattr__(reservation, "__dict__", fields)
        return reservation


class BatchCalls(Calls):
    async def reserve_batch(
        self, requests: Iterable[Request], *, all_or_nothing: bool = False, dry_run: bool = False
    ) -> Sequence[Decision]:
        """Decides requests in order. If one is malformed, none is booked: see `error.index`."""
        listed, columns = list(requests), None
        # A fault books nothing, and is reported again below in the terms of the caller's requests.
        with suppress(_NotPlain, InvalidArgument, NotFound, AlreadyExists, OutOfRange):
            if listed and not all_or_nothing:
                columns = _Columns(listed)
                batch = pb.BatchReserveRequest(rows=columns.message(), dry_run=dry_run)
                reply = await self._link.call(_METHOD, batch, pb.BatchReserveResponse)
                # A server of release 1.0 sees an empty batch.
                if reply.HasField("booked"):
                    return _ColumnDecisions(reply, columns)
        batch = pb.BatchReserveRequest(all_or_nothing=all_or_nothing, dry_run=dry_run)
        for row, request in enumerate(listed):
            message = batch.requests.add()
            write_row(message, request, row)
            if columns:
                message.reservation_id = columns.ids[row]
        return _Decisions(await self._link.call(_METHOD, batch, pb.BatchReserveResponse))

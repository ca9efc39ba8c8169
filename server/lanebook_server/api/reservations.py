"""ReservationService."""

from collections.abc import AsyncIterator, Iterable
from contextlib import aclosing
from functools import partial

import numpy as np

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1._columns import fill
from lanebook_server.api.bursts import bursts
from lanebook_server.api.status import to_status
from lanebook_server.api.watch import Watches
from lanebook_server.booking import Broker, Decision, Request, Reservation
from lanebook_server.booking.admission import batches, bulk, capacity, lifecycle, modification
from lanebook_server.booking.admission.admit import admit
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.lifecycle import Verb
from lanebook_server.booking.model.reservation import etag_of
from lanebook_server.booking.state import listing
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import CallError, FieldError, InvalidArgument, LimitExceeded
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.calls.pace import paced
from lanebook_server.journal import Journal
from lanebook_server.messages import fields
from lanebook_server.messages import requests as reading
from lanebook_server.messages.answers import (
    refusal_text,
    write_decision,
    write_impacts,
    write_reservation,
)

# A list looks at no more than this for one page, however few pass its filter.
_MOST_SCANNED = 20_000

_Transition = pb.CommitReservationRequest | pb.AbortReservationRequest | pb.CancelReservationRequest


class ReservationServicer:
    def __init__(self, broker: Broker, journal: Journal, limits: Limits) -> None:
        self._broker = broker
        self._journal = journal
        self._limits = limits
        self.Watch = Watches(broker, journal, limits).watch

    async def Reserve(self, request: pb.ReserveRequest, caller: Caller) -> pb.ReserveResponse:
        broker = self._broker
        # 1. Check the fields.
        asked = self._read(request, caller)
        # 2. Name the shards to hold: its paths, or its likely route.
        shards = await broker.shards_for([asked]) if asked.ends else asked.paths
        reply = pb.ReserveResponse()

        def write(decision: Decision) -> None:
            reply.Clear()
            write_decision(reply, decision, caller)

        # 3. Decide in memory, while they are held, and 4. commit to the store.
        dry_run = request.dry_run
        decision = await broker.decide(shards, partial(admit, request=asked), dry_run, write)
        # 5. Answer.
        broker.count(() if dry_run else [decision])
        return reply

    async def BatchReserve(
        self, request: pb.BatchReserveRequest, caller: Caller
    ) -> pb.BatchReserveResponse:
        if request.HasField("rows"):
            return await self._batch_of_rows(request, caller)
        self._limits.check("batch_requests", len(request.requests))
        requests = []
        async for row, item in paced(enumerate(request.requests)):
            try:
                if item.dry_run and not request.dry_run:
                    raise InvalidArgument("dry_run", "must be set on the batch, not on one request")
                requests.append(self._read(item, caller))
            except FieldError as error:
                raise error.within(f"requests[{row}]") from None
        render = partial(_batch_response, caller=caller)
        return await self._broker.reserve_batch(
            requests, render, request.all_or_nothing, request.dry_run
        )

    async def BulkReserve(
        self, request: pb.BulkReserveRequest, caller: Caller
    ) -> pb.BulkReserveResponse:
        rows = reading.read_rows(request, caller, self._limits)
        decide = partial(bulk.admit_rows, rows=rows)
        outcomes = await self._broker.decide_alone(rows.paths, decide, request.dry_run)
        self._broker.decisions.update({} if request.dry_run else outcomes.counts())
        response = pb.BulkReserveResponse(
            reservation_ids=() if request.reservation_ids else rows.ids
        )
        fill(
            response,
            states=outcomes.states,
            replayed=outcomes.replayed,
            start_seconds=outcomes.starts,
            end_seconds=outcomes.ends,
            refusal_reasons=outcomes.reasons,
            shortfall_seconds=outcomes.short_at,
            shortfall_bps=outcomes.missing,
        )
        return response

    async def StreamReserve(
        self, requests: AsyncIterator[pb.ReserveRequest], caller: Caller
    ) -> AsyncIterator[pb.StreamReserveResponse]:
        # Requests that arrive during one commit share the next.
        async with aclosing(bursts(requests)) as arrivals:
            async for burst in arrivals:
                read = [self._read_or_error(message, caller) async for message in paced(burst)]
                valid = [
                    (request, message.dry_run)
                    for request, message in zip(read, burst, strict=True)
                    if isinstance(request, Request)
                ]
                decisions = iter(await self._decide_each(valid))
                for request, message in zip(read, burst, strict=True):
                    answer = next(decisions) if isinstance(request, Request) else request
                    key = message.reservation_id[: 2 * fields.MAX_ID_LENGTH]
                    response = pb.StreamReserveResponse(reservation_id=key)
                    if isinstance(answer, CallError):
                        response.error.CopyFrom(to_status(answer))
                    else:
                        write_decision(response.response, answer, caller)
                    yield response

    async def GetReservation(
        self, request: pb.GetReservationRequest, caller: Caller
    ) -> pb.Reservation:
        key = _reservation_id(request.name, "name")
        return _reservation(await self._broker.reservation(key, caller, request.allow_stale))

    async def ListReservations(
        self, request: pb.ListReservationsRequest, caller: Caller
    ) -> pb.ListReservationsResponse:
        size = fields.page_size(request.page_size)
        position = fields.page_position(request.page_token, 0, "")
        wanted = reading.read_filter(request, caller)
        only = [fields.path_name(request.path, "path")] if request.path else []
        revision = self._journal.revision
        if not request.allow_stale:
            revision = await self._journal.refresh(*only)
        directory = self._broker.directory
        shards = [directory.get(name, "path") for name in only] or directory.shards()

        response, room = pb.ListReservationsResponse(revision=revision), REPLY_BYTES
        if wanted is None:
            return response
        found = listing.reservations_after(shards, position, self._broker.now())
        for scanned, reservation in enumerate(found):
            full = len(response.reservations) == size or scanned == _MOST_SCANNED
            if not full and wanted.passes(reservation):
                message = response.reservations.add()
                write_reservation(message, reservation)
                room -= message.ByteSize() + 4
                if full := room < 0 and len(response.reservations) > 1:
                    del response.reservations[-1]
            if full:
                response.next_page_token = fields.page_token(*position)
                break
            position = listing.position(reservation)
        return response

    async def AdvanceReservations(
        self, request: pb.AdvanceReservationsRequest, caller: Caller
    ) -> paths_pb2.Impacts:
        name, attempt = fields.path_name(request.path, "path"), fields.attempt(request, caller)
        decide = partial(capacity.advance, name=name, attempt=attempt)
        impacts = await self._broker.decide_alone([name], decide, request.dry_run, timed=False)
        response = paths_pb2.Impacts(impact_count=impacts.total)
        write_impacts(response.impacts, impacts.listed)
        return response

    async def CommitReservation(
        self, request: pb.CommitReservationRequest, caller: Caller
    ) -> pb.Reservation:
        return await self._transition(request, Verb.COMMIT, caller)

    async def AbortReservation(
        self, request: pb.AbortReservationRequest, caller: Caller
    ) -> pb.Reservation:
        return await self._transition(request, Verb.ABORT, caller)

    async def CancelReservation(
        self, request: pb.CancelReservationRequest, caller: Caller
    ) -> pb.Reservation:
        return await self._transition(request, Verb.CANCEL, caller)

    async def ModifyReservation(
        self, request: pb.ModifyReservationRequest, caller: Caller
    ) -> pb.ReserveResponse:
        key = _reservation_id(request.reservation.name, "reservation.name")
        asked, etag = reading.read_modification(request, self._limits), request.reservation.etag
        attempt = fields.attempt(request, caller)
        decision = await self._broker.decide(
            self._broker.home_of(key),
            lambda context: modification.modify(context, key, asked, etag, caller, attempt),
            request.dry_run,
        )
        write_decision(reply := pb.ReserveResponse(), decision, caller)
        return reply

    async def _transition(self, request: _Transition, verb: Verb, caller: Caller) -> pb.Reservation:
        key = _reservation_id(request.name, "name")
        reservation = await self._broker.decide(
            self._broker.home_of(key),
            lambda context: lifecycle.transition(context, key, verb, request.etag, caller),
        )
        return _reservation(reservation)

    async def _batch_of_rows(
        self, request: pb.BatchReserveRequest, caller: Caller
    ) -> pb.BatchReserveResponse:
        if request.requests or request.all_or_nothing or not request.rows.reservation_ids:
            raise InvalidArgument(
                "rows", "need their ids, and go with no other requests, nor all or nothing"
            )
        self._limits.check("batch_requests", len(request.rows.rates_bps))

        async def decide(context: Context) -> tuple[bulk.Outcomes, pb.BatchReserveResponse]:
            outcomes = await bulk.admit_rows(context, rows)
            others = (outcomes.decisions[row] for row in sorted(outcomes.decisions))
            response = await _batch_response(others, caller)
            await _write_refused_rows(response.refused, outcomes)
            is_booked = outcomes.created > 0
            fill(
                response.booked,
                start_seconds=outcomes.starts * is_booked,
                end_seconds=outcomes.ends * is_booked,
                create_micros=outcomes.created,
            )
            response.booked.etags.extend(
                [etag_of(t, 1) if t else "" for t in outcomes.created.tolist()]
            )
            response.booked.owner = caller.name
            if (size := response.ByteSize()) > REPLY_BYTES:
                raise LimitExceeded("reply_bytes", REPLY_BYTES, size)
            return outcomes, response

        try:
            rows = reading.read_rows(request.rows, caller, self._limits)
            outcomes, response = await self._broker.decide_alone(
                rows.paths, decide, request.dry_run
            )
        except FieldError as error:
            raise error.within("rows") from None
        self._broker.decisions.update({} if request.dry_run else outcomes.counts())
        return response

    async def _decide_each(
        self, requests: list[tuple[Request, bool]]
    ) -> list[Decision | CallError]:
        answers: list[Decision | CallError] = []
        while rest := requests[len(answers) :]:
            shards = await self._broker.shards_for(request for request, _ in rest)
            decided = await self._broker.decide_alone(
                shards, partial(batches.admit_some, requests=rest)
            )
            self._broker.count(
                a for a, (_, dry_run) in zip(decided, rest, strict=False) if not dry_run
            )
            answers += decided
        return answers

    def _read(self, message: pb.ReserveRequest, caller: Caller) -> Request:
        reading.check_size(message, self._limits)
        return reading.read_request(message, caller)

    def _read_or_error(self, message: pb.ReserveRequest, caller: Caller) -> Request | CallError:
        try:
            return self._read(message, caller)
        except CallError as error:
            return error


def _reservation_id(name: str, field: str) -> str:
    return fields.identifier(fields.resource_id(name, "reservations", field), field)


def _reservation(reservation: Reservation) -> pb.Reservation:
    message = pb.Reservation()
    write_reservation(message, reservation)
    return message


async def _write_refused_rows(message: pb.RefusedRows, outcomes: bulk.Outcomes) -> None:
    rows = np.flatnonzero(outcomes.short_until)
    message.messages.extend([refusal_text(each) async for each in paced(outcomes.refusals(rows))])
    fill(
        message,
        rows=rows,
        shortfall_start_seconds=outcomes.short_at[rows],
        shortfall_end_seconds=outcomes.short_until[rows],
        shortfall_bps=outcomes.missing[rows],
        earliest_start_seconds=outcomes.starts[rows],
        earliest_end_seconds=outcomes.ends[rows],
    )


async def _batch_response(decisions: Iterable[Decision], caller: Caller) -> pb.BatchReserveResponse:
    response, size = pb.BatchReserveResponse(), 0
    async for decision in paced(decisions):
        write_decision(message := response.responses.add(), decision, caller)
        if (size := size + message.ByteSize() + 3) > REPLY_BYTES:
            raise LimitExceeded("reply_bytes", REPLY_BYTES, size)
    return response

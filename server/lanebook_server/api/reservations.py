"""ReservationService."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1._columns import fill
from lanebook_server.api.bursts import bursts
from lanebook_server.api.status import to_status
from lanebook_server.api.watch import Watches
from lanebook_server.booking import Broker, Decision, Request, Reservation
from lanebook_server.booking.admission.lifecycle import Verb
from lanebook_server.booking.state import listing
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import CallError, FieldError, InvalidArgument, LimitExceeded
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.calls.pace import paced
from lanebook_server.journal import Journal
from lanebook_server.messages import fields
from lanebook_server.messages import requests as reading
from lanebook_server.messages.answers import write_decision, write_reservation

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
        asked = reading.read_request(request, caller, self._limits)
        return _decision(await self._broker.reserve_one(asked, request.dry_run))

    async def BatchReserve(
        self, request: pb.BatchReserveRequest, caller: Caller
    ) -> pb.BatchReserveResponse:
        self._limits.check("batch_requests", len(request.requests))
        requests = []
        async for row, item in paced(enumerate(request.requests)):
            try:
                if item.dry_run and not request.dry_run:
                    raise InvalidArgument("dry_run", "must be set on the batch, not on one request")
                requests.append(reading.read_request(item, caller, self._limits))
            except FieldError as error:
                raise error.within(f"requests[{row}]") from None
        return await self._broker.reserve(
            requests, _batch_response, request.all_or_nothing, request.dry_run
        )

    async def BulkReserve(
        self, request: pb.BulkReserveRequest, caller: Caller
    ) -> pb.BulkReserveResponse:
        windows = reading.read_windows(request, caller, self._limits)
        outcomes = await self._broker.reserve_windows(windows, request.dry_run)
        response = pb.BulkReserveResponse(
            reservation_ids=() if request.reservation_ids else windows.ids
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
                read = [self._read_or_error(message, caller) for message in burst]
                valid = [
                    (request, message.dry_run)
                    for request, message in zip(read, burst, strict=True)
                    if isinstance(request, Request)
                ]
                decisions = iter(await self._broker.reserve_each(valid))
                for request, message in zip(read, burst, strict=True):
                    answer = next(decisions) if isinstance(request, Request) else request
                    key = message.reservation_id[: 2 * fields.MAX_ID_LENGTH]
                    response = pb.StreamReserveResponse(reservation_id=key)
                    if isinstance(answer, CallError):
                        response.error.CopyFrom(to_status(answer))
                    else:
                        write_decision(response.response, answer)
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
        shards = [self._broker.committed(name, "path") for name in only] or self._broker.shards()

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

    async def AdvanceReservations(self, request: object, caller: Caller) -> None:
        raise InvalidArgument("request", "is not served yet")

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
        decision = await self._broker.modify(
            _reservation_id(request.reservation.name, "reservation.name"),
            reading.read_modification(request),
            request.reservation.etag,
            caller,
            fields.attempt(request, caller),
            request.dry_run,
        )
        return _decision(decision)

    async def _transition(self, request: _Transition, verb: Verb, caller: Caller) -> pb.Reservation:
        key = _reservation_id(request.name, "name")
        return _reservation(await self._broker.transition(key, verb, request.etag, caller))

    def _read_or_error(self, message: pb.ReserveRequest, caller: Caller) -> Request | CallError:
        try:
            return reading.read_request(message, caller, self._limits)
        except CallError as error:
            return error


def _reservation_id(name: str, field: str) -> str:
    return fields.identifier(fields.resource_id(name, "reservations", field), field)


def _reservation(reservation: Reservation) -> pb.Reservation:
    message = pb.Reservation()
    write_reservation(message, reservation)
    return message


def _decision(decision: Decision) -> pb.ReserveResponse:
    response = pb.ReserveResponse()
    write_decision(response, decision)
    return response


def _batch_response(decisions: list[Decision]) -> pb.BatchReserveResponse:
    response = pb.BatchReserveResponse()
    for decision in decisions:
        write_decision(response.responses.add(), decision)
    if (size := response.ByteSize()) > REPLY_BYTES:
        raise LimitExceeded("reply_bytes", REPLY_BYTES, size)
    return response

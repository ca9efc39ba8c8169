"""RecurrenceService."""

import secrets

from lanebook.v1 import recurrences_pb2 as pb
from lanebook_server.api.pages import fill_page
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import FieldError, InvalidArgument
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.calls.pace import paced
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_occurrence
from lanebook_server.messages.requests import check_size, read_request
from lanebook_server.policy.recurrence import Recurrence
from lanebook_server.policy.rules import Rule, RuleError
from lanebook_server.recurrences import RecurrenceCatalog

# Leaves room for the time in an occurrence's id.
_LONGEST_ID = 100
_MOST_SHOWN = 10_000


class RecurrenceServicer:
    def __init__(self, catalog: RecurrenceCatalog, limits: Limits) -> None:
        self._catalog = catalog
        self._limits = limits

    async def CreateRecurrence(
        self, request: pb.CreateRecurrenceRequest, caller: Caller
    ) -> pb.CreateRecurrenceResponse:
        asked = self._read(request, caller)
        recurrence, accepted, replayed = await self._catalog.create(
            asked, request.allow_partial, request.dry_run
        )
        message = await _with_occurrences(recurrence)
        return pb.CreateRecurrenceResponse(accepted=accepted, recurrence=message, replayed=replayed)

    async def GetRecurrence(
        self, request: pb.GetRecurrenceRequest, caller: Caller
    ) -> pb.Recurrence:
        key = fields.resource_id(request.name, "recurrences", "name")
        return await _with_occurrences(await self._catalog.get(key, caller))

    async def ListRecurrences(
        self, request: pb.ListRecurrencesRequest, caller: Caller
    ) -> pb.ListRecurrencesResponse:
        found = {(key,): each for key, each in (await self._catalog.visible(caller)).items()}
        response = pb.ListRecurrencesResponse()
        await fill_page(request, response, response.recurrences, found, ("",), _message)
        return response

    async def CancelRecurrence(
        self, request: pb.CancelRecurrenceRequest, caller: Caller
    ) -> pb.Recurrence:
        key = fields.resource_id(request.name, "recurrences", "name")
        return await _with_occurrences(await self._catalog.cancel(key, caller))

    def _read(self, request: pb.CreateRecurrenceRequest, caller: Caller) -> Recurrence:
        key = fields.segment(request.recurrence_id or secrets.token_hex(6), "recurrence_id")
        if len(key) > _LONGEST_ID:
            raise InvalidArgument("recurrence_id", f"must be at most {_LONGEST_ID} characters")
        try:
            rule = Rule.parse(request.rule)
        except RuleError as error:
            raise InvalidArgument("rule", str(error)) from None
        try:
            for field, _ in request.request.ListFields():
                if field.name in ("reservation_id", "hold_duration", "dry_run"):
                    raise InvalidArgument(field.name, "cannot be given for a request that repeats")
            check_size(request.request, self._limits)
            template = read_request(request.request, caller)
        except FieldError as error:
            raise error.within("request") from None
        zone = fields.zone(request.time_zone, "time_zone")
        same = pb.CreateRecurrenceRequest(rule=rule.text, time_zone=zone, request=request.request)
        return Recurrence(
            key,
            rule.text,
            zone,
            request.request.SerializeToString(),
            template.cheapest,
            caller.name,
            caller.role is Role.ADMIN,
            fields.fingerprint(same),
        )


def _message(recurrence: Recurrence) -> pb.Recurrence:
    message = pb.Recurrence(
        name=f"recurrences/{recurrence.id}",
        state=recurrence.state,  # type: ignore[arg-type]
        rule=recurrence.rule,
        time_zone=recurrence.zone,
        owner=recurrence.owner,
        booked_count=recurrence.booked_count,
        refused_count=recurrence.refused_count,
    )
    message.request.ParseFromString(recurrence.request)
    message.create_time.FromMicroseconds(recurrence.created)
    return message


async def _with_occurrences(recurrence: Recurrence) -> pb.Recurrence:
    message = _message(recurrence)
    room = REPLY_BYTES - message.ByteSize()
    async for occurrence in paced(recurrence.occurrences[-_MOST_SHOWN:]):
        write_occurrence(added := message.occurrences.add(), recurrence, occurrence)
        if (room := room - added.ByteSize() - 4) < 0:
            break
    return message

"""Repeating bookings."""

from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Code, Named, Zone, bare_id, to_time
from lanebook._sdk.link import Calls
from lanebook._sdk.requests import Demand, Request, Where, to_request, write_request
from lanebook._sdk.reservations import Occurrence, to_occurrence
from lanebook.v1 import recurrences_pb2 as pb

__all__ = ["Recurrence", "RecurrenceDecision", "RecurrenceState"]

_SERVICE = "/lanebook.v1.RecurrenceService/"


class RecurrenceState(Code):
    """Whether a recurrence will book more. Only an active one will."""

    ACTIVE = pb.RECURRENCE_STATE_ACTIVE
    EXHAUSTED = pb.RECURRENCE_STATE_EXHAUSTED
    CANCELLED = pb.RECURRENCE_STATE_CANCELLED


@dataclass(frozen=True)
class Recurrence:
    """A request that repeats by a rule. `occurrences` holds those decided and still on record."""

    id: str
    state: RecurrenceState
    rule: str
    timezone: str
    request: Request = field(hash=False)
    owner: str
    created: datetime
    booked_count: int
    refused_count: int
    occurrences: tuple[Occurrence, ...]

    @property
    def name(self) -> str:
        return f"recurrences/{self.id}"


@dataclass(frozen=True)
class RecurrenceDecision:
    """The answer to `create_recurrence`. If it is false, `recurrence` is what would have been."""

    accepted: bool
    recurrence: Recurrence
    replayed: bool

    def __bool__(self) -> bool:
        return self.accepted


def _name(recurrence: Named) -> str:
    return arguments.resource_name(recurrence, "recurrences")


def _to_recurrence(message: pb.Recurrence) -> Recurrence:
    return Recurrence(
        bare_id(message.name),
        RecurrenceState(message.state),
        message.rule,
        message.time_zone or "UTC",
        to_request(message.request),
        message.owner,
        to_time(message.create_time),
        message.booked_count,
        message.refused_count,
        tuple(map(to_occurrence, message.occurrences)),
    )


class RecurrenceCalls(Calls):
    async def create_recurrence(
        self,
        path: Where,
        demand: Demand,
        rule: str,
        *,
        timezone: Zone = "UTC",
        id: str | None = None,
        labels: Mapping[str, str] | None = None,
        movable: bool = False,
        cheapest: Named | None = None,
        priority: int = 0,
        preempt: bool = False,
        allow_partial: bool = False,
        dry_run: bool = False,
    ) -> RecurrenceDecision:
        """Repeats a demand by an RFC 5545 rule, or `daily`, `weekdays` or `weekly`, in local time.

        The demand's own start is the rule's. Unless `allow_partial`, nothing is created if any
        occurrence within the horizon does not fit. The other arguments are those of `reserve`.
        """
        request = pb.CreateRecurrenceRequest(
            recurrence_id=arguments.own_or_new_id(id, "id"),
            rule=arguments.text(rule, "rule"),
            time_zone=arguments.zone_name(timezone),
            allow_partial=allow_partial,
            dry_run=dry_run,
        )
        write_request(
            request.request,
            Request(
                path,
                demand,
                labels=labels,
                movable=movable,
                cheapest=cheapest,
                priority=priority,
                preempt=preempt,
            ),
        )
        request.request.ClearField("reservation_id")
        method = _SERVICE + "CreateRecurrence"
        reply = await self._link.call(method, request, pb.CreateRecurrenceResponse)
        return RecurrenceDecision(reply.accepted, _to_recurrence(reply.recurrence), reply.replayed)

    async def get_recurrence(self, recurrence: Named) -> Recurrence:
        """Returns one recurrence, with its occurrences."""
        request = pb.GetRecurrenceRequest(name=_name(recurrence))
        return _to_recurrence(
            await self._link.call(_SERVICE + "GetRecurrence", request, pb.Recurrence)
        )

    async def list_recurrences(self) -> AsyncGenerator[Recurrence, None]:
        """Yields the recurrences by name, without their occurrences."""
        method, request = _SERVICE + "ListRecurrences", pb.ListRecurrencesRequest()
        async for page in self._link.pages(method, request, pb.ListRecurrencesResponse):
            for recurrence in page.recurrences:
                yield _to_recurrence(recurrence)

    async def cancel_recurrence(self, recurrence: Named) -> Recurrence:
        """Stops a recurrence, and cancels its live occurrences."""
        request = pb.CancelRecurrenceRequest(name=_name(recurrence))
        return _to_recurrence(
            await self._link.call(_SERVICE + "CancelRecurrence", request, pb.Recurrence)
        )

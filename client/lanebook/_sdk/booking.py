"""Booking, and the life of a reservation."""

from collections.abc import AsyncGenerator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, Span
from lanebook._sdk.errors import FailedPrecondition, LanebookError, invalid
from lanebook._sdk.impacts import Impacts, to_impacts
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook._sdk.requests import (
    Demand,
    Request,
    Step,
    Where,
    checked_labels,
    write_request,
    write_steps,
)
from lanebook._sdk.reservations import (
    Decision,
    Refused,
    Reservation,
    ReservationState,
    to_decision,
    to_reservation,
)
from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb

_SERVICE = "/lanebook.v1.ReservationService/"


def _name(reservation: Named) -> str:
    return arguments.resource_name(reservation, "reservations")


class BookingCalls(Calls):
    async def reserve(
        self,
        path: Where,
        demand: Demand,
        *,
        id: str | None = None,
        hold: Span | None = None,
        labels: Mapping[str, str] | None = None,
        movable: bool = False,
        cheapest: Named | None = None,
        priority: int = 0,
        preempt: bool = False,
        dry_run: bool = False,
    ) -> Decision:
        """Returns a Reservation, or a Refusal, which is false.

        Repeating a request with its `id` books nothing twice. With `hold`, the reservation lapses
        after that long unless it is committed. `movable` lets the broker rearrange a volume or a
        flexible window, and `cheapest` places one by a series of prices. With `preempt`, a request
        that does not fit displaces reservations of lower `priority`.
        """
        request = pb.ReserveRequest(dry_run=dry_run)
        write_request(
            request,
            Request(
                path,
                demand,
                id=id,
                hold=hold,
                labels=labels,
                movable=movable,
                cheapest=cheapest,
                priority=priority,
                preempt=preempt,
            ),
        )
        return to_decision(await self._link.call(_SERVICE + "Reserve", request, pb.ReserveResponse))

    @asynccontextmanager
    async def hold(
        self,
        path: Where,
        demand: Demand,
        *,
        expires_in: Span = 300,
        id: str | None = None,
        labels: Mapping[str, str] | None = None,
        movable: bool = False,
        cheapest: Named | None = None,
        priority: int = 0,
        preempt: bool = False,
    ) -> AsyncGenerator[Reservation, None]:
        """Holds bandwidth for a `with` block: commits on a clean exit, and aborts on an exception.

        Raises Refused if there is no room, and FailedPrecondition if the hold has lapsed.
        """
        held = await self.reserve(
            path,
            demand,
            id=id,
            hold=expires_in,
            labels=labels,
            movable=movable,
            cheapest=cheapest,
            priority=priority,
            preempt=preempt,
        )
        if not held:
            raise Refused(held)
        if not held.live:
            raise FailedPrecondition(f"the reservation {held.id!r} is already {held.state}")
        try:
            yield held
        except BaseException:
            # The block's own exception matters more, and a hold that is not aborted lapses.
            with suppress(LanebookError):
                await self.abort_reservation(held)
            raise
        await self.commit_reservation(held)

    async def get_reservation(
        self, reservation: Named, *, allow_stale: bool = False
    ) -> Reservation:
        """Returns one reservation."""
        request = pb.GetReservationRequest(name=_name(reservation), allow_stale=allow_stale)
        return await self._reservation("GetReservation", request)

    async def list_reservations(
        self,
        path: Named | None = None,
        *,
        states: Iterable[ReservationState | str] = (),
        labels: Mapping[str, str] | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        owner: str = "",
        allow_stale: bool = False,
    ) -> AsyncGenerator[Reservation, None]:
        """Yields the reservations that pass every filter, oldest first.

        `start` and `end` keep those that overlap the range.
        """
        request = pb.ListReservationsRequest(
            path="" if path is None else path_name(path),
            labels=checked_labels(labels or {}),
            owner=owner,
            page_size=2000,
            allow_stale=allow_stale,
        )
        for state in arguments.several(states):
            code: Any = arguments.member(ReservationState, state, "states")
            request.states.append(code)
        arguments.set_range(request, start, end)
        method = _SERVICE + "ListReservations"
        async for page in self._link.pages(method, request, pb.ListReservationsResponse):
            for reservation in page.reservations:
                yield to_reservation(reservation)

    async def revision(self) -> int:
        """Returns the present revision. Take it, list, then `watch` after it to miss no change."""
        request = pb.ListReservationsRequest(page_size=1)
        method = _SERVICE + "ListReservations"
        return (await self._link.call(method, request, pb.ListReservationsResponse)).revision

    async def commit_reservation(self, reservation: Named, *, etag: str = "") -> Reservation:
        """Confirms a hold."""
        request = pb.CommitReservationRequest(name=_name(reservation), etag=etag)
        return await self._reservation("CommitReservation", request)

    async def abort_reservation(self, reservation: Named, *, etag: str = "") -> Reservation:
        """Gives up a hold."""
        request = pb.AbortReservationRequest(name=_name(reservation), etag=etag)
        return await self._reservation("AbortReservation", request)

    async def cancel_reservation(self, reservation: Named, *, etag: str = "") -> Reservation:
        """Ends a live reservation, freeing the slot under way and all later ones."""
        request = pb.CancelReservationRequest(name=_name(reservation), etag=etag)
        return await self._reservation("CancelReservation", request)

    async def modify_reservation(
        self,
        reservation: Named,
        *,
        rate: Quantity | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        extend: Span | None = None,
        steps: Iterable[Step] | None = None,
        labels: Mapping[str, str] | None = None,
        etag: str = "",
        dry_run: bool = False,
        request_id: str | None = None,
    ) -> Decision:
        """Changes whatever is given, in one step; `labels` replaces them all.

        `extend` moves the end later by that much. `steps` replace all that lies ahead, and go with
        no rate or time. After a Refusal the reservation is as it was. An old `etag` raises
        StaleEtag.
        """
        changes = {
            "rate_bps": rate,
            "start_time": start,
            "end_time": end,
            "steps": steps,
            "labels": labels,
        }
        request = pb.ModifyReservationRequest(
            reservation=pb.Reservation(
                name=_name(reservation),
                etag=etag,
                rate_bps=0 if rate is None else arguments.rate(rate, "rate"),
                labels=checked_labels(labels or {}),
            ),
            dry_run=dry_run,
            request_id=arguments.own_or_new_id(request_id),
        )
        arguments.set_range(request.reservation, start, end)
        request.update_mask.paths.extend(key for key, new in changes.items() if new is not None)
        if steps is not None:
            write_steps(request.reservation, steps)
        arguments.set_span(request.extend_duration, extend, "extend")
        if not request.update_mask.paths and extend is None:
            raise invalid(
                "reservation", "give a new rate, start, end, steps or labels, or extend it"
            )
        method = _SERVICE + "ModifyReservation"
        return to_decision(await self._link.call(method, request, pb.ReserveResponse))

    async def advance_reservations(
        self, path: Named, *, dry_run: bool = False, request_id: str | None = None
    ) -> Impacts:
        """Pulls a path's movable reservations as early as they now fit."""
        request = pb.AdvanceReservationsRequest(
            path=path_name(path), dry_run=dry_run, request_id=arguments.own_or_new_id(request_id)
        )
        method = _SERVICE + "AdvanceReservations"
        return to_impacts(await self._link.call(method, request, paths_pb2.Impacts))

    async def _reservation(self, method: str, request: Any) -> Reservation:
        return to_reservation(await self._link.call(_SERVICE + method, request, pb.Reservation))

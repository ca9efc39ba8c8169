"""Outages: reduced capacity, laid over a path's own."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, bare_id, to_time
from lanebook._sdk.errors import invalid
from lanebook._sdk.impacts import Impacts, to_impact_list, to_impacts
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook.v1 import outages_pb2 as pb
from lanebook.v1 import paths_pb2

__all__ = ["NewOutage", "Outage", "OutageNotice"]

_SERVICE = "/lanebook.v1.OutageService/"


@dataclass(frozen=True)
class NewOutage:
    """An outage to create. The fields are the arguments of `create_outage`."""

    path: Named | Sequence[Named]
    start: Moment | None
    end: Moment
    _: KW_ONLY
    capacity: Quantity = 0
    id: str | None = None
    reason: str = ""


@dataclass(frozen=True)
class Outage:
    """A time in which each of some paths carries at most `capacity_bps`."""

    id: str
    paths: tuple[str, ...]
    start: datetime
    end: datetime
    capacity_bps: int
    reason: str

    @property
    def name(self) -> str:
        return f"outages/{self.id}"


@dataclass(frozen=True)
class OutageNotice(Impacts):
    """New outages, and what they do to reservations."""

    outages: tuple[Outage, ...]


def _outage_name(outage: Named) -> str:
    return arguments.resource_name(outage, "outages")


def _to_message(new: NewOutage) -> pb.Outage:
    message = pb.Outage(
        name=_outage_name(arguments.text(new.id, "id")) if new.id else "",
        paths=map(path_name, arguments.several(new.path)),
        capacity_bps=arguments.rate(new.capacity, "capacity"),
        reason=arguments.text(new.reason, "reason"),
    )
    arguments.set_range(message, new.start, new.end)
    return message


def _to_outage(message: pb.Outage) -> Outage:
    return Outage(
        bare_id(message.name),
        tuple(map(bare_id, message.paths)),
        to_time(message.start_time),
        to_time(message.end_time),
        message.capacity_bps,
        message.reason,
    )


class OutageCalls(Calls):
    async def create_outage(
        self,
        path: Named | Sequence[Named],
        start: Moment | None,
        end: Moment,
        *,
        capacity: Quantity = 0,
        id: str | None = None,
        reason: str = "",
        dry_run: bool = False,
        request_id: str | None = None,
    ) -> OutageNotice:
        """Lowers the capacity of one or more paths for a while. A start of None is now.

        Reservations in the way are moved or rerouted if they may be, and else reduced.
        """
        new = NewOutage(path, start, end, capacity=capacity, id=id, reason=reason)
        return await self._create_outages([_to_message(new)], dry_run, request_id)

    async def create_outages(
        self, outages: Iterable[NewOutage], *, dry_run: bool = False, request_id: str | None = None
    ) -> OutageNotice:
        """Creates several outages, all or none. One that exists just so is left as it is."""
        messages = []
        for row, new in enumerate(outages):
            if not isinstance(new, NewOutage):
                raise invalid(f"outages[{row}]", f"must be a NewOutage, not {new!r}")
            with arguments.inside(f"outages[{row}]"):
                messages.append(_to_message(new))
        return await self._create_outages(messages, dry_run, request_id)

    async def list_outages(self, path: Named | None = None) -> AsyncGenerator[Outage, None]:
        """Yields the outages of one path or of all, by their start."""
        request = pb.ListOutagesRequest(path="" if path is None else path_name(path))
        method = _SERVICE + "ListOutages"
        async for page in self._link.pages(method, request, pb.ListOutagesResponse):
            for outage in page.outages:
                yield _to_outage(outage)

    async def delete_outage(
        self, outage: Named, *, dry_run: bool = False, request_id: str | None = None
    ) -> Impacts:
        """Deletes an outage, and gives reservations their dips back where the room is free."""
        request = pb.DeleteOutageRequest(
            name=_outage_name(outage),
            dry_run=dry_run,
            request_id=arguments.own_or_new_id(request_id),
        )
        reply = await self._link.call(_SERVICE + "DeleteOutage", request, paths_pb2.Impacts)
        return to_impacts(reply)

    async def _create_outages(
        self, outages: list[pb.Outage], dry_run: bool, request_id: str | None
    ) -> OutageNotice:
        request = pb.CreateOutagesRequest(
            outages=outages, dry_run=dry_run, request_id=arguments.own_or_new_id(request_id)
        )
        reply = await self._link.call(_SERVICE + "CreateOutages", request, pb.CreateOutagesResponse)
        created = tuple(map(_to_outage, reply.outages))
        return OutageNotice(to_impact_list(reply.impacts), reply.impact_count, created)

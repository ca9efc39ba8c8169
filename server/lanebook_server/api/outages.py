"""OutageService."""

import hashlib
from functools import partial

from lanebook.v1 import outages_pb2 as pb
from lanebook.v1 import paths_pb2
from lanebook_server.api.pages import fill_page
from lanebook_server.booking import Broker
from lanebook_server.booking.admission import outages
from lanebook_server.booking.model.path import Outage
from lanebook_server.booking.model.times import EPOCH, MICROS, Seconds, ceil_to
from lanebook_server.booking.state.tables import OUTAGES
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import FieldError, InvalidArgument
from lanebook_server.calls.pace import paced
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_impacts

_LONGEST_REASON = 255


class OutageServicer:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    async def CreateOutages(
        self, request: pb.CreateOutagesRequest, caller: Caller
    ) -> pb.CreateOutagesResponse:
        if not request.outages:
            raise InvalidArgument("outages", "must hold at least one outage")
        self._broker.limits.check("batch_requests", sum(len(o.paths) for o in request.outages))
        attempt, asked = fields.attempt(request, caller), dict[str, Outage]()
        async for row, message in paced(enumerate(request.outages)):
            # A repeat with the same request id gets the same names.
            digest = hashlib.sha256(repr((attempt, row)).encode()).hexdigest()[:12]
            try:
                outage = _read_outage(message, digest)
                if outage.id in asked:
                    raise InvalidArgument("name", f"{outage.id!r} is given twice")
            except FieldError as error:
                raise error.within(f"outages[{row}]") from None
            asked[outage.id] = outage
        # Rerouting searches the whole network.
        await self._broker.catch_up()
        held = {OUTAGES.name, *(name for outage in asked.values() for name in outage.paths)}
        decide = partial(outages.create_outages, outages=list(asked.values()), attempt=attempt)
        kept, impacts = await self._broker.decide_alone(held, decide, request.dry_run, timed=False)
        response = pb.CreateOutagesResponse(outages=map(_message, kept), impact_count=impacts.total)
        write_impacts(response.impacts, impacts.listed)
        return response

    async def ListOutages(
        self, request: pb.ListOutagesRequest, caller: Caller
    ) -> pb.ListOutagesResponse:
        if request.path:
            await self._broker.path(fields.path_name(request.path, "path"), "path")
        await self._broker.catch_up(OUTAGES.name)
        known = self._broker.directory.table(OUTAGES).items.values()
        found = {(o.start, o.id): o for o in known if not request.path or request.path in o.paths}
        response = pb.ListOutagesResponse()
        await fill_page(request, response, response.outages, found, (0, ""), _message)
        return response

    async def DeleteOutage(
        self, request: pb.DeleteOutageRequest, caller: Caller
    ) -> paths_pb2.Impacts:
        key, attempt = (
            fields.resource_id(request.name, "outages", "name"),
            fields.attempt(request, caller),
        )
        known = self._broker.directory.table(OUTAGES).items.get(key)
        held = [OUTAGES.name, *(known.paths if known else ())]
        decide = partial(outages.delete_outage, outage_id=key, attempt=attempt)
        impacts = await self._broker.decide_alone(held, decide, request.dry_run, timed=False)
        response = paths_pb2.Impacts(impact_count=impacts.total)
        write_impacts(response.impacts, impacts.listed)
        return response


def _read_outage(message: pb.Outage, default_id: str) -> Outage:
    key = default_id
    if message.name:
        key = fields.segment(fields.resource_id(message.name, "outages", "name"), "name")
    if not message.paths:
        raise InvalidArgument("paths", "must name at least one path")
    start, end = fields.time_range(message)
    if end is None:
        raise InvalidArgument("end_time", "is required")
    if len(message.reason) > _LONGEST_REASON or not message.reason.isprintable():
        raise InvalidArgument("reason", f"must be at most {_LONGEST_REASON} printable characters")
    return Outage(
        key,
        fields.path_names(message.paths, "paths"),
        start // MICROS if start else EPOCH,
        ceil_to(Seconds(1), end),
        fields.amount(message.capacity_bps, "capacity_bps", least=0),
        message.reason,
    )


def _message(outage: Outage) -> pb.Outage:
    return pb.Outage(
        name=f"outages/{outage.id}",
        paths=outage.paths,
        start_time={"seconds": outage.start},
        end_time={"seconds": outage.end},
        capacity_bps=outage.rate,
        reason=outage.reason,
    )

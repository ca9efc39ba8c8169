"""QuotaService."""

from typing import Literal

from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import quotas_pb2 as pb
from lanebook_server.api.pages import fill_page
from lanebook_server.booking import Broker
from lanebook_server.booking.admission import quotas
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.model.times import EPOCH, FOREVER, MICROS, Seconds, ceil_to
from lanebook_server.booking.reports.usage import Usage, UsageQuery
from lanebook_server.booking.state.tables import QUOTAS
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import InvalidArgument, LimitExceeded
from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.calls.pace import paced
from lanebook_server.journal.receipts import Attempt
from lanebook_server.messages import fields
from lanebook_server.policy.quotas import EVERYONE, Quota, quota_key

_USAGE_KEYS: dict[int, Literal["owner", "path", "label"]] = {
    pb.USAGE_KEY_UNSPECIFIED: "owner",
    pb.USAGE_KEY_OWNER: "owner",
    pb.USAGE_KEY_PATH: "path",
    pb.USAGE_KEY_LABEL: "label",
}


class QuotaServicer:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker

    async def SetQuota(self, request: pb.SetQuotaRequest, caller: Caller) -> pb.Quota:
        quota = _read_quota(request.quota)
        await self._change(quota.owner, quota.path, quota, fields.attempt(request, caller))
        return _message(quota)

    async def DeleteQuota(self, request: pb.DeleteQuotaRequest, caller: Caller) -> Empty:
        await self._change(*_read_key(request, ""), None, fields.attempt(request, caller))
        return Empty()

    async def ListQuotas(
        self, request: pb.ListQuotasRequest, caller: Caller
    ) -> pb.ListQuotasResponse:
        await self._broker.catch_up(QUOTAS.name)
        known = self._broker.directory.table(QUOTAS).items

        def is_seen(quota: Quota) -> bool:
            own = (quota_key(caller.name, path) in known for path in ("", quota.path))
            return caller.sees(quota.owner) or (quota.owner == EVERYONE and not any(own))

        found = {(quota.owner, quota.path): quota for quota in known.values() if is_seen(quota)}
        response = pb.ListQuotasResponse()
        await fill_page(request, response, response.quotas, found, ("", ""), _message)
        return response

    async def GetUsage(self, request: pb.GetUsageRequest, caller: Caller) -> pb.Usage:
        query = _read_query(request, caller)
        only = [fields.path_name(request.path, "path")] if request.path else []
        await self._broker.catch_up(*only)
        directory, usage = self._broker.directory, Usage(query)
        shards = [directory.get(name, "path") for name in only] or directory.shards()
        async for shard in paced(shards if not request.owner or caller.sees(request.owner) else ()):
            if path := shard.committed_path:
                await usage.add(shard, path, self._broker.now())
        response, size = pb.Usage(estimated=usage.is_estimated), 0
        rows = sorted((day, -bits, key) for (day, key), bits in usage.bits.items() if bits)
        async for day, negated_bits, key in paced(rows):
            row = response.rows.add(
                key=key, booked_bytes=str(-negated_bits // 8), peak_bps=usage.peaks[key]
            )
            if query.daily:
                row.day.seconds = day
            if (size := size + row.ByteSize() + 4) > REPLY_BYTES:
                raise LimitExceeded(
                    "reply_bytes", REPLY_BYTES, size * len(rows) // len(response.rows)
                )
        return response

    async def _change(self, owner: str, path: str, quota: Quota | None, attempt: Attempt) -> None:
        """Creating a path changes the table, so while that stands still, every path is known."""
        directory = self._broker.directory

        async def decide(context: Context) -> bool:
            if not path and context.table(QUOTAS).version != version:
                return False
            await quotas.set_quota(context, owner, path, quota, attempt)
            return True

        while True:
            version = directory.table(QUOTAS).version
            await self._broker.catch_up()
            held = [path] if path else [shard.name for shard in directory.shards()]
            if await self._broker.decide_alone([QUOTAS.name, *held], decide, timed=False):
                return


def _read_key(message: pb.Quota | pb.DeleteQuotaRequest, prefix: str) -> tuple[str, str]:
    if not fields.identifier(message.owner, prefix + "owner"):
        raise InvalidArgument(prefix + "owner", f"is required: a caller's name, or {EVERYONE}")
    return message.owner, message.path and fields.path_name(message.path, prefix + "path")


def _read_quota(message: pb.Quota) -> Quota:
    rate = longest = priority = None
    if message.HasField("max_rate_bps"):
        rate = fields.amount(message.max_rate_bps, "quota.max_rate_bps", least=0)
    if message.HasField("max_duration"):
        longest = fields.duration(message.max_duration, "quota.max_duration") // MICROS
        if message.max_duration.nanos:
            raise InvalidArgument("quota.max_duration", "must be whole seconds")
    if message.HasField("max_priority"):
        priority = fields.priority(message.max_priority, "quota.max_priority")
    if rate is longest is priority is None:
        raise InvalidArgument("quota", "must limit the rate, the duration or the priority")
    return Quota(*_read_key(message, "quota."), rate, longest, priority)


def _read_query(request: pb.GetUsageRequest, caller: Caller) -> UsageQuery:
    by = _USAGE_KEYS.get(request.key)
    if by is None:
        raise InvalidArgument("key", "must be owner, path or label")
    if (by == "label") != bool(request.label):
        raise InvalidArgument("label", "must be given when usage is by label, and only then")
    start, end = fields.time_range(request)
    return UsageQuery(
        by,
        request.label,
        start // MICROS if start else EPOCH,
        FOREVER if end is None else ceil_to(Seconds(1), end),
        caller.name if caller.role is Role.USER else request.owner or None,
        request.daily,
        per_link=by == "path" or bool(request.path),
    )


def _message(quota: Quota) -> pb.Quota:
    return pb.Quota(
        owner=quota.owner,
        path=quota.path,
        max_rate_bps=quota.max_rate,
        max_duration=None if quota.max_duration is None else {"seconds": quota.max_duration},
        max_priority=quota.max_priority,
    )

"""What each owner may book, and what they have booked."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass
from datetime import datetime, timedelta

from google.protobuf.empty_pb2 import Empty

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Moment, Named, Quantity, Span, bare_id, optional_time, to_span
from lanebook._sdk.errors import invalid
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook.v1 import quotas_pb2 as pb

__all__ = ["Quota", "Usage", "UsageRow"]

_SERVICE = "/lanebook.v1.QuotaService/"
_USAGE_KEYS = {"owner": pb.USAGE_KEY_OWNER, "path": pb.USAGE_KEY_PATH}


@dataclass(frozen=True)
class Quota:
    """Limits on one owner, on one path or, if `path` is None, on each. A limit of None is unset."""

    owner: str
    path: str | None
    max_rate_bps: int | None
    max_duration: timedelta | None
    max_priority: int | None


@dataclass(frozen=True)
class UsageRow:
    """The bytes booked under one key, over the whole range or on one `day`.

    For the whole range, `peak_bps` is the most that those reservations have together on one path.
    """

    key: str
    booked_bytes: int
    day: datetime | None
    peak_bps: int


@dataclass(frozen=True)
class Usage:
    """Rows by day, and then by falling bytes.

    `estimated` says that the range cuts a day of which only totals are kept.
    """

    rows: tuple[UsageRow, ...]
    estimated: bool


def _one_or_each(path: Named | None) -> str:
    return "" if path is None else path_name(path)


def _to_quota(message: pb.Quota) -> Quota:
    return Quota(
        message.owner,
        bare_id(message.path) or None,
        message.max_rate_bps if message.HasField("max_rate_bps") else None,
        to_span(message.max_duration) if message.HasField("max_duration") else None,
        message.max_priority if message.HasField("max_priority") else None,
    )


def _usage_request(by: str) -> pb.GetUsageRequest:
    if arguments.text(by, "by") in _USAGE_KEYS:
        return pb.GetUsageRequest(key=_USAGE_KEYS[by])
    kind, _, label = by.partition(":")
    if kind != "label" or not label:
        raise invalid("by", f"must be owner, path or label:KEY, not {by!r}")
    return pb.GetUsageRequest(key=pb.USAGE_KEY_LABEL, label=label)


class QuotaCalls(Calls):
    async def set_quota(
        self,
        owner: str,
        *,
        path: Named | None = None,
        max_rate: Quantity | None = None,
        max_duration: Span | None = None,
        max_priority: int | None = None,
        request_id: str | None = None,
    ) -> Quota:
        """Creates or replaces an owner's quota, for one path or for each.

        The owner `*` is each one with no quota of their own. Lowering a quota ends nothing.
        """
        quota = pb.Quota(owner=arguments.text(owner, "owner"), path=_one_or_each(path))
        if max_rate is not None:
            quota.max_rate_bps = arguments.rate(max_rate, "max_rate")
        arguments.set_span(quota.max_duration, max_duration, "max_duration")
        if max_priority is not None:
            quota.max_priority = arguments.integer(max_priority, "max_priority", 32)
        request = pb.SetQuotaRequest(quota=quota, request_id=arguments.own_or_new_id(request_id))
        return _to_quota(await self._link.call(_SERVICE + "SetQuota", request, pb.Quota))

    async def list_quotas(self) -> AsyncGenerator[Quota, None]:
        """Yields quotas by owner and path. A user sees only those that apply to them."""
        method, request = _SERVICE + "ListQuotas", pb.ListQuotasRequest()
        async for page in self._link.pages(method, request, pb.ListQuotasResponse):
            for quota in page.quotas:
                yield _to_quota(quota)

    async def delete_quota(
        self, owner: str, *, path: Named | None = None, request_id: str | None = None
    ) -> None:
        """Deletes an owner's quota for one path, or the one that covers each path."""
        request = pb.DeleteQuotaRequest(
            owner=arguments.text(owner, "owner"),
            path=_one_or_each(path),
            request_id=arguments.own_or_new_id(request_id),
        )
        await self._link.call(_SERVICE + "DeleteQuota", request, Empty)

    async def usage(
        self,
        by: str = "owner",
        start: Moment | None = None,
        end: Moment | None = None,
        *,
        path: Named | None = None,
        owner: str = "",
        daily: bool = False,
    ) -> Usage:
        """Returns the bytes booked by `owner`, `path` or `label:KEY`, over a range or all time.

        `path` and `owner` keep only their reservations. `daily` gives a row for each day in UTC.
        """
        request = _usage_request(by)
        request.path, request.owner = _one_or_each(path), arguments.text(owner, "owner")
        request.daily = daily
        arguments.set_range(request, start, end)
        reply = await self._link.call(_SERVICE + "GetUsage", request, pb.Usage)
        rows = tuple(
            UsageRow(row.key, int(row.booked_bytes), optional_time(row, "day"), row.peak_bps)
            for row in reply.rows
        )
        return Usage(rows, reply.estimated)

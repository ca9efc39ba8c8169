"""The asyncio client."""

from typing import Self

from lanebook._sdk.batches import BatchCalls
from lanebook._sdk.booking import BookingCalls
from lanebook._sdk.bulk import BulkCalls
from lanebook._sdk.callers import CallerCalls
from lanebook._sdk.capacity import CapacityCalls
from lanebook._sdk.connection import Connection
from lanebook._sdk.namespaces import NamespaceCalls
from lanebook._sdk.outages import OutageCalls
from lanebook._sdk.paths import PathCalls
from lanebook._sdk.planning import PlanCalls
from lanebook._sdk.profiles import ProfileCalls
from lanebook._sdk.quotas import QuotaCalls
from lanebook._sdk.recurrences import RecurrenceCalls
from lanebook._sdk.series import SeriesCalls
from lanebook._sdk.streams import StreamCalls
from lanebook._sdk.transport import AsyncioTransport

__all__ = ["AsyncClient"]


class AsyncClient(
    Connection,
    PathCalls,
    CapacityCalls,
    ProfileCalls,
    OutageCalls,
    BookingCalls,
    BatchCalls,
    BulkCalls,
    StreamCalls,
    RecurrenceCalls,
    QuotaCalls,
    CallerCalls,
    NamespaceCalls,
    PlanCalls,
    SeriesCalls,
):
    """A connection to a Lanebook service, for one event loop."""

    _transport = AsyncioTransport()

    async def close(self) -> None:
        """Closes the connections, which ends any call under way."""
        await self._link.servers.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

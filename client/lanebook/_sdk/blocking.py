"""The blocking client: the asyncio client's own coroutines, on a transport that never suspends."""

from typing import Self

from lanebook._sdk.blocking_calls import BlockingCalls, Job
from lanebook._sdk.connection import Connection
from lanebook._sdk.transport import BlockingTransport, finish

__all__ = ["Client", "Job"]


class Client(Connection, BlockingCalls):
    """A connection to a Lanebook service, which threads may share."""

    _transport = BlockingTransport()

    def close(self) -> None:
        """Closes the connections, which ends any call under way."""
        finish(self._link.servers.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

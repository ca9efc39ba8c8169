"""Opens the store that a command is aimed at: by its URL, or by its data folder."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import NamedTuple

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import StoreClient, connect
from lanebook_runtime.store_url import jobs_url
from lanebook_server.process.embedded import folder

# Nobody is waiting on these commands, so a busy store gets far longer than a server gives it.
_TIMEOUT_SECONDS = 120


class Place(NamedTuple):
    """`data_dir` counts only if there is no `redis_url`."""

    data_dir: Path
    redis_url: str | None = None
    jobs_url: str | None = None


class Stores(NamedTuple):
    """The two are one and the same, unless the jobs have a store of their own."""

    journal: StoreClient
    jobs: StoreClient


def require_folder(data_dir: Path) -> None:
    if not folder.holds_store(data_dir):
        raise SetupError(f"{data_dir} is not a Lanebook data folder")


@asynccontextmanager
async def open_stores(place: Place, writes: bool, shared: bool) -> AsyncIterator[Stores]:
    """With `shared`, a data folder may be one that a server is running."""
    async with AsyncExitStack() as stack:
        url = place.redis_url
        if not url:
            if not writes:
                require_folder(place.data_dir)
            try:
                own = folder.embedded_store(place.data_dir, upgrade=writes)
                url = await stack.enter_async_context(own)
            except folder.FolderInUse:
                if not shared:
                    raise
                url = folder.running_store_url(place.data_dir)
        other = jobs_url(url, place.jobs_url)
        journal = jobs = await stack.enter_async_context(_connected(url, writes))
        if other != url:
            jobs = await stack.enter_async_context(_connected(other, writes))
        yield Stores(journal, jobs)


@asynccontextmanager
async def _connected(url: str, writes: bool) -> AsyncIterator[StoreClient]:
    async with connect(url, replica_ok=not writes) as probe:
        await store.wait_until_up(probe)
        await store.check_supported(probe)
    async with connect(url, _TIMEOUT_SECONDS, replica_ok=not writes) as redis:
        yield redis

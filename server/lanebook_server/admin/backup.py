"""Copies namespaces out of a store, as values that any Redis or Valkey can take."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from lanebook_runtime import namespaces
from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_client import StoreClient
from lanebook_runtime.store_keys import FORMAT, FORMAT_NAME
from lanebook_server.admin.archive import Record, writing_archive
from lanebook_server.admin.snapshot import Snapshot
from lanebook_server.admin.stores import Stores

JOBS = b"jobs:"


async def format_of(redis: StoreClient, name: str) -> bytes | None:
    return cast(bytes | None, await redis.of(name).get(redis.prefix(name) + FORMAT_NAME))


async def formats(stores: Stores, chosen: Sequence[str]) -> dict[str, int]:
    """Returns the data format of the chosen namespaces, or of all if none is chosen."""
    redis, found = stores.journal, {}
    for name in chosen or await namespaces.list_names(redis):
        if not await namespaces.exists(redis, name):
            raise SetupError(f"there is no namespace {name}")
        value = await format_of(redis, name)
        store.check_format(value, f"the namespace {name}")
        if value is not None:
            found[name] = int(value)
        elif await anext(namespaces.keys(redis, name), None):
            found[name] = FORMAT
    if not found:
        raise SetupError("the store holds no Lanebook data")
    return found


async def read_namespace(stores: Stores, name: str) -> list[Record]:
    if stores.jobs is stores.journal:
        records = await Snapshot(stores.journal, name).take()
    else:
        # The jobs go first. A plan that is applied in between can then be applied again, which
        # finds its reservations; the other way round, it would count as booked without them.
        records = await Snapshot(stores.jobs, name).take("jobs:*")
        rest = await Snapshot(stores.journal, name).take()
        records += [record for record in rest if not record.name.startswith(JOBS)]
    return [record for record in records if record.name != FORMAT_NAME.encode()]


async def back_up(stores: Stores, chosen: Sequence[str], file: Path) -> int:
    """Returns the number of keys. Only one namespace is in memory at a time."""
    found, count = await formats(stores, chosen), 0
    with writing_archive(file, max(found.values())) as add:
        for name in found:
            for record in await read_namespace(stores, name):
                add(record)
                count += 1
    return count

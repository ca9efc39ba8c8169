"""Creates, describes and deletes paths."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.lifecycle import in_state
from lanebook_server.booking.model.path import Path, path_id
from lanebook_server.booking.model.reservation import LIVE, Reservation, State
from lanebook_server.booking.state.tables import OUTAGES, QUOTAS
from lanebook_server.calls.errors import AlreadyExists, FailedPrecondition, InvalidArgument
from lanebook_server.journal.receipts import Attempt

# A path with more reservations than this is emptied over several commits.
_MOST_DELETED_AT_ONCE = 10_000


def check_totals(context: Context, more_cells: int = 0) -> None:
    """Counts what this server knows of: servers that create at once may pass a limit a little."""
    paths = [shard.path for shard in context.directory.shards() if shard.path]
    context.limits.check("paths", len(paths))
    context.limits.check("total_slots", sum(path.cells for path in paths) + more_cells)


async def create_paths(
    context: Context, paths: Sequence[Path], fields: Sequence[str], attempt: Attempt
) -> list[Path]:
    """`fields` are what an error calls each path."""
    quotas, created = context.table(QUOTAS), []
    is_repeat = quotas.receipts.find(attempt) is not None
    for path, field in zip(paths, fields, strict=True):
        shard = context.shard(path.name)
        if shard.path is None:
            if is_repeat:
                raise FailedPrecondition(
                    f"this request created path {path_id(path.name)!r}, which was then deleted"
                )
            changes = quotas.changes if quotas.items else 0
            shard.define(path._replace(created=context.now, quota_changes=changes))
        # Format 1 kept this receipt in the path's own shard.
        elif not is_repeat and shard.receipts.find(attempt) is None:
            raise AlreadyExists(field, f"path {path_id(path.name)!r} already exists")
        created.append(context.path(path.name))
        await context.turns.pause()
    if not is_repeat:
        check_totals(context)
        quotas.receipts.stage(attempt, context.earliest)
    return created


async def update_path(
    context: Context, name: str, changes: Mapping[str, Any], attempt: Attempt
) -> Path:
    shard, old = context.open(name, "path.name"), context.path(name)
    if shard.receipts.find(attempt) is not None:
        return old
    new = old._replace(**changes)
    check_ends(new)
    shard.define(new)
    shard.receipts.stage(attempt, context.earliest)
    return new


def check_ends(path: Path) -> None:
    if bool(path.source) != bool(path.target):
        field = "path.to_node" if path.source else "path.from_node"
        raise InvalidArgument(field, "is required, since the other end is given")
    if path.source and path.source == path.target:
        raise InvalidArgument("path.to_node", "must differ from the other end")


async def delete_path(
    context: Context, name: str, force: bool, attempt: Attempt, is_first: bool
) -> bool:
    """Returns whether it is done. If not, it has dropped some reservations: call it again."""
    quotas = context.table(QUOTAS)
    if quotas.receipts.find(attempt) is not None:
        return True
    shard, path = context.open(name, "name"), context.path(name)
    keys = list(islice(shard.ledger.records, _MOST_DELETED_AT_ONCE))
    is_last = len(keys) == len(shard.ledger.records)
    some = [found for key in keys if (found := shard.get(key))]
    if not force:
        await _check_none_live(context, name, shard.reservations() if is_first else some)
    for reservation in some:
        _take_off(context, name, reservation, is_last)
        await context.turns.pause()
    if not is_last:
        return False

    for series in path.series:
        context.transaction.shard(series.name).stage_deletion()
    for key, quota in quotas.items.items():
        if quota.path == name:
            quotas.put(key, None)
    outages = context.table(OUTAGES)
    for key, outage in outages.items.items():
        if name in outage.paths:
            others = tuple(other for other in outage.paths if other != name)
            outages.put(key, outage._replace(paths=others) if others else None)
    shard.stage_deletion()
    quotas.receipts.stage(attempt, context.earliest)
    return True


async def _check_none_live(context: Context, name: str, reservations: list[Reservation]) -> None:
    live = 0
    for reservation in reservations:
        live += reservation.at(context.earliest).state in LIVE
        await context.turns.pause()
    if live:
        counted = (
            "1 live reservation; cancel it"
            if live == 1
            else f"{live:,} live reservations; cancel them"
        )
        raise FailedPrecondition(
            f"path {path_id(name)!r} has {counted}, or delete the path with force",
            cause="NEEDS_FORCE",
            live_reservations=live,
        )


def _take_off(context: Context, name: str, stored: Reservation, is_last: bool) -> None:
    """Ends a reservation of a path that is being deleted. A route stays on its other paths."""
    shard, reservation = context.open(name), stored.at(context.earliest)
    was_live = reservation.state in LIVE
    if was_live:
        reservation = in_state(
            context, reservation, State.DISPLACED, f"path {path_id(name)} was deleted"
        )
    if others := tuple(path for path in reservation.paths if path != name):
        survivor = reservation._replace(paths=others, generation=reservation.generation + 1)
        context.put(survivor.with_extras(protection=0))
    elif not is_last:
        shard.put(reservation)
        shard.drop(reservation)
    elif was_live:
        shard.drop(reservation)

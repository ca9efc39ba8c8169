"""Creates and deletes paths, and changes their capacity."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lanebook_server.booking.admission.desk import Desk
from lanebook_server.booking.admission.lifecycle import moved
from lanebook_server.booking.admission.placement import check_future
from lanebook_server.booking.model.path import Path
from lanebook_server.booking.model.reservation import LIVE, Reservation, State
from lanebook_server.booking.model.times import MICROS, floor_to
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.calls.errors import AlreadyExists, FailedPrecondition
from lanebook_server.calls.pace import paced
from lanebook_server.journal.receipts import Attempt

_MOST_LISTED = 5000


class CapacityChange(NamedTuple):
    """Times are microseconds."""

    rate: int
    start: int | None = None
    end: int | None = None
    force: bool = False


class CapacityOutcome(NamedTuple):
    accepted: bool
    path: Path
    # The first few of the reservations in the way, or displaced, and how many there are.
    ids: list[str]
    total: int


def check_totals(desk: Desk, shards: Iterable[PathShard], more_cells: int = 0) -> None:
    """Counts what this server knows of: servers that create at once may pass a limit a little."""
    paths = [shard.path for shard in shards if shard.path]
    desk.limits.check("paths", len(paths))
    desk.limits.check("total_slots", sum(path.cells for path in paths) + more_cells)


def create_paths(
    desk: Desk, paths: Sequence[Path], fields: Sequence[str], attempt: Attempt
) -> list[Path]:
    created = []
    for path, field in zip(paths, fields, strict=True):
        shard = desk.shard(path.name)
        if shard.path is None:
            shard.define(path._replace(created=desk.now))
            shard.receipts.stage(attempt, desk.now)
        elif shard.receipts.find(attempt) is None:
            raise AlreadyExists(field, f"path {path.name.removeprefix('paths/')!r} already exists")
        assert shard.path is not None
        created.append(shard.path)
    return created


async def delete_path(desk: Desk, name: str, force: bool) -> None:
    shard = desk.open(name, "name")
    assert shard.path is not None
    reservations = [each.at(desk.now) async for each in paced(shard.reservations())]
    live = sum(reservation.state in LIVE for reservation in reservations)
    if live and not force:
        raise FailedPrecondition(
            f"path {name.removeprefix('paths/')!r} has {live:,} live reservations; "
            "cancel them, or delete it with force"
        )
    async for reservation in paced(reservations):
        was_live = reservation.state in LIVE
        if was_live:
            reservation = moved(desk, reservation, State.DISPLACED)
        if others := tuple(path for path in reservation.paths if path != name):
            survivor = reservation._replace(paths=others, generation=reservation.generation + 1)
            desk.put(survivor)
            shard.put(survivor)
        elif was_live:
            shard.drop(reservation)
    for series in shard.path.series:
        desk.transaction.shard(series.name).stage_deletion()
    shard.stage_deletion()


async def set_capacity(
    desk: Desk, name: str, change: CapacityChange, attempt: Attempt
) -> CapacityOutcome:
    shard = desk.open(name, "name")
    old = shard.path
    assert old is not None
    if answer := shard.receipts.find(attempt):
        return CapacityOutcome(True, old, *json.loads(answer))
    if change.end is not None:
        check_future(change.end, desk.now, "end_time")

    start = change.start or 0
    if start <= desk.now:
        start = floor_to(old.slot, desk.now) * MICROS
    capacity = old.capacity.changed(old.slot, desk.now, start, change.end, change.rate)
    desk.limits.check("capacity_changes", len(capacity.times) - 1)
    new = old._replace(capacity=capacity)
    shard.define(new)
    calendar = shard.calendar(desk.now)

    def is_in_the_way(reservation: Reservation) -> bool:
        return reservation.state in LIVE and any(
            calendar.is_overbooked(step.start, step.end) for step in reservation.profile
        )

    ids = []
    if calendar.is_overbooked(0, 2**62):
        # Each is tested after the newer ones have gone.
        async for reservation in paced(reversed(shard.reservations())):
            if is_in_the_way(reservation):
                ids.append(reservation.id)
                if change.force:
                    desk.put(moved(desk, reservation, State.DISPLACED))
    listed = ids[:_MOST_LISTED], len(ids)
    if ids and not change.force:
        desk.undo()
        return CapacityOutcome(False, old, *listed)
    shard.receipts.stage(attempt, desk.now, json.dumps(listed).encode())
    return CapacityOutcome(True, new, *listed)

"""Adds up the bytes booked, by owner, path or label."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from lanebook_server.booking.model.path import Path, path_id
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.steps import between, bits
from lanebook_server.booking.model.times import DAY, EPOCH, Micros, Seconds
from lanebook_server.booking.reports.load import used_loads
from lanebook_server.booking.state.shard import MANY_RESERVATIONS, PathShard
from lanebook_server.booking.state.usage import bits_by_day
from lanebook_server.calls.pace import paced


class UsageQuery(NamedTuple):
    by: Literal["owner", "path", "label"]
    label: str
    start: Seconds
    end: Seconds
    # None for every owner.
    owner: str | None
    daily: bool
    # Whether a route counts on each of its links, and not only at its home.
    per_link: bool


class Usage:
    """Bits by key and day; the day is the epoch unless the query is daily."""

    def __init__(self, query: UsageQuery) -> None:
        self.bits: Counter[tuple[Seconds, str]] = Counter()
        self.peaks: Counter[str] = Counter()
        self.is_estimated = False
        self._query = query

    async def add(self, shard: PathShard, path: Path, now: Micros) -> None:
        query = self._query
        # Both are copied at one moment, so that a record dropped meanwhile counts once.
        records = list(shard.ledger.records.values())
        totals = {
            owner: days.copy()
            for owner, days in shard.usage.by_owner.items()
            if query.by != "label" and query.owner in (None, owner)
        }
        by_key: defaultdict[str, list[Reservation]] = defaultdict(list)
        async for stored in paced(records):
            if (
                query.owner in (None, stored.owner)
                and stored.start < query.end
                and query.start < stored.end
            ):
                reservation = stored.at(now)
                key = self._key(path, reservation.owner, dict(reservation.labels))
                by_key[key].append(reservation)
                if query.per_link or reservation.paths[0] == path.name:
                    self._add_booked(key, reservation)
        async for key, reservations in paced(() if query.daily else by_key.items()):
            if len(reservations) > MANY_RESERVATIONS:
                peak = await asyncio.to_thread(self._peak, path, reservations)
            else:
                peak = self._peak(path, reservations)
            self.peaks[key] = max(self.peaks[key], peak)
        for owner, days in totals.items():
            async for day, total in paced(days.items()):
                self._add_total(
                    self._key(path, owner, {}), day, total.home + total.other * query.per_link
                )

    def _key(self, path: Path, owner: str, labels: dict[str, str]) -> str:
        if self._query.by == "label":
            return labels.get(self._query.label, "")
        return owner if self._query.by == "owner" else path_id(path.name)

    def _add_booked(self, key: str, reservation: Reservation) -> None:
        steps = between(reservation.used, self._query.start, self._query.end)
        for day, amount in bits_by_day(steps) if self._query.daily else [(EPOCH, bits(steps))]:
            self.bits[day, key] += amount

    def _add_total(self, key: str, day: Seconds, amount: int) -> None:
        covered = min(day + DAY, self._query.end) - max(day, self._query.start)
        if covered > 0 and amount:
            self.is_estimated |= covered < DAY
            self.bits[day if self._query.daily else EPOCH, key] += amount * covered // DAY

    def _peak(self, path: Path, reservations: Sequence[Reservation]) -> int:
        total = Profile.total(used_loads(reservations, path.slot), path.slot)
        return int(total.within(self._query.start, self._query.end).rates.max())

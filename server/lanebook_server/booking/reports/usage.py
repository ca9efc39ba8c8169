"""Adds up the bytes booked, by owner, path or label."""

import asyncio
from collections import Counter, defaultdict
from typing import Literal, NamedTuple

from lanebook_server.booking.model.path import Path, path_id
from lanebook_server.booking.model.profile import Profile
from lanebook_server.booking.model.reservation import Reservation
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
        if len(records) + shard.indexes.step_count > MANY_RESERVATIONS:
            await asyncio.to_thread(self._add_records, path, records, now)
        elif records:
            self._add_records(path, records, now)
        for owner, days in totals.items():
            async for day, total in paced(days.items()):
                self._add_total(
                    self._key(path, owner), day, total.home + total.other * query.per_link
                )

    def _key(self, path: Path, owner: str) -> str:
        return owner if self._query.by == "owner" else path_id(path.name)

    def _add_records(self, path: Path, records: list[Reservation], now: Micros) -> None:
        by, label, start, end, owner, daily, per_link = self._query
        by_key: defaultdict[str, list[Reservation]] = defaultdict(list)
        for each in records:
            if each.start < end and start < each.end and owner in (None, each.owner):
                key = (
                    dict(each.labels).get(label, "")
                    if by == "label"
                    else self._key(path, each.owner)
                )
                by_key[key].append(each.at(now) if each.expiry else each)
        for key, reservations in by_key.items():
            counted = (
                reservations if per_link else [r for r in reservations if r.paths[0] == path.name]
            )
            steps = [
                (first if first > start else start, last if last < end else end, rate)
                for each in counted
                for first, last, rate in each.used
                if first < end and start < last
            ]
            if daily:
                for day, amount in bits_by_day(steps):
                    self.bits[day, key] += amount
                continue
            self.bits[EPOCH, key] += sum([(last - first) * rate for first, last, rate in steps])
            total = Profile.total(used_loads(reservations, path.slot), path.slot)
            self.peaks[key] = max(self.peaks[key], int(total.within(start, end).rates.max()))

    def _add_total(self, key: str, day: Seconds, amount: int) -> None:
        covered = min(day + DAY, self._query.end) - max(day, self._query.start)
        if covered > 0 and amount:
            self.is_estimated |= covered < DAY
            self.bits[day if self._query.daily else EPOCH, key] += amount * covered // DAY

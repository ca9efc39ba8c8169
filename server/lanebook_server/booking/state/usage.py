"""Daily totals of what a path's dropped reservations had booked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lanebook_server.booking.model.profile import Load
from lanebook_server.booking.model.reservation import Reservation
from lanebook_server.booking.model.times import DAY, Seconds
from lanebook_server.journal.records_pb2 import DailyUsage


class DayTotal(NamedTuple):
    """Bits. An owner's total over many paths counts a route only at its home."""

    home: int = 0
    other: int = 0


def bits_by_day(loads: Iterable[Load]) -> Iterator[tuple[Seconds, int]]:
    """Yields the start of a day in UTC, and a load's bits within that day."""
    for start, end, rate in loads:
        for day in map(Seconds, range(start - start % DAY, end, DAY)):
            yield day, (min(end, day + DAY) - max(start, day)) * rate


class UsageTotals:
    def __init__(self) -> None:
        self.by_owner: defaultdict[str, dict[Seconds, DayTotal]] = defaultdict(dict)

    def add(self, reservation: Reservation, is_home: bool) -> None:
        for day, bits in bits_by_day(reservation.used):
            days = self.by_owner[reservation.owner]
            home, other = days.get(day, DayTotal())
            days[day] = DayTotal(home + bits, other) if is_home else DayTotal(home, other + bits)

    def snapshot(self) -> Iterator[DailyUsage]:
        copies = {owner: days.copy() for owner, days in self.by_owner.items()}
        return (
            DailyUsage(
                owner=owner,
                day_seconds=days,
                home_bits=[str(total.home) for total in days.values()],
                other_bits=[str(total.other) for total in days.values()],
            )
            for owner, days in copies.items()
        )

    def replay(self, records: Iterable[DailyUsage]) -> None:
        for record in records:
            totals = map(DayTotal, map(int, record.home_bits), map(int, record.other_bits))
            days = map(Seconds, record.day_seconds)
            self.by_owner[record.owner] = dict(zip(days, totals, strict=True))

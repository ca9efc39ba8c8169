"""A capacity that repeats each week, in local time."""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.policy.local_time import to_instant

_Column = NDArray[np.int64]

_DAY = 24 * 3600
_WEEK = 7 * _DAY
_FIRST_MONDAY = 4 * _DAY


class Span(NamedTuple):
    # On which it starts, from 1 for Monday; every day if empty.
    days: tuple[int, ...]
    # Seconds after midnight. An end that is not after the start lies on the next day.
    start: int
    end: int
    rate: int


class Timetable(NamedTuple):
    # Where they overlap, the later one holds.
    spans: tuple[Span, ...]
    otherwise: int
    zone: str

    def changes(self, start: int, end: int) -> tuple[_Column, _Column]:
        """Returns the times in a range at which a rate begins, from its start, and the rates."""
        offsets, rates = _week(self)
        first = (start - _FIRST_MONDAY - 2 * _DAY) // _WEEK * _WEEK + _FIRST_MONDAY
        mondays = range(first, end + _WEEK + 2 * _DAY, _WEEK)
        weeks = [
            self._instants(monday, following, offsets) for monday, following in pairwise(mondays)
        ]
        # A time that a clock change has moved later must not pass the one that follows it.
        times = np.minimum.accumulate(np.concatenate(weeks)[::-1])[::-1].clip(start, end)
        lasting = np.diff(times, append=end) > 0
        return times[lasting], np.tile(rates, len(weeks))[lasting]

    def _instants(self, monday: int, following: int, offsets: _Column) -> _Column:
        opening = to_instant(monday - _DAY, self.zone) + _DAY
        if to_instant(following, self.zone) - opening == _WEEK:
            return opening + offsets
        return np.array([to_instant(monday + offset, self.zone) for offset in offsets.tolist()])


@functools.lru_cache(maxsize=1024)
def _week(timetable: Timetable) -> tuple[_Column, _Column]:
    """Returns the seconds after the start of Monday at which a rate begins, and the rates."""
    parts = []
    for span in timetable.spans:
        length = (span.end - span.start - 1) % _DAY + 1
        for day in span.days or range(1, 8):
            start = (day - 1) * _DAY + span.start
            # The second is the part of a Sunday's span that lies on Monday, if any.
            parts += [(at, at + length, span.rate) for at in (start, start - _WEEK)]
    edges = {time for start, end, _ in parts for time in (start, end) if 0 < time < _WEEK}
    offsets = np.array(sorted({0, *edges}), np.int64)
    rates = np.full(len(offsets), timetable.otherwise, np.int64)
    for start, end, rate in parts:
        rates[offsets.searchsorted(start) : offsets.searchsorted(end)] = rate
    return offsets, rates

"""The spans of a weekly timetable as people write them: `Mon-Fri 22:00-06:00 1Gbps`."""

import re
from datetime import timedelta
from typing import NamedTuple

from lanebook._times import WEEKDAYS, parse_time_of_day
from lanebook._units import format_free_rate, parse_rate, plain_text, quoted

_DAY = timedelta(days=1)
_CLOCK = r"\d\d?(?::\d\d){0,2}(?: ?[ap]m)?|noon|midnight"
_DASH = r" *(?:[-–—]|\.\.|\bto\b) *"
_SPAN = re.compile(
    rf"(?P<days>(?:\D*?[a-z])??)[ ,:]*(?:(?P<start>{_CLOCK}){_DASH}(?P<end>{_CLOCK})[,:]? (?:= )?)?"
    r"(?P<rate>[\d.][^-–—:]*)",
    re.IGNORECASE,
)
_DAY_GROUPS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}


class Span(NamedTuple):
    """`days` are those on which it starts, from 1 for Monday; none means every day."""

    days: tuple[int, ...]
    start: timedelta
    end: timedelta
    capacity_bps: int


def parse_span(text: str) -> Span:
    """Days, a range of times, or both, and then a rate."""
    match = _SPAN.fullmatch(" ".join(plain_text(text).split()))
    if not match or not (match["days"] or match["start"]):
        raise ValueError(f"{quoted(text)} is not a span, such as 'Mon-Fri 22:00-06:00 1Gbps'")
    try:
        start, end = map(parse_time_of_day, (match["start"] or "0", match["end"] or "24"))
        return Span(_days(match["days"].lower()), start % _DAY, end, parse_rate(match["rate"]))
    except ValueError as error:
        raise ValueError(f"in {quoted(text)}, {error}") from None


def _days(text: str) -> tuple[int, ...]:
    days: set[int] = set()
    for part in re.findall(r"[^\s,/&+]+", re.sub(_DASH, "-", text).replace(" and ", ",")):
        first, _, last = _DAY_GROUPS.get(part.removesuffix("s"), part).partition("-")
        start, end = _day(first), _day(last or first)
        # A range may run over the week's end, as Fri-Mon does.
        days |= {(start + step) % 7 + 1 for step in range((end - start) % 7 + 1)}
    return tuple(sorted(days))


def _day(word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) >= 2 and f"{name.lower()}s".startswith(word):
            return number
    raise ValueError(f"{quoted(word)} is not a day, such as Mon or Monday")


def format_span(span: Span) -> str:
    """A span as `parse_span` reads it, with its rate to two decimal places."""
    runs: list[list[str]] = []
    for day in sorted(span.days):
        runs += [[]] * (day - 1 not in span.days)
        runs[-1].append(WEEKDAYS[day - 1][:3])
    days = ",".join(run[0] + f"-{run[-1]}" * (len(run) > 1) for run in runs)
    rate = format_free_rate(span.capacity_bps)
    return f"{days} {format_clock(span.start)}-{format_clock(span.end)} {rate}".lstrip()


def format_clock(since_midnight: timedelta) -> str:
    """`22:00`, or `22:00:30` if it has seconds."""
    minutes, seconds = divmod(int(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)

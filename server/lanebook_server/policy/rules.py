"""Expands an RFC 5545 rule into local times, with guards around python-dateutil."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain, pairwise
from typing import NamedTuple

from dateutil.rrule import rrule, rrulestr

from lanebook_server.policy.local_time import as_datetime, from_datetime, to_local

_SHORTHANDS = {
    "DAILY": "FREQ=DAILY",
    "WEEKDAYS": "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR",
    "WEEKLY": "FREQ=WEEKLY",
}
# How many periods may pass without an occurrence before the rule is taken to have no more.
_PATIENCE = {"YEARLY": 50, "MONTHLY": 600, "WEEKLY": 2600, "DAILY": 18_000}
_PATIENCE |= dict.fromkeys(["HOURLY", "MINUTELY", "SECONDLY"], 100_000)
# dateutil tries every BYSETPOS in every period, and every time of day on every day of the first.
_MOST_POSITIONS_TRIED = 100_000
_MOST_TIMES_A_DAY = 1440
_RANGES = {
    "INTERVAL": (1, 10**6),
    "COUNT": (1, 10**9),
    "BYSECOND": (0, 59),
    "BYMINUTE": (0, 59),
    "BYHOUR": (0, 23),
    "BYMONTHDAY": (-31, 31),
    "BYYEARDAY": (-366, 366),
    "BYWEEKNO": (-53, 53),
    "BYMONTH": (1, 12),
    "BYSETPOS": (-366, 366),
}
_DAY = "(MO|TU|WE|TH|FR|SA|SU)"
_NUMBERED_DAY = f"([+-]?([1-9]|[1-4][0-9]|5[0-3]))?{_DAY}"
_PATTERNS = {
    "FREQ": "|".join(_PATIENCE),
    "UNTIL": r"[0-9]{8}(T[0-9]{6}Z?)?",
    "WKST": _DAY,
    "BYDAY": f"{_NUMBERED_DAY}(,{_NUMBERED_DAY})*",
}
_LONGEST_RULE = 1000
# The start of the year 8900, so that an occurrence's other times stay in range too.
_LAST_TIME = 218_689_718_400


class RuleError(ValueError):
    """The text is not a rule. The message completes "the rule ..."."""


class Rule(NamedTuple):
    text: str
    parts: dict[str, str]

    @staticmethod
    def parse(text: str) -> "Rule":
        if len(text) > _LONGEST_RULE:
            raise RuleError(f"must be at most {_LONGEST_RULE:,} characters")
        text = text.strip().upper().removeprefix("RRULE:").rstrip(";")
        text = _SHORTHANDS.get(text, text)
        parts: dict[str, str] = {}
        for part in text.split(";"):
            key, _, value = part.partition("=")
            _check_part(key, value)
            if key in parts:
                raise RuleError(f"has {key} twice")
            parts[key] = value
        if "FREQ" not in parts:
            raise RuleError("needs a FREQ, such as FREQ=DAILY")
        if "COUNT" in parts and "UNTIL" in parts:
            raise RuleError("may have COUNT or UNTIL, but not both")
        times = math.prod(_count(parts, key) for key in ("BYHOUR", "BYMINUTE", "BYSECOND"))
        if times > _MOST_TIMES_A_DAY:
            raise RuleError(f"names {times:,} times of day, and may name {_MOST_TIMES_A_DAY:,}")
        return Rule(text, parts)

    def expand(
        self, zone: str, origin: int, resume: int, done: int
    ) -> Iterator[tuple[int, int | None]]:
        """Yields the local times of the occurrences from `resume`, before which there were `done`.

        Each comes with the time that would follow it if the rule had no end, if there is one.
        `origin` is the rule's DTSTART, and `resume` is that or an occurrence. Both are local.
        """
        left = int(self.parts.get("COUNT", 10**18)) - done
        last = self._until(zone)
        for local, following in pairwise(chain(self._endless(origin, resume), [None])):
            if local is None or left <= 0 or local > last:
                return
            left -= 1
            yield local, following

    def _endless(self, origin: int, resume: int) -> Iterator[int]:
        parts = self.parts
        # A rule goes on alike from any occurrence, unless it counts positions within a week.
        first = origin if "BYSETPOS" in parts and parts["FREQ"] == "WEEKLY" else resume
        text = ";".join(f"{k}={v}" for k, v in parts.items() if k not in ("COUNT", "UNTIL"))
        interval = _CountedInterval(parts.get("INTERVAL", 1))
        patience = min(_PATIENCE[parts["FREQ"]], _MOST_POSITIONS_TRIED // _count(parts, "BYSETPOS"))
        interval.left = patience
        # With the last two errors, dateutil says that the parts can never agree.
        with suppress(_OutOfPatience, ValueError, IndexError):
            rule = rrulestr(text, dtstart=as_datetime(first))
            assert isinstance(rule, rrule)
            for local in map(from_datetime, rule.replace(interval=interval)):
                interval.left = patience
                if local > _LAST_TIME:
                    return
                if local >= resume:
                    yield local

    def _until(self, zone: str) -> int:
        text = self.parts.get("UNTIL")
        if text is None:
            return _LAST_TIME
        time = min(from_datetime(_until_time(text)), _LAST_TIME)
        return to_local(max(time, 0), zone) if text.endswith("Z") else time


class _OutOfPatience(Exception):
    pass


class _CountedInterval(int):
    """An INTERVAL that ends a fruitless search, which dateutil would carry on to the year 9999.

    dateutil adds or multiplies the interval each time that it goes on to the next period.
    """

    left = 0

    def _spend(self) -> int:
        self.left -= 1
        if self.left < 0:
            raise _OutOfPatience
        return int(self)

    def __radd__(self, other: int) -> int:
        return other + self._spend()

    def __mul__(self, other: int) -> int:
        return other * self._spend()


def _count(parts: dict[str, str], key: str) -> int:
    """Returns how many values a part lists; 1 if it is missing."""
    return parts.get(key, "").count(",") + 1


def _until_time(text: str) -> datetime:
    """A date alone includes the whole of that day."""
    return datetime.strptime((text.rstrip("Z") + "T235959")[:15], "%Y%m%dT%H%M%S")  # noqa: DTZ007


def _check_part(key: str, value: str) -> None:
    if key in _RANGES:
        least, most = _RANGES[key]
        numbers = value.split(",") if key.startswith("BY") else [value]
        for number in numbers:
            is_number = re.fullmatch("[+-]?[0-9]{1,10}", number)
            if not (is_number and least <= int(number) <= most and (int(number) or least == 0)):
                nonzero = ", and not 0" if least < 0 else ""
                raise RuleError(f"has {key}={value}, which must be {least} to {most:,}{nonzero}")
    elif key not in _PATTERNS:
        raise RuleError(
            f"has the unknown part {key!r}; write daily, weekdays, weekly, or an RFC 5545 rule "
            "such as FREQ=WEEKLY;BYDAY=MO,TH"
        )
    elif not re.fullmatch(_PATTERNS[key], value):
        raise RuleError(f"has {key}={value}, which RFC 5545 does not allow")
    elif key == "UNTIL":
        try:
            _until_time(value)
        except ValueError:
            raise RuleError(f"has UNTIL={value}, which is not a date") from None

"""Moments as people write them. A spelling with two readings is refused unless told which."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo, available_timezones

from lanebook._units import parse_duration, plain_text, quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")
DST_CHOICES = ("earlier", "later")

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EXCEL_EPOCH = datetime.combine(date(1899, 12, 30), time())
# Bare numbers are told apart by size: these are the years 1954 to 2173, and 1973 to 5138.
_EXCEL_DAYS = range(20_000, 100_000)
_UNIX_SECONDS = range(10**8, 10**11)

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:[0-5]\d)?")
_COMPACT = re.compile(r"(20\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d\d(?:\d\d)?)?)?")
_RELATIVE = re.compile(
    r"(?:(?:now *)?(?P<sign>[+-]) *|in +)(?P<length>.+)|(?P<count>.+) (?:(?P<ago>ago)|from now)",
    re.IGNORECASE,
)
_OFFSET = r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?"
_TIME_OF_DAY = re.compile(
    r"(?:(?<=\d)T|(?:^|,? +)(?:at +)?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?"
    rf"(?: ?(?P<zone>{_OFFSET}|Z|UTC|GMT|[a-z]+/[\w/+-]+))?(?:\[(?P<region>[\w/+-]+)\])?(?![^ ,])",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_EAST_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_WEEKDAY = re.compile(
    r"(?:on +)?(?:(?P<which>this|next|last) +)?"
    r"(?P<name>mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[., ]*"
)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAYS_AHEAD = {"yesterday": -1, "today": 0, "tomorrow": 1}
_CLOCK_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "24:00"}
_CLOCK_WORD = re.compile(rf"\b(?:{'|'.join(_CLOCK_WORDS)})\b", re.IGNORECASE)
# A leap day may be eight years away.
_DAYS_SEARCHED = 8 * 366
# Zones of the database whose names suggest places that do change their clocks.
_WITHOUT_SUMMER_TIME = {"EST": "America/New_York", "MST": "America/Denver"}


def parse_zone(name: str) -> tzinfo:
    """A time zone, from an IANA name, `UTC` or an offset such as `+05:30`."""
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    with suppress(KeyError, ValueError, OSError):
        if match := re.fullmatch(_OFFSET, name, re.IGNORECASE):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(name)
    wanted = name.lower().replace(" ", "_")
    for known in sorted(available_timezones()):
        if "/" in known and known.lower() == wanted:
            return ZoneInfo(known)
        if known.lower().endswith(f"/{wanted}"):
            raise ValueError(f"{quoted(name)} is not a time zone; did you mean {known}?")
    raise ValueError(f"{quoted(name)} is not a time zone, such as UTC, Europe/Berlin or +05:30")


def zone_warning(zone: tzinfo) -> str | None:
    """A warning for a zone that does not mean what its name suggests."""
    name, offset = str(zone), zone.utcoffset(None)
    if name in _WITHOUT_SUMMER_TIME:
        return (
            f"{name} has no summer time; for clocks that change, name a place, such as "
            f"{_WITHOUT_SUMMER_TIME[name]}"
        )
    if name.startswith("Etc/GMT") and offset:
        return f"{name} is {timezone(offset)}: the sign in such a name is reversed"
    return None


def format_time(moment: datetime) -> str:
    """An aware time as RFC 3339 in UTC: `2027-03-04T10:00:00Z`."""
    return moment.astimezone(UTC).isoformat().removesuffix("+00:00") + "Z"


def _date(year: str, month: str | int, day: str) -> date | None:
    with suppress(ValueError):
        if len(year) in (2, 4) and len(day) <= 2:
            return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return None


def _readings(match: re.Match[str], order: str | None) -> dict[str, date]:
    """The date that three numbers make in each order that is open to them."""
    first, separator, second, third = match.groups()
    if len(first) == 4:
        orders: tuple[str, ...] = ("ymd",)
    elif order:
        orders = (order,)
    else:
        orders = DATE_ORDERS if separator == "-" else ("dmy", "mdy")
    dates = {
        "dmy": _date(third, second, first),
        "mdy": _date(third, first, second),
        "ymd": _date(first, second, third),
    }
    return {name: day for name in orders if (day := dates[name])}


def date_order_shown(text: str) -> str | None:
    """The one order in which a date such as 13/04/2027 can be read, if it has just one."""
    match = _NUMERIC_DATE.search(text)
    if not match or len(match[1]) == 4:
        return None
    readings = _readings(match, None)
    return next(iter(readings)) if len(readings) == 1 else None


def _named_date(text: str) -> date | None:
    """A date with an English month, such as `4 Mar 2027` or `March 4th, 2027`."""
    words = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text))
    numbers = [word for word in words if word.isdigit()]
    if len(words) != 3 or len(numbers) != 2:
        return None
    name = next(word for word in words if not word.isdigit())
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    for month, full_name in enumerate(_MONTHS, start=1):
        if len(name) >= 3 and full_name.startswith(name):
            return _date(year, month, day)
    return None


def _weekday_number(match: re.Match[str]) -> int:
    return [name[:3].lower() for name in WEEKDAYS].index(match["name"][:3])


def _time_of_day(match: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    microsecond = int((match["fraction"] or "").ljust(6, "0")[:6])
    since = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microsecond)
    return since if minute < 60 and second < 60 and since <= timedelta(days=1) else None


def parse_time_of_day(text: str) -> timedelta:
    """The time since midnight, from `22:00`, `9am`, `noon` or an hour alone."""
    match = _TIME_OF_DAY.fullmatch(_CLOCK_WORDS.get(text.lower(), text + ":00" * text.isdigit()))
    if not match or (since := _time_of_day(match)) is None:
        raise ValueError(f"{quoted(text)} is not a time of day, such as 22:00")
    return since


class TimeParser:
    """Reads times against one `now`, and remembers what it had to assume.

    `22:00`, `Friday` and `4 Mar` leave their date open. Each means the next such time, unless
    `open_dates` is false, which refuses them.
    """

    def __init__(
        self,
        *,
        now: datetime | None = None,
        zone: tzinfo = UTC,
        date_order: str | None = None,
        dst: str | None = None,
        open_dates: bool = True,
    ) -> None:
        self._now = now or datetime.now(UTC).replace(microsecond=0)
        self._zone = zone
        self._date_order = date_order
        self._dst = dst
        self._open_dates = open_dates
        self._anchor, self._direction = self._now, 1
        self.chose_date = False
        """Whether the last text left its date open."""
        self.used_now = False
        self.used_zone = False
        self.used_day_first = False

    def parse(self, text: str, after: datetime | None = None, *, past: bool = False) -> datetime:
        """The moment that some text names, in UTC.

        An open date is the first after `after`. Failing that it is the first after now, or with
        `past` the last before now.
        """
        self._anchor, self._direction = after or self._now, -1 if past and not after else 1
        self.chose_date = False
        try:
            moment = self._moment(text if _ISO.fullmatch(text) else plain_text(text))
            if moment is not None:
                return moment.astimezone(UTC)
        except OverflowError:
            raise ValueError(f"{quoted(text)} is out of range") from None
        raise ValueError(
            f"{quoted(text)} is not a time, such as 2027-03-04T10:00:00Z, 4 Mar 2027 10:00 or +2h"
        )

    def _moment(self, text: str) -> datetime | None:
        if _ISO.fullmatch(text):
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                return self._calendar_time(text)
            return moment if moment.tzinfo else self._place(moment, None, text)
        if text.lower() == "now":
            self.used_now = True
            return self._now
        if match := _RELATIVE.fullmatch(text):
            self.used_now = True
            length = parse_duration(match["length"] or match["count"])
            return (
                self._now - length if match["sign"] == "-" or match["ago"] else self._now + length
            )
        if match := _COMPACT.fullmatch(text):
            return self._calendar_time(
                "{}-{}-{} {}:{}:{}".format(*match.groups("00")) + (match[7] or "")
            )
        if re.fullmatch(r"@?\d+(?:[.,]\d+)?(?:[eE]\+?\d\d?)?", text):
            return self._counted_time(text)
        spelled = _CLOCK_WORD.sub(lambda word: _CLOCK_WORDS[word[0].lower()], text)
        return self._calendar_time(spelled) or self._time_ahead(text)

    def _time_ahead(self, text: str) -> datetime | None:
        """A duration with a unit, such as `3d`, counts from now."""
        if self._open_dates and ":" not in text and any(map(str.isalpha, text)):
            with suppress(ValueError):
                moment = self._now + parse_duration(text)
                self.used_now = self.chose_date = True
                return moment
        return None

    def _counted_time(self, text: str) -> datetime | None:
        count = Decimal(text.removeprefix("@").replace(",", "."))
        if text.startswith("@") or int(count) in _UNIX_SECONDS:
            return _UNIX_EPOCH + timedelta(microseconds=int(count.scaleb(6)))
        if int(count) // 1000 in _UNIX_SECONDS:
            return _UNIX_EPOCH + timedelta(microseconds=int(count.scaleb(3)))
        if int(count) in _EXCEL_DAYS:
            return self._place(_EXCEL_EPOCH + timedelta(seconds=round(count * 86400)), None, text)
        return None

    def _calendar_time(self, text: str) -> datetime | None:
        day_text, since_midnight, zone = text, timedelta(), None
        if clock := _TIME_OF_DAY.search(text):
            if (since := _time_of_day(clock)) is None:
                return None
            day_text, since_midnight = text[: clock.start()] + text[clock.end() :], since
            if name := clock["zone"] or clock["region"]:
                zone = parse_zone(name)
            elif letters := re.match(r" ([A-Z]{1,3}T)\b(?<!OCT)", text[clock.end() :]):
                raise ValueError(
                    f"in {quoted(text)}, an abbreviation such as {letters[1]} does not fix a zone: "
                    "write an offset, or leave it out and pass --timezone"
                )
        day_text = day_text.strip(" ,").lower()
        weekday = _WEEKDAY.match(day_text)
        day_text = day_text[weekday.end() :] if weekday else day_text
        day = self._day(day_text, zone, text)
        if day is None and self._open_dates and (weekday or day_text or clock):
            day_text = "" if clock and day_text == "tonight" else day_text
            day = self._open_day(day_text, weekday, since_midnight, zone or self._zone)
        if day is None:
            return None
        if weekday and day.weekday() != _weekday_number(weekday):
            raise ValueError(f"in {quoted(text)}, {day} is a {WEEKDAYS[day.weekday()]}")
        return self._place(datetime.combine(day, time()) + since_midnight, zone, text)

    def _open_day(
        self, day_text: str, weekday: re.Match[str] | None, since_midnight: timedelta, zone: tzinfo
    ) -> date | None:
        """The nearest day that suits a date with no year, a weekday, or a time of day alone."""
        # The year 2000 has every day that any year has.
        in_year = _named_date(f"{day_text} 2000")
        if day_text and not in_year:
            return None
        anchor, direction = self._anchor.astimezone(zone).replace(tzinfo=None), self._direction
        # "Next Monday" and "last Monday" are never today.
        skips_today = bool(weekday and weekday["which"] in ("next", "last"))
        if weekday and skips_today:
            anchor = self._now.astimezone(zone).replace(tzinfo=None)
            direction = 1 if weekday["which"] == "next" else -1
        self.used_now = self.chose_date = True
        for count in range(skips_today, _DAYS_SEARCHED):
            day = anchor.date() + timedelta(days=direction * count)
            if in_year:
                suits = (day.month, day.day) == (in_year.month, in_year.day)
            else:
                suits = not weekday or day.weekday() == _weekday_number(weekday)
            is_ahead = datetime.combine(day, time()) + since_midnight > anchor
            if suits and is_ahead == (direction > 0):
                return day
        return None

    def _day(self, day_text: str, zone: tzinfo | None, text: str) -> date | None:
        if day_text in _DAYS_AHEAD:
            self.used_now = True
            today = self._now.astimezone(zone or self._zone).date()
            return today + timedelta(days=_DAYS_AHEAD[day_text])
        if match := _EAST_ASIAN_DATE.fullmatch(day_text):
            return _date(*match.groups())
        match = _NUMERIC_DATE.fullmatch(day_text)
        if not match:
            return _named_date(day_text)
        readings = _readings(match, self._date_order)
        if not readings and self._date_order and _readings(match, None):
            raise ValueError(
                f"{quoted(text)} is not a date in the order {self._date_order} (see --date-order)"
            )
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if match[2] == ".":
            self.used_day_first = True
            return readings["dmy"]
        choices = " or ".join(f"--date-order {name} for {day}" for name, day in readings.items())
        raise ValueError(f"{quoted(text)} is ambiguous: pass {choices}")

    def _place(self, local: datetime, zone: tzinfo | None, text: str) -> datetime:
        """The moment at which clocks in a zone show a time."""
        if zone is None:
            zone, self.used_zone = self._zone, True
        first = local.replace(tzinfo=zone).astimezone(UTC)
        second = local.replace(tzinfo=zone, fold=1).astimezone(UTC)
        if first == second:
            return first
        earlier, later = sorted((first, second))
        if self._dst:
            return earlier if self._dst == "earlier" else later
        raise ValueError(
            f"{quoted(text)} is {'repeated' if first < second else 'skipped'} by the clock change "
            f"in {zone}: pass --dst earlier for {format_time(earlier)} "
            f"or --dst later for {format_time(later)}"
        )


def parse_time(
    text: str,
    *,
    now: datetime | None = None,
    zone: tzinfo = UTC,
    date_order: str | None = None,
    dst: str | None = None,
) -> datetime:
    """A moment in UTC, from `now`, `+2h`, RFC 3339, Unix seconds, an Excel date or a usual
    spelling. A time with no zone is in `zone`; `TimeParser` tells whether there was one."""
    return TimeParser(now=now, zone=zone, date_order=date_order, dst=dst).parse(text)

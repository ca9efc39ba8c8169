"""Turns a time on a local clock into an instant, and back.

A local time is a count of seconds as well: what the Unix time would be if the clock were in UTC.
"""

import functools
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

_ORIGIN = datetime(1970, 1, 1)  # noqa: DTZ001


@functools.lru_cache(maxsize=1024)
def zone_named(name: str) -> tzinfo:
    """Takes an IANA name or an offset such as UTC+05:30, or else raises ValueError."""
    try:
        if name.startswith(("UTC+", "UTC-")):
            return datetime.strptime(name, "UTC%z").tzinfo or UTC
        return ZoneInfo(name)
    except (KeyError, OSError) as error:
        raise ValueError(name) from error


def as_datetime(local: int) -> datetime:
    return _ORIGIN + timedelta(seconds=local)


def from_datetime(naive: datetime) -> int:
    return (naive - _ORIGIN) // timedelta(seconds=1)


def to_local(instant: int, zone: str) -> int:
    return from_datetime(datetime.fromtimestamp(instant, zone_named(zone)).replace(tzinfo=None))


def to_instant(local: int, zone: str) -> int:
    """A time that a clock change skips is moved later by the gap; a doubled one is the first."""
    return int(as_datetime(local).replace(tzinfo=zone_named(zone)).timestamp())

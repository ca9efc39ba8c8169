"""What one run of the command knows: its shared options, and the client that they describe."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, partial
from typing import Any, TypeVar

import typer

import lanebook
from lanebook._times import TimeParser, parse_zone, zone_warning
from lanebook._units import parse_duration, parse_rate
from lanebook.cli.deferred import files
from lanebook.cli.output import Output, display_zone, local_time, note

T = TypeVar("T")

_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}
_READ_OPTIONS = ("timezone", "encoding", "delimiter", "decimal", "date-order", "dst", "sheet")
# Enough to ride out a hiccup, and few enough to say promptly that no server is up.
_RETRIES = 2


class Session:
    def __init__(self, arguments: Iterable[str]) -> None:
        self.words = {word.partition("=")[0] for word in arguments}
        """What was typed, so that an error can name the option at fault."""
        self.given: dict[str, str] = {}
        display_zone.set(UTC)

    def setting(self, flag: str) -> str | None:
        return self.given.get(flag, os.environ.get(_variable(flag)) or None)

    def enabled(self, flag: str) -> bool:
        word = (self.setting(flag) or "").lower()
        if word not in _TRUTH:
            raise ValueError(f"{_variable(flag)} must be true or false, not {word!r}")
        return _TRUTH[word]

    @property
    def address(self) -> str:
        address = self.setting("address")
        return "127.0.0.1:50051" if address is None else address

    @cached_property
    def client(self) -> lanebook.Client:
        return lanebook.Client(self.address, **self._connection())

    def async_client(self) -> lanebook.AsyncClient:
        """A new client with the same settings, which the caller closes."""
        return lanebook.AsyncClient(self.address, **self._connection())

    def _connection(self) -> dict[str, Any]:
        _ = self.output  # A bad option must stop the command before it changes anything.
        tls = [self.setting(flag) for flag in ("ca-file", "cert-file", "key-file", "server-name")]
        return {
            "namespace": self.setting("namespace"),
            "token": self.setting("token"),
            "tls": lanebook.Tls(*tls) if any(tls) else self.enabled("tls"),
            "allow_plaintext_token": self.enabled("allow-plaintext-token"),
            "timeout": self.setting("call-timeout") or 60,
            "retries": _RETRIES,
        }

    @cached_property
    def output(self) -> Output:
        _ = self.zone  # Tables show times in it.
        return Output(json=self.enabled("json"))

    @cached_property
    def zone(self) -> tzinfo:
        zone = _parsed(parse_zone, self.setting("timezone") or "UTC", "--timezone")
        if warning := zone_warning(zone):
            note(f"--timezone: {warning}")
        display_zone.set(zone)
        return zone

    @cached_property
    def reading(self) -> files.ReadOptions:
        settings = {flag.replace("-", "_"): self.setting(flag) for flag in _READ_OPTIONS}
        return files.ReadOptions(**settings)  # type: ignore[arg-type]

    @cached_property
    def _times(self) -> TimeParser:
        return self.reading.time_parser()

    def time(
        self, text: str | None, flag: str, after: datetime | None = None, *, past: bool = False
    ) -> datetime | None:
        """Reads an option's time, and says once what had to be assumed.

        `Friday` or `22:00` is the first one after `after` or now, or with `past` the last one.
        """
        if text is None:
            return None
        parser, zone = self._times, self.zone
        told_zone, told_order = parser.used_zone, parser.used_day_first
        moment = _parsed(partial(parser.parse, after=after, past=past), text, flag)
        if parser.used_zone and not told_zone:
            note(f"times with no zone were read as {zone} (--timezone)")
        if parser.used_day_first and not told_order:
            note("dates with dots were read day first (--date-order)")
        if parser.chose_date:
            note(f"{flag}: {text} was read as {moment.astimezone(zone):%a} {local_time(moment)}")
        return moment

    def range(
        self, start: str | None, end: str | None, *, past: bool = False
    ) -> tuple[datetime | None, datetime | None]:
        first = self.time(start, "--start", past=past)
        last = self.time(end, "--end", first, past=past)
        if first and last and last <= first:
            raise ValueError("--end: must be after the start")
        return first, last

    def duration(self, text: str, flag: str) -> timedelta:
        return _parsed(parse_duration, text, flag)

    def rate(self, text: str, flag: str) -> int:
        return _parsed(parse_rate, text, flag)

    def close(self) -> None:
        if "client" in vars(self):
            self.client.close()


def session_of(context: typer.Context) -> Session:
    session: Session = context.obj
    return session


def _parsed(parse: Callable[[str], T], text: str, flag: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def _variable(flag: str) -> str:
    return "LANEBOOK_" + flag.upper().replace("-", "_")

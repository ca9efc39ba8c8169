"""The options that settle what a file leaves open."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

from lanebook._times import DATE_ORDERS, DST_CHOICES, TimeParser, parse_zone
from lanebook._units import quoted

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


def _choice(option: str, value: str | None, choices: Collection[str]) -> str | None:
    if value is not None and value.lower() not in choices:
        words = " or ".join(choice for choice in choices if choice.isalpha())
        raise ValueError(f"{option} must be {words}, not {quoted(value)}")
    return value and value.lower()


@dataclass
class ReadOptions:
    """The command line's options, as typed; None leaves a matter to the file.

    A bad value raises ValueError here. Afterwards `decimal` and `delimiter` are single characters.
    """

    timezone: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    dst: str | None = None
    sheet: str | None = None
    now: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    zone: tzinfo = field(init=False)

    def __post_init__(self) -> None:
        try:
            self.zone = parse_zone(self.timezone or "UTC")
        except ValueError as error:
            raise ValueError(f"--timezone: {error}") from None
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"--encoding: {quoted(self.encoding)} is not an encoding, such as cp1252 or gbk"
                ) from None
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise ValueError(
                    "--delimiter must be comma, semicolon, tab, pipe, space or one character, "
                    f"not {quoted(self.delimiter)}"
                )
        self.decimal = _DECIMAL_MARKS.get(_choice("--decimal", self.decimal, _DECIMAL_MARKS) or "")
        self.date_order = _choice("--date-order", self.date_order, DATE_ORDERS)
        self.dst = _choice("--dst", self.dst, DST_CHOICES)

    def time_parser(self) -> TimeParser:
        """A parser for times that are given beside these options."""
        return TimeParser(now=self.now, zone=self.zone, date_order=self.date_order, dst=self.dst)

"""Which column a heading names, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from lanebook._times import parse_zone
from lanebook._units import currency_unit, duration_unit, quoted, rate_unit, size_unit

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]]")
_WORD_BREAK = re.compile(r"[\s_,/-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z$€£])", re.ASCII)
_TIME_FORMAT = re.compile(r"iso[ -]?8601|iso|rfc ?3339|unix|epoch|s|seconds|local", re.IGNORECASE)


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    NUMBER = auto()
    RATE = auto()
    SIZE = auto()
    DURATION = auto()
    MONEY = auto()
    TIME = auto()


class Column(NamedTuple):
    """A column that a reader wants. An alias counts only where the name itself is absent.

    The cells of an `exact` column, such as files' names, keep every character. A required column
    may be absent where the header has all the columns that stand `instead`.
    """

    name: str
    kind: Kind
    aliases: tuple[str, ...] = ()
    required: bool = True
    exact: bool = False
    instead: tuple[str, ...] = ()


class Heading(NamedTuple):
    """A cell of the header that names a column. The lowest rank is the best match."""

    rank: int
    position: int
    text: str
    unit: str


def _key(text: str) -> str:
    return re.sub(r"[\s_.*:#\ufeff\u200b-]", "", text.casefold())


def read_unit(kind: Kind, unit: str, heading: str) -> str:
    """The unit from a heading, spelled for its column's parser. Raises ValueError if it is none."""
    # A heading in one case, such as size_gb or RATE_GBPS, is read as network engineers mean it.
    one_case = heading.islower() or heading.isupper()
    match kind:
        case Kind.RATE:
            unit = unit.lower() if one_case and unit.lower().endswith("bps") else unit
            rate_unit(unit)
        case Kind.SIZE:
            unit = unit.upper() if one_case and len(unit) <= 3 else unit
            size_unit(unit)
        case Kind.DURATION:
            unit = unit.lower() if one_case else unit
            duration_unit(unit)
        case Kind.MONEY:
            return currency_unit(unit)
        case Kind.TIME:
            if _TIME_FORMAT.fullmatch(unit):
                return ""
            parse_zone(unit)
        case Kind.NUMBER:
            if unit.lower() not in ("slots", "cells", "files"):
                raise ValueError(f"it holds plain numbers, and {quoted(unit)} cannot be applied")
            return ""
        case Kind.TEXT:
            return ""
    return unit


def is_unit(kind: Kind, unit: str, heading: str) -> bool:
    """Whether some words are meant as a unit of this kind, even an unclear or unsuitable one."""
    data = (Kind.RATE, Kind.SIZE)
    for candidate in data if kind in data else (kind,):
        for spelling in (unit, unit.upper().replace("PS", "ps")):
            try:
                read_unit(candidate, spelling, heading)
            except ValueError:
                continue
            return kind is not Kind.TEXT
    return False


def _match(column: Column, position: int, text: str) -> Heading | None:
    names = [_key(name) for name in (column.name, *column.aliases)]
    splits = [(text, "")]
    splits += [(text[: gap.start()], text[gap.end() :]) for gap in _WORD_BREAK.finditer(text)]
    if bracketed := _BRACKETED.fullmatch(text):
        splits = [(bracketed[1], bracketed[2])]
        if _key(text) == names[0]:  # A user has named the column, brackets and all.
            return Heading(
                0, position, text, bracketed[2] * is_unit(column.kind, bracketed[2], text)
            )
    for name, unit in splits:
        if _key(name) in names:
            alias = _key(name) != names[0]
            if not unit or is_unit(column.kind, unit, text):
                return Heading(int(alias), position, text, unit)
            if bracketed:
                return Heading(2 + alias, position, text, unit)
    return None


@cache
def _start(column: Column) -> re.Pattern[str]:
    """A quick test that rules out most cells as a heading of this column."""
    beginnings = "|".join(re.escape(name[:2]) for name in (column.name, *column.aliases))
    return re.compile(rf"[\W_]*(?:{beginnings})", re.IGNORECASE)


def find_headings(row: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Heading]]:
    """The best matches in a row for each column that has any. Two for one column are a fault."""
    texts = [unicodedata.normalize("NFKC", cell).strip() if len(cell) < 100 else "" for cell in row]
    found = {}
    for column in columns:
        start = _start(column)
        matches = [
            heading
            for position, text in enumerate(texts)
            if start.match(text) and (heading := _match(column, position, text))
        ]
        if matches:
            found[column.name] = [match for match in matches if match.rank == min(matches).rank]
    return found

"""Typed columns. What one cell leaves ambiguous, another cell of the same file may settle."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lanebook._files.conventions import EITHER_WAY, Conventions, distinct_layouts, layouts
from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Kind
from lanebook._files.money import INT64_MAX, Integers, Money, too_large
from lanebook._files.options import ReadOptions
from lanebook._files.output import unguard
from lanebook._files.sheets import HEADER_ROWS, Numeral
from lanebook._files.table import Source, Table
from lanebook._files.workbooks import Double
from lanebook._times import TimeParser, parse_zone, zone_warning
from lanebook._units import (
    LONE_PREFIX,
    ambiguous_number,
    decimal_marks,
    missing_unit,
    parse_duration,
    parse_number,
    parse_price,
    parse_rate,
    parse_size,
    plain_text,
    quoted,
)

T = TypeVar("T")
_Key = str | tuple[str, type]

# Not "sum", which is a series query.
_TOTAL = re.compile(r"(?:(?:grand |sub-?)?totals?|summe|gesamt):?", re.IGNORECASE)
# Spellings that Python reads as we do, so that a column of them needs no parser of ours.
_NATURAL = re.compile(r"[0-9]{1,18}")
_INTEGER = re.compile(r"-?[0-9]{1,18}")
_DECIMAL = re.compile(r"[0-9]{1,18}(?:\.[0-9]{1,18})?")
_FLOAT = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?(?:[eE][+-]?[0-9]{1,2})?")
_UTC_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:Z|\+00:00)")
_DATE_HEADING = re.compile(r"date|day\b|datum", re.IGNORECASE)
_BOOLEANS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)


def _all_match(pattern: re.Pattern[str], cells: list[str]) -> bool:
    if cells and cells[0] and not pattern.fullmatch(cells[0]):
        return False
    return all(map(pattern.fullmatch, distinct_layouts(cells) - {""}))


def _integer(text: str, decimal: str | None, _unit: str) -> int:
    numerator, denominator = parse_number(text, decimal).as_integer_ratio()
    if denominator != 1:
        raise ValueError(f"{quoted(text)} is not a whole number")
    if not -INT64_MAX - 1 <= numerator <= INT64_MAX:
        raise ValueError(f"{quoted(text)} does not fit in 64 bits")
    if isinstance(text, Double):
        raise ValueError(
            f"{quoted(text)} may have been rounded by the spreadsheet; store it as text"
        )
    return numerator


def _double(text: str, decimal: str | None, _unit: str) -> float:
    value = text.value if isinstance(text, Double) else float(parse_number(text, decimal))
    if math.isinf(value):
        raise ValueError(f"{quoted(text)} is too large for a double")
    return value


def _price(text: str, decimal: str | None, unit: str) -> tuple[Decimal, str]:
    amount, currency = parse_price(text, decimal)
    return amount, currency or unit


class _Parsed(dict[_Key, T | None]):
    """The value of each cell that has been asked for."""

    def __init__(self, parse: Callable[[str], T]) -> None:
        self._parse = parse

    def __missing__(self, key: _Key) -> T | None:
        cell = key if isinstance(key, str) else key[0]
        value = self[key] = self._parse(cell) if cell else None
        return value


class TypedTable(Table):
    """A table whose columns are read by type. A blank cell, or an absent column, gives None."""

    def __init__(
        self,
        source: Source,
        columns: Sequence[Column],
        options: ReadOptions | None,
        data: bytes | None = None,
    ) -> None:
        super().__init__(source, columns, options or ReadOptions(), data)
        self._conventions = Conventions(self)
        self.assumed_zone = False
        self._drop_totals()

    def require(self, *names: str) -> None:
        """Refuses a blank cell in any of these columns."""
        for name in names:
            if not all(self.cells[name]):
                raise self.error(self.cells[name].index(""), name, "it is blank")

    def refuse(self, faulty: NDArray[np.bool_], name: str, problem: str) -> None:
        """Refuses the first row that a mask marks, quoting its cell before the problem."""
        if faulty.any():
            index = int(faulty.argmax())
            raise self.error(index, name, f"{quoted(self.cells[name][index])} {problem}")

    def parsed(self, name: str, parse: Callable[[str], T]) -> list[T | None]:
        """A column through a parser, which sees each distinct cell once."""
        if name not in self.cells:
            return [None] * len(self.rows)
        cells = self.cells[name]
        # A stored number equals the same characters stored as text, but may not mean the same.
        keys: Sequence[_Key] = cells if self.delimiter else [(cell, type(cell)) for cell in cells]
        values = _Parsed(parse)
        column: list[T | None] = []
        try:
            column.extend(map(values.__getitem__, keys))
        except ValueError as error:
            raise self.error(len(column), name, str(error)) from None
        return column

    def normalize(self, name: str) -> list[str]:
        """A column of text without the guards of `write_csv`, in NFC unless it is exact."""
        cells = self.cells.get(name) or [""] * len(self.rows)
        text = "".join(cells)
        if not text.isascii() and not self.columns[name].exact:
            cells = [unicodedata.normalize("NFC", cell) for cell in cells]
        if not self.delimiter or "'" in text:
            cells = list(map(unguard if self.delimiter else str, cells))
        self.cells[name] = cells
        return cells

    def choices(self, name: str, words: Mapping[str, T]) -> list[T | None]:
        """A column of keywords, in any case."""

        def parse(text: str) -> T:
            word = re.sub(r"[ -]", "_", plain_text(text).lower())
            if word not in words:
                raise ValueError(f"{quoted(text)} is not one of {', '.join(words)}")
            return words[word]

        return self.parsed(name, parse)

    def booleans(self, name: str) -> list[bool | None]:
        """A column of yes and no."""
        return self.choices(name, _BOOLEANS)

    def amounts(self, name: str) -> Sequence[int | None]:
        """A column of rates in bit/s, or of sizes in bytes."""
        self._note_missing_unit(name)
        if (
            name in self.cells
            and not self.units.get(name)
            and _all_match(_NATURAL, self.cells[name])
        ):
            return [int(cell) if cell else None for cell in self.cells[name]]
        if self.columns[name].kind is Kind.RATE:
            return self._numbers(name, parse_rate)
        cells = self.cells.get(name, [])
        if cell := next(filter(LONE_PREFIX.fullmatch, dict.fromkeys(cells)), None):
            self._note_cell(cells.index(cell), name, missing_unit("size", cell))
        return self._numbers(name, parse_size)

    def durations(self, name: str) -> list[timedelta | None]:
        """A column of durations."""
        self._note_missing_unit(name)
        return self._numbers(name, parse_duration)

    def integers(self, name: str) -> Integers:
        """A column of exact 64-bit integers, in which a blank is 0."""
        cells = [cell or "0" for cell in self.cells.get(name, [""] * len(self.rows))]
        if _all_match(_INTEGER, cells):
            return np.fromiter(map(int, cells), np.int64, len(cells))
        return np.array([value or 0 for value in self._numbers(name, _integer)], np.int64)

    def optional_integers(self, name: str) -> list[int | None]:
        """A column of exact 64-bit integers."""
        return self._numbers(name, _integer)

    def doubles(self, name: str) -> NDArray[np.float64]:
        """A column of finite doubles, in which a blank is 0."""
        if self.delimiter and (cells := self._with_points(name, _FLOAT)):
            return np.array([float(cell or 0) for cell in cells])
        return np.array([value or 0.0 for value in self._numbers(name, _double)], np.float64)

    def money(self, name: str, places: int | None = None) -> Money:
        """A column of money in one currency, with no blanks, rounded half to even to `places`."""
        self.require(name)
        cells, currency = self._with_points(name, _DECIMAL), self.units.get(name, "")
        if cells is None:
            cells = []
            for amount, code in filter(None, self._numbers(name, _price)):
                currency = currency or code
                if code not in ("", currency):
                    raise self.error(len(cells), name, f"it is in {code}, and others in {currency}")
                cells.append(format(amount, "f"))
        if places is not None:
            cells = [format(Decimal(cell), f".{places}f") for cell in cells]
        parts = [cell.partition(".") for cell in cells]
        scale = max(
            (len(fraction.rstrip("0")) for fraction in {part[2] for part in parts}), default=0
        )
        units = [int(whole + fraction[:scale].ljust(scale, "0")) for whole, _, fraction in parts]
        if max(units, default=0) > INT64_MAX:
            raise self.error(units.index(max(units)), name, too_large(scale))
        heading = self.headings[name].text
        return Money(np.array(units, np.int64), scale, currency, self.source, heading, self.rows)

    def times(
        self, name: str, after: Sequence[datetime | None] | None = None
    ) -> list[datetime | None]:
        """A column of moments in UTC. A zone in the heading beats the option.

        Only with `after` may a cell leave its date open, as `22:00` does. It then means the first
        such time after its row's entry, or after now.
        """
        if name not in self.cells:
            return [None] * len(self.rows)
        if _all_match(_UTC_TIME, cells := self.cells[name]):
            # A date that does not exist is left for the parser to report.
            with suppress(ValueError):
                if all(cells):
                    return list(map(datetime.fromisoformat, cells))
                return [datetime.fromisoformat(cell) if cell else None for cell in cells]
        options, unit = self.options, self.units.get(name)
        zone = parse_zone(unit) if unit else options.zone
        if unit and (warning := zone_warning(zone)):
            self.note(warning)
        parser = TimeParser(
            now=options.now,
            zone=zone,
            date_order=options.date_order or self._conventions.date_order,
            dst=options.dst,
            # Beside a column of dates, a time of day does not mean the next one.
            open_dates=after is not None and not any(map(_DATE_HEADING.search, self.ignored)),
        )
        moments = self.parsed(name, parser.parse)
        if after and parser.used_now and any(after):
            moments = self._times_after(name, parser, after)
        if parser.used_zone and not unit:
            self.assumed_zone = True
            self.note(f"times with no zone were read as {options.zone} (--timezone)")
        if parser.used_day_first:
            self.note("dates with dots were read day first (--date-order)")
        if parser.used_now:
            self.note("it has relative times, so a later run will ask for other times")
        return moments

    def _times_after(
        self, name: str, parser: TimeParser, after: Sequence[datetime | None]
    ) -> list[datetime | None]:
        parse = cache(parser.parse)
        moments: list[datetime | None] = []
        try:
            for cell, anchor in zip(self.cells[name], after, strict=True):
                moments.append(parse(cell, anchor) if cell else None)
        except ValueError as error:
            raise self.error(len(moments), name, str(error)) from None
        return moments

    def _note_missing_unit(self, name: str) -> None:
        """A column that lacks its unit does so from the top, so its first cells are enough."""
        kind = self.columns[name].kind
        # Lists of files hold small sizes in plain bytes as a matter of course.
        if self.units.get(name) or (kind is Kind.SIZE and self.columns[name].required):
            return
        cells = self.cells.get(name, [])[:HEADER_ROWS]
        if kind is Kind.SIZE and any(len(cell) > 6 and cell.isdigit() for cell in cells):
            return
        for index, cell in enumerate(cells):
            if warning := missing_unit(kind.name.lower(), cell):
                self._note_cell(index, name, warning)
                return

    def _note_cell(self, index: int, name: str, text: str | None) -> None:
        self.note(f"in row {self.rows[index]}, column {self.headings[name].text}, {text}")

    def _with_points(self, name: str, plain: re.Pattern[str]) -> list[str] | None:
        """A column in Python's own spelling, if each cell is blank or a plain number whose one
        mark is known to be decimal."""
        cells = self.cells[name]
        shapes = set(layouts(cells)) - {""}
        marks = {mark for shape in shapes for mark in ".," if mark in shape}
        if len(marks) > 1 or not all(plain.fullmatch(shape.replace(",", ".")) for shape in shapes):
            return None
        mark = self.options.decimal
        if mark is None and any(map(EITHER_WAY.search, shapes)):
            mark = self._conventions.decimal_mark or "unknown"
        if marks and mark and mark not in marks:
            return None
        return [cell.replace(",", ".") for cell in cells] if "," in marks else cells

    def _numbers(self, name: str, parse: Callable[[str, str | None, str], T]) -> list[T | None]:
        unit = self.units.get(name, "")

        def parse_cell(text: str) -> T:
            mark = "." if isinstance(text, Numeral) else self.options.decimal
            if mark is None and EITHER_WAY.search(text) and decimal_marks(text) == ".,":
                mark = self._conventions.decimal_mark
                if mark is None and ":" not in text:
                    raise ambiguous_number(text)
            return parse(text, mark, unit)

        return self.parsed(name, parse_cell)

    def _adds_up(self, name: str) -> bool:
        """Whether a column's last cell is the sum of those above it."""
        kind = self.columns[name].kind
        values: Sequence[Any] = ()
        with suppress(InputError):
            if kind in (Kind.RATE, Kind.SIZE):
                values = self.amounts(name)
            elif kind in (Kind.MONEY, Kind.NUMBER):
                values = [price and price[0] for price in self._numbers(name, _price)]
        return bool(values) and math.isclose(sum(filter(None, values[:-1])), values[-1])

    def _drop_totals(self) -> None:
        """Drops a last row labelled as a total, unless it could be data and adds nothing up."""
        if len(self.rows) < 2 or not _TOTAL.fullmatch(self.last_label):
            return
        row = self.rows[-1]
        last = {name: cells[-1] for name, cells in self.cells.items()}
        labelled = [name for name, cell in last.items() if cell.strip() == self.last_label]
        rest = [name for name, cell in last.items() if cell and name not in labelled]
        if (
            self._missing({name for name, cell in last.items() if cell})
            or any(self.columns[name].kind is not Kind.TEXT for name in labelled)
            or all(map(self._adds_up, rest))
        ):
            self.keep(slice(-1))
            self.note(f"skipped the totals in row {row}")
        else:
            self.note(f"row {row} is not the sum of those above, so it was read as data")

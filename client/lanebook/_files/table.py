"""Finding the table in a file: its sheet, its header, and the rows that hold data."""

import gc
import os
import re
import sys
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from operator import itemgetter
from pathlib import Path

import numpy as np

from lanebook._files.encodings import UNDECODED, decode
from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Heading, Kind, find_headings, is_unit, read_unit
from lanebook._files.options import ReadOptions
from lanebook._files.sheets import (
    HEADER_ROWS,
    Numeral,
    Sheet,
    delimited_sheet,
    json_sheets,
    unfenced,
)
from lanebook._files.workbooks import workbook_sheets
from lanebook._units import counted, printable, quoted

Source = str | os.PathLike[str]

_JSON = re.compile(
    r'(?:\s*+(?://|#)[^\r\n]*+)*+\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|-?[\d.eE+-]+\s*(?:,|\]\s*\Z)))'
)
_BARE_NUMBER = re.compile(r"\s*(?:[+-]?[\d.]+(?:[eE][+-]?\d+)?)?\s*")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls file, or a workbook with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
_NO_UNIT = re.compile(r"[-–—:]*|units?", re.IGNORECASE)
# What exports and web pages leave around a value, besides white space.
_INVISIBLE = "\x00\ufeff\u200b\u200e\u200f"
_ASCII_SPACES = [char for char in map(chr, range(128)) if char.isspace()]


def _label(source: Source) -> str:
    return "standard input" if os.fspath(source) == "-" else os.fspath(source)


def read_bytes(source: Source) -> tuple[str, bytes]:
    """What messages call a file, and its content."""
    try:
        data = sys.stdin.buffer.read() if os.fspath(source) == "-" else Path(source).read_bytes()
    except OSError as error:
        raise InputError(_label(source), f"cannot be read: {error.strerror}") from None
    return _label(source), data


class Table:
    """The cells of a file's known columns, as trimmed text."""

    def __init__(
        self,
        source: Source,
        columns: Sequence[Column],
        options: ReadOptions,
        data: bytes | None = None,
    ) -> None:
        """`data` is the content of `source`, if that has been read already."""
        self.source = _label(source)
        self.options = options
        self.columns = {column.name: column for column in columns}
        self.notes: list[str] = []
        self.headings: dict[str, Heading] = {}
        self.units: dict[str, str] = {}
        self.cells: dict[str, list[str]] = {}
        self.rows: Sequence[int] = []
        self.last_label = ""
        self.ignored: list[str] = []
        # Whether a lone surrogate can only come from a JSON escape, for a byte of a file's name.
        self._escaped_bytes = False
        sheet = self._choose(self._sheets(read_bytes(source)[1] if data is None else data))
        self.delimiter = sheet.delimiter
        self._holes = sheet.holes
        self._load(sheet)

    def error(self, index: int, name: str, problem: str) -> InputError:
        """The error for a cell, given by its index among the data rows."""
        heading = self.headings[name].text if name in self.headings else name
        return InputError(self.source, problem, self.rows[index], heading)

    def note(self, text: str) -> None:
        """Records something that was assumed or left out."""
        if (note := printable(text)) not in self.notes:
            self.notes.append(note)

    def check_gaps(self, *, strict: bool = False) -> None:
        """Where a row's position is its meaning, a blank row may be a missing value.

        With `strict`, an empty line in a file of one column is taken for one, unless every other
        line is empty.
        """
        if strict and not self.ignored and self.rows:
            spacing = np.diff(self.rows, prepend=self._header_row)
            if (spacing > 1).any() and not (len(spacing) > 2 and (spacing[1:] == 2).all()):
                at = int((spacing > 1).argmax())
                problem = "it is blank, so later values would shift; give it a value or remove it"
                raise InputError(self.source, problem, self.rows[at] - int(spacing[at]) + 1)
        for row in self._holes:
            if self.rows and self._header_row < row < self.rows[-1]:
                raise InputError(self.source, "it is blank", row, self._wanted())
        if self.rows and (gaps := self.rows[-1] - self._header_row - len(self.rows)):
            self.note(f"skipped {counted(gaps, 'blank row')} among the values")

    def rename(self, names: Mapping[str, str]) -> None:
        """Keeps only these columns, under new names. Errors still give their headings."""
        self.columns = {new: self.columns[old] for old, new in names.items()}
        self.headings = {new: self.headings[old] for old, new in names.items()}
        self.units = {new: self.units[old] for old, new in names.items() if old in self.units}
        self.cells = {new: self.cells[old] for old, new in names.items()}

    def keep(self, part: slice) -> None:
        """Drops the rows outside a slice."""
        self.rows = self.rows[part]
        self.cells = {name: cells[part] for name, cells in self.cells.items()}

    def _sheets(self, data: bytes) -> list[Sheet]:
        if data.startswith(b"PK\x03\x04"):
            return workbook_sheets(self.source, data)
        for magic, description in _OTHER_FORMATS.items():
            if data.startswith(magic):
                raise InputError(self.source, f"is {description}; save it as CSV or plain xlsx")
        text, notes = decode(self.source, data, self.options.encoding)
        for note in notes:
            self.note(note)
        text = unfenced(text).removesuffix("\x1a")
        if not text or text.isspace():
            raise InputError(
                self.source, f"is empty; it needs at least the header {self._wanted()}"
            )
        if _JSON.match(text):
            self._escaped_bytes = text.isascii() or not UNDECODED.search(text)
            return json_sheets(self.source, text)
        exact = any(column.exact for column in self.columns.values())
        return [
            delimited_sheet(self.source, text, self.options.delimiter, self._score, exact=exact)
        ]

    def _required(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required]

    def _missing(self, present: Container[str]) -> list[str]:
        return [
            name
            for name in self._required()
            if name not in present
            and not all(other in present for other in self.columns[name].instead or (name,))
        ]

    def _with_stand_ins(self, name: str) -> str:
        instead = self.columns[name].instead
        return f"{name} (or {' and '.join(instead)})" if instead else name

    def _wanted(self) -> str:
        return ",".join(self._required())

    def _score(self, row: list[str]) -> int:
        """How good a header a row would be: any with every required column beats any without."""
        found = find_headings(row, list(self.columns.values()))
        return len(found) + (not self._missing(found)) * len(self.columns)

    def _header(self, sheet: Sheet) -> tuple[int, int]:
        """The best score among a sheet's first rows, and the index of that row."""
        scores = [self._score(row) for row in sheet.rows[:HEADER_ROWS]] or [0]
        best = max(scores)
        # A title such as "Cost" may match as well as the header under it does.
        index = scores.index(best)
        for later in range(index + 1, len(scores)):
            if best and scores[later] == best:
                index = later
            elif "".join(sheet.rows[later]).strip():
                break
        return best, index

    def _choose(self, sheets: list[Sheet]) -> Sheet:
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        if (wanted := self.options.sheet) is not None and any(sheet.title for sheet in sheets):
            named = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
            named += [sheet for place, sheet in enumerate(sheets, 1) if str(place) == wanted]
            if not named:
                raise InputError(self.source, f"--sheet {quoted(wanted)} is not among {titles}")
            sheets = named[:1]
        if not sheets:
            raise InputError(self.source, "has no visible sheet")
        if len(sheets) == 1:
            return sheets[0]
        fitting = [sheet for sheet in sheets if self._header(sheet)[0] > len(self.columns)]
        if len(fitting) > 1:
            titles = ", ".join(quoted(sheet.title) for sheet in fitting)
            raise InputError(self.source, f"each of {titles} could be meant; pass --sheet")
        sheet = max(sheets, key=lambda sheet: (self._header(sheet)[0], bool(sheet.rows)))
        self.note(f"read the sheet {quoted(sheet.title)}")
        return sheet

    def _load(self, sheet: Sheet) -> None:
        score, top = self._header(sheet)
        if not score and self._needs_no_header(sheet):
            header, header_row, first = self._required(), 0, 0
        elif not score:
            raise InputError(
                self.source,
                f"no header row with the columns {self._wanted()} was found; "
                "if it has one, see --delimiter and --encoding",
            )
        else:
            header, header_row, first = sheet.rows[top], sheet.numbers[top], top + 1
            if any("".join(row).strip() for row in sheet.rows[:top]):
                self.note(f"skipped what lies above the header in row {header_row}")
        self._header_row = header_row
        self._read_header(header, header_row or None)

        if len(sheet.tail) != len(header):
            sheet.move_tail_to_rows()
        rows, numbers = sheet.rows[first:], sheet.numbers[first : len(sheet.rows)]
        filled = list(map(str.strip, map("".join, rows)))
        if not all(filled):
            rows, numbers = list(compress(rows, filled)), list(compress(numbers, filled))
        self.rows = numbers
        self._square(rows, header)
        if sheet.tail:
            rest = sheet.numbers[first:] if all(filled) else None
            self.rows = rest or [*numbers, *sheet.numbers[len(sheet.rows) :]]
        last = [[column[-1] for column in sheet.tail]] if sheet.tail else rows[-1:]
        labels = (cell.strip() for row in last for cell in row)
        self.last_label = next((cell for cell in labels if cell[:1].isalpha()), "")
        for name, heading in self.headings.items():
            cells = list(map(itemgetter(heading.position), rows))
            cells += sheet.tail[heading.position] if sheet.tail else ()
            self.cells[name] = cells
        self._trim(sheet, header)
        self._read_units_row()

    def _needs_no_header(self, sheet: Sheet) -> bool:
        """Whether the sheet is an empty JSON list, or a bare list of numbers for one column."""
        if not sheet.rows:
            return sheet.delimiter is None and len(sheet.numbers) == 1
        return len(self.columns) == 1 and all(
            len(row) <= 1 and _BARE_NUMBER.fullmatch("".join(row)) for row in sheet.rows
        )

    def _read_header(self, header: list[str], row: int | None) -> None:
        found = find_headings(header, list(self.columns.values()))
        if missing := self._missing(found):
            present = ", ".join(quoted(cell) for cell in header[:20] if cell.strip())
            lacking = " or ".join(map(self._with_stand_ins, missing))
            raise InputError(
                self.source, f"the header has no column {lacking}, only {present}", row
            )
        for name, (heading, *rivals) in found.items():
            if rivals:
                both = f"{quoted(heading.text)} and {quoted(rivals[0].text)}"
                raise InputError(self.source, f"both {both} give {name}; remove one", row)
            self.headings[name] = heading
            if heading.unit:
                self._set_unit(name, heading.unit, heading.text, row)
        used = {heading.position for heading in self.headings.values()}
        self.ignored = [cell for at, cell in enumerate(header) if at not in used and cell.strip()]
        if rest := self.ignored:
            self.note(f"ignored the column{'s' * (len(rest) > 1)} {', '.join(map(quoted, rest))}")

    def _set_unit(self, name: str, unit: str, context: str, row: int | None) -> None:
        kind = self.columns[name].kind
        try:
            spelling = read_unit(kind, unit, context)
            if self.units.setdefault(name, spelling) != spelling:
                raise ValueError(f"{quoted(unit)} is not the unit in the header")
        except ValueError as error:
            raise InputError(self.source, str(error), row, self.headings[name].text) from None
        # A heading's case may be a matter of style, so say what a lone b or B was taken for.
        letter = re.search(r"([bB])(?:ps)?$", spelling) if kind in (Kind.RATE, Kind.SIZE) else None
        if letter and (spelling != unit or (letter[1] == "b") == (kind is Kind.SIZE)):
            meaning = "bits" if letter[1] == "b" else "bytes"
            self.note(
                f"took {quoted(unit)} in {quoted(self.headings[name].text)} to count {meaning}"
            )

    def _square(self, rows: list[list[str]], header: list[str]) -> None:
        """Pads short rows, and refuses one that an unquoted delimiter has pushed to the right."""
        width = len(header)
        if set(map(len, rows)) <= {width}:
            return
        named = max(at for at, cell in enumerate(header) if cell.strip()) + 1
        for number, row in zip(self.rows, rows, strict=True):
            if self.delimiter and len(row) > width and "".join(row[named:]).strip():
                raise InputError(
                    self.source,
                    f"it has {len(row)} cells and the header has {width}; put quotes around a "
                    f"value that contains {self.delimiter!r}, or see --delimiter",
                    number,
                )
            row.extend([""] * (width - len(row)))

    def _trim(self, sheet: Sheet, header: list[str]) -> None:
        """An exact cell loses its spaces only if it has no quotes and the file pads its others."""
        raw = self.cells
        self.cells = {name: self._trimmed(name, cells) for name, cells in raw.items()}
        exact = [name for name in raw if self.columns[name].exact]
        if not exact:
            return
        padded = self.delimiter and (
            sheet.padded
            or any(cell != cell.strip() for cell in header)
            or any(raw[name] != self.cells[name] for name in raw.keys() - exact)
        )
        for name in exact:
            pairs = zip(raw[name], self.cells[name], strict=True)
            self.cells[name] = [
                trimmed if padded and cell not in sheet.quoted else cell for cell, trimmed in pairs
            ]

    def _trimmed(self, name: str, cells: list[str]) -> list[str]:
        text = "".join(cells)
        any_bytes = self._escaped_bytes and self.columns[name].exact
        if not any_bytes and not text.isascii() and UNDECODED.search(text):
            index = next(at for at, cell in enumerate(cells) if UNDECODED.search(cell))
            raise self.error(
                index,
                name,
                f"{quoted(UNDECODED.sub('?', cells[index]))} is not "
                f"{self.options.encoding or 'UTF-8'}; pass --encoding with the file's code page, "
                "such as cp1252, cp1251, gbk, cp932 or cp949",
            )
        if self.delimiter and not any(char in text for char in _INVISIBLE):
            if text.isascii() and not any(char in text for char in _ASCII_SPACES):
                return cells
            return list(map(str.strip, cells))
        return [
            cell if isinstance(cell, Numeral) else cell.strip().strip(_INVISIBLE).strip()
            for cell in cells
        ]

    def _read_units_row(self) -> None:
        """Takes a first row that holds nothing but units or dashes as part of the header."""
        first = {name: cells[0].strip("()[]") for name, cells in self.cells.items() if cells}
        units = {name: cell for name, cell in first.items() if not _NO_UNIT.fullmatch(cell)}
        names = [name for name in first if self.columns[name].kind is Kind.TEXT]
        # With nothing in its text columns the row cannot be data, so even a strange unit is one.
        if any(first.values()) and all(
            name not in names
            and not re.search(r"\d", unit)
            and (names or is_unit(self.columns[name].kind, unit, ""))
            for name, unit in units.items()
        ):
            for name, unit in units.items():
                self._set_unit(name, unit, "", self.rows[0])
            self._header_row = self.rows[0]
            self.keep(slice(1, None))


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows make no cycles, and scanning a million of them again and again doubles a read."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            # This moves the new objects to the oldest generation, sparing them a first scan.
            gc.freeze()
            gc.unfreeze()
            gc.enable()

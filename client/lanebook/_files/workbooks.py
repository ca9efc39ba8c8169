"""Excel workbooks as rows of text."""

import io
import re
import warnings
from datetime import date, time, timedelta
from typing import Any

from lanebook._files.errors import InputError
from lanebook._files.sheets import Numeral, Sheet
from lanebook._units import format_duration

_SHOWN_UNIT = re.compile(r'[0#](,*)[\\ _]*((?:"[^"]*"|\\.)+)')


class Double(Numeral):
    """A spreadsheet's float. Its text is the 15 digits that Excel shows, without the binary noise
    that formulas leave behind them."""

    value: float

    def __new__(cls, value: float) -> "Double":
        double = super().__new__(cls, f"{value:.15g}")
        double.value = value
        return double


def _number(value: float, number_format: str) -> str:
    whole = isinstance(value, int) or (value.is_integer() and abs(value) < 2**53)
    text = str(int(value)) if whole else Double(value)
    # A format such as 0 "Gbps" shows a unit that the cell does not hold. After a comma, which
    # scales by a thousand, the unit describes the display and the cell is in base units.
    shown = _SHOWN_UNIT.search(number_format.partition(";")[0])
    if shown and not shown[1] and (unit := re.sub(r'["\\]', "", shown[2]).strip(" ()")):
        return Numeral(f"{text} {unit}")
    return text


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, timedelta):
        return Numeral(format_duration(value))
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _cells(data: bytes, *, results: bool) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
    sheets = {}
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            # Some programs record a wrong extent, and rows beyond it would be lost.
            sheet.reset_dimensions()
            sheets[sheet.title] = list(sheet.iter_rows())
    return sheets


def _sheets(data: bytes) -> list[Sheet]:
    sheets = []
    results = None
    for title, cells in _cells(data, results=False).items():
        rows = [list(map(_text, row)) for row in cells]
        for y, row in enumerate(cells):
            for x in (x for x, cell in enumerate(row) if cell.data_type == "f"):
                results = results or _cells(data, results=True)
                result = results[title][y][x]
                # A formula that was never calculated stays as written, and is not taken for blank.
                if result.value is not None or result.data_type == "str":
                    rows[y][x] = _text(result)
        sheets.append(Sheet(rows, range(1, len(rows) + 1), title=title))
    return sheets


def workbook_sheets(source: str, data: bytes) -> list[Sheet]:
    """The visible sheets of an xlsx file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _sheets(data)
    except ImportError:
        raise InputError(
            source, "reading xlsx needs openpyxl: pip install openpyxl, or the extra `xlsx`"
        ) from None
    except Exception:  # openpyxl lets through whatever its ZIP and XML parsers raise.
        raise InputError(
            source, "is damaged, or is not a workbook; save it as xlsx or CSV"
        ) from None

"""What a file's own cells show about its decimal mark and its order of day and month."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from lanebook._files.errors import InputError
from lanebook._files.headers import Kind
from lanebook._files.sheets import Numeral
from lanebook._files.table import Table
from lanebook._times import date_order_shown
from lanebook._units import decimal_marks, quoted

EITHER_WAY = re.compile(r"(?<![\d.,])(?!0)\d{1,3}[.,]\d{3}(?![\d.,]|[eE][+-]?\d)")

_NUMERIC = (Kind.NUMBER, Kind.RATE, Kind.SIZE, Kind.DURATION, Kind.MONEY)
_DAY_OR_MONTH_FIRST = re.compile(r"(?<![\d/.-])\d\d?[/.-] ?\d\d?[/.-]")
_SAME_DIGIT = str.maketrans("23456789", "11111111")
_ANY_DIGIT = str.maketrans("023456789", "111111111")


def layouts(cells: list[str]) -> list[str]:
    """Each cell with every digit but 0 made 1. A million numbers have only a few layouts, and a
    layout tells all but the value."""
    found = "\n".join(cells).translate(_SAME_DIGIT).split("\n")
    return found if len(found) == len(cells) else [cell.translate(_SAME_DIGIT) for cell in cells]


def distinct_layouts(cells: list[str]) -> set[str]:
    """The layouts in a column, with no difference between 0 and the other digits."""
    text = "\n".join([*cells, ""]).translate(_ANY_DIGIT)
    first = text[: text.find("\n") + 1]
    if text.count("\n") != len(cells):
        return {cell.translate(_ANY_DIGIT) for cell in cells}
    # Machines write a whole column in one layout, which one comparison shows.
    if len(text) == len(first) * len(cells) and text == first * len(cells):
        return set(first.split("\n")[:-1])
    return set(text.split("\n")[:-1])


class Conventions:
    """Looks through a table only once some cell needs the answer."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def _columns(self, kinds: Iterable[Kind]) -> list[list[str]]:
        table = self._table
        columns = [
            cells for name, cells in table.cells.items() if table.columns[name].kind in kinds
        ]
        if table.delimiter:
            return columns
        return [["" if isinstance(cell, Numeral) else cell for cell in cells] for cells in columns]

    def _witnesses(
        self, cells: list[str], keys: list[str], shown: Callable[[str], str | None]
    ) -> dict[str, str]:
        """Each convention that the key of some cell shows, with the first such cell."""
        found: dict[str, str] = {}
        for key in dict.fromkeys(keys):
            if (convention := shown(key)) and convention not in found:
                index = keys.index(key)
                found[convention] = f"{quoted(cells[index])} in row {self._table.rows[index]}"
        return found

    @cached_property
    def date_order(self) -> str | None:
        """The order for dates such as 03/04/2027, if the file shows it."""
        orders: dict[str, str] = {}
        for cells in self._columns([Kind.TIME]):
            if any(map(_DAY_OR_MONTH_FIRST.search, distinct_layouts(cells))):
                orders = self._witnesses(cells, cells, date_order_shown) | orders
        if len(orders) > 1:
            raise InputError(
                self._table.source,
                f"{' and '.join(orders.values())} put day and month in different orders; "
                "mend one, or pass --date-order to find the dates that differ",
            )
        for order, witness in orders.items():
            self._table.note(f"dates were read as {order}, as {witness} shows (--date-order)")
        return next(iter(orders), None)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark for numbers such as 1,234 and 1.234, if the file shows it."""

        def shown(layout: str) -> str:
            marks = decimal_marks(layout)
            return marks if marks != ".," else "unclear comma" * ("," in layout)

        marks: dict[str, str] = {}
        for cells in self._columns(_NUMERIC):
            marks = self._witnesses(cells, layouts(cells), shown) | marks
        unclear_comma = marks.pop("unclear comma", None)
        if len(marks) == 1:
            ((mark, witness),) = marks.items()
            if mark == "," or unclear_comma or self._table.delimiter == ";":
                name = "comma" if mark == "," else "point"
                self._table.note(f"the decimal mark is a {name}, as {witness} shows (--decimal)")
            return mark
        # Semicolons are what spreadsheets write where the comma is decimal.
        if marks or unclear_comma or self._table.delimiter == ";":
            return None
        if self._table.delimiter != ",":
            self._table.note("points in numbers were read as decimal points (--decimal)")
        return "."

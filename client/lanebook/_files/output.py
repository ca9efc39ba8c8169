"""Writing names where a spreadsheet or a terminal might take them for instructions."""

import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TextIO

from lanebook._times import format_time
from lanebook._units import format_duration, printable

# Leading apostrophes count too, so that taking one off always restores the name.
_FORMULA = re.compile(r"['\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?")


def unguard(text: str) -> str:
    """A cell without the apostrophe that `write_csv` puts before a would-be formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return format_time(value)
    if isinstance(value, timedelta):
        return format_duration(value)
    return format(value, "f") if isinstance(value, Decimal) else value


def write_csv(
    target: str | os.PathLike[str] | TextIO,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Writes CSV to an open file, or as UTF-8 to a path or, for `-`, to standard output.

    Cells may be text, numbers, booleans, datetimes, timedeltas or None.
    """
    if not isinstance(target, str | os.PathLike):
        writer = csv.writer(target, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
    elif os.fspath(target) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors, newline="")
        write_csv(sys.stdout, header, rows)
    else:
        try:
            with open(target, "w", encoding="utf-8", newline="") as file:
                write_csv(file, header, rows)
        except OSError as error:
            raise unwritable(target, error) from None


def unwritable(target: str | os.PathLike[str], error: OSError) -> ValueError:
    """The error for an output file that the system refused."""
    return ValueError(printable(f"{os.fspath(target)}: cannot be written: {error.strerror}"))

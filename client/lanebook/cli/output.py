"""Prints records as JSON lines, CSV or tables. A name is always text, never markup."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lanebook._times import format_time
from lanebook._units import counted as counted
from lanebook._units import format_duration, printable
from lanebook.cli.deferred import files

Record: TypeAlias = dict[str, Any]
"""A JSON object to be. Beside JSON's own types it may hold times, durations and Decimals."""
display_zone: ContextVar[tzinfo] = ContextVar("display_zone", default=UTC)
"""The zone of the times that people read. JSON and CSV are always in UTC."""
_ITEMS_AT_ONCE = 10_000
_UTC_TIME = re.compile(r"(?<!\S)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?Z(?![\w'])")


def local_time(moment: datetime | str) -> str:
    """A time, or its RFC 3339 text, as a table shows it. A command can read it back."""
    if (zone := display_zone.get()) is UTC:
        return moment if isinstance(moment, str) else format_time(moment)
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    return moment.astimezone(zone).isoformat()


def with_local_times(message: str) -> str:
    return _UTC_TIME.sub(lambda found: local_time(found[0]), message)


def spelled(value: Any) -> str:
    """A value as a table shows it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return local_time(value)
    if isinstance(value, timedelta):
        return format_duration(value)
    if isinstance(value, Mapping):
        return ";".join(f"{key}={text}" for key, text in value.items())
    if isinstance(value, tuple):
        return "|".join(value)
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def to_the_second(moment: datetime) -> str:
    return local_time(moment.replace(microsecond=0))


def unless_zero(spell: Callable[[Any], str] = spelled) -> Callable[[Any], str]:
    """Leaves a cell blank for 0 or no, so that a column shows only where it matters."""
    return lambda value: spell(value) if value else ""


class Column(NamedTuple):
    """A column of a table. One that is blank throughout is left out.

    With no key, `spell` is given the whole record.
    """

    title: str
    key: str
    spell: Callable[[Any], str] = spelled
    right: bool = False

    def cell(self, record: Record) -> str:
        value = record.get(self.key) if self.key else record
        return "" if value is None else printable(self.spell(value))


class _HoldsDecimal(Exception):
    """The standard encoder can write a Decimal only as a float or a string."""


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return format_time(value)
    if isinstance(value, timedelta):
        return value.total_seconds() if value.microseconds else value // timedelta(seconds=1)
    if isinstance(value, Decimal):
        raise _HoldsDecimal
    raise TypeError(f"{type(value).__name__} has no JSON form")


_ENCODER = json.JSONEncoder(default=_plain, check_circular=False)


def to_json(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    try:
        return _ENCODER.encode(value)
    except _HoldsDecimal:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{to_json(k)}: {to_json(v)}" for k, v in value.items()) + "}"
        return "[" + ", ".join(map(to_json, value)) + "]"


def note(message: str) -> None:
    print(f"lanebook: {printable(message)}", file=sys.stderr)


def file_notes(source: str, notes: Iterable[str]) -> None:
    for message in notes:
        note(f"{source}: {message}")


def say(line: str = "") -> None:
    print(printable(line))


def _width(text: str) -> int:
    """The columns that text takes on a terminal."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def print_table(records: Sequence[Record], columns: Sequence[Column]) -> None:
    """Lines columns up without wrapping or cutting them, so that an id can always be copied."""
    padded = []
    for column in columns:
        cells = [column.title, *map(column.cell, records)]
        if any(cells[1:]):
            widths = list(map(_width, cells))
            widest = max(widths)
            pad = str.rjust if column.right else str.ljust
            pairs = zip(cells, widths, strict=True)
            padded.append([pad(cell, len(cell) + widest - width) for cell, width in pairs])
    sys.stdout.writelines("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))


def print_fields(record: Record, columns: Sequence[Column]) -> None:
    fields = [(column.title, cell) for column in columns if (cell := column.cell(record))]
    width = max(len(title) for title, _ in fields)
    for title, cell in fields:
        print(f"{title:{width}}  {cell}")


def export(target: str, records: Iterable[Record], keys: Sequence[str]) -> None:
    def cell(value: Any) -> Any:
        return spelled(value) if isinstance(value, dict | tuple) else value

    files.write_csv(target, keys, ([cell(record.get(key)) for key in keys] for record in records))


@dataclass(frozen=True)
class Output:
    json: bool

    def one(self, record: Record, columns: Sequence[Column]) -> None:
        if self.json:
            print(to_json(record))
        else:
            print_fields(record, columns)

    def line(self, record: Record, sentence: str) -> None:
        print(to_json(record) if self.json else printable(sentence), flush=True)

    def many(self, records: Iterable[Record], columns: Sequence[Column], empty: str) -> None:
        """Prints a list. If it breaks off, the records up to there are still shown."""
        if self.json:
            sys.stdout.writelines(to_json(record) + "\n" for record in records)
            return
        gathered: list[Record] = []
        try:
            gathered.extend(records)
        finally:
            print_table(gathered, columns)
        if empty and not gathered:
            note(empty)

    def many_or_csv(
        self,
        records: Iterable[Record],
        columns: Sequence[Column],
        empty: str,
        csv: str | None,
        keys: Sequence[str],
    ) -> None:
        """A CSV takes the table's place. A list that breaks off leaves the old file as it was."""
        self.check_csv(csv)
        if csv:
            records = list(records)
            export(csv, records, keys)
        if self.json or not csv:
            self.many(records, columns, empty)

    @staticmethod
    def long_json(record: Record, **lists: Iterable[Any]) -> None:
        """Prints one JSON object, whose lists may be too long to build."""
        sys.stdout.write(to_json(record).removesuffix("}"))
        for key, values in lists.items():
            sys.stdout.write(f", {to_json(key)}: [")
            items, separator = iter(values), ""
            while some := list(islice(items, _ITEMS_AT_ONCE)):
                sys.stdout.write(separator + to_json(some)[1:-1])
                separator = ", "
            sys.stdout.write("]")
        print("}")

    def check_csv(self, target: str | None) -> None:
        """Fails before the work is done, if its CSV could not be written afterwards."""
        if self.json and target == "-":
            raise ValueError("--json and --csv - cannot share standard output")
        if target and target != "-":
            file = Path(target)
            if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
                raise ValueError(f"--csv: {target} cannot be written")


@contextmanager
def progress(label: str, *, shown: bool = True) -> Iterator[Callable[[str, float | None], None]]:
    """Shows a bar on a terminal's standard error. Yields the way to set its label and its part."""
    if not (shown and sys.stderr.isatty()):
        yield lambda label, part: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task(printable(label), total=None)

        def show(label: str, part: float | None) -> None:
            total = None if part is None else 1
            display.update(task, description=printable(label), completed=part, total=total)

        yield show

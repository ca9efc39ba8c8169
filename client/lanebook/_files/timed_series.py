"""Files with a time and a value in each row, read as cells of one length."""

import copy
import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook._files.errors import InputError
from lanebook._files.headers import Column, Kind
from lanebook._files.money import Integers
from lanebook._files.options import ReadOptions
from lanebook._files.series import Values, cell_values, named
from lanebook._files.table import Source, collector_paused, read_bytes
from lanebook._files.values import TypedTable
from lanebook._times import format_time
from lanebook._units import counted, format_duration, quoted

_HOUR = 3600
_MOST_CELLS = 2**26  # Far above a server's default limit: it stops a mistyped year.
_NO_VALUE = frozenset(("", "-", "--", "\u2013", "n/a", "#n/a", "n/e", "na", "nan", "null", "none"))
_INTERVAL = re.compile(r"(?<=\d) [-\u2013] (?=\d)|(?<=Z)/(?=\d)")
_UNIT = re.compile(r"\s*[(\[].*")
_CURRENCY = re.compile(r" ?([$€£¥]) ?")
_NUMBER = re.compile(r"[-+\u2212$€£¥ ]*[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?[$€£¥ ]*")
_IN_UTC = re.compile(r"[\W_](?:utc|gmt)$", re.IGNORECASE)


class TimedReading(NamedTuple):
    """The options that say how rows become cells. Times and steps are in seconds.

    Attributes:
        time_columns: The time's column, or a date's and a time of day's.
        column: The values' column; by default `value`, or the only other one with numbers.
        step: By default the usual time between rows.
        gaps: What fills a cell with no row: `previous`, `linear` or `zero`.
        repeats: What a cell with several rows holds: `first`, `last`, `mean` or `sum`.
        last_cell: The time and value of the last cell of a series that the file extends.
    """

    time_columns: Sequence[str]
    column: str | None = None
    step: int | None = None
    gaps: str | None = None
    repeats: str | None = None
    last_cell: tuple[int, int | float] | None = None


@dataclass(frozen=True)
class TimedValues(Values):
    """A filled cell has the number of the row that follows it."""

    start: datetime
    step: timedelta


class _Rows(NamedTuple):
    """Rows in the order of their times. `indexes` are their places in the table."""

    seconds: Integers
    values: NDArray[Any]
    indexes: Integers


@collector_paused()
def read_timed_values(
    source: Source, cell_type: str, reading: TimedReading, options: ReadOptions | None = None
) -> TimedValues:
    """Reads rows in any order. A gap or a repeated time is an error unless `reading` settles it."""
    table = _load(source, reading, options)
    has_value = np.fromiter(map(bool, table.cells["value"]), np.bool_, len(table.rows))
    seconds = _seconds(table, has_value)
    step = reading.step or _usual_step(table, seconds)
    order = np.flatnonzero(has_value)[np.argsort(seconds[has_value], kind="stable")]
    rows = _Rows(seconds[order], cell_values(table, cell_type)[order], order)
    rows = _one_for_each_cell(table, _on_the_steps(table, rows, step, reading), reading.repeats)
    if reading.last_cell and rows.seconds[0] > reading.last_cell[0] + step:
        first = (*reading.last_cell, rows.indexes[0])
        rows = _Rows(*(np.insert(column, 0, top) for column, top in zip(rows, first, strict=True)))
    rows = _filled(table, rows, step, reading.gaps)
    numbers = np.asarray(table.rows)[rows.indexes].tolist()
    start = datetime.fromtimestamp(rows.seconds[0], UTC)
    return TimedValues(
        table.source, numbers, rows.values, table.notes, start, timedelta(seconds=step)
    )


def _load(source: Source, reading: TimedReading, options: ReadOptions | None) -> TypedTable:
    """Returns the columns `time` and `value`, from the first value to the last."""
    data = read_bytes(source)[1]
    columns = [named(name, Kind.TIME) for name in reading.time_columns]

    def with_columns(*others: Column) -> TypedTable:
        return TypedTable(source, [*columns, *others], options, data)

    heading = _value_heading(with_columns, reading.column)
    value = named(heading, Kind.NUMBER)
    table = with_columns(value)
    times, *more = (table.cells[column.name] for column in columns)
    if more:
        times = [" ".join(parts).strip() for parts in zip(times, *more, strict=True)]
    if _INTERVAL.search("\n".join(times[:3])):
        times = [_INTERVAL.split(cell)[0] for cell in times]
    values = ["" if cell.lower() in _NO_VALUE else cell for cell in table.cells[value.name]]
    if len(set(_CURRENCY.findall("".join(values)))) == 1:
        values = [_CURRENCY.sub("", cell) for cell in values]
    table.rename({columns[-1].name: "time", value.name: "value"})
    table.cells = {"time": times, "value": values}
    if _IN_UTC.search(table.headings["time"].text):
        table.units["time"] = "UTC"
    if values and not re.search(r"\d", times[0]) and not re.match(r"[-+.,]*\d", values[0]):
        table.keep(slice(1, None))  # A row of units.
    filled = list(compress(range(len(table.rows)), table.cells["value"]))
    if not filled:
        raise InputError(table.source, f"has no values in the column {quoted(heading)}")
    if outside := len(table.rows) - (filled[-1] + 1 - filled[0]):
        table.note(f"skipped {counted(outside, 'row')} with no value, at the top or the bottom")
        table.keep(slice(filled[0], filled[-1] + 1))
    table.require("time")
    return table


def _value_heading(with_columns: Callable[..., TypedTable], column: str | None) -> str:
    """Chooses among the columns that are not times. A name may leave out its heading's unit."""
    table = with_columns()
    others = [heading.strip() for heading in table.ignored]
    if not others:
        raise InputError(table.source, "has no column of values beside the times")
    wanted = (column or "value").strip().casefold()
    whole = [heading for heading in others if heading.casefold() == wanted]
    found = whole or [one for one in others if _UNIT.sub("", one).casefold() == wanted]
    if not (found or column):
        found = others
        if len(others) > 1:
            texts = {heading: named(heading, Kind.TEXT) for heading in others}
            cells = with_columns(*texts.values()).cells
            found = [one for one in others if any(map(_NUMBER.fullmatch, cells[texts[one].name]))]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(map(quoted, (found or others)[:20]))
    problem = f"has no column {quoted(column)}" if column and not found else "has several columns"
    raise InputError(table.source, f"{problem}; pass --column with one of {listed}")


def _seconds(table: TypedTable, has_value: NDArray[np.bool_]) -> Integers:
    """Reads the times. One that the clocks repeat is told apart by order, if it comes twice."""
    options, cells = table.options, table.cells["time"]

    def read(dst: str | None) -> list[int]:
        table.options = copy.copy(options)
        table.options.dst = dst
        return [math.floor(moment.timestamp()) if moment else 0 for moment in table.times("time")]

    with suppress(InputError):
        return np.array(read(None), np.int64)
    earlier, later = np.array(read("earlier"), np.int64), np.array(read("later"), np.int64)
    unclear = defaultdict(list)
    for index in np.flatnonzero(earlier != later).tolist():
        unclear[earlier[index]].append(index)
    seconds, newest_first = earlier.copy(), earlier[0] > earlier[-1]
    pairs = [indexes for indexes in unclear.values() if len(indexes) == 2]
    for pair in pairs:
        seconds[pair[not newest_first]] = later[pair[0]]
    if pairs:
        table.note(f"the clocks go back at {quoted(cells[pairs[0][0]])}, so that hour comes twice")
    alone = {
        i for indexes in unclear.values() if len(indexes) != 2 for i in indexes if has_value[i]
    }
    table.cells["time"] = [cell if index in alone else "" for index, cell in enumerate(cells)]
    chosen = read(options.dst)
    table.cells["time"] = cells
    for index in alone:
        seconds[index] = chosen[index]
    return seconds


def _usual_step(table: TypedTable, seconds: Integers) -> int:
    """The shortest time between rows that is not rare."""
    lengths, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    if not len(lengths):
        raise InputError(table.source, "has only one time; pass --step, such as --step 1h")
    return int(lengths[10 * counts >= counts.max()][0])


def _on_the_steps(table: TypedTable, rows: _Rows, step: int, reading: TimedReading) -> _Rows:
    """Checks that each row is at the start of a cell. With `repeats`, moves it there."""
    origin = reading.last_cell[0] if reading.last_cell else int(rows.seconds[0])
    offsets = (rows.seconds - origin) % step
    if not offsets.any():
        return rows
    if reading.repeats and reading.step:
        offsets = offsets if reading.last_cell else rows.seconds % step
        return rows._replace(seconds=rows.seconds - offsets)
    problem = f"is not a whole number of steps of {_length(step)} from {_time(origin)}; pass "
    if reading.last_cell:
        problem += "--repeats mean, first, last or sum to count it in the cell that holds it"
    else:
        shorter = _length(np.gcd.reduce(np.append(offsets, step)))
        problem += (
            f"--step {shorter} with --gaps previous for shorter cells, or a --step with "
            "--repeats mean, first, last or sum to count it in the cell that holds it"
        )
    raise _fault(table, rows.indexes[np.flatnonzero(offsets)[0]], problem)


def _one_for_each_cell(table: TypedTable, rows: _Rows, repeats: str | None) -> _Rows:
    is_repeat = np.diff(rows.seconds, prepend=rows.seconds[0] - 1) == 0
    if not is_repeat.any():
        return rows
    if not repeats:
        at = int(is_repeat.argmax())
        problem = f"repeats the time of row {table.rows[rows.indexes[at - 1]]}; "
        problem += f"{_zone_advice(table)}pass --repeats mean, first, last or sum"
        raise _fault(table, rows.indexes[at], problem)
    firsts = np.flatnonzero(~is_repeat)
    counts = np.diff(firsts, append=len(is_repeat))
    if repeats in ("first", "last"):
        values = rows.values[firsts if repeats == "first" else firsts + counts - 1]
    else:
        values = np.add.reduceat(rows.values, firsts) / (counts if repeats == "mean" else 1)
    table.note(f"took the {repeats} in {counted(int((counts > 1).sum()), 'cell')} of several rows")
    return _Rows(rows.seconds[firsts], values, rows.indexes[firsts])


def _filled(table: TypedTable, rows: _Rows, step: int, gaps: str | None) -> _Rows:
    cells = (rows.seconds - rows.seconds[0]) // step
    lengths = np.diff(cells) - 1
    if not (missing := int(lengths.sum())):
        return rows
    is_vast = missing > _MOST_CELLS
    if is_vast or not gaps:
        at = int(lengths.argmax() if is_vast else np.flatnonzero(lengths)[0])
        span = f"{_time(rows.seconds[at] + step)} to {_time(rows.seconds[at + 1])}"
        problem = f"follows a gap: with a step of {_length(step)}, there is no value from {span}"
        if is_vast:
            raise _fault(table, rows.indexes[at + 1], f"{problem}, which is too long to fill")
        if others := int(np.count_nonzero(lengths)) - 1:
            problem += f" (and {counted(others, 'more gap')})"
        advice = _zone_advice(table) if lengths[at] * step == _HOUR else ""
        problem += f"; {advice}pass --gaps previous, linear or zero"
        raise _fault(table, rows.indexes[at + 1], problem)
    every = np.arange(cells[-1] + 1)
    if gaps == "linear":
        values = np.interp(every, cells, rows.values)
    elif gaps == "previous":
        values = rows.values[np.searchsorted(cells, every, "right") - 1]
    else:
        values = np.zeros(len(every), rows.values.dtype)
    values[cells] = rows.values
    table.note(f"filled {counted(missing, 'cell')} with no value (--gaps {gaps})")
    return _Rows(
        rows.seconds[0] + every * step, values, rows.indexes[np.searchsorted(cells, every)]
    )


def _zone_advice(table: TypedTable) -> str:
    """Suggests a zone, if the times have none and were not read in one whose clocks change."""
    if table.assumed_zone and table.options.zone.utcoffset(None) is not None:
        return "if the clocks changed then, pass --timezone, such as Europe/Berlin; otherwise "
    return ""


def _fault(table: TypedTable, index: int, problem: str) -> InputError:
    return table.error(index, "time", f"{quoted(table.cells['time'][index])} {problem}")


def _time(second: int) -> str:
    return format_time(datetime.fromtimestamp(second, UTC))


def _length(seconds: int) -> str:
    return format_duration(timedelta(seconds=int(seconds)))

"""Reads ranges of a series, and shows their cells and the answers to queries on them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple, TypeAlias

import lanebook
from lanebook.cli.deferred import np, plots
from lanebook.cli.output import Column, Record, local_time, note
from lanebook.cli.session import Session

Bound: TypeAlias = int | datetime

_SUMMARIES = ("sum", "mean", "min", "max")
_INSTANT = timedelta(microseconds=1)


class Asked(NamedTuple):
    """A range of a series, and how to show it. With no end, it reaches to the series' own."""

    path: str
    name: str
    start: Bound
    end: Bound | None
    stale: bool
    csv: str | None
    plot: str | None


def bounds(
    session: Session,
    start: str | None,
    end: str | None,
    flags: tuple[str, str] = ("--start", "--end"),
) -> tuple[Bound, Bound | None]:
    """Reads a range, of which a whole number is a cell and anything else a time."""

    def read(text: str | None, flag: str, after: Bound | None = None) -> Bound | None:
        if text is not None and re.fullmatch(r"\s*[+-]?\d+\s*", text):
            return int(text)
        return session.time(text, flag, after if isinstance(after, datetime) else None)

    first = read(start, flags[0])
    last = read(end, flags[1], first)
    if isinstance(first, datetime) and isinstance(last, datetime) and last <= first:
        raise ValueError(f"{flags[1]}: must be after the start")
    return first or 0, last


def just_after(start: Bound) -> Bound:
    """The end of a range of one cell."""
    return start + 1 if isinstance(start, int) else start + _INSTANT


def cells_of(series: lanebook.Series, start: Bound, end: Bound | None) -> range:
    """The cells of a range that the server has accepted."""

    def cell(moment: datetime) -> int:
        assert series.start
        assert series.step
        return (moment - series.start) // series.step

    last = cell(end - _INSTANT) + 1 if isinstance(end, datetime) else end
    return range(
        start if isinstance(start, int) else cell(start), series.length if last is None else last
    )


def show_cells(session: Session, asked: Asked) -> None:
    _check_targets(session, asked)
    client, (path, name, start, end, stale, _, plot) = session.client, asked
    series = client.get_series(path, name, allow_stale=stale)
    values = client.read_series(path, name, start, end, allow_stale=stale)
    first, origin, step = cells_of(series, start, end).start, series.start, series.step
    if plot:
        edges = np.arange(first, first + len(values) + 1)
        if origin and step:
            edges = int(origin.timestamp()) + int(step.total_seconds()) * edges
        zone = session.zone if step else None
        plots.plot_series(plot, edges, values, title=f"{name} on {path}", zone=zone)

    def records() -> Iterable[Record]:
        for index, value in enumerate(values.tolist(), first):
            time = {"time": origin + index * step} if origin and step else {}
            yield {"index": index, **time, "value": value}

    times = [Column("Time", "time")] if step else []
    columns = Column("Cell", "index", right=True), *times, Column("Value", "value", right=True)
    _show(session, asked, records(), columns)


def show_answer(session: Session, asked: Asked, op: str) -> None:
    client, (path, name, start, end, stale, _, _) = session.client, asked
    # A summary is never stale, so with --stale an extreme comes without its place.
    if op == "mean" or (op in ("min", "max") and not stale):
        (summary,) = client.summarize_series(path, name, start, end)
        record = _answer(summary, op)
        when = f" at {local_time(record['time'])}" if "time" in record else ""
        session.output.line(record, f"{record['value']}{when}")
        return
    if end is None:
        end = client.get_series(path, name, allow_stale=stale).length
    if op != "max_segment":
        value = client.query_series(path, name, op, start, end, allow_stale=stale)
        session.output.line({"value": value}, str(value))
        return
    best = client.max_segment(path, name, start, end, allow_stale=stale)
    record = {"value": best.value, "segment_start": best.start, "segment_end": best.end}
    where = f"in cells [{best.start}, {best.end})"
    if best.start_time and best.end_time:
        record |= {"segment_start_time": best.start_time, "segment_end_time": best.end_time}
        where = f"from {local_time(best.start_time)} to {local_time(best.end_time)}"
    session.output.line(record, f"{best.value} {where}")


def show_periods(session: Session, asked: Asked, op: str, period: str) -> None:
    if op not in _SUMMARIES:
        raise ValueError(f"--per goes with {', '.join(_SUMMARIES)}, not with {op}")
    _check_targets(session, asked)
    summaries = session.client.summarize_series(
        asked.path, asked.name, asked.start, asked.end, per=period, timezone=session.zone
    )
    records: list[dict[str, Any]] = [
        {"start": one.start_time, "end": one.end_time, "cells": one.end - one.start}
        | _answer(one, op)
        for one in summaries
    ]
    if asked.plot:
        moments = [*(record["start"] for record in records), records[-1]["end"]]
        plots.plot_series(
            asked.plot,
            [int(moment.timestamp()) for moment in moments],
            [record["value"] for record in records],
            title=f"{asked.name} on {asked.path}: {op} per {period}",
            zone=session.zone,
        )
    columns = [
        Column("Start", "start"),
        Column("End", "end"),
        Column("Cells", "cells", right=True),
        Column(op.capitalize(), "value", _short, right=True),
    ]
    _show(session, asked, records, columns + [Column("At", "time")] * (op in ("min", "max")))


def _answer(summary: lanebook.SeriesSummary, op: str) -> Record:
    if op == "mean":
        return {"value": summary.mean}
    if op == "sum":
        if summary.sum is None:
            raise lanebook.OutOfRange(f"the sum of [{summary.start}, {summary.end}) overflows")
        return {"value": summary.sum}
    extreme = summary.min if op == "min" else summary.max
    time = {"time": extreme.start_time} if extreme.start_time else {}
    return {"value": extreme.value, "index": extreme.start, **time}


def _short(value: float) -> str:
    """Hides the last digits of a double, which a sum has rounded."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _check_targets(session: Session, asked: Asked) -> None:
    session.output.check_csv(asked.csv)
    if asked.plot:
        plots.check_plot_file(asked.plot)


def _show(
    session: Session, asked: Asked, records: Iterable[Record], columns: Sequence[Column]
) -> None:
    """A picture takes the table's place, as a CSV does."""
    if asked.plot and not (asked.csv or session.output.json):
        note(f"wrote {asked.plot}")
        return
    keys = [column.key for column in columns]
    session.output.many_or_csv(records, columns, "the range is empty", asked.csv, keys)

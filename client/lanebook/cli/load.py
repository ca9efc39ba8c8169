"""`lanebook path load`: one path's load over time, or many paths ranked."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

import typer

import lanebook
from lanebook._times import format_time
from lanebook._units import format_free_rate
from lanebook.cli import options
from lanebook.cli.deferred import np, plots
from lanebook.cli.options import Csv, End, Plot, Stale, Start
from lanebook.cli.output import Column, Record, export, local_time, note
from lanebook.cli.session import Session, session_of

app = typer.Typer()

_STEP_KEYS = ("start_time", "end_time", "capacity_bps", "booked_bps", "free_bps")
_RANK_KEYS = (
    *("path", "mean_load", "peak_load", "peak_time", "peak_bps", "capacity_bps", "free_bps"),
    *("start_time", "end_time"),
)
_RANK_COLUMNS = (
    Column("Path", "path"),
    Column("Mean", "mean_load", "{:.1%}".format, right=True),
    Column("Peak", "peak_load", "{:.1%}".format, right=True),
    Column("Peak at", "peak_time"),
    Column("Free", "free_bps", format_free_rate, right=True),
    Column("Capacity", "capacity_bps", format_free_rate, right=True),
)
# How many paths a table or a picture ranks, and into how many parts the picture cuts the range.
_TOP, _PARTS = 20, 600


@app.command()
def load(
    context: typer.Context,
    paths: Annotated[list[str] | None, options.argument("PATH", "One, several, or none.")] = None,
    every: Annotated[bool, options.switch("--all", "Every path, as with no PATH.")] = False,
    start: Start = None,
    end: End = None,
    top: Annotated[int | None, options.text("N", "Rank only the busiest N.")] = None,
    plot: Plot = None,
    csv: Csv = None,
    stale: Stale = False,
) -> None:
    """Show one path's load against its capacity, or rank many.

    The range may be past. With no --end, one path's picture stops soon after the last change, and
    a ranking covers a week. For one path, --json and --csv give the steps.

    \b
    Examples:
      lanebook path load backbone
      lanebook path load backbone --start -1d --end +7d --plot load.png
      lanebook path load --top 10 --plot busiest.png
    """
    session = session_of(context)
    if paths:
        options.forbid("with a PATH", all=every)
    if top is not None and top < 1:
        raise ValueError("--top: must be positive")
    session.output.check_csv(csv)
    if plot:
        plots.check_plot_file(plot)
    first, last = session.range(start, end)
    if paths and len(paths) == 1:
        options.forbid("with one PATH", top=top)
        profile = session.client.capacity_profile(
            paths[0], first, last, include_past=bool(first), allow_stale=stale
        )
        if first and len(profile.starts) and first.timestamp() < profile.starts[0].astype(np.int64):
            note(f"the record starts at {local_time(f'{profile.starts[0]}Z')}")
        _show_profile(session, paths[0], profile, last, plot, csv)
    else:
        _rank(session, paths or [], (first, last), top, plot, csv)


def _show_profile(
    session: Session,
    path: str,
    profile: lanebook.CapacityProfile,
    end: datetime | None,
    plot: str | None,
    csv: str | None,
) -> None:
    starts, last = profile.starts.astype(np.int64), int(profile.end.timestamp())
    if end is None and len(starts) > 1 and not profile.booked_bps[-1]:
        last = min(last, int(starts[-1] + (starts[-1] - starts[0]) // 10 + 1))
    steps = starts, last, profile.capacity_bps, profile.booked_bps
    zone = session.zone
    # Files come first, since a reader such as `head` may cut the output short.
    if plot:
        plots.plot_load(plot, *steps, title=f"Load on {path.removeprefix('paths/')}", zone=zone)
    if csv:
        export(csv, _step_records(profile), _STEP_KEYS)
    if session.output.json:
        session.output.many(_step_records(profile), (), "")
    elif csv != "-":
        width = shutil.get_terminal_size().columns
        unicode = "utf" in (sys.stdout.encoding or "").lower()
        print(plots.terminal_load(*steps, width=width, zone=zone, ascii_only=not unicode))


def _step_records(profile: lanebook.CapacityProfile) -> Iterator[Record]:
    times = [*np.datetime_as_string(profile.starts, timezone="UTC"), format_time(profile.end)]
    rates = (profile.capacity_bps, profile.booked_bps, profile.free_bps)
    for step in zip(times[:-1], times[1:], *(column.tolist() for column in rates), strict=True):
        yield dict(zip(_STEP_KEYS, step, strict=True))


def _rank(
    session: Session,
    paths: list[str],
    times: tuple[datetime | None, datetime | None],
    top: int | None,
    plot: str | None,
    csv: str | None,
) -> None:
    is_table = not (csv or session.output.json)
    shown = top or max(_TOP, len(paths))
    summary = session.client.summarize_load(paths, *times, limit=shown if is_table else top or 0)
    if plot:
        limit = min(shown, plots.MAX_RANKED_PATHS)
        busiest = session.client.summarize_load(
            paths, summary.start, summary.end, parts=_PARTS, limit=limit
        )
        plots.plot_ranking(
            plot,
            {each.path: each.part_loads for each in busiest.paths},
            (summary.start, summary.end),
            path_count=summary.path_count,
            zone=session.zone,
        )
    window = {"start_time": summary.start, "end_time": summary.end}
    ranking = [{key: vars(each).get(key) for key in _RANK_KEYS} | window for each in summary.paths]
    for record in ranking:
        record["peak_time"] = record["peak_time"] if record["peak_bps"] else None
    session.output.many_or_csv(ranking, _RANK_COLUMNS, "there are no paths", csv, _RANK_KEYS)
    if ranking and is_table:
        note(f"from {local_time(summary.start)} to {local_time(summary.end)}")
    if not top and len(ranking) < summary.path_count:
        note(f"these are the busiest {len(ranking):,} of {summary.path_count:,} paths (--top)")

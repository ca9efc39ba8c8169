"""Shows a finished plan. `plan` and `job wait` both come here, and so print the same."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import lanebook
from lanebook._units import counted, format_rate, format_size
from lanebook.cli.deferred import np, plots
from lanebook.cli.options import forbid, text
from lanebook.cli.output import (
    Column,
    Record,
    export,
    local_time,
    note,
    print_fields,
    print_table,
    say,
    to_the_second,
)
from lanebook.cli.session import Session

Lists = Annotated[
    str | None,
    text("FOLDER", "Write each path's files as a list for rclone or rsync.", "--lists"),
]
_ROWS_SHOWN = 40
_ROWS_AT_ONCE = 50_000


def solve_time(time: timedelta) -> str:
    seconds = time.total_seconds()
    return f"{seconds * 1e3:.2f} ms" if seconds < 1 else f"{seconds:,.2f} s"


def _clock(time: str) -> str:
    return local_time(time.replace(".000000Z", "Z"))


_PROFIT_FIELDS = (
    Column("Profit", "total_profit"),
    Column("Upper bound", "upper_bound"),
    Column("Proven optimal", "optimal"),
    Column("Files sent", "transfer_count", "{:,}".format),
    Column("Files left out", "rejected_count", "{:,}".format),
    Column("Method", "method"),
    Column("Solved in", "solve_seconds", solve_time),
    Column("Job", "name"),
)
_PATH_COLUMNS = (
    Column("Path", "name"),
    Column("Used", "used_bytes", format_size, right=True),
    Column("Capacity", "capacity_bytes", format_size, right=True),
    Column("Top rate", "rate_bps", format_rate, right=True),
    Column("From", "start_time", to_the_second),
    Column("Until", "end_time", to_the_second),
    Column("Done by", "finish_time", to_the_second),
)
_TRANSFER_COLUMNS = (
    Column("File", "file"),
    Column("Path", "path"),
    Column("Start", "start", format_size, right=True),
    Column("End", "end", format_size, right=True),
    Column("Start time", "start_time", _clock),
    Column("End time", "end_time", _clock),
)
_COST_FIELDS = (
    Column("Cost", "total_cost"),
    Column("Default link alone", "link_only_cost"),
    Column("Saving", "saving"),
    Column("Files", "file_count", "{:,}".format),
    Column("Leases", "lease_count", "{:,}".format),
    Column("Solved in", "solve_seconds", solve_time),
    Column("Job", "name"),
)
_STRETCH_COLUMNS = (
    Column("Kind", "kind"),
    Column("Provider", "provider"),
    Column("Start", "start", right=True),
    Column("End", "end", right=True),
    Column("Cost", "cost", right=True),
)


class Exports(NamedTuple):
    """The files that the user asked for."""

    csv: str | None
    plot: str | None
    lists: str | None = None

    def check(self, session: Session) -> None:
        """Fails now if the files could not be written after the wait."""
        session.output.check_csv(self.csv)
        if self.plot:
            plots.check_plot_file(self.plot)
        if self.lists is not None:
            folder = Path(self.lists)
            nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
            if not (self.lists and nearest.is_dir() and os.access(nearest, os.W_OK)):
                raise ValueError(f"--lists: {self.lists!r} is not a folder that can be written")


def show_plan(
    session: Session,
    plan: lanebook.ProfitPlan | lanebook.CostPlan,
    exports: Exports,
    link_costs: lanebook.Amounts | None = None,
) -> None:
    if isinstance(plan, lanebook.ProfitPlan):
        _show_profit(session, plan, exports)
    else:
        forbid("with a cost plan", lists=exports.lists)
        _show_cost(session, plan, exports, link_costs)


def method_word(method: lanebook.ProfitMethod) -> str:
    return method.name.lower().replace("_", "-")


def _show_profit(session: Session, plan: lanebook.ProfitPlan, exports: Exports) -> None:
    schedule = plan.schedule
    summary = {
        "name": plan.name,
        "total_profit": plan.total_profit,
        "upper_bound": plan.upper_bound,
        "optimal": plan.optimal,
        "method": method_word(plan.method),
        "solve_seconds": plan.solve_duration,
        "transfer_count": plan.transfer_count,
        "rejected_count": plan.rejected_count,
    }
    names = [path.name or index for index, path in enumerate(plan.paths)]
    # A route's name lists all its links, which is too long for a table, a picture or a file name.
    labels = [
        f"route-{index + 1}" if len(path.links) > 1 else str(names[index])
        for index, path in enumerate(plan.paths)
    ]
    paths = list(map(_path_record, names, plan.paths, _finishes(plan)))
    rejected = schedule.rejected_file_names or schedule.rejected_files.tolist()
    if session.output.json:
        transfers = _transfers(schedule, names)
        session.output.long_json(summary, paths=paths, transfers=transfers, rejected=rejected)
    elif exports.csv != "-":
        print_fields(summary, _PROFIT_FIELDS)
        labelled = ({**path, "name": label} for path, label in zip(paths, labels, strict=True))
        _print_some(labelled, len(paths), _PATH_COLUMNS, "--json")
        for label, path in zip(labels, plan.paths, strict=True):
            if len(path.links) > 1:
                say(f"{label}: {', '.join(path.links)}")
        _print_some(_transfers(schedule, labels), len(schedule), _TRANSFER_COLUMNS, "--csv")
        if rejected:
            more = " ..." * (len(rejected) > _ROWS_SHOWN)
            say()
            say(f"Left out: {', '.join(map(str, rejected[:_ROWS_SHOWN]))}{more}")
    if exports.csv:
        live = any(path.start for path in plan.paths)
        keys = [column.key for column in _TRANSFER_COLUMNS if live or "time" not in column.key]
        export(exports.csv, _transfers(schedule, names), keys)
    if exports.lists:
        _write_lists(Path(exports.lists), schedule, labels)
    if exports.plot:
        _plot_profit(session, exports.plot, plan, labels)


def _finishes(plan: lanebook.ProfitPlan) -> list[datetime | None]:
    """When each path's last transfer ends, rounded up to the second."""
    schedule = plan.schedule
    finishes: list[datetime | None] = [None] * len(plan.paths)
    if len(schedule.end_times):
        for last in np.flatnonzero(np.diff(schedule.paths, append=-1)):
            seconds = -(-int(schedule.end_times[last].astype(np.int64)) // 10**6)
            finishes[schedule.paths[last]] = datetime.fromtimestamp(seconds, UTC)
    return finishes


def _path_record(name: str | int, path: lanebook.PlannedPath, finish: datetime | None) -> Record:
    record = {"name": name, "capacity_bytes": path.capacity_bytes, "used_bytes": path.used_bytes}
    if not path.start:
        return record
    return {
        **record,
        "rate_bps": path.rate_bps,
        "start_time": path.start,
        "end_time": path.end,
        "finish_time": finish,
        "links": path.links,
        "steps": [
            {"start_time": step.start, "end_time": step.end, "rate_bps": step.rate_bps}
            for step in path.steps
        ],
    }


def _transfers(schedule: lanebook.ProfitSchedule, paths: Sequence[str | int]) -> Iterator[Record]:
    for first in range(0, len(schedule), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns: list[Iterable[Any]] = [
            schedule.file_names[rows] or schedule.files[rows].tolist(),
            map(paths.__getitem__, schedule.paths[rows].tolist()),
            schedule.starts[rows].tolist(),
            schedule.ends[rows].tolist(),
        ]
        if len(schedule.start_times):
            times = schedule.start_times[rows], schedule.end_times[rows]
            columns += [np.datetime_as_string(each, timezone="UTC").tolist() for each in times]
        keys = [column.key for column in _TRANSFER_COLUMNS[: len(columns)]]
        yield from (dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True))


def _write_lists(folder: Path, schedule: lanebook.ProfitSchedule, paths: list[str]) -> None:
    from lanebook._files.path_lists import write_lists
    from lanebook._sending.rclone import spelled

    names, left_out = schedule.file_names, schedule.rejected_file_names
    if len(names) + len(left_out) < len(schedule) + len(schedule.rejected_files):
        raise ValueError("--lists: the plan's files have no names")
    edges = np.searchsorted(schedule.paths, np.arange(len(paths) + 1)).tolist()
    sent = (names[first:stop] for first, stop in pairwise(edges))
    for name in sorted(unlisted := write_lists(folder, paths, sent, left_out)):
        note(f"--lists: {name} is in no list, since its name has a line break")
    if odd := [name for name in names if spelled(name) != name and name not in unlisted]:
        note(
            f"--lists: in a local folder, rclone will miss {counted(len(odd), 'name')} with a "
            f"control character, such as {odd[0]}; rsync and `lanebook send` will not"
        )


def _plot_profit(
    session: Session, target: str, plan: lanebook.ProfitPlan, names: list[str]
) -> None:
    schedule = plan.schedule
    starts = [path.start.timestamp() * 1e6 for path in plan.paths if path.start]
    ends = [path.end.timestamp() * 1e6 for path in plan.paths if path.end]
    times = schedule.start_times.astype(np.int64), schedule.end_times.astype(np.int64)
    free = [
        (lane, step.start.timestamp() * 1e6, step.end.timestamp() * 1e6)
        for lane, path in enumerate(plan.paths)
        for step in path.free_steps
    ]
    unit = 10.0**-schedule.profits.scale
    rejected = schedule.rejected_sizes, schedule.rejected_profits.units * unit
    plots.plot_profit(
        target,
        names,
        [path.capacity_bytes for path in plan.paths],
        schedule.paths,
        schedule.starts,
        schedule.ends,
        schedule.file_names,
        profits=schedule.profits.units * unit,
        left_out=plots.LeftOut(*rejected, schedule.rejected_file_names),
        free_steps=free,
        window_micros=(starts, ends) if starts else None,
        transfer_micros=times if starts else None,
        title=f"Profit {plan.total_profit:,f}",
        zone=session.reading.zone,
    )


def _show_cost(
    session: Session, plan: lanebook.CostPlan, exports: Exports, link_costs: lanebook.Amounts | None
) -> None:
    schedule = plan.schedule
    summary = {
        "name": plan.name,
        "total_cost": plan.total_cost,
        "link_only_cost": plan.link_only_cost,
        "saving": plan.saving,
        "solve_seconds": plan.solve_duration,
        "file_count": plan.file_count,
        "lease_count": plan.lease_count,
    }
    if session.output.json:
        leases, on_link = (_of_kind(kind, _stretches(schedule)) for kind in ("lease", "link"))
        session.output.long_json(summary, leases=leases, default_link=on_link)
    elif exports.csv != "-":
        print_fields(summary, _COST_FIELDS)
        _print_some(_stretches(schedule), len(schedule), _STRETCH_COLUMNS, "--csv")
    if exports.csv:
        export(exports.csv, _stretches(schedule), [column.key for column in _STRETCH_COLUMNS])
    if exports.plot:
        plots.plot_cost(
            exports.plot,
            schedule.providers,
            schedule.starts,
            schedule.ends,
            schedule.costs.units,
            schedule.provider_names,
            link_costs=None if link_costs is None else link_costs.units,
            money_scale=schedule.costs.scale,
            title=f"Cost {plan.total_cost:,f}, saving {plan.saving:,f}",
        )


def _stretches(schedule: lanebook.CostSchedule) -> Iterator[Record]:
    providers = schedule.providers.tolist()
    names = schedule.provider_names or providers
    columns = providers, names, schedule.starts.tolist(), schedule.ends.tolist(), schedule.costs
    for provider, name, start, end, cost in zip(*columns, strict=True):
        owner = {"kind": "link"} if provider < 0 else {"kind": "lease", "provider": name}
        yield owner | {"start": start, "end": end, "cost": cost}


def _of_kind(kind: str, stretches: Iterable[Record]) -> Iterator[Record]:
    return (stretch for stretch in stretches if stretch.pop("kind") == kind)


def _print_some(rows: Iterable[Record], count: int, columns: Sequence[Column], flag: str) -> None:
    if count:
        say()
        print_table(list(islice(rows, _ROWS_SHOWN)), columns)
    if count > _ROWS_SHOWN:
        say(f"... and {count - _ROWS_SHOWN:,} more; {flag} gives them all")

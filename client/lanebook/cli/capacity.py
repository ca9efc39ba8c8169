"""The commands of `lanebook path` that change how much room a path has, or who has it."""

from __future__ import annotations

from typing import Annotated

import typer

import lanebook
from lanebook._timetables import parse_span
from lanebook.cli import options
from lanebook.cli.impacts import IMPACT_COLUMNS, IMPACT_KEYS, impact_record, show_impacts
from lanebook.cli.options import Csv, DryRun, End, PathId, RequestId, Start
from lanebook.cli.output import Record, counted, local_time, note
from lanebook.cli.records import PATH_COLUMNS, capacity_words, path_record
from lanebook.cli.session import Session, session_of

app = typer.Typer()

Force = Annotated[bool, options.switch("--force", "Displace what cannot move and does not fit.")]
_SHOWN = 20


@app.command()
def set_capacity(
    context: typer.Context,
    path: PathId,
    capacity: Annotated[str, options.text("RATE", "The capacity over the range.")],
    start: Start = None,
    end: End = None,
    force: Force = False,
    dry_run: DryRun = False,
    request_id: RequestId = None,
) -> None:
    """Change a path's capacity, for a while or for good.

    A change that would overbook is refused, with the reservations in the way. The answer
    lists the earlier changes that it overwrites. For a passing fault, see `lanebook outage`.

    \b
    Examples:
      lanebook path set-capacity backbone --capacity 400Gbps
      lanebook path set-capacity backbone --capacity 0 --start +2d --end +2d4h --force
    """
    session = session_of(context)
    first, last = session.range(start, end)
    answer = session.client.set_capacity(
        path, capacity, start=first, end=last, force=force, dry_run=dry_run, request_id=request_id
    )
    _show(session, answer, dry_run)


@app.command()
def timetable(
    context: typer.Context,
    path: PathId,
    spans: Annotated[list[str], options.argument("SPAN", "Such as 'Mon-Fri 22:00-06:00 1Gbps'.")],
    otherwise: Annotated[str, options.text("RATE", "The capacity outside every span.")],
    force: Force = False,
    dry_run: DryRun = False,
    request_id: RequestId = None,
) -> None:
    """Make a path's capacity follow a weekly timetable.

    Times are in --timezone. Days are optional, and name the day on which a span starts. Where
    spans overlap, the later one holds. `set-capacity` with no --end ends a timetable.

    \b
    Example:
      lanebook path timetable uplink "Mon-Fri 22:00-06:00 1Gbps" "Sat,Sun 1Gbps" --otherwise 200Mbps
    """
    session = session_of(context)
    parsed = list(map(parse_span, spans))
    answer = session.client.set_timetable(
        path,
        [lanebook.TimetableSpan(s.start, s.end, s.capacity_bps, s.days) for s in parsed],
        otherwise=otherwise,
        timezone=session.zone,
        force=force,
        dry_run=dry_run,
        request_id=request_id,
    )
    if not session.setting("timezone"):
        note("the spans are in UTC (--timezone)")
    _show(session, answer, dry_run)


def _show(session: Session, answer: lanebook.CapacityDecision, dry_run: bool) -> None:
    record: Record = path_record(answer.path) | {
        "accepted": answer.accepted,
        "reservations": answer.reservations,
        "reservation_count": answer.reservation_count,
        "overwritten": list(map(_stretch_record, answer.overwritten)),
        "impacts": list(map(impact_record, answer.impacts)),
    }
    ids = ", ".join(answer.reservations[:_SHOWN]) + " ..." * (answer.reservation_count > _SHOWN)
    listed = f"{counted(answer.reservation_count, 'reservation')}: {ids}"
    if not answer:
        advice = "--force displaces the newest until the rest fit"
        session.output.line(record, f"Refused: the capacity is too low for {listed}; {advice}")
        raise typer.Exit(1)
    session.output.one(record, PATH_COLUMNS)
    show_impacts(session.output, record["impacts"])
    _note_overwritten(record["overwritten"], "would overwrite" if dry_run else "overwrote")
    if answer.reservations:
        note(f"{'would displace' if dry_run else 'displaced'} {listed}")
    if dry_run:
        note("dry run: nothing was changed")


def _stretch_record(stretch: lanebook.CapacityStretch) -> Record:
    return {
        "start_time": stretch.start,
        "end_time": stretch.end,
        "capacity_bps": stretch.capacity_bps,
        "follows_timetable": stretch.follows_timetable,
    }


def _note_overwritten(stretches: list[Record], verb: str) -> None:
    for stretch in stretches[:_SHOWN]:
        until = f"to {local_time(stretch['end_time'])}" if stretch["end_time"] else "on"
        note(f"{verb} {capacity_words(stretch)} from {local_time(stretch['start_time'])} {until}")
    if len(stretches) > _SHOWN:
        note(f"and {len(stretches) - _SHOWN:,} more; --json gives them all")


@app.command()
def advance(
    context: typer.Context,
    path: PathId,
    dry_run: DryRun = False,
    csv: Csv = None,
    request_id: RequestId = None,
) -> None:
    """Pull a path's movable reservations as early as they now fit.

    \b
    Example:
      lanebook path advance backbone --dry-run
    """
    session = session_of(context)
    session.output.check_csv(csv)
    answer = session.client.advance_reservations(path, dry_run=dry_run, request_id=request_id)
    moves = map(impact_record, answer.impacts)
    session.output.many_or_csv(moves, IMPACT_COLUMNS, "", csv, IMPACT_KEYS)
    moved = counted(answer.impact_count, "reservation")
    note(f"dry run: would move {moved}" if dry_run else f"moved {moved}")

"""`lanebook reserve`: one request from options, or a file of them."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Any

import typer

import lanebook
from lanebook.cli import options, request_file
from lanebook.cli.options import DryRun, End, Labels, Start, forbid, switch, text
from lanebook.cli.output import counted, note, print_table
from lanebook.cli.records import (
    OCCURRENCE_COLUMNS,
    decision_record,
    note_room_made,
    occurrence_record,
    show_decision,
)
from lanebook.cli.recurrence import recurrence_record, show_recurrence
from lanebook.cli.session import Session, session_of
from lanebook.cli.terms import Terms

app = typer.Typer()


@app.command(cls=options.FileCommand)
def reserve(
    context: typer.Context,
    paths: Annotated[list[str] | None, options.argument("PATH", "Where to book.")] = None,
    rate: Annotated[str | None, text("RATE", "Such as 40Gbps.", "--rate")] = None,
    start: Start = None,
    end: End = None,
    duration: Annotated[str | None, text("DURATION", "How long.", "--duration")] = None,
    earliest: Annotated[str | None, text("TIME", "Start no earlier than this.")] = None,
    deadline: Annotated[str | None, text("TIME", "End no later than this.")] = None,
    latest: Annotated[bool, switch("--latest", "Book as late as the deadline allows.")] = False,
    size: Annotated[str | None, text("SIZE", "A volume to move, such as 5TB.", "--size")] = None,
    max_rate: Annotated[str | None, text("RATE", "The highest rate for a volume.")] = None,
    constant_rate: Annotated[bool, switch("--constant-rate", "A volume at one rate.")] = False,
    any_of: Annotated[bool, switch("--any", "Take the path that finishes first.")] = False,
    route: Annotated[bool, switch("--route", "Take all the paths at once, or none.")] = False,
    from_node: Annotated[str | None, text("NODE", "Find a route from here.", "--from")] = None,
    to_node: Annotated[str | None, text("NODE", "Where that route ends.", "--to")] = None,
    via: Annotated[list[str] | None, text("NODE", "Pass this; may be repeated.")] = None,
    avoid: Annotated[list[str] | None, text("NAME", "A node or path; may be repeated.")] = None,
    max_hops: Annotated[int | None, text("N", "The most links in the route.")] = None,
    protect: Annotated[bool, switch("--protect", "Two routes that share no link.")] = False,
    movable: Annotated[bool, switch("--movable", "It may be moved within its window.")] = False,
    cheapest: Annotated[str | None, text("SERIES", "Place it by prices: [PATH/]NAME.")] = None,
    priority: Annotated[int, text("N", "Its priority; 0.")] = 0,
    preempt: Annotated[bool, switch("--preempt", "Take room from lower priorities.")] = False,
    repeat: Annotated[str | None, text("RULE", "daily, weekdays, weekly or RFC 5545.")] = None,
    allow_partial: Annotated[bool, switch("--allow-partial", "Book the dates that fit.")] = False,
    id: Annotated[str | None, text("ID", "Its id, which makes a repeat harmless.", "--id")] = None,
    hold: Annotated[str | None, text("DURATION", "Lapse unless committed by then.")] = None,
    labels: Labels = None,
    dry_run: DryRun = False,
    file: Annotated[str | None, text("FILE", "Requests; - is standard input.", "--file")] = None,
    all_or_nothing: Annotated[bool, switch("--all-or-nothing", "Every row, or none.")] = False,
    stream: Annotated[bool, switch("--stream", "Send rows one by one on a stream.")] = False,
    csv: options.Csv = None,
) -> None:
    """Book bandwidth: one request, or a file of them.

    A refusal exits 1. A file is decided in order, exits 0 if every row got an answer, and books
    nothing twice if run again. Its columns are named after these options, as in
    id,path,rate,start,end or id,from,to,size,deadline,movable.

    \b
    Examples:
      lanebook reserve backbone --rate 40Gbps --start +1h --end +3h
      lanebook reserve backbone --rate 40Gbps --duration 2h --deadline +1d
      lanebook reserve backbone --size 5TB --max-rate 40Gbps --deadline "tomorrow 06:00"
      lanebook reserve north south --any --rate 10Gbps --duration 90m --hold 10m
      lanebook reserve --from lbl --to cern --rate 40Gbps --duration 2h --deadline Friday
      lanebook reserve backbone --size 50TB --deadline +3d --movable
      lanebook reserve backbone --size 2TB --earliest 22:00 --deadline 06:00 \\
        --repeat weekdays --timezone Europe/Berlin --id nightly
      lanebook reserve --file requests.csv --json
    """
    session = session_of(context)
    terms = Terms(
        *(hold, options.parse_labels(labels), movable, cheapest, priority, preempt),
        *(via or (), avoid or (), max_hops, protect),
    )
    if movable:
        forbid("with --movable", cheapest=cheapest)
    if repeat is None:
        forbid("without --repeat", allow_partial=allow_partial)
    else:
        forbid("with --repeat", hold=hold, file=file)
    if file is not None:
        if paths or from_node or to_node:
            raise ValueError("--file takes the place of PATH, --from and --to")
        forbid("with --file", rate=rate, start=start, end=end, duration=duration, id=id)
        forbid("with --file", earliest=earliest, deadline=deadline, latest=latest, size=size)
        forbid(
            "with --file", max_rate=max_rate, constant_rate=constant_rate, any=any_of, route=route
        )
        if stream:
            forbid("with --stream", all_or_nothing=all_or_nothing)
        manner = request_file.Manner(terms, dry_run, all_or_nothing, stream)
        request_file.book(session, file, manner, csv)
        return
    forbid("without --file", all_or_nothing=all_or_nothing, stream=stream, csv=csv)
    where = _where(paths or [], (from_node, to_node), any_of, route, terms)
    first = session.time(earliest, "--earliest")
    last = session.time(deadline, "--deadline", first)
    if first and last and last <= first:
        raise ValueError("--deadline: must be after the earliest start")
    demand: lanebook.Fixed | lanebook.Flexible | lanebook.Volume
    if size is not None:
        forbid("with --size", rate=rate, start=start, end=end, duration=duration, latest=latest)
        demand = lanebook.Volume(
            size, max_rate=max_rate, earliest=first, deadline=last, constant_rate=constant_rate
        )
    elif rate is None:
        raise ValueError("give --rate, or --size for a volume")
    else:
        forbid("without --size", max_rate=max_rate, constant_rate=constant_rate)
        if start is None and end is None and duration is not None:
            demand = lanebook.Flexible(rate, duration, earliest=first, deadline=last, latest=latest)
        else:
            demand = lanebook.Fixed(rate, *_fixed_times(session, start, end, duration))
            forbid("with --start or --end", earliest=earliest, deadline=deadline, latest=latest)
            forbid("with --start or --end", movable=movable, cheapest=cheapest)
    if preempt and not priority:
        note("--preempt takes room only from a lower --priority, and none is lower than 0")
    asked: dict[str, Any] = {
        "id": id,
        "labels": terms.labels,
        "movable": movable,
        "cheapest": _price_series(cheapest, paths),
        "priority": priority,
        "preempt": preempt,
        "dry_run": dry_run,
    }
    if repeat is None:
        _show(session, id, session.client.reserve(where, demand, hold=hold, **asked), dry_run)
    else:
        answer = session.client.create_recurrence(
            where, demand, repeat, timezone=session.zone, allow_partial=allow_partial, **asked
        )
        _show_repeating(session, id, answer, dry_run)


def _show(session: Session, id: str | None, decision: lanebook.Decision, dry_run: bool) -> None:
    record = decision_record(id, decision)
    if dry_run and record["accepted"] and not record["replayed"]:
        # Nothing has this etag, or an id that the user did not choose.
        record |= {"id": id, "name": id and record["name"], "etag": None}
    show_decision(session.output, record)
    if not record["accepted"]:
        raise typer.Exit(1)
    note_room_made(record, dry_run)
    _note_no_change(record["replayed"], dry_run)


def _show_repeating(
    session: Session, id: str | None, answer: lanebook.RecurrenceDecision, dry_run: bool
) -> None:
    record = recurrence_record(answer.recurrence)
    record |= {"accepted": answer.accepted, "replayed": answer.replayed}
    refused = [each for each in answer.recurrence.occurrences if each.refusal]
    count = len(answer.recurrence.occurrences)
    unfit = f"{len(refused):,} of {counted(count, 'occurrence')} cannot be booked"
    if not answer or (dry_run and not answer.replayed):
        record |= {"id": id, "name": id and answer.recurrence.name}
    if not answer:
        message = unfit + "; --allow-partial books the others" * (len(refused) < count)
        refusal = record | {"state": None, "message": message}
        session.output.line(refusal, f"Refused: {message}")
        if not session.output.json:
            print_table(list(map(occurrence_record, refused)), OCCURRENCE_COLUMNS[1:])
        raise typer.Exit(1)
    show_recurrence(session.output, record)
    if refused:
        note(unfit)
    if not session.setting("timezone"):
        note("it repeats by the clock of UTC (--timezone)")
    _note_no_change(answer.replayed, dry_run)


def _note_no_change(replayed: bool, dry_run: bool) -> None:
    if replayed:
        note("this was booked before; nothing new was")
    elif dry_run:
        note("dry run: nothing was booked")


def _price_series(name: str | None, paths: list[str] | None) -> str | None:
    if name is not None and not paths and "/" not in name:
        raise ValueError(f"--cheapest: with --from and --to, name its path too, as in PATH/{name}")
    return options.price_series(name)


def _where(
    paths: list[str], ends: tuple[str | None, str | None], any_of: bool, route: bool, terms: Terms
) -> str | lanebook.AnyOf | lanebook.Route | lanebook.Ends:
    from_node, to_node = ends
    options.require_both_ends(from_node, to_node)
    if from_node is not None and to_node is not None:
        if paths:
            raise ValueError("--from and --to take the place of PATH")
        forbid("with --from and --to", any=any_of, route=route)
        return terms.between(from_node, to_node)
    if not paths:
        raise ValueError("give a PATH, --from and --to, or --file; see `lanebook reserve --help`")
    terms.forbid_routing("without --from and --to")
    if any_of:
        forbid("with --any", route=route)
        return lanebook.AnyOf(*paths)
    if len(paths) > 1 and not route:
        raise ValueError("several paths need --any or --route")
    return lanebook.Route(*paths) if route else paths[0]


def _fixed_times(
    session: Session, start: str | None, end: str | None, duration: str | None
) -> tuple[datetime | None, datetime]:
    first, last = session.range(start, end)
    if duration is None:
        if last is None:
            raise ValueError("give --end, or --duration")
        return first, last
    length = session.duration(duration, "--duration")
    try:
        if first is None:
            assert last
            return last - length, last
        if last not in (None, first + length):
            raise ValueError("--duration is not the time from --start to --end; leave one out")
        return first, first + length
    except OverflowError:
        raise ValueError("--duration: it passes the years 1 to 9999") from None

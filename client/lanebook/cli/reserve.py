"""`lanebook reserve`: one request from options, or a file of them."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

import typer

import lanebook
from lanebook.cli import options, request_file
from lanebook.cli.options import DryRun, End, Labels, Start, forbid, switch, text
from lanebook.cli.output import note
from lanebook.cli.records import decision_record, show_decision
from lanebook.cli.session import Session, session_of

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
    nothing twice if run again. Its columns are id,path,rate, then start,end or
    duration,earliest,deadline.

    \b
    Examples:
      lanebook reserve backbone --rate 40Gbps --start +1h --end +3h
      lanebook reserve backbone --rate 40Gbps --duration 2h --deadline +1d
      lanebook reserve backbone --size 5TB --max-rate 40Gbps --deadline "tomorrow 06:00"
      lanebook reserve north south --any --rate 10Gbps --duration 90m --hold 10m
      lanebook reserve --file requests.csv --json
    """
    session = session_of(context)
    tags = options.parse_labels(labels)
    if file is not None:
        if paths:
            raise ValueError("--file takes the place of PATH")
        forbid("with --file", rate=rate, start=start, end=end, duration=duration, id=id)
        forbid("with --file", earliest=earliest, deadline=deadline, latest=latest, size=size)
        forbid(
            "with --file", max_rate=max_rate, constant_rate=constant_rate, any=any_of, route=route
        )
        if stream:
            forbid("with --stream", all_or_nothing=all_or_nothing)
        manner = request_file.Manner(hold, tags, dry_run, all_or_nothing, stream)
        request_file.book(session, file, manner, csv)
        return
    forbid("without --file", all_or_nothing=all_or_nothing, stream=stream, csv=csv)
    where = _where(paths or [], any_of, route)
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
    decision = session.client.reserve(where, demand, id=id, hold=hold, labels=tags, dry_run=dry_run)
    record = decision_record(id, decision)
    if dry_run and record["accepted"] and not record["replayed"]:
        # Nothing has this etag, or an id that the user did not choose.
        record |= {"id": id, "name": id and record["name"], "etag": None}
    show_decision(session.output, record)
    if not record["accepted"]:
        raise typer.Exit(1)
    if record["replayed"]:
        note("this was booked before; nothing new was")
    elif dry_run:
        note("dry run: nothing was booked")


def _where(paths: list[str], any_of: bool, route: bool) -> str | lanebook.AnyOf | lanebook.Route:
    if not paths:
        raise ValueError("give a PATH, or --file; see `lanebook reserve --help`")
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

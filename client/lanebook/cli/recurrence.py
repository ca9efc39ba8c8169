"""`lanebook recurrence`: repeating bookings, which `reserve --repeat` creates."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_duration, format_rate, format_size
from lanebook.cli import options
from lanebook.cli.options import Csv
from lanebook.cli.output import (
    Column,
    Output,
    Record,
    counted,
    export,
    note,
    print_table,
    say,
    unless_zero,
)
from lanebook.cli.records import OCCURRENCE_COLUMNS, occurrence_record
from lanebook.cli.session import session_of

app = typer.Typer(
    no_args_is_help=True, name="recurrence", help="List and cancel repeating bookings."
)

Id = Annotated[str, options.argument("ID", "The recurrence's id.")]
_KEYS = (
    *("id", "state", "rule", "timezone", "paths", "from", "to", "rate_bps", "size_bytes"),
    *("booked_count", "refused_count", "owner", "labels"),
)
_OCCURRENCE_KEYS = ("id", "recurrence", "accepted", "start_time", "end_time", "message")
_COLUMNS = (
    Column("Id", "id"),
    Column("State", "state"),
    Column("Rule", "rule"),
    Column("Zone", "timezone"),
    Column("Path", "paths", ", ".join),
    Column("From", "from"),
    Column("To", "to"),
    Column("Rate", "rate_bps", format_rate, right=True),
    Column("Duration", "duration_seconds", format_duration, right=True),
    Column("Size", "size_bytes", format_size, right=True),
    Column("Movable", "movable", unless_zero()),
    Column("Priority", "priority", unless_zero(), right=True),
    Column("Booked", "booked_count", right=True),
    Column("Refused", "refused_count", unless_zero(), right=True),
    Column("Owner", "owner"),
    Column("Labels", "labels"),
)
# A table has so many of the coming occurrences that are booked, and so many of those refused.
_BOOKED_SHOWN, _REFUSED_SHOWN = 7, 50


@app.command("list")
def list_recurrences(context: typer.Context, csv: Csv = None) -> None:
    """List the repeating bookings. `lanebook reserve --repeat` creates one."""
    session = session_of(context)
    listed = map(_summary, session.client.list_recurrences())
    session.output.many_or_csv(listed, _COLUMNS, "there are no recurrences", csv, _KEYS)


@app.command()
def get(context: typer.Context, id: Id, csv: Csv = None) -> None:
    """Show a repeating booking, its next occurrences, and those that were refused.

    --json and --csv give every occurrence that is on record.
    """
    session = session_of(context)
    session.output.check_csv(csv)
    record = recurrence_record(session.client.get_recurrence(id))
    if csv:
        export(csv, record["occurrences"], _OCCURRENCE_KEYS)
    if csv != "-":
        show_recurrence(session.output, record)


@app.command()
def cancel(context: typer.Context, id: Id) -> None:
    """Stop a repeating booking, and cancel its live occurrences.

    To skip one occurrence, give its id to `lanebook reservation cancel`.
    """
    session = session_of(context)
    session.output.one(recurrence_record(session.client.cancel_recurrence(id)), _COLUMNS)


def _demand_record(demand: lanebook.Demand) -> Record:
    rate, duration, size = None, None, None
    if isinstance(demand, lanebook.Volume):
        size = demand.size
    elif isinstance(demand, lanebook.Flexible):
        rate, duration = demand.rate, demand.duration
    elif isinstance(demand, lanebook.Fixed):
        rate = demand.rate
        if isinstance(demand.start, datetime) and isinstance(demand.end, datetime):
            duration = demand.end - demand.start
    return {"rate_bps": rate, "duration_seconds": duration, "size_bytes": size}


def _summary(recurrence: lanebook.Recurrence) -> Record:
    request, where = recurrence.request, recurrence.request.path
    ends = where if isinstance(where, lanebook.Ends) else None
    return {
        "id": recurrence.id,
        "name": recurrence.name,
        "state": recurrence.state.name,
        "rule": recurrence.rule,
        "timezone": recurrence.timezone,
        "paths": (where,) if isinstance(where, str) else getattr(where, "paths", ()),
        "from": ends and ends.from_node,
        "to": ends and ends.to_node,
        **_demand_record(request.demand),
        "movable": request.movable,
        "priority": request.priority,
        "labels": request.labels or {},
        "owner": recurrence.owner,
        "create_time": recurrence.created,
        "booked_count": recurrence.booked_count,
        "refused_count": recurrence.refused_count,
    }


def recurrence_record(recurrence: lanebook.Recurrence) -> Record:
    occurrences = list(map(occurrence_record, recurrence.occurrences))
    return _summary(recurrence) | {"occurrences": occurrences}


def show_recurrence(output: Output, record: Record) -> None:
    """Prints a recurrence. A table has its next occurrences, and those that were refused."""
    output.one(record, _COLUMNS)
    if output.json:
        return
    every, now = record["occurrences"], datetime.now(UTC)
    coming = [each for each in every if (each["end_time"] or each["start_time"]) > now]
    booked = [each for each in coming if each["accepted"]][:_BOOKED_SHOWN]
    refused = [each for each in coming if not each["accepted"]][:_REFUSED_SHOWN]
    if shown := sorted(booked + refused, key=lambda each: each["start_time"]):
        say()
        print_table(shown, OCCURRENCE_COLUMNS)
    if len(shown) < len(every):
        note(f"{counted(len(every) - len(shown), 'more occurrence')}; --json gives them all")

"""`lanebook reservation`: the life of a reservation."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_duration
from lanebook.cli import options, records
from lanebook.cli.options import Csv, DryRun, End, Labels, RequestId, Stale, Start, switch, text
from lanebook.cli.output import Column, Record, local_time, note
from lanebook.cli.records import reservation_record, show_reservation
from lanebook.cli.session import session_of

app = typer.Typer(
    no_args_is_help=True, name="reservation", help="List, change, cancel and watch reservations."
)

Id = Annotated[str, options.argument("ID", "The reservation's id.")]
Etag = Annotated[str, text("ETAG", "Fail if the reservation has changed since this.", "--etag")]
OnPath = Annotated[str | None, text("PATH", "Only this path.", "--path")]
_STATES = ("held", "confirmed", "completed", "cancelled", "aborted", "expired", "displaced")
_CSV_KEYS = (
    *("id", "state", "paths", "rate_bps", "start_time", "end_time"),
    *("size_bytes", "expire_time", "owner", "labels"),
    *("movable", "short_bytes", "priority", "from", "to", "recurrence", "cost", "reason"),
)


@app.command()
def get(context: typer.Context, id: Id, stale: Stale = False) -> None:
    """Show a reservation."""
    session = session_of(context)
    found = session.client.get_reservation(id, allow_stale=stale)
    show_reservation(session.output, reservation_record(found))


@app.command("list")
def list_reservations(
    context: typer.Context,
    path: OnPath = None,
    states: Annotated[list[str] | None, options.choice(_STATES, "Only these", "--state")] = None,
    labels: Labels = None,
    start: Annotated[str | None, text("TIME", "Only those that end after this.")] = None,
    end: Annotated[str | None, text("TIME", "Only those that start before this.")] = None,
    owner: Annotated[str, text("NAME", "Only this owner's.")] = "",
    csv: Csv = None,
    stale: Stale = False,
) -> None:
    """List reservations, oldest first.

    \b
    Examples:
      lanebook reservation list --path backbone --state held,confirmed
      lanebook reservation list --label team=physics --csv physics.csv
    """
    session = session_of(context)
    first, last = session.range(start, end)
    found = session.client.list_reservations(
        path,
        states=[state.strip() for listed in states or () for state in listed.split(",")],
        labels=options.parse_labels(labels),
        start=first,
        end=last,
        owner=owner,
        allow_stale=stale,
    )
    listed, empty = map(reservation_record, found), "there are no such reservations"
    session.output.many_or_csv(listed, records.RESERVATION_COLUMNS, empty, csv, _CSV_KEYS)


@app.command()
def commit(context: typer.Context, id: Id, etag: Etag = "") -> None:
    """Confirm a hold."""
    session = session_of(context)
    confirmed = session.client.commit_reservation(id, etag=etag)
    show_reservation(session.output, reservation_record(confirmed))


@app.command()
def abort(context: typer.Context, id: Id, etag: Etag = "") -> None:
    """Give up a hold."""
    session = session_of(context)
    aborted = session.client.abort_reservation(id, etag=etag)
    show_reservation(session.output, reservation_record(aborted))


@app.command()
def cancel(context: typer.Context, id: Id, etag: Etag = "") -> None:
    """End a reservation, freeing what has not yet passed."""
    session = session_of(context)
    cancelled = session.client.cancel_reservation(id, etag=etag)
    show_reservation(session.output, reservation_record(cancelled))


@app.command()
def modify(
    context: typer.Context,
    id: Id,
    rate: Annotated[str | None, text("RATE", "The new rate.", "--rate")] = None,
    start: Start = None,
    end: End = None,
    extend: Annotated[str | None, text("DURATION", "Move the end this much later.")] = None,
    labels: Labels = None,
    clear_labels: Annotated[bool, switch("--clear-labels", "Remove every label.")] = False,
    etag: Etag = "",
    dry_run: DryRun = False,
    request_id: RequestId = None,
) -> None:
    """Change a reservation's rate, times or labels.

    If it is refused, the reservation stays as it was. New labels replace all the old ones.

    \b
    Examples:
      lanebook reservation modify nightly --rate 20Gbps --end 06:00
      lanebook reservation modify nightly --extend 1h
    """
    session = session_of(context)
    if clear_labels:
        options.forbid("with --clear-labels", label=labels)
    if extend is not None:
        options.forbid("with --extend", end=end)
    before = session.client.get_reservation(id) if start or end else None
    first = session.time(start, "--start")
    # `--end 06:00` is the morning after the start, or the next one if that has passed.
    last = session.time(end, "--end", first or (before and max(before.start, datetime.now(UTC))))
    decision = session.client.modify_reservation(
        id,
        rate=rate,
        start=first,
        end=last,
        extend=None if extend is None else extend.removeprefix("+"),
        labels=options.parse_labels(labels) if labels or clear_labels else None,
        etag=etag,
        dry_run=dry_run,
        request_id=request_id,
    )
    record = records.decision_record(id.removeprefix("reservations/"), decision)
    records.show_decision(session.output, record)
    if not record["accepted"]:
        raise typer.Exit(1)
    if before and decision:
        _note_shortening(before, decision, dry_run)
    if dry_run:
        note("dry run: nothing was changed")


def _note_shortening(
    before: lanebook.Reservation, after: lanebook.Reservation, dry_run: bool
) -> None:
    """`--end +1h` counts from now, and is easily taken to mean an hour more."""
    old, new = before.end - before.start, after.end - after.start
    if new < old:
        verb = "this would shorten" if dry_run else "this shortened"
        advice = "; --extend makes it longer" * (after.end < before.end)
        lengths = f"from {format_duration(old)} to {format_duration(new)}"
        was = f"it ran from {local_time(before.start)} to {local_time(before.end)}"
        note(f"{verb} it {lengths}: {was}{advice}")


@app.command()
def watch(
    context: typer.Context,
    path: OnPath = None,
    after_revision: Annotated[int, text("N", "Resume after the revision of an event.")] = 0,
    count: Annotated[int | None, typer.Option(min=0, help="Stop after this many.")] = None,
) -> None:
    """Print changes to reservations and paths as they happen.

    \b
    Example:
      lanebook reservation watch --path backbone --json
    """
    session = session_of(context)
    if path is not None and not after_revision:
        session.client.get_path(path)
    revision = after_revision or session.client.revision()
    note(f"watching after revision {revision}")
    for event in islice(session.client.watch(path, after_revision=revision), count):
        kind, record, columns = _described(event.resource)
        cells = filter(None, (column.cell(record) for column in columns))
        heading = {"event": event.type.name, "kind": kind, "revision": event.revision}
        session.output.line(heading | record, "  ".join([event.type.name, kind, *cells]))


def _described(
    resource: lanebook.Path | lanebook.Reservation | lanebook.Occurrence,
) -> tuple[str, Record, Sequence[Column]]:
    if isinstance(resource, lanebook.Path):
        return "path", records.path_record(resource), records.PATH_COLUMNS
    if isinstance(resource, lanebook.Occurrence):
        return "occurrence", records.occurrence_record(resource), records.OCCURRENCE_COLUMNS
    return "reservation", reservation_record(resource), records.RESERVATION_COLUMNS

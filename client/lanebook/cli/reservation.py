"""`lanebook reservation`: the life of a reservation."""

from __future__ import annotations

from itertools import islice
from typing import Annotated

import typer

import lanebook
from lanebook.cli import options, records
from lanebook.cli.options import Csv, DryRun, End, Labels, RequestId, Stale, Start, switch, text
from lanebook.cli.output import note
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
    labels: Labels = None,
    clear_labels: Annotated[bool, switch("--clear-labels", "Remove every label.")] = False,
    etag: Etag = "",
    dry_run: DryRun = False,
    request_id: RequestId = None,
) -> None:
    """Change a reservation's rate, times or labels.

    If it is refused, the reservation stays as it was. New labels replace all the old ones.

    \b
    Example:
      lanebook reservation modify nightly --rate 20Gbps --end +8h
    """
    session = session_of(context)
    if clear_labels:
        options.forbid("with --clear-labels", label=labels)
    first, last = session.range(start, end)
    decision = session.client.modify_reservation(
        id,
        rate=rate,
        start=first,
        end=last,
        labels=options.parse_labels(labels) if labels or clear_labels else None,
        etag=etag,
        dry_run=dry_run,
        request_id=request_id,
    )
    record = records.decision_record(id.removeprefix("reservations/"), decision)
    records.show_decision(session.output, record)
    if not record["accepted"]:
        raise typer.Exit(1)
    if dry_run:
        note("dry run: nothing was changed")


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
        if isinstance(event.resource, lanebook.Path):
            kind, record, columns = (
                "path",
                records.path_record(event.resource),
                records.PATH_COLUMNS,
            )
            cells = [column.cell(record) for column in columns]
        else:
            kind, record = "reservation", reservation_record(event.resource)
            cells = [column.cell(record) for column in records.RESERVATION_COLUMNS]
        heading = {"event": event.type.name, "kind": kind, "revision": event.revision}
        session.output.line(
            heading | record, "  ".join([event.type.name, kind, *filter(None, cells)])
        )

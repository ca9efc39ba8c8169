"""Paths, reservations and decisions as records, with the columns that show them."""

from __future__ import annotations

import lanebook
from lanebook._units import format_free_rate, format_rate, format_size
from lanebook.cli.output import (
    Column,
    Output,
    Record,
    local_time,
    print_table,
    say,
    to_the_second,
    with_local_times,
)


def _changes(changes: list[Record]) -> str:
    words = [
        f"{format_free_rate(c['capacity_bps'])} at {local_time(c['start_time'])}" for c in changes
    ]
    return ", ".join(words[:3]) + f" and {len(words) - 3:,} more" * (len(words) > 3)


PATH_COLUMNS = (
    Column("Path", "id"),
    Column("Capacity", "capacity_bps", format_free_rate, right=True),
    Column("Slot", "slot_seconds"),
    Column("Horizon", "horizon_seconds"),
    Column("Changes", "capacity_changes", _changes),
)
WINDOW_COLUMNS = (
    Column("Rate", "rate_bps", format_rate, right=True),
    Column("Start", "start_time", local_time),
    Column("End", "end_time", local_time),
)
RESERVATION_COLUMNS = (
    Column("Id", "id"),
    Column("State", "state"),
    Column("Path", "paths", " + ".join),
    *WINDOW_COLUMNS,
    Column("Size", "size_bytes", format_size, right=True),
    Column("Expires", "expire_time", to_the_second),
    Column("Owner", "owner"),
    Column("Labels", "labels"),
)


def path_record(path: lanebook.Path) -> Record:
    return {
        "id": path.id,
        "name": path.name,
        "capacity_bps": path.capacity_bps,
        "slot_seconds": path.slot,
        "horizon_seconds": path.horizon,
        "capacity_changes": [
            {"start_time": change.start, "capacity_bps": change.capacity_bps}
            for change in path.capacity_changes
        ],
        "create_time": path.created,
    }


def reservation_record(reservation: lanebook.Reservation) -> Record:
    return {
        "id": reservation.id,
        "name": reservation.name,
        "state": reservation.state.name,
        "paths": reservation.paths,
        "rate_bps": reservation.rate_bps,
        "start_time": reservation.start,
        "end_time": reservation.end,
        "steps": [
            {"start_time": step.start, "end_time": step.end, "rate_bps": step.rate_bps}
            for step in reservation.steps
        ],
        "size_bytes": reservation.size_bytes or None,
        "expire_time": reservation.expires,
        "labels": reservation.labels,
        "owner": reservation.owner,
        "etag": reservation.etag,
        "create_time": reservation.created,
        "update_time": reservation.updated,
    }


def lapsed_record(id: str, state: str) -> Record:
    """The answer to a repeated request whose reservation has been ended since."""
    return {
        "id": id,
        "accepted": False,
        "reason": state,
        "message": f"it was booked before, and is now {state.lower()}; use a new id to rebook",
        "state": state,
        "replayed": True,
    }


def decision_record(id: str | None, decision: lanebook.Reservation | lanebook.Refusal) -> Record:
    if decision:
        if not decision.live and decision.state is not lanebook.ReservationState.COMPLETED:
            return lapsed_record(decision.id, decision.state.name)
        granted = {"id": decision.id, "accepted": True, "replayed": decision.replayed}
        return granted | reservation_record(decision)
    return {
        "id": id,
        "accepted": False,
        "reason": decision.reason.name,
        "message": decision.message,
        "earliest_start_time": decision.earliest_start,
        "earliest_end_time": decision.earliest_end,
        "shortfalls": [
            {"path": short.path, "start_time": short.start, "shortfall_bps": short.shortfall_bps}
            for short in decision.shortfalls
        ],
        "shortfall_bytes": decision.shortfall_bytes,
    }


def show_reservation(output: Output, record: Record) -> None:
    output.one(record, (*RESERVATION_COLUMNS, Column("Etag", "etag")))
    if record["steps"] and not output.json:
        say()
        print_table(record["steps"], WINDOW_COLUMNS)


def show_decision(output: Output, record: Record) -> None:
    if record["accepted"]:
        show_reservation(output, record)
    else:
        output.line(record, f"Refused: {with_local_times(record['message'])}")

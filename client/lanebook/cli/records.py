"""Paths, reservations and decisions as records, with the columns that show them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from itertools import zip_longest

import lanebook
from lanebook._timetables import Span, format_clock, format_span
from lanebook._units import format_free_rate, format_rate, format_size
from lanebook.cli.impacts import impact_record, show_impacts
from lanebook.cli.output import (
    Column,
    Output,
    Record,
    counted,
    local_time,
    note,
    print_table,
    say,
    to_the_second,
    unless_zero,
    with_local_times,
)

# A longer route does not go on one line.
_LINKS_LISTED = 3


def capacity_words(record: Record) -> str:
    """A capacity that may be a timetable's."""
    follows = record["follows_timetable"]
    return "the timetable" if follows else format_free_rate(record["capacity_bps"])


def _changes(changes: list[Record]) -> str:
    words = [f"{capacity_words(each)} at {local_time(each['start_time'])}" for each in changes[:3]]
    return ", ".join(words) + f" and {len(changes) - 3:,} more" * (len(changes) > 3)


def _timetable(timetable: Record) -> str:
    otherwise = f"otherwise {format_free_rate(timetable['otherwise_bps'])}"
    spans = [span["text"] for span in timetable["spans"]]
    return f"{'; '.join([*spans, otherwise])} ({timetable['timezone']})"


def route_summary(record: Record) -> str:
    paths = record.get("paths", ())
    if len(paths) > _LINKS_LISTED and record.get("from"):
        return f"{record['from']} to {record['to']} ({len(paths)} links)"
    return " + ".join(paths)


def _routes(record: Record) -> list[Record]:
    """A long route as rows, with the route that protects it beside it."""
    paths, protection = record["paths"], record["protection_paths"]
    if len(paths) <= _LINKS_LISTED and not protection:
        return []
    links = zip_longest(paths[: len(paths) - len(protection)], protection)
    return [{"route": link, "protection": spare} for link, spare in links]


def format_cost(cost: float) -> str:
    return f"{cost:,.2f}" if abs(cost) >= 1 else f"{cost:.3g}"


_END_COLUMNS = Column("From", "from"), Column("To", "to")
PATH_COLUMNS = (
    Column("Path", "id"),
    *_END_COLUMNS,
    Column("Metric", "", lambda path: str(path["metric"]) if path["from"] else "", right=True),
    Column("Capacity", "capacity_bps", format_free_rate, right=True),
    Column("Slot", "slot_seconds"),
    Column("Horizon", "horizon_seconds"),
    Column("Timetable", "timetable", _timetable),
    Column("Changes", "capacity_changes", _changes),
)
WINDOW_COLUMNS = (
    Column("Rate", "rate_bps", format_rate, right=True),
    Column("Start", "start_time", local_time),
    Column("End", "end_time", local_time),
)
_DETAIL_COLUMNS = (
    *WINDOW_COLUMNS,
    Column("Size", "size_bytes", format_size, right=True),
    Column("Short", "short_bytes", unless_zero(format_size), right=True),
    Column("Dips", "dips", unless_zero(lambda dips: str(len(dips))), right=True),
    Column("Movable", "movable", unless_zero()),
    Column("Priority", "priority", unless_zero(), right=True),
    Column("Cost", "cost", format_cost, right=True),
    Column("Expires", "expire_time", to_the_second),
    Column("Owner", "owner"),
    Column("Labels", "labels"),
    Column("Reason", "reason", with_local_times),
)
_STATE_COLUMNS = Column("Id", "id"), Column("State", "state")
RESERVATION_COLUMNS = (*_STATE_COLUMNS, Column("Path", "", route_summary), *_DETAIL_COLUMNS)
_RESERVATION_FIELDS = (
    *_STATE_COLUMNS,
    *_END_COLUMNS,
    Column("Path", "", lambda record: "" if _routes(record) else route_summary(record)),
    *_DETAIL_COLUMNS,
    Column("Deadline", "deadline_time"),
    Column("Cost if earliest", "earliest_cost", format_cost),
    Column("Recurrence", "recurrence"),
    Column("Etag", "etag"),
)
OCCURRENCE_COLUMNS = (
    Column("Id", "id"),
    *WINDOW_COLUMNS[1:],
    Column("Refused", "message", with_local_times),
)
_ROUTE_COLUMNS = Column("Route", "route"), Column("Protection", "protection")
_DIP_COLUMNS = (WINDOW_COLUMNS[0]._replace(title="Dip"), *WINDOW_COLUMNS[1:])


def _timetable_record(timetable: lanebook.Timetable) -> Record:
    spans = []
    for each in timetable.spans:
        # In an answer, a span's fields are lengths of time and a number.
        span = Span._make((tuple(each.days), each.start, each.end, each.capacity))
        clocks = {"start": format_clock(span.start), "end": format_clock(span.end)}
        spans.append(span._asdict() | clocks | {"text": format_span(span)})
    return {
        "spans": spans,
        "otherwise_bps": timetable.otherwise_bps,
        "timezone": timetable.timezone,
    }


def _step_records(steps: Iterable[lanebook.RateStep]) -> list[Record]:
    return [{"start_time": s.start, "end_time": s.end, "rate_bps": s.rate_bps} for s in steps]


def path_record(path: lanebook.Path) -> Record:
    return {
        "id": path.id,
        "name": path.name,
        "capacity_bps": path.capacity_bps,
        "slot_seconds": path.slot,
        "horizon_seconds": path.horizon,
        "capacity_changes": [
            {
                "start_time": change.start,
                "capacity_bps": change.capacity_bps,
                "follows_timetable": change.follows_timetable,
            }
            for change in path.capacity_changes
        ],
        "create_time": path.created,
        "from": path.from_node or None,
        "to": path.to_node or None,
        "metric": path.metric,
        "timetable": path.timetable and _timetable_record(path.timetable),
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
        "steps": _step_records(reservation.steps),
        "size_bytes": reservation.size_bytes or None,
        "expire_time": reservation.expires,
        "labels": reservation.labels,
        "owner": reservation.owner,
        "etag": reservation.etag,
        "create_time": reservation.created,
        "update_time": reservation.updated,
        "movable": reservation.movable,
        "deadline_time": reservation.deadline,
        "dips": _step_records(reservation.dips),
        "short_bytes": reservation.short_bytes,
        "reason": reservation.reason or None,
        "priority": reservation.priority,
        "from": reservation.ends and reservation.ends.from_node,
        "to": reservation.ends and reservation.ends.to_node,
        "protection_paths": reservation.protection_paths,
        "recurrence": reservation.recurrence,
        "cost": reservation.cost,
        "earliest_cost": reservation.earliest_cost,
    }


def occurrence_record(occurrence: lanebook.Occurrence) -> Record:
    return {
        "id": occurrence.id,
        "recurrence": occurrence.recurrence,
        "accepted": occurrence.refusal is None,
        "start_time": occurrence.start,
        "end_time": occurrence.end,
        "reason": occurrence.reason and occurrence.reason.name,
        "message": occurrence.refusal,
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
        return (
            granted
            | reservation_record(decision)
            | {
                "impacts": list(map(impact_record, decision.impacts)),
                "preempted_count": decision.preempted_count,
                "preempted_bytes": decision.preempted_bytes,
                "notes": decision.notes,
            }
        )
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
        "quota": decision.quota and asdict(decision.quota),
        "notes": decision.notes,
    }


def show_reservation(output: Output, record: Record) -> None:
    output.one(record, _RESERVATION_FIELDS)
    for rows, columns in (
        (_routes(record), _ROUTE_COLUMNS),
        (record["steps"], WINDOW_COLUMNS),
        (record["dips"], _DIP_COLUMNS),
    ):
        if rows and not output.json:
            say()
            print_table(rows, columns)


def show_decision(output: Output, record: Record) -> None:
    if record["accepted"]:
        show_reservation(output, record)
        show_impacts(output, record["impacts"])
    else:
        output.line(record, f"Refused: {with_local_times(record['message'])}")
    for remark in record.get("notes", ()):
        note(with_local_times(remark))


def note_room_made(record: Record, dry_run: bool) -> None:
    """Sums up what a booking did to others. Pre-emption also counts those that stay unseen."""
    moves = ("MOVED", "REROUTED")
    if moved := {each["id"] for each in record.get("impacts", ()) if each["impact"] in moves}:
        note(f"{'would move' if dry_run else 'moved'} {counted(len(moved), 'reservation')}")
    if count := record.get("preempted_count"):
        verb, size = "would pre-empt" if dry_run else "pre-empted", record["preempted_bytes"]
        note(f"{verb} {counted(count, 'reservation')}, taking {format_size(size)}")

"""Books a file of requests, in order and in as few calls as the server's limits allow."""

from __future__ import annotations

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import lanebook
from lanebook._units import format_rate
from lanebook.cli import failures, inputs, options, records
from lanebook.cli.deferred import files, np
from lanebook.cli.impacts import show_impacts
from lanebook.cli.output import Column, Record, note, progress, with_local_times
from lanebook.cli.session import Session
from lanebook.cli.terms import Terms

# The server's default limits. A server with lower ones gets halves until they fit.
_BATCH_ROWS, _BULK_ROWS = 10_000, 50_000
# Short calls keep slow rows inside the server's time budget, and let others book.
_SLOW_ROWS, _FEWEST_ROWS, _CALL_SECONDS = 500, 50, 4
_NOTES_SHOWN = 10
_GRANTED_KEYS = (
    "id",
    "accepted",
    "replayed",
    "state",
    "paths",
    "rate_bps",
    "start_time",
    "end_time",
)
_REFUSED_KEYS = ("reason", "message", "earliest_start_time", "earliest_end_time")
# These are in the answers of the rows that they apply to.
_COST_KEYS = ("cost", "earliest_cost")
_OCCASIONAL_KEYS = (
    *("from", "to", "protection_paths", "movable", "priority", "quota"),
    *("impacts", "preempted_count", "preempted_bytes", "notes"),
)
# The fields that a bulk call can carry.
_BULK_FIELDS = {"row", "id", "paths", "rate", "start", "end"}
_COLUMNS = (
    Column("Id", "id"),
    Column("Accepted", "accepted"),
    Column("Path", "", records.route_summary),
    *records.WINDOW_COLUMNS,
    Column("Cost", "cost", records.format_cost, right=True),
    Column("Note", "message", with_local_times),
)


class Manner(NamedTuple):
    """How to book a file."""

    terms: Terms
    dry_run: bool
    all_or_nothing: bool
    stream: bool


def book(session: Session, source: str, manner: Manner, csv: str | None) -> None:
    table = inputs.read(session, files.read_requests, source)
    _check_terms(manner.terms, table.rows)
    tally = _Tally()
    shown = not (sys.stdout.isatty() and session.output.json)
    answers = map(tally.add, _Booking(session.client, table, manner).answers(shown))
    priced = manner.terms.cheapest or "cheapest" in table.rows.columns
    keys = (*_GRANTED_KEYS, *_REFUSED_KEYS, *(_COST_KEYS if priced else ()))
    session.output.many_or_csv(answers, _COLUMNS, "the file has no requests", csv, keys)
    if manner.dry_run and not csv:
        show_impacts(session.output, tally.impacts)
    tally.report(manner.dry_run)


def _check_terms(terms: Terms, rows: files.RequestRows) -> None:
    """An option that no row can take would be ignored."""
    if rows and "from_node" not in rows.columns:
        terms.forbid_routing("without the columns from and to")
    if rows and not {"size", "duration"} & rows.columns.keys():
        reason = "with fixed windows alone"
        options.forbid(reason, movable=terms.movable, cheapest=terms.cheapest)


class _Tally:
    """What a file's answers come to."""

    def __init__(self) -> None:
        self.impacts: list[Record] = []
        self._outcomes: Counter[str] = Counter()
        self._sums: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def add(self, answer: Record) -> Record:
        fresh = "accepted" if not answer.get("replayed") else "booked before"
        lapsed = "refused" if not answer.get("replayed") else "ended since"
        self._outcomes[fresh if answer["accepted"] else lapsed] += 1
        self.impacts += answer.get("impacts", ())
        self._notes |= dict.fromkeys(answer.get("notes", ()))
        for key in (*_COST_KEYS, "preempted_count", "preempted_bytes"):
            if key in answer:
                self._sums[key] += answer[key]
        return answer

    def report(self, dry_run: bool) -> None:
        for remark in islice(self._notes, _NOTES_SHOWN):
            note(with_local_times(remark))
        records.note_room_made({**self._sums, "impacts": self.impacts}, dry_run)
        if "cost" in self._sums:
            cost, earliest = (records.format_cost(self._sums[key]) for key in _COST_KEYS)
            note(f"the cost is {cost} in all, against {earliest} at the earliest times")
        if self._outcomes:
            counts = (f"{count:,} {outcome}" for outcome, count in sorted(self._outcomes.items()))
            note(", ".join(counts) + "; dry run: nothing was booked" * dry_run)


class _Booking:
    def __init__(self, client: lanebook.Client, table: files.Requests, manner: Manner) -> None:
        self._client, self._source, self._rows = client, table.source, table.rows
        self._manner = manner
        plain = not (any(manner.terms) or manner.all_or_nothing)
        self._bulk = plain and _suit_bulk(table.rows)
        self._size = _BULK_ROWS if self._bulk else _BATCH_ROWS
        if _are_slow(table.rows, manner.terms) and not manner.dry_run:
            self._size = _SLOW_ROWS

    def answers(self, show_progress: bool) -> Iterator[Record]:
        rows, manner = self._rows, self._manner
        if not rows:
            return
        if manner.all_or_nothing or (len(rows) <= self._size and not manner.stream):
            try:
                yield from self._decide(rows, manner.dry_run)
                return
            except lanebook.LimitExceeded as error:
                if manner.all_or_nothing:
                    raise ValueError(
                        f"--all-or-nothing needs the file in one call: {error}"
                    ) from None
                self._shrink(error, len(rows))
        with progress("Checking", shown=show_progress) as show:
            # One call is checked as a whole by the server. Several are not, until all are tried.
            for _ in self._in_chunks(True, lambda part: show("Checking", part), answers=False):
                pass
            if manner.dry_run and (manner.stream or len(rows) > self._size):
                together = 1 if manner.stream else self._size
                note(f"a dry run of this file weighs its rows only {together:,} at a time")
            yield from self._checked(lambda part: show("Booking", part))

    def _checked(self, show: Callable[[float], None]) -> Iterator[Record]:
        done, manner = 0, self._manner
        answers = self._streamed(show) if manner.stream else self._in_chunks(manner.dry_run, show)
        try:
            for answer in answers:
                done += 1
                yield answer
        except (lanebook.LanebookError, files.InputError) as error:
            if manner.dry_run:
                raise
            raise failures.PartlyDone(
                f"{error}; {done:,} of {len(self._rows):,} rows were answered, "
                "and it is safe to run the file again"
            ) from None

    def _in_chunks(
        self, dry_run: bool, show: Callable[[float], None], *, answers: bool = True
    ) -> Iterator[Record]:
        done = 0
        while chunk := self._rows[done : done + self._size]:
            began = time.monotonic()
            try:
                decided = self._decide(chunk, dry_run)
            except lanebook.LimitExceeded as error:
                if len(chunk) == 1:
                    raise failures.in_file(error, self._source, [chunk[0].row], 0) from None
                self._shrink(error, len(chunk))
                continue
            if not (dry_run or self._bulk):
                in_time = len(chunk) * _CALL_SECONDS / max(time.monotonic() - began, 1e-3)
                self._size = min(self._size, max(_FEWEST_ROWS, int(in_time)))
            done += len(chunk)
            show(done / len(self._rows))
            yield from decided if answers else ()

    def _shrink(self, error: lanebook.LimitExceeded, count: int) -> None:
        """A call that ran out of time has wasted all of it, so the next is much shorter."""
        parts = 8 if error.metadata.get("limit") == "batch_seconds" else 2
        self._size = max(1, count // parts)

    def _decide(self, rows: Sequence[files.RequestRow], dry_run: bool) -> Iterator[Record]:
        """Makes one call now, and builds its records as they are read."""
        try:
            if self._bulk:
                return _bulk_records(rows, _reserve_bulk(self._client, rows, dry_run))
            decisions = self._client.reserve_batch(
                map(self._request, rows),
                all_or_nothing=self._manner.all_or_nothing,
                dry_run=dry_run,
            )
            return map(_record, rows, decisions)
        except lanebook.LanebookError as error:
            index = error.index
            if self._bulk and index is not None and (error.field or "").startswith("paths["):
                paths = [row.paths for row in rows]
                index = paths.index(list(dict.fromkeys(paths))[index])
            raise failures.in_file(error, self._source, [row.row for row in rows], index) from None

    def _streamed(self, show: Callable[[float], None]) -> Iterator[Record]:
        requests = map(self._request, self._rows)
        answers = self._client.reserve_stream(requests, dry_run=self._manner.dry_run)
        for done, (row, answer) in enumerate(zip(self._rows, answers, strict=True)):
            if isinstance(answer, lanebook.BadRequest):
                raise failures.in_file(answer.error, self._source, [row.row], 0)
            show(done / len(self._rows))
            yield _record(row, answer)

    def _request(self, row: files.RequestRow) -> lanebook.Request:
        given = self._manner.terms
        terms = given._replace(
            **{name: own for name in Terms._fields if (own := getattr(row, name)) is not None}
        )
        where: str | lanebook.AnyOf | lanebook.Route | lanebook.Ends
        if not row.paths:
            where = terms.between(row.from_node or "", row.to_node or "")
        elif row.mode:
            where = (lanebook.AnyOf if row.mode == "any" else lanebook.Route)(*row.paths)
        else:
            where = row.paths[0]
        # A request is movable or cheapest, and a row's own choice beats the option.
        is_fixed = row.end is not None
        return lanebook.Request(
            where,
            _demand(row),
            id=row.id,
            hold=terms.hold,
            labels={**given.labels, **terms.labels},
            movable=terms.movable and not (is_fixed or row.cheapest),
            cheapest=None if is_fixed or row.movable else options.price_series(terms.cheapest),
            priority=terms.priority,
            preempt=terms.preempt,
        )


def _demand(row: files.RequestRow) -> lanebook.Fixed | lanebook.Flexible | lanebook.Volume:
    if row.size:
        return lanebook.Volume(
            row.size,
            max_rate=row.max_rate,
            earliest=row.earliest,
            deadline=row.deadline,
            constant_rate=bool(row.constant),
        )
    assert row.rate
    if row.end:
        return lanebook.Fixed(row.rate, row.start, row.end)
    assert row.duration
    latest = row.placement == "latest"
    return lanebook.Flexible(
        row.rate, row.duration, earliest=row.earliest, deadline=row.deadline, latest=latest
    )


def _record(row: files.RequestRow, decision: lanebook.Reservation | lanebook.Refusal) -> Record:
    """A plain row's record has what a bulk call also tells, whichever call the file takes."""
    record = records.decision_record(row.id, decision)
    kept = {key: record[key] for key in (*_GRANTED_KEYS, *_REFUSED_KEYS) if key in record}
    kept |= {key: record[key] for key in _COST_KEYS if record.get(key) is not None}
    return kept | {key: record[key] for key in _OCCASIONAL_KEYS if record.get(key)}


def _are_slow(rows: files.RequestRows, terms: Terms) -> bool:
    """Whether rows may make room, weigh prices, or try a volume on several routes."""
    names = ("movable", "preempt", "cheapest")
    return {"from_node", "size"} <= rows.columns.keys() or any(
        getattr(terms, name) or any(rows.columns.get(name, ())) for name in names
    )


def _suit_bulk(rows: files.RequestRows) -> bool:
    if rows.columns.keys() != _BULK_FIELDS:
        return False
    return not any(moment.microsecond for name in ("start", "end") for moment in rows.columns[name])


def _reserve_bulk(
    client: lanebook.Client, rows: Sequence[files.RequestRow], dry_run: bool
) -> lanebook.BulkDecisions:
    return client.reserve_bulk(
        [row.paths[0] for row in rows if row.paths],
        [row.rate for row in rows],
        [int(row.start.timestamp()) for row in rows if row.start],
        [int(row.end.timestamp()) for row in rows if row.end],
        ids=[row.id for row in rows],
        dry_run=dry_run,
    )


def _bulk_records(
    rows: Sequence[files.RequestRow], bulk: lanebook.BulkDecisions
) -> Iterator[Record]:
    states = {int(state): state.name for state in lanebook.ReservationState}
    starts, ends, tightest = (
        np.datetime_as_string(times, timezone="UTC").tolist()
        for times in (bulk.starts, bulk.ends, bulk.shortfall_times)
    )
    columns = (bulk.accepted.tolist(), bulk.replayed.tolist(), bulk.states.tolist())
    for at, (row, accepted, replayed, state) in enumerate(zip(rows, *columns, strict=True)):
        assert row.paths
        window = starts[at], ends[at]
        if accepted:
            values = (row.id, True, replayed, states[state], row.paths, row.rate, *window)
            yield dict(zip(_GRANTED_KEYS, values, strict=True))
        elif state:
            yield records.lapsed_record(row.id, states[state])
        else:
            reason, fits = lanebook.RefusalReason(bulk.reasons[at]), "NaT" not in window
            if reason is lanebook.RefusalReason.NO_CAPACITY:
                missing = bulk.shortfall_bps[at]
                message = f"{row.paths[0]} is {format_rate(missing)} short at {tightest[at]}"
                message += "; it fits nowhere later within the horizon" * (not fits)
            else:
                message = f"it would pass the horizon of {row.paths[0]}"
            message += "; it would fit from {} to {}".format(*window) * fits
            refusal = (reason.name, message, *(window if fits else (None, None)))
            yield {
                "id": row.id,
                "accepted": False,
                **dict(zip(_REFUSED_KEYS, refusal, strict=True)),
            }

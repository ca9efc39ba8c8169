"""Decides columns of windows. Each row gets the decision that `admit` gives it.

A new row on a path where nothing but free capacity matters takes a compiled short cut to that
decision. Every other row goes through `admit` itself, so no rule is written here a second time.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.admission.admit import admit
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.placement import START_GRACE
from lanebook_server.booking.model.decision import Decision, Granted, Reason, Refusal, Shortfall
from lanebook_server.booking.model.profile import Column
from lanebook_server.booking.model.request import WEIGHTS, Fixed, Flexible, Request
from lanebook_server.booking.model.reservation import State, reservations_from_columns
from lanebook_server.booking.model.times import MICROS, Micros, Seconds, ceil_to
from lanebook_server.booking.state.calendar import Calendar
from lanebook_server.calls.errors import FieldError

# At first the short cut takes as many rows as could search this many slots between them, and then
# as many as fit in one turn.
_FIRST_SLOTS = 2**27
_MOST_ROWS = 2000
_TURN_SECONDS = 0.003
# The column that holds each field of a single request.
_COLUMNS = {
    "reservation_id": "reservation_ids",
    "fixed.start_time": "start_seconds",
    "fixed.end_time": "end_seconds",
    "flexible.deadline_time": "end_seconds",
}


class Rows(NamedTuple):
    """Times are seconds. A row with a duration is flexible, between its start and its end."""

    ids: Sequence[str]
    paths: Sequence[str]
    path_indexes: Column
    rates: Column
    starts: Column
    ends: Column
    durations: Column
    owner: str

    def request(self, row: int) -> Request:
        columns = self.starts, self.ends, self.durations
        start, end, duration = (Seconds(column[row]) * MICROS for column in columns)
        rate, path = int(self.rates[row]), self.paths[self.path_indexes[row]]
        demand = Flexible(rate, duration, start, end) if duration else Fixed(rate, start, end)
        return Request(self.ids[row], (path,), demand, self.owner)

    def fingerprints(self) -> NDArray[np.uint64]:
        """Returns what `Request.fingerprint` does for each row."""
        zero, total = Micros(0), np.zeros(len(self.ids), np.uint64)
        starts, ends = self.starts * MICROS, self.ends * MICROS
        for blank, values, chosen in (
            (Fixed(0, zero, zero), (self.rates, starts, ends), self.durations == 0),
            (
                Flexible(0, zero, zero, zero),
                (self.rates, self.durations * MICROS, starts, ends),
                self.durations > 0,
            ),
        ):
            if chosen.any():
                bases = [Request("", (path,), blank).fingerprint() for path in self.paths]
                sums = np.array(bases, np.uint64)[self.path_indexes]
                for weight, column in zip(WEIGHTS[type(blank)], values, strict=False):
                    sums += column.astype(np.uint64) * np.uint64(weight)
                total[chosen] = sums[chosen]
        return total


class Outcomes:
    """A column for each part of a decision. What does not apply is 0.

    For a refused row, the times are those of its next fit. `created` is set only for a row that
    the short cut booked, and `short_until` for one that it refused. The rest have `decisions`.
    """

    def __init__(self, rows: Rows) -> None:
        columns = np.zeros((9, len(rows.ids)), np.int64)
        self.states, self.replayed, self.starts, self.ends, self.created = columns[:5]
        self.reasons, self.short_at, self.short_until, self.missing = columns[5:]
        self._rows = rows
        self.decisions: dict[int, Decision] = {}

    def record(self, row: int, decision: Decision) -> None:
        self.decisions[row] = decision
        if isinstance(decision, Granted):
            booked = decision.reservation
            self.states[row], self.replayed[row] = booked.state, decision.replayed
            self.starts[row], self.ends[row] = booked.start, booked.end
            return
        self.reasons[row] = decision.reason
        self.starts[row], self.ends[row] = decision.alternative or (0, 0)
        for shortfall in decision.shortfalls:
            self.short_at[row], self.missing[row] = shortfall.start, shortfall.missing

    def counts(self) -> dict[str, int]:
        refused = int((self.states == 0).sum())
        return {
            "accepted": len(self.states) - refused - int(self.replayed.sum()),
            "refused": refused,
        }

    def refusals(self, rows: Column) -> Iterator[Refusal]:
        """Yields the decisions on rows that the short cut refused."""
        asked = self._rows
        columns = asked.path_indexes, asked.rates, self.short_at, self.short_until, self.missing
        listed = (column[rows].tolist() for column in (*columns, self.starts, self.ends))
        for index, rate, at, until, missing, start, end in zip(*listed, strict=True):
            shortfall = Shortfall(asked.paths[index], at, until, rate - missing, missing)
            yield Refusal(Reason.NO_CAPACITY, (shortfall,), 0, (start, end) if start else None)


class _Windows(NamedTuple):
    """Some rows on one path's slots: each wants the first `length` free between two times."""

    rows: Column
    starts: Column
    ends: Column
    lengths: Column
    rates: Column


async def admit_rows(context: Context, rows: Rows) -> Outcomes:
    return await _Bulk(context, rows).decide()


class _Bulk:
    def __init__(self, context: Context, rows: Rows) -> None:
        self._context, self._rows = context, rows
        self._outcomes, self._fingerprints = Outcomes(rows), rows.fingerprints()
        self._first_created = 0

    async def decide(self) -> Outcomes:
        context, rows = self._context, self._rows
        order = np.argsort(rows.path_indexes, kind="stable")
        indexes, firsts = np.unique(rows.path_indexes[order], return_index=True)
        shards = [context.open(rows.paths[index], f"paths[{index}]") for index in indexes.tolist()]
        self._first_created = context.next_created(shard.name for shard in shards)
        ids = set(rows.ids)
        if len(ids) < len(rows.ids):
            # A repeat depends on the rows before it, whatever their paths.
            for row in range(len(rows.ids)):
                await self._admit(row)
            return self._outcomes
        homes, is_new = context.directory.homes, np.ones(len(rows.ids), np.bool_)
        if not homes.keys().isdisjoint(ids):
            is_new[:] = [key not in homes for key in rows.ids]
        for shard, own in zip(shards, np.split(order, firsts[1:]), strict=False):
            await self._decide_path(shard.name, own, is_new[own])
        return self._outcomes

    async def _decide_path(self, name: str, own: Column, is_new: NDArray[np.bool_]) -> None:
        context = self._context
        calendar = await context.calendar(name)
        windows, is_plain = self._on_slots(calendar, own)
        if context.open(name).indexes.movable or context.quota(
            context.path(name), self._rows.owner
        ):
            is_plain[:] = False
        done, most = 0, min(_FIRST_SLOTS // context.path(name).slots + 1, _MOST_ROWS)
        for other in [*np.flatnonzero(~(is_plain & is_new)).tolist(), len(own)]:
            while done < other:
                began, stop = time.monotonic(), min(other, done + most)
                self._take(name, calendar, _Windows(*(column[done:stop] for column in windows)))
                pace = (stop - done) / (time.monotonic() - began + 1e-6)
                most = min(int(pace * _TURN_SECONDS) + 1, 4 * most, _MOST_ROWS)
                done = stop
                await context.turns.pause()
            if other < len(own):
                await self._admit(int(own[other]))
                done += 1

    def _on_slots(self, calendar: Calendar, own: Column) -> tuple[_Windows, NDArray[np.bool_]]:
        """Also returns which rows are plain: not past, not too short, and within the horizon."""
        rows, slot, now = self._rows, calendar.slot, self._context.now
        starts, ends, durations = rows.starts[own], rows.ends[own], rows.durations[own]
        is_fixed = durations == 0
        is_late = is_fixed & (starts * MICROS < now - START_GRACE) & (starts < calendar.start)
        is_late |= ends * MICROS <= now
        starts = np.where(
            is_fixed,
            np.maximum(starts // slot * slot, calendar.start),
            np.maximum(-(-starts // slot) * slot, ceil_to(slot, now)),
        )
        ends = np.where(
            is_fixed, -(-ends // slot) * slot, np.minimum(ends // slot * slot, calendar.end)
        )
        lengths = np.where(is_fixed, ends - starts, -(-durations // slot) * slot)
        is_plain = ~is_late & (ends <= calendar.end) & (lengths <= ends - starts)
        return _Windows(own, starts, ends, lengths, rows.rates[own]), is_plain

    async def _admit(self, row: int) -> None:
        context = self._context
        context.last_created = Micros(self._first_created + row - 1)
        try:
            self._outcomes.record(row, await admit(context, self._rows.request(row)))
        except FieldError as error:
            field = f"{_COLUMNS.get(error.field, error.field)}[{row}]"
            raise type(error)(field, error.problem, **error.facts) from None
        await context.turns.pause()

    def _take(self, name: str, calendar: Calendar, windows: _Windows) -> None:
        context, outcomes, (rows, starts, ends, lengths, rates) = (
            self._context,
            self._outcomes,
            windows,
        )
        ids = list(map(self._rows.ids.__getitem__, rows.tolist()))
        context.check_unused(ids)
        context.transaction.unclaimed.update(ids)
        taken, short_at, available, fits = calendar.take_earliest(starts, ends, lengths, rates)
        outcomes.starts[rows], outcomes.ends[rows] = fits, np.where(fits, fits + lengths, 0)
        if not taken.all():
            refused = rows[~taken]
            outcomes.reasons[refused] = Reason.NO_CAPACITY
            outcomes.short_at[refused] = short_at[~taken]
            outcomes.short_until[refused] = short_at[~taken] + calendar.slot
            outcomes.missing[refused] = (rates - available)[~taken]
            rows, rates = rows[taken], rates[taken]
            ids = list(compress(ids, taken.tolist()))
        if not ids:
            return
        outcomes.states[rows], outcomes.created[rows] = State.CONFIRMED, self._first_created + rows
        created = outcomes.created[rows].tolist()
        booked = reservations_from_columns(
            id=ids,
            start=outcomes.starts[rows].tolist(),
            end=outcomes.ends[rows].tolist(),
            rate=rates.tolist(),
            fingerprint=self._fingerprints[rows].tolist(),
            created=created,
            updated=created,
            paths=repeat((name,)),
            owner=repeat(self._rows.owner),
        )
        context.open(name).put_taken(ids, booked)
        context.limits.check("reservations", len(context.directory.homes))

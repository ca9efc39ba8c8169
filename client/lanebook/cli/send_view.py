"""Shows a send: its plan, its progress against that plan, and what arrived."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import timedelta

import numpy as np

from lanebook._sending import steps as st
from lanebook._sending.backlog import Files, State
from lanebook._sending.following import to_time
from lanebook._sending.scheduling import Share
from lanebook._sending.sender import Sender
from lanebook._units import format_duration, format_rate, format_size
from lanebook.cli.output import (
    Column,
    Output,
    Record,
    counted,
    note,
    print_table,
    progress,
    say,
    to_json,
)
from lanebook.cli.transfers import Notes

_PLAN_COLUMNS = (
    Column("Path", "paths", " + ".join),
    Column("Files", "files", "{:,}".format, right=True),
    Column("Size", "size_bytes", format_size, right=True),
    Column("Rate", "rate_bps", format_rate, right=True),
    Column("Start", "start_time"),
    Column("End", "end_time"),
)
# Where no terminal shows a bar, progress is a line now and then: often at first, and later seldom.
_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 1, 300


def _amount(files: int, size_bytes: int) -> str:
    return f"{counted(files, 'file')} ({format_size(size_bytes)})"


class View:
    def __init__(self, output: Output, tell: Notes, id: str, verify: bool) -> None:
        self._output, self.tell, self._id, self.verify = output, tell, id, verify
        self._bar: Callable[[str, float | None], None] | None = None
        self._showing = ExitStack()
        self._began = self._last_line = time.time()
        self._costs: dict[str, float] = {}
        self._curves: list[tuple[np.ndarray, np.ndarray]] = []

    def planned(self, sender: Sender, shares: Sequence[Share]) -> None:
        sizes, now, records = sender.backlog.sizes, time.time(), []
        for lane, files, end_times, steps, *_ in (share for share in shares if len(share.files)):
            start = max(steps[0].start, now)
            self._curves.append((np.append(start, end_times), np.append(0, sizes[files].cumsum())))
            record = {
                "paths": lane.booking.route.links,
                "files": len(files),
                "size_bytes": int(sizes[files].sum()),
                "rate_bps": max(step.rate for step in steps),
                "start_time": to_time(int(start)),
                "end_time": to_time(np.ceil(end_times[-1])),
            }
            records.append(record)
        if any(share.cost is not None for share in shares):
            self._costs["cost"] = sum(share.cost or 0 for share in shares)
            self._costs["earliest_cost"] = sum(share.earliest_cost or 0 for share in shares)
        if self._output.json:
            print(to_json({"event": "plan", "lanes": records, **self._costs}), flush=True)
        elif records:
            print_table(records, _PLAN_COLUMNS)
            if self._costs:
                say("Cost {cost:,.6g}; at the earliest {earliest_cost:,.6g}.".format(**self._costs))
            print(flush=True)

    def progress(self, sender: Sender) -> None:
        now = time.time()
        pause = min(max((now - self._began) / 2, _FIRST_LINE_SECONDS), _MOST_LINE_SECONDS)
        if self._curves and not (self._bar or self._output.json) and sys.stderr.isatty():
            self._bar = self._showing.enter_context(progress("Sending"))
        if not self._curves or not (self._bar or now >= self._last_line + pause):
            return
        self._last_line = now
        moved = sender.backlog.sent_bytes + sum(lane.moved_bytes for lane in sender.lanes)
        due = int(sum(np.interp(now, times, totals) for times, totals in self._curves))
        total = max(sum(int(totals[-1]) for _, totals in self._curves), moved)
        rate = sum(st.rate_at(lane.booking.steps, now) for lane in sender.lanes)
        sentence = f"{format_size(moved)} of {format_size(total)}, {format_size(due)} due by now; "
        sentence += f"{format_rate(rate)} booked" if rate else "waiting for a booked step"
        if self._bar:
            self._bar(sentence, moved / max(total, 1))
        elif self._output.json:
            amounts = {"moved_bytes": moved, "due_bytes": due, "total_bytes": total}
            print(to_json({"event": "progress", **amounts, "rate_bps": rate}), flush=True)
        else:
            note(sentence)

    def close(self) -> None:
        """Takes the bar off the terminal."""
        self._showing.close()

    def report(self, sender: Sender, planned: Sequence[Files] | None = None) -> int:
        """Returns the exit status. In a dry run, the files that are `planned` are not left."""
        backlog = sender.backlog
        left = backlog.having(State.WAITING, State.IN_FLIGHT, State.FAILED)
        record: Record = {"event": "report", "id": self._id, "dry_run": planned is not None}
        states = State.SENT, State.SKIPPED, State.EXCLUDED
        groups = {state.name.lower(): backlog.having(state) for state in states}
        if planned is not None:
            groups["planned"] = np.concatenate([left[:0], *planned])
            left = np.setdiff1d(left, groups["planned"], assume_unique=True)
        for name, files in (groups | {"left": left}).items():
            record[f"{name}_files"] = len(files)
            record[f"{name}_bytes"] = int(backlog.sizes[files].sum())
        record["left_files"] += len(backlog.listing.problems)
        record["verified"], record["seconds"] = self.verify, round(time.time() - self._began, 3)
        record["reservations"] = [id for lane in sender.lanes for id in lane.booking.ids]
        record |= self._costs
        entries = backlog.left(left, sender.why_left)
        if self._output.json:
            keys = ("file", "size_bytes", "reason")
            self._output.long_json(record, left=(dict(zip(keys, e, strict=True)) for e in entries))
        else:
            for name, _, reason in entries:
                say(f"Left: {name}: {reason}")
            say(self._summary(record))
        return int(record["left_files"] > 0)

    @staticmethod
    def _summary(record: Record) -> str:
        def amount(name: str) -> str:
            return _amount(record[f"{name}_files"], record[f"{name}_bytes"])

        if record["dry_run"]:
            words = [f"Would send {amount('planned')}"]
        else:
            took = format_duration(timedelta(seconds=max(round(record["seconds"]), 1)))
            words = [f"Sent{' and verified' * record['verified']} {amount('sent')} in {took}"]
        words += [f"{amount('skipped')} already there"] * bool(record["skipped_files"])
        words += [f"{amount('excluded')} with a weight of 0"] * bool(record["excluded_files"])
        words += [f"{amount('left')} left" if record["left_files"] else "nothing left"]
        return "; ".join(words) + "."

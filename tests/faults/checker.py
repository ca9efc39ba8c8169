"""Compares a history with what is stored. It shares no code with the product or the clients.

A refusal leaves no record, so a try whose outcome was open may yet be applied after its repeat
has been refused. That is the only thing that may exist without having been acknowledged.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from tests.faults import capacity_rules
from tests.faults.capacity_rules import ceiling, rate_at
from tests.faults.case import Case, without_dips
from tests.faults.history import LIVE, OPEN, Add, Book, Edit, Roll, Step, Stop, Submit, Twin

_RESULTS = {"Commit": "CONFIRMED", "Abort": "ABORTED", "Cancel": "CANCELLED"}
_AGES = {"HELD": 0, "CONFIRMED": 1}
_ERRORS = {Book: {"ALREADY_EXISTS"}, Edit: {"FAILED_PRECONDITION"}}


class Finding(NamedTuple):
    kind: str
    text: str


def check(history, views):
    """Returns all that is wrong. `views` has a Stored for each server, by name."""
    (first, stored), *others = views.items()
    findings = [
        Finding("disagreement", f"{first} and {name} differ in their {part}")
        for name, other in others
        for part in vars(stored)
        if getattr(stored, part) != getattr(other, part)
    ]
    case = Case(history, stored)
    for rule in _RULES:
        findings += [Finding(*finding) for finding in rule(case)]
    return findings


def check_copy(history, stored, began):
    """Returns what is wrong with a copy that was begun at a time, while the round went on."""
    case = Case(history, stored)
    lost = [
        ("lost", f"{record.ask.key} is not in the copy")
        for record in history.of(Book)
        if record.ask.key not in case.bookings and any(g.heard < began for g in record.grants)
    ]
    return [*lost, *_atomicity(case), *capacity_rules.room(case)]


def _statuses(case):
    for record in case.history.records:
        expected = {"OK", "REFUSED", *OPEN, *_ERRORS.get(type(record.ask), ())}
        for code in {reply.code for reply in record.replies} - expected:
            yield "status", f"{record.ask} was answered with {code}"


def _creations(case):
    for key in case.bookings.keys() - case.books.keys():
        yield "phantom", f"{key} was never asked for"
    for key, records in case.books.items():
        booking = case.bookings.get(key)
        grants = [(record.ask, grant) for record in records for grant in record.grants]
        if len({ask for ask, _ in grants}) > 1 or sum(not g.replayed for _, g in grants) > 1:
            yield "twice", f"{key} was granted more than once: {grants}"
        for ask, grant in grants:
            if not (grant.value.mark or case.satisfies(ask, grant.value)):
                yield "wrong", f"{ask} was granted as {grant.value}"
        taken = any(reply.code == "ALREADY_EXISTS" for r in records for reply in r.replies)
        if booking is None:
            if grants or taken:
                yield "lost", f"{key} is gone: {records}"
            continue
        if taken and len({record.ask for record in records}) == 1:
            yield "wrong", f"{key} was not recognised when it was repeated: {records}"
        if not grants and not any(r.in_doubt and case.satisfies(r.ask, booking) for r in records):
            yield "phantom", f"{key} exists although it was refused: {records}"
        for reply in (reply for record in records for reply in record.replies):
            if reply.code == "REFUSED" and reply.sent > case.first_heard.get(key, reply.sent):
                yield "wrong", f"{key} was refused when it had been booked: {records}"


def _updates(case):
    for key, booking in case.bookings.items():
        if not (told := case.told(key)):
            continue
        edits = case.edits[key]
        modifies = [record for record in edits if record.ask.verb == "Modify"]
        # What it may have become before a modify is for `_adaptations` to say.
        is_free = not booking.mark and case.may_adapt(key)
        shapes = [(without_dips(booking if is_free else told[0]), "")]
        shapes += [((r.ask.step,), r.ask.mark) for r in modifies if r.grants]
        late = [((r.ask.step,), r.ask.mark) for r in modifies if r.in_doubt and not r.grants]
        shape = without_dips(booking), booking.mark
        if shape not in [shapes[-1], *late]:
            yield "lost" if shape in shapes else "phantom", f"{key} is {booking}, not {shapes[-1]}"
        for record in modifies:
            if sum(not grant.replayed for grant in record.grants) > 1:
                yield "twice", f"{record.ask} was applied more than once"
        for record in edits:
            verb, states = record.ask.verb, {grant.value.state for grant in record.grants}
            if verb in _RESULTS and states & LIVE - {_RESULTS[verb]}:
                yield "wrong", f"{record.ask} left it {states}"

        last = max((value.state for value in told), key=lambda state: _AGES.get(state, 2))
        allowed = {last}
        if key in case.displaced and last in {*LIVE, "EXPIRED"}:
            allowed = {"DISPLACED"}
        elif case.is_brief(key) and last in ("HELD", "EXPIRED"):
            # Expiry is told by the clock, before it is journalled.
            allowed = {"EXPIRED", *(_RESULTS.get(r.ask.verb) for r in edits if r.in_doubt)}
            if case.history.has_jumps:
                allowed.add("HELD")
        if booking.state == "CONFIRMED" and any(r.ask.verb == "Cancel" for r in edits):
            yield "stuck", f"{key} could not be cancelled: {edits}"
        if booking.state not in allowed:
            yield "lost", f"{key} is {booking.state}, not {allowed}: {case.books[key] + edits}"
    for key in case.displaced:
        if key not in case.bookings or case.bookings[key].state != "DISPLACED":
            yield "lost", f"{key} was displaced, but is {case.bookings.get(key)}"


def _adaptations(case):
    """However the broker has moved, rerouted or reduced a booking, it kept its promise."""
    for key in case.bookings.keys() & {key for key, records in case.books.items() if records}:
        ask, versions = case.ask(key), [event.value for event in case.events[key]]
        marked = {record.ask.mark: (record.ask.step,) for record in case.edits[key]}
        paths = {path for booking in versions for path in booking.paths}
        for booking in versions:
            if booking.mark:
                is_kept = marked.get(booking.mark) == without_dips(booking)
                is_kept &= case.has_its_route(ask, booking)
            else:
                is_kept = any(case.satisfies(record.ask, booking) for record in case.books[key])
            if not is_kept:
                yield "promise", f"{ask} became {booking}"
            slots = [Step(slot, slot + 1, 0) for dip in booking.dips for slot in dip.slots]
            losses = slots + [ask.step] * bool(booking.short_bytes)
            if not ask.movable and not all(case.meets_outage(paths, [each]) for each in losses):
                yield "promise", f"{key} lost rate where there was no outage: {booking}"
            elif losses and not case.meets_outage(paths, [ask.step, *slots]):
                yield "promise", f"{key} lost rate with no outage in its window: {booking}"
        for a, b in pairwise(versions):
            has_moved = a.mark == b.mark and (a.paths, a.steps) != (b.paths, b.steps)
            is_movable = ask.movable and not a.mark and a.paths == b.paths
            if has_moved and not (is_movable or case.meets_outage(paths, a.steps + a.dips)):
                yield "promise", f"{key} was not free to go from {a} to {b}"


def _rolling(case):
    """Each occurrence is booked once, when the horizon reaches it."""
    expected = {key: at for r in case.history.of(Roll) for key, at in r.ask.starts.items()}
    for key in expected.keys() | case.stored.rolled.keys():
        booking = case.stored.rolled.get(key)
        if key not in expected:
            yield "phantom", f"no recurrence has the occurrence {key}"
        elif not booking or booking.steps != (Step(expected[key], expected[key] + 1, 1),):
            yield "lost", f"the occurrence {key} is {booking}"
        elif case.rolled.get(key) != [("CREATED", key, booking)]:
            yield "twice", f"the occurrence {key} had the events {case.rolled.get(key)}"


def _namespaces(case):
    expected = {record.ask.key for record in case.history.of(Twin) if record.grants}
    for key in expected ^ case.stored.twins:
        yield "lost" if key in expected else "phantom", f"{key} in the other namespace"


def _atomicity(case):
    for key, booking in case.bookings.items():
        copies = {path: held[key] for path, held in case.stored.bookings.items() if key in held}
        if copies != dict.fromkeys(booking.paths, booking):
            yield "torn", f"{key} is not the same on just its own paths: {copies}"
    for keys in case.history.wholes:
        if len({key in case.bookings for key in keys}) > 1:
            yield "torn", f"only a part of the batch {keys} exists"


def _watch(case):
    history = case.history
    for error in history.watch_errors:
        yield "watch", f"it ended with {error}"
    if any(a.revision >= b.revision for a, b in pairwise(history.watched)):
        yield "watch", "its revisions do not rise"
    for path, slots in case.stored.capacity.items():
        events, outages = case.events[path], case.stored.outages
        if not events or any(
            min(rate_at(events[-1].value, slot), ceiling(outages, path, slot)) != rate
            for slot, rate in slots.items()
        ):
            yield "watch", f"it missed a change of {path}"
    for key in (case.events.keys() | case.bookings.keys()) - {*history.paths, history.rolling_path}:
        events = case.events[key]
        versions = [event.value for event in events]
        if versions[-1:] != [case.bookings.get(key)]:
            yield "watch", f"{key} is {case.bookings.get(key)}, but it saw {versions}"
        elif [event.type for event in events] != ["CREATED", *["UPDATED"] * (len(events) - 1)]:
            yield "watch", f"{key} was not created once and then updated: {events}"
        for told in case.told(key):
            if told not in versions and told.state != "EXPIRED":
                yield "watch", f"it never saw {key} as {told}"
        yield from _causes(case, key, versions)


def _causes(case, key, versions):
    """Each change of a booking has a cause, and no cause serves twice."""
    edits = [record for record in case.edits[key] if record.grants or record.in_doubt]
    causes = {record.ask.mark or _RESULTS[record.ask.verb] for record in edits}
    causes |= {"EXPIRED"} if case.is_brief(key) else set()
    causes |= {"DISPLACED"} if key in case.displaced else set()
    may_adapt = case.books.get(key) and case.may_adapt(key)
    changes = Counter(
        b.mark if a.state == b.state else b.state
        for a, b in pairwise(versions)
        if not (may_adapt and a.state == b.state and a.state in LIVE and a.mark == b.mark)
    )
    for change, count in changes.items():
        if count > 1:
            yield "twice", f"{key} went through {change} {count} times"
        elif change not in causes:
            yield "phantom", f"{key} changed for no reason: {versions}"


def _series(case):
    expected = Counter(record.ask.cell for record in case.history.of(Add) if record.grants)
    for cell, value in enumerate(case.stored.cells):
        if value != expected[cell]:
            kind = "lost" if value < expected[cell] else "twice" if expected[cell] else "phantom"
            yield kind, f"cell {cell} is {value}, not {expected[cell]}"


def _jobs(case):
    stops = {record.ask.key: record.ask for record in case.history.of(Stop)}
    unasked = dict(case.stored.jobs)
    for record in case.history.of(Submit):
        key, total = record.ask
        names = {grant.value for grant in record.grants}
        if len(names) > 1:
            yield "twice", f"{key} became the jobs {names}"
        for name in names:
            job = unasked.pop(name, None)
            endings = [("SUCCEEDED", total)]
            if key in stops:
                endings.append(("FAILED" if stops[key].crash else "CANCELLED", None))
            if job is None:
                yield "lost", f"the job of {key} is gone"
            elif (job.state, job.total) not in endings:
                yield "job", f"{key} is {job}, not one of {endings}"
    for name in unasked:
        yield "phantom", f"nobody was given {name}"


_RULES = [
    _statuses,
    _creations,
    _updates,
    _adaptations,
    _rolling,
    _namespaces,
    _atomicity,
    *capacity_rules.RULES,
    _watch,
    _series,
    _jobs,
]

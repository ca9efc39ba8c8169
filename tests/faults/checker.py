"""Compares a history with what is stored. It shares no code with the product or the clients.

A refusal leaves no record, so a try whose outcome was open may yet be applied after its repeat
has been refused. That is the only thing that may exist without having been acknowledged.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from tests.faults.history import (
    BRIEF_HOLD,
    FIRST_CAPACITY,
    LIVE,
    OPEN,
    Add,
    Book,
    Booking,
    Edit,
    Resize,
    Stop,
    Submit,
)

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
    case = _Case(history, stored)
    for rule in _RULES:
        findings += [Finding(*finding) for finding in rule(case)]
    return findings


class _Case:
    def __init__(self, history, stored):
        self.history, self.stored = history, stored
        self.bookings = {key: b for held in stored.bookings.values() for key, b in held.items()}
        self.books, self.edits = _by_key(history.of(Book)), _by_key(history.of(Edit))
        forced = [record for record in history.of(Resize) if record.ask.force]
        self.displaced = {key for r in forced for grant in r.grants for key in grant.value}
        self.events, self.first_heard = defaultdict(list), {}
        for commit in history.watched:
            for event in commit.events:
                self.events[event.name].append(event)
                self.first_heard.setdefault(event.name, commit.heard)

    def told(self, key):
        return [grant.value for r in self.books[key] + self.edits[key] for grant in r.grants]

    def is_brief(self, key):
        return any(record.ask.hold == BRIEF_HOLD for record in self.books[key])


def _by_key(records):
    found = defaultdict(list)
    for record in records:
        found[record.ask.key].append(record)
    return found


def _satisfies(ask, booking):
    start, end, rate = ask.step
    steps = booking.steps
    if booking.paths != ask.paths or steps[0].start < start or steps[-1].end > end:
        return False
    if ask.demand == "volume":
        return sum(len(step.slots) * step.rate for step in steps) >= rate
    if ask.demand == "flexible":
        return [(len(step.slots), step.rate) for step in steps] == [(1, rate)]
    return steps == (ask.step,)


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
            if not (grant.value.mark or _satisfies(ask, grant.value)):
                yield "wrong", f"{ask} was granted as {grant.value}"
        taken = any(reply.code == "ALREADY_EXISTS" for r in records for reply in r.replies)
        if booking is None:
            if grants or taken:
                yield "lost", f"{key} is gone: {records}"
            continue
        if taken and len({record.ask for record in records}) == 1:
            yield "wrong", f"{key} was not recognised when it was repeated: {records}"
        if not grants and not any(r.in_doubt and _satisfies(r.ask, booking) for r in records):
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
        shapes = [(told[0].steps, "")]
        shapes += [((r.ask.step,), r.ask.mark) for r in modifies if r.grants]
        late = [((r.ask.step,), r.ask.mark) for r in modifies if r.in_doubt and not r.grants]
        shape = booking.steps, booking.mark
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
        if booking.state not in allowed:
            yield "lost", f"{key} is {booking.state}, not {allowed}: {case.books[key] + edits}"
    for key in case.displaced:
        if key not in case.bookings or case.bookings[key].state != "DISPLACED":
            yield "lost", f"{key} was displaced, but is {case.bookings.get(key)}"


def _atomicity(case):
    for key, booking in case.bookings.items():
        copies = {path: held[key] for path, held in case.stored.bookings.items() if key in held}
        if copies != dict.fromkeys(booking.paths, booking):
            yield "torn", f"{key} is not the same on just its own paths: {copies}"
    for keys in case.history.wholes:
        if len({key in case.bookings for key in keys}) > 1:
            yield "torn", f"only a part of the batch {keys} exists"


def _capacities(case):
    last, late = {}, defaultdict(set)
    for record in case.history.of(Resize):
        _, path, step, _ = record.ask
        for slot in step.slots:
            if record.grants:
                last[path, slot] = step.rate
            elif record.in_doubt:
                late[path, slot].add(step.rate)
    for path, slots in case.stored.capacity.items():
        for slot, rate in slots.items():
            if rate not in {expected := last.get((path, slot), FIRST_CAPACITY), *late[path, slot]}:
                yield "lost", f"{path} has a capacity of {rate} at {slot}, not {expected}"


def _load(booking):
    """Yields each path and slot that a booking takes room in, and how much."""
    if booking and booking.state in LIVE:
        for path in booking.paths:
            for step in booking.steps:
                yield from (((path, slot), step.rate) for slot in step.slots)


def _room(case):
    used = Counter()
    for booking in case.bookings.values():
        used.update(dict(_load(booking)))
    for path, slots in case.stored.capacity.items():
        for slot, capacity in slots.items():
            free, said = capacity - used.pop((path, slot), 0), case.stored.free[path][slot]
            if free < 0:
                yield "overbooked", f"{path} is short of {-free} at {slot}"
            if free != said:
                yield "profile", f"{path} has {free} free at {slot}, and the server says {said}"
    if used:
        yield "phantom", f"room is taken where none was asked for: {used}"


def _rate_at(capacity, slot):
    return next(rate for time, rate in reversed(capacity) if time <= slot)


def _room_at_each_commit(case):
    """An overbooking may have been cancelled since, so the watcher's account is swept too."""
    used, current = Counter(), {}
    for commit in case.history.watched:
        touched = set()
        for _, name, value in commit.events:
            if isinstance(value, Booking):
                used.subtract(dict(_load(current.get(name))))
                used.update(load := dict(_load(value)))
                touched.update(load)
            else:
                touched.update(place for place in used if place[0] == name)
            current[name] = value
        for path, slot in touched:
            if used[path, slot] > _rate_at(current.get(path, [(0, FIRST_CAPACITY)]), slot):
                yield "overbooked", f"{path} was, at {slot}, after revision {commit.revision}"


def _watch(case):
    history = case.history
    for error in history.watch_errors:
        yield "watch", f"it ended with {error}"
    if any(a.revision >= b.revision for a, b in pairwise(history.watched)):
        yield "watch", "its revisions do not rise"
    for path, slots in case.stored.capacity.items():
        events = case.events[path]
        if not events or any(_rate_at(events[-1].value, s) != slots[s] for s in slots):
            yield "watch", f"it missed a change of {path}"
    for key in (case.events.keys() | case.bookings.keys()) - set(history.paths):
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
    changes = Counter(b.mark if a.state == b.state else b.state for a, b in pairwise(versions))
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
    _atomicity,
    _capacities,
    _room,
    _room_at_each_commit,
    _watch,
    _series,
    _jobs,
]

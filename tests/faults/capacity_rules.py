"""The checker's rules on capacity, outages and quotas. Each yields a kind and a text."""

import math
from collections import Counter, defaultdict

from tests.faults.case import load
from tests.faults.history import (
    FIRST_CAPACITY,
    QUOTA_PRIORITY,
    QUOTA_RATE,
    QUOTA_SLOTS,
    SLOT,
    USER,
    Booking,
    EndOutage,
    Outage,
    Resize,
    Schedule,
    Timetable,
)


def rate_at(capacity, slot):
    """Reads a path's own capacity, as an event gives it."""
    found = next(value for time, value in reversed(capacity) if time <= slot)
    return found.rate_at(slot) if isinstance(found, Timetable) else found


def ceiling(outages, path, slot):
    rates = (each.step.rate for each in outages if path in each.paths and slot in each.step.slots)
    return min(rates, default=math.inf)


def _outages(case):
    ended = {record.ask.key for record in case.history.of(EndOutage)}
    expected = {record.ask for record in case.history.of(Outage) if record.ask.key not in ended}
    for outage in expected - case.stored.outages:
        yield "lost", f"{outage} is gone"
    for outage in case.stored.outages - expected:
        yield "phantom", f"{outage} exists"


def _capacities(case):
    """A change over a range lies over the timetable, and outages lie over both."""
    ranges, timetables, late = {}, {}, defaultdict(set)
    for record in case.history.of(Resize):
        _, path, step, _ = record.ask
        for slot in step.slots:
            if record.grants:
                ranges[path, slot] = step.rate
            elif record.in_doubt:
                late[path, slot].add(step.rate)
    for record in case.history.of(Schedule):
        if record.grants:
            timetables[record.ask.path] = record.ask.timetable
        elif record.in_doubt:
            late[record.ask.path].add(record.ask.timetable)
    for path, slots in case.stored.capacity.items():
        for slot, rate in slots.items():
            own = timetables[path].rate_at(slot) if path in timetables else FIRST_CAPACITY
            own, most = ranges.get((path, slot), own), ceiling(case.stored.outages, path, slot)
            allowed = {own, *late[path, slot], *(each.rate_at(slot) for each in late[path])}
            if rate not in {min(each, most) for each in allowed}:
                yield "lost", f"{path} has a capacity of {rate} at {slot}, not {min(own, most)}"


def room(case):
    used = Counter()
    for booking in case.bookings.values():
        used.update(dict(load(booking)))
    for path, slots in case.stored.capacity.items():
        for slot, capacity in slots.items():
            free, said = capacity - used.pop((path, slot), 0), case.stored.free[path][slot]
            if free < 0:
                yield "overbooked", f"{path} is short of {-free} at {slot}"
            if free != said:
                yield "profile", f"{path} has {free} free at {slot}, and the server says {said}"
    if used:
        yield "phantom", f"room is taken where none was asked for: {used}"


def _outage_spans(case):
    """Returns the first and last revision at which each outage is known to have been in force.

    A watch does not show outages. But a booking that was sent after one was acknowledged came
    after it, and a commit that was heard of before its deletion was sent came before that.
    """
    watched, spans = case.history.watched, {}
    ends = {record.ask.key: record.replies[0].sent for record in case.history.of(EndOutage)}
    sent = [
        (commit.revision, min(record.replies[0].sent for record in case.books[event.name]))
        for commit in watched
        for event in commit.events
        if event.type == "CREATED" and case.books.get(event.name)
    ]
    for record in case.history.of(Outage):
        begun = min((grant.heard for grant in record.grants), default=math.inf)
        ended = ends.get(record.ask.key, math.inf)
        first = next((revision for revision, time in sent if time > begun), math.inf)
        last = max((commit.revision for commit in watched if commit.heard < ended), default=0)
        spans[record.ask] = first, last
    return spans


def _room_at_each_commit(case):
    """An overbooking may have been cancelled since, so the watcher's account is swept too."""
    used, used_by_user, current, spans = Counter(), Counter(), {}, _outage_spans(case)
    for revision, events, _ in case.history.watched:
        touched = set()
        for _, name, value in events:
            if not isinstance(value, Booking):
                touched.update(place for place in used if place[0] == name)
            elif case.books.get(name):
                for total in [used, used_by_user][: 1 + (case.ask(name).owner == USER)]:
                    total.subtract(dict(load(current.get(name))))
                    total.update(dict(load(value)))
                touched.update(dict(load(value)))
            current[name] = value
        outages = [outage for outage, (first, last) in spans.items() if first <= revision <= last]
        for path, slot in touched:
            own = rate_at(current.get(path, [(0, FIRST_CAPACITY)]), slot)
            if used[path, slot] > min(own, ceiling(outages, path, slot)):
                yield "overbooked", f"{path} was, at {slot}, after revision {revision}"
            if used_by_user[path, slot] > QUOTA_RATE:
                yield (
                    "quota",
                    f"the user had too much of {path} at {slot}, after revision {revision}",
                )


def _quotas(case):
    for key, events in case.events.items():
        if case.books.get(key) and (ask := case.ask(key)).owner == USER:
            for steps in (event.value.steps for event in events if event.value.steps):
                if steps[-1].end - steps[0].start > QUOTA_SLOTS * SLOT:
                    yield "quota", f"{ask} lasted too long: {steps}"
            if ask.priority > QUOTA_PRIORITY:
                yield "quota", f"{ask} has too high a priority"


RULES = [_outages, _capacities, room, _room_at_each_commit, _quotas]

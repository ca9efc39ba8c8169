"""The checker catches a fault of each kind, planted in the real store or in a real history."""

import copy

import pytest
from google.longrunning import operations_pb2

from lanebook.v1 import series_pb2
from lanebook_server.journal.records_pb2 import PathEntry
from tests.faults import wire
from tests.faults.case import Case
from tests.faults.checker import check
from tests.faults.history import (
    ADMIN,
    SLOT,
    USER,
    Add,
    Book,
    Commit,
    Edit,
    Event,
    Outage,
    Record,
    Reply,
    Resize,
    Schedule,
    Step,
    Submit,
    Timetable,
)
from tests.server import messages as m


def kinds(findings):
    return {finding.kind for finding in findings}


def granted(history, kind, **fields):
    return [
        record
        for record in history.of(kind)
        if record.grants and all(getattr(record.ask, k) == v for k, v in fields.items())
    ]


def confirmed(stored, links):
    """Returns the key and the booking of some confirmed reservation on so many paths."""
    return next(
        (key, booking)
        for held in stored.bookings.values()
        for key, booking in held.items()
        if (booking.state, len(booking.paths)) == ("CONFIRMED", links)
    )


# Each of these goes behind the clients' backs.


def book_unasked(played, stubs):
    start = played.history.origin - SLOT
    stubs.Reserve(m.fixed(played.history.paths[0], 1, start, start + SLOT, "unasked"))


def cancel_unasked(played, stubs):
    stubs.CancelReservation(m.about("Cancel", confirmed(played.read(stubs), 1)[0]))


def add_again(played, stubs):
    name, cell = wire.series_name(played.history), granted(played.history, Add)[0].ask.cell
    stubs.ApplyOperation(
        series_pb2.ApplyOperationRequest(name=name, op="SERIES_OP_ADD", start=cell, int64_value=1)
    )


def delete_a_job(played, stubs):
    name = granted(played.history, Submit)[0].grants[0].value
    stubs.DeleteOperation(operations_pb2.DeleteOperationRequest(name=name))


def rewrite_entry(played, key, path, change):
    """Appends to one path's journal a changed copy of the last entry that has a booking."""
    redis, shard = played.deployment.redis, f"paths/{path}"
    stream = f"lanebook:journal:entries:{shard}"
    items = redis.xrevrange(stream)
    entries = (PathEntry.FromString(fields[b""]) for _, fields in items)
    columns = next(entry.changed for entry in entries if key in entry.changed.ids)
    row = max(row for row, each in enumerate(columns.ids) if each == key)
    for field, column in columns.ListFields():
        if field.name not in ("terms", "steps"):
            column[:] = [column[row]]
    columns.ClearField("steps")
    revision = int(items[0][0].split(b"-")[0]) + 1
    redis.xadd(stream, {"": change(columns).SerializeToString()}, id=f"{revision}-0")
    redis.hset("lanebook:journal:versions", shard, revision)


def book_past_capacity(played, stubs):
    def swell(columns):
        columns.rates_bps[0] = 10_000
        return PathEntry(format=1, changed=columns)

    key, booking = confirmed(played.read(stubs), 1)
    rewrite_entry(played, key, booking.paths[0], swell)


def drop_one_link(played, stubs):
    key, booking = confirmed(played.read(stubs), 2)
    rewrite_entry(played, key, booking.paths[1], lambda gone: PathEntry(format=1, dropped=gone))


@pytest.fixture(scope="module")
def played(external):
    """A round that has one of everything that the faults below need."""
    for seed in range(20):
        played = external.play(seed)
        history, stored = played.history, played.views["server 0"]
        assert played.check() == []
        kept = {key for held in stored.bookings.values() for key in held}
        if (
            granted(history, Edit, verb="Modify")
            and granted(history, Resize)
            and granted(history, Book, movable=True, demand="volume")
            and granted(history, Book, ends=(0, 2))
            and any(keys[0] in kept for keys in history.wholes)
        ):
            return played
    raise AssertionError("the clients no longer do everything")


@pytest.mark.parametrize(
    ("tamper", "kind"),
    [
        (book_unasked, "phantom"),
        (cancel_unasked, "lost"),
        (add_again, "twice"),
        (delete_a_job, "lost"),
        (book_past_capacity, "overbooked"),
        (drop_one_link, "torn"),
    ],
)
def test_a_fault_planted_in_the_store_is_caught(played, tamper, kind):
    stubs = played.deployment.stubs[0]
    before = set(played.check(stubs))
    tamper(played, stubs)
    assert kind in kinds(set(played.check(stubs)) - before)


# And each of these changes the evidence.


def forget(stored, key):
    for held in stored.bookings.values():
        held.pop(key, None)


def lose_a_booking(history, stored):
    forget(stored, confirmed(stored, 1)[0])


def lose_a_modify(history, stored):
    key = granted(history, Edit, verb="Modify")[0].ask.key
    first = granted(history, Book, key=key)[0].grants[0].value
    for path in first.paths:
        held = stored.bookings[path]
        held[key] = held[key]._replace(steps=first.steps, mark="")


def lose_a_resize(history, stored):
    _, path, step, _ = granted(history, Resize)[-1].ask
    stored.capacity[path][step.start] += 10_000


def lose_an_add(history, stored):
    stored.cells[granted(history, Add)[0].ask.cell] -= 1


def refuse_what_exists(history, stored):
    key = confirmed(stored, 1)[0]
    for record in history.of(Book):
        if record.ask.key == key:
            record.replies = [Reply("REFUSED")]


def grant_twice(history, stored):
    record = granted(history, Book)[0]
    record.replies += [record.grants[0]._replace(replayed=False)] * 2


def grant_something_else(history, stored):
    record = next(r for r in granted(history, Book, demand="fixed") if not r.grants[0].value.mark)
    record.ask = record.ask._replace(step=record.ask.step._replace(rate=1))


def submit_twice(history, stored):
    granted(history, Submit)[0].replies.append(Reply("OK", "operations/another"))


def tear_a_batch(history, stored):
    kept = {key for held in stored.bookings.values() for key in held}
    forget(stored, next(keys[0] for keys in history.wholes if keys[0] in kept))


def leak_room(history, stored):
    stored.free[history.paths[0]][history.origin] -= 1


def overbook_for_a_moment(history, stored):
    key, booking = confirmed(stored, 1)
    commit = next(c for c in history.watched if any(event.name == key for event in c.events))
    swollen = booking._replace(steps=(booking.steps[0]._replace(rate=10_000),))
    commit.events.append(commit.events[0]._replace(type="UPDATED", name=key, value=swollen))


def miss_a_commit(history, stored):
    key = confirmed(stored, 1)[0]
    history.watched.remove(next(c for c in history.watched if any(e.name == key for e in c.events)))


def hear_a_commit_twice(history, stored):
    history.watched.append(history.watched[-1])


def miscount_a_job(history, stored):
    name = next(name for name, job in stored.jobs.items() if job.state == "SUCCEEDED")
    stored.jobs[name] = stored.jobs[name]._replace(total=stored.jobs[name].total - 1)


def leave_a_job_running(history, stored):
    name = next(iter(stored.jobs))
    stored.jobs[name] = stored.jobs[name]._replace(state="RUNNING", total=None)


def plain(history, stored):
    """Returns the record and the booking of one that nobody was free to change."""
    case = Case(history, stored)
    return next(
        (record, case.bookings[key])
        for record in granted(history, Book, demand="fixed", ends=None, owner=ADMIN)
        if len(case.events[key := record.ask.key]) == len(case.books[key]) == 1
        and case.bookings[key].state == "CONFIRMED"
        and not case.may_adapt(key)
    )


def change_unasked(history, stored, change):
    record, booking = plain(history, stored)
    key, changed = record.ask.key, booking._replace(**change(*booking.steps))
    for path in booking.paths:
        stored.bookings[path][key] = changed
    revision, _, heard = history.watched[-1]
    history.watched.append(Commit(revision + 1, [Event("UPDATED", key, changed)], heard))


def move_what_is_fixed(history, stored):
    change_unasked(history, stored, lambda step: {"steps": (step._replace(end=step.end + SLOT),)})


def dip_with_no_outage(history, stored):
    change_unasked(history, stored, lambda step: {"steps": (), "dips": (step,)})


def preempt_with_no_right(history, stored):
    change_unasked(history, stored, lambda _: {"state": "DISPLACED"})


def leave_a_movable_short(history, stored):
    record = granted(history, Book, movable=True, demand="volume")[0]
    record.ask = record.ask._replace(length=record.ask.length + 1)


def route_to_another_node(history, stored):
    record = granted(history, Book, ends=(0, 2))[0]
    record.ask = record.ask._replace(ends=(0, 1))


def book_through_an_outage(history, stored):
    record, booking = plain(history, stored)
    outage = Outage("unheeded", booking.paths, record.ask.step._replace(rate=0))
    history.records.append(Record(outage, [Reply("OK")]))


def lose_an_outage(history, stored):
    history.records.append(Record(Outage("gone", (), Step(0, SLOT, 0)), [Reply("OK")]))


def lose_a_timetable(history, stored):
    timetable = Timetable(Step(0, SLOT, 1), 1)
    history.records.append(
        Record(Schedule("gone", history.paths[0], timetable, True), [Reply("OK", [])])
    )


def pass_a_quota(history, stored):
    for record in history.of(Book):
        record.ask = record.ask._replace(owner=USER)


def miss_an_occurrence(history, stored):
    stored.rolled.popitem()


def leak_into_another_namespace(history, stored):
    stored.twins.add("from next door")


def fail_internally(history, stored):
    history.records[0].replies.append(Reply("INTERNAL"))


@pytest.mark.parametrize(
    ("tamper", "kind", "words"),
    [
        (lose_a_booking, "lost", "is gone"),
        (lose_a_modify, "lost", "Booking("),
        (lose_a_resize, "lost", "has a capacity"),
        (lose_an_add, "lost", "cell"),
        (refuse_what_exists, "phantom", "although it was refused"),
        (grant_twice, "twice", "more than once"),
        (submit_twice, "twice", "became the jobs"),
        (grant_something_else, "wrong", "was granted as"),
        (tear_a_batch, "torn", "a part of the batch"),
        (leak_room, "profile", "the server says"),
        (overbook_for_a_moment, "overbooked", "after revision"),
        (miss_a_commit, "watch", "never saw"),
        (hear_a_commit_twice, "watch", "do not rise"),
        (miscount_a_job, "job", "SUCCEEDED"),
        (leave_a_job_running, "job", "RUNNING"),
        (move_what_is_fixed, "promise", "was not free to go"),
        (dip_with_no_outage, "promise", "where there was no outage"),
        (preempt_with_no_right, "lost", "is DISPLACED"),
        (leave_a_movable_short, "promise", "movable=True"),
        (route_to_another_node, "promise", "ends=(0, 1)"),
        (book_through_an_outage, "overbooked", "after revision"),
        (lose_an_outage, "lost", "Outage("),
        (lose_a_timetable, "lost", "has a capacity"),
        (pass_a_quota, "quota", "too much"),
        (miss_an_occurrence, "lost", "the occurrence"),
        (leak_into_another_namespace, "phantom", "other namespace"),
        (fail_internally, "status", "INTERNAL"),
    ],
)
def test_a_fault_planted_in_the_evidence_is_caught(played, tamper, kind, words):
    history, stored = copy.deepcopy((played.history, played.views["server 0"]))
    tamper(history, stored)
    findings = check(history, {"tampered": stored})
    assert any(found == kind and words in text for found, text in findings), findings


def test_servers_that_disagree_are_caught(played):
    views = copy.deepcopy(played.views)
    leak_room(played.history, views["server 1"])
    assert kinds(check(played.history, views)) == {"disagreement"}

"""Clients that ask at random."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from lanebook.v1 import plans_pb2
from tests.faults import send, wire
from tests.faults.history import (
    ADMIN,
    BRIEF_HOLD,
    LIVE,
    LONG_HOLD,
    QUOTA_RATE,
    SLOT,
    USER,
    Add,
    Advance,
    Book,
    Edit,
    EndOutage,
    Outage,
    Resize,
    Roll,
    Schedule,
    Step,
    Stop,
    Submit,
    Timetable,
    Twin,
)

CELLS = 5000
ROLLING_HORIZON = 3600


class Client:
    """Deals itself each kind of call once, in a new order, for as long as it runs.

    This one is a user, and so only books.
    """

    kinds = (
        *("single", "route", "hold", "batch", "whole", "bulk", "stream", "race", "repeat"),
        *("modify", "extend", "end", "movable", "ends", "preempt", "recur", "twin"),
    )
    owner = USER

    def __init__(self, traffic, seed):
        self._traffic, self._history = traffic, traffic.history
        self._random = random.Random(seed)
        self._live = []
        self._granted = []
        self._twins = set()

    def run(self, stopping):
        kinds = [kind for kind in self.kinds if kind not in self._traffic.left_out]
        while True:
            for kind in self._random.sample(kinds, len(kinds)):
                if stopping.is_set():
                    return
                getattr(self, f"_{kind}")()

    def book_some(self):
        """Returns the keys of a few new confirmed bookings."""
        booked = []
        while len(booked) < 4:
            ask = self._ask()
            booked += [ask.key] * (self._book("single", [ask], send.one)[0].code == "OK")
        return booked

    def cancel_bookings(self, keys):
        for key in keys:
            self._edit("end", Edit(key, "Cancel"))

    def _settle(self, kind, records, sender, server=None):
        server = self._random.randrange(2) if server is None else server
        self._traffic.settle(kind, records, sender, server, self.owner)

    def _call(self, kind, asks, sender):
        records = self._traffic.record(*asks)
        self._settle(kind, records, sender)
        # A bulk answer does not show a modified rate, and a commit may come to be out of order.
        if all(record.grants for record in records) and kind not in ("bulk", "end"):
            self._granted.append((records, sender))
        return [record.replies[-1] for record in records]

    def _repeat(self):
        """As a duplicate that the network has kept for a while."""
        if self._granted:
            records, sender = self._random.choice(self._granted)
            self._settle("repeat", records, sender)

    def _step(self, *rates):
        return self._traffic.window(self._random, *rates)

    def _ask(self, links=None, demand=None, **traits):
        links = links or self._random.choice([1, 1, 2])
        demand = demand or self._random.choice(["fixed", "fixed", "flexible", "volume", "stepped"])
        paths, step = tuple(self._random.sample(self._history.paths, links)), self._step()
        if demand == "stepped" and len(step.slots) == 1:
            demand = "fixed"
        return Book(self._traffic.key(), paths, step, demand, owner=self.owner, **traits)

    def _asks(self, most, **traits):
        return [self._ask(**traits) for _ in range(self._random.randint(2, most))]

    def _book(self, kind, asks, sender):
        replies = self._call(kind, asks, partial(sender, asks))
        self._live += [a.key for a, r in zip(asks, replies, strict=True) if r.code == "OK"]
        return replies

    def _single(self):
        self._book("single", [self._ask(links=1, priority=self._random.randint(0, 2))], send.one)

    def _route(self):
        self._book("route", [self._ask(links=self._random.randint(2, 3))], send.one)

    def _batch(self):
        self._book("batch", self._asks(6), send.batch)

    def _whole(self):
        asks = self._asks(4)
        self._history.wholes.append([ask.key for ask in asks])
        self._book("whole", asks, partial(send.batch, all_or_nothing=True))

    def _bulk(self):
        self._book("bulk", self._asks(20, links=1, demand="fixed"), send.bulk)

    def _stream(self):
        self._book("stream", self._asks(8), send.stream)

    def _hold(self):
        ask = self._ask(hold=self._random.choice([BRIEF_HOLD, LONG_HOLD]))
        (reply,) = self._book("hold", [ask], send.one)
        if reply.code == "OK" and (verb := self._random.choice(["Commit", "Commit", "Abort", ""])):
            self._edit("end", Edit(ask.key, verb))

    def _race(self):
        """One id at once: the same request to both servers, and another on other paths."""
        ask = self._ask(links=1, demand="fixed")
        others = [path for path in self._history.paths if path not in ask.paths]
        rival = Book(ask.key, tuple(self._random.sample(others, 2)), self._step(), owner=self.owner)
        racers = [(ask, send.one, 0), (ask, send.bulk, 1), (rival, send.one, ask.step.rate)]
        traffic = self._traffic
        with ThreadPoolExecutor() as pool:
            calls = [
                pool.submit(self._settle, "race", traffic.record(one), partial(sender, [one]), at)
                for one, sender, at in self._random.sample(racers, len(racers))
            ]
        for call in calls:
            call.result()

    def _edit(self, kind, edit, sender=send.edit):
        (reply,) = self._call(kind, [edit], partial(sender, edit))
        if reply.code != "REFUSED" and (reply.code != "OK" or reply.value.state not in LIVE):
            self._live.remove(edit.key)

    def _modify(self):
        if self._live:
            key = self._random.choice(self._live[-5:])
            for _ in range(self._random.randint(1, 2)):
                if key in self._live:
                    self._edit("modify", Edit(key, "Modify", self._traffic.key(), self._step()))

    def _end(self):
        if self._live:
            self._edit("end", Edit(self._random.choice(self._live[-10:]), "Cancel"))

    def _extend(self):
        ask = self._ask(demand="fixed")
        if self._book("extend", [ask], send.one)[0].code == "OK":
            longer = ask.step._replace(end=ask.step.end + SLOT)
            self._edit(
                "extend", Edit(ask.key, "Modify", self._traffic.key(), longer), send.extension
            )

    def _movable(self):
        for demand in "volume", "volume", "flexible":
            ask = self._ask(demand=demand, movable=True, length=self._random.randint(1, 2))
            step = ask.step._replace(end=ask.step.end + 2 * SLOT)
            self._book("movable", [ask._replace(step=step)], send.one)

    def _ends(self):
        asks = [self._ask(ends=(0, last))._replace(paths=()) for last in (2, 2, 1)]
        self._book("ends", asks[:1], send.one)
        self._book("ends", asks[1:], self._random.choice([send.batch, send.stream]))

    def _preempt(self):
        ask = self._ask(priority=self._random.randint(1, 2), preempt=True)
        self._book("preempt", [ask._replace(step=ask.step._replace(rate=QUOTA_RATE))], send.one)

    def _recur(self):
        first, allow_partial, asks = self._ask(demand="fixed"), self._random.random() < 0.5, []
        for start in range(first.step.start, first.step.start + 9 * SLOT, send.REPEAT_SECONDS):
            step = Step(start, start + SLOT, first.step.rate)
            asks.append(first._replace(key=send.occurrence_id(first.key, start), step=step))
        if not allow_partial:
            self._history.wholes.append([ask.key for ask in asks])
        self._book("recur", asks, partial(send.recurrence, first.key, allow_partial))
        edits = [Edit(ask.key, "Cancel") for ask in asks if ask.key in self._live]
        if edits and self._random.random() < 0.3:
            self._call("end", edits, partial(send.end_of_recurrence, first.key, edits))
            self._live = self._live[: -len(edits)]

    def _twin(self):
        if self._live and self._live[-1] not in self._twins:
            self._twins.add((ask := Twin(self._live[-1])).key)
            self._call("twin", [ask], partial(send.twin, self._history, ask))


class Admin(Client):
    """Also updates the series, and submits jobs."""

    kinds = (*Client.kinds, "add", "job")
    owner = ADMIN

    def submit(self, request, total):
        """Returns the job's request id and its name."""
        request.request_id = key = self._traffic.key()
        (reply,) = self._call("job", [Submit(key, total)], partial(send.submit, request))
        return key, reply.value

    def cancel(self, key, name):
        self._call("stop", [Stop(key)], partial(send.stop, name))

    def _add(self):
        key, count = self._traffic.key(), self._random.choice([1, 3])
        asks = [Add(key, self._traffic.serial() % CELLS) for _ in range(count)]
        self._call("add", asks, partial(send.additions, wire.series_name(self._history), asks))

    def _job(self):
        files = [(self._random.randint(1, 20), self._random.randint(1, 99)) for _ in range(6)]
        sizes, profits = zip(*files, strict=True)
        request = plans_pb2.SubmitProfitPlanRequest(
            files={"sizes_bytes": sizes, "profits": profits}, capacities={"capacities_bytes": [30]}
        )
        loads = [(0, 0)]
        for size, profit in files:
            loads += [(used + size, total + profit) for used, total in loads if used + size <= 30]
        job = self.submit(request, max(total for _, total in loads))
        if self._random.random() < 0.3:
            self.cancel(*job)


class Operator(Admin):
    """Also changes capacity. A round has only one, so those changes are in order."""

    kinds = (*Admin.kinds, "resize", "schedule", "outage", "advance", "roll")

    def _path(self):
        return self._random.choice(self._history.paths)

    def _resize(self):
        force = self._random.random() < 0.5
        ask = Resize(self._traffic.key(), self._path(), self._step(300, 1400), force)
        self._call("resize", [ask], partial(send.resize, ask))

    def _schedule(self):
        timetable = Timetable(self._step(500, 1400), self._random.randint(900, 1200))
        ask = Schedule(self._traffic.key(), self._path(), timetable, self._random.random() < 0.5)
        self._call("schedule", [ask], partial(send.schedule, ask))

    def _outage(self):
        """Half of them are deleted again, after some bookings have met them."""
        paths = tuple(sorted(self._random.sample(self._history.paths, self._random.randint(1, 2))))
        step = self._step(0, self._random.choice([0, 600, 600]))
        ask = Outage(self._traffic.key(), paths, step)
        self._call("outage", [ask], partial(send.outage, ask))
        if self._random.random() < 0.5:
            self._batch()
            end = EndOutage(ask.key)
            self._call("outage", [end], partial(send.end_of_outage, end))

    def _advance(self):
        ask = Advance(self._traffic.key(), self._path())
        self._call("advance", [ask], partial(send.advance, ask))

    def _roll(self):
        key, last = self._traffic.key(), int(time.time()) + ROLLING_HORIZON + 1
        starts = last - send.REPEAT_SECONDS, last
        ask = Roll(key, {send.occurrence_id(key, start): start for start in starts})
        self._call("roll", [ask], partial(send.roll, self._history.rolling_path, ask))

"""Clients that ask at random, repeat a call until it is answered, and write down every reply."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import grpc
from google.longrunning import operations_pb2

from lanebook.v1 import plans_pb2, series_pb2
from lanebook.v1 import reservations_pb2 as pb
from tests.faults import wire
from tests.faults.history import (
    BRIEF_HOLD,
    LIVE,
    LONG_HOLD,
    OPEN,
    SLOT,
    Add,
    Book,
    Booking,
    Commit,
    Edit,
    Record,
    Reply,
    Resize,
    Step,
    Stop,
    Submit,
    Try,
)
from tests.server import messages as m

CELLS = 5000
KINDS = ["single", "route", "hold", "batch", "whole", "bulk", "stream", "race"]
KINDS += ["modify", "end", "add", "job", "repeat", "resize"]

# The slots asked for move on as asks are made, at a pace that keeps the paths nearly full.
_SERIALS_PER_SLOT = 24
_WINDOW, _LONGEST = 8, 6
_WATCH_SECONDS = 0.4


class Traffic:
    """What the clients of one round share."""

    def __init__(self, history, servers, deadline):
        self.history, self.servers, self.deadline = history, servers, deadline
        self.abandoned = threading.Event()
        self._serials = itertools.count()

    def serial(self):
        return next(self._serials)

    def key(self):
        return f"{self.history.paths[0]}-{self.serial()}"

    def slots(self):
        """Returns a number of slots that covers all that has been asked for."""
        return self.serial() // _SERIALS_PER_SLOT + _WINDOW + _LONGEST

    def record(self, *asks):
        records = [Record(ask) for ask in asks]
        self.history.records += records
        return records

    def settle(self, kind, records, send, server):
        """Tries one server after another. `send` yields the reply to each record in turn."""
        while not self.abandoned.is_set():
            server %= len(self.servers)
            sent, code, replies = time.monotonic(), "OK", []
            try:
                replies.extend(send(self.servers[server], self.deadline))
            except grpc.RpcError as error:
                code = error.code().name
                replies += [Reply(code)] * (len(records) - len(replies))
            for record, reply in zip(records, replies, strict=True):
                record.replies.append(reply._replace(sent=sent))
            self.history.tries.append(Try(kind, server, code, sent))
            if code not in OPEN:
                return
            server += 1
            time.sleep(0.03)


class Client:
    """Deals itself each kind of call once, in a new order, for as long as it runs."""

    def __init__(self, traffic, seed, is_operator=False):
        self._traffic, self._history = traffic, traffic.history
        self._random = random.Random(seed)
        self._kinds = [kind for kind in KINDS if is_operator or kind != "resize"]
        self._live = []
        self._granted = []

    def run(self, stopping):
        while True:
            for kind in self._random.sample(self._kinds, len(self._kinds)):
                if stopping.is_set():
                    return
                getattr(self, f"_{kind}")()

    def submit(self, request, total):
        """Returns the job's request id and its name."""
        request.request_id = key = self._traffic.key()
        (reply,) = self._call("job", [Submit(key, total)], partial(_send_submit, request))
        return key, reply.value

    def cancel(self, key, name):
        self._call("stop", [Stop(key)], partial(_send_stop, name))

    def _call(self, kind, asks, send):
        records = self._traffic.record(*asks)
        self._traffic.settle(kind, records, send, self._random.randrange(2))
        # A bulk answer does not show a modified rate, and a commit may come to be out of order.
        if all(record.grants for record in records) and kind not in ("bulk", "end"):
            self._granted.append((records, send))
        return [record.replies[-1] for record in records]

    def _repeat(self):
        """As a duplicate that the network has kept for a while."""
        if self._granted:
            records, send = self._random.choice(self._granted)
            self._traffic.settle("repeat", records, send, self._random.randrange(2))

    def _step(self, least=10, most=200):
        pick = self._random.randint
        first = self._traffic.serial() // _SERIALS_PER_SLOT + pick(0, _WINDOW - 1)
        start = self._history.origin + first * SLOT
        return Step(start, start + pick(1, _LONGEST) * SLOT, pick(least, most))

    def _ask(self, links=None, demand=None, hold=0):
        links = links or self._random.choice([1, 1, 2])
        demand = demand or self._random.choice(["fixed", "fixed", "flexible", "volume"])
        paths = tuple(self._random.sample(self._history.paths, links))
        return Book(self._traffic.key(), paths, self._step(), demand, hold)

    def _asks(self, most, **traits):
        return [self._ask(**traits) for _ in range(self._random.randint(2, most))]

    def _book(self, kind, asks, send):
        replies = self._call(kind, asks, partial(send, asks))
        self._live += [a.key for a, r in zip(asks, replies, strict=True) if r.code == "OK"]
        return replies

    def _single(self):
        self._book("single", [self._ask(links=1)], _send_one)

    def _route(self):
        self._book("route", [self._ask(links=self._random.randint(2, 3))], _send_one)

    def _batch(self):
        self._book("batch", self._asks(6), _send_batch)

    def _whole(self):
        asks = self._asks(4)
        self._history.wholes.append([ask.key for ask in asks])
        self._book("whole", asks, partial(_send_batch, all_or_nothing=True))

    def _bulk(self):
        self._book("bulk", self._asks(20, links=1, demand="fixed"), _send_bulk)

    def _stream(self):
        self._book("stream", self._asks(8), _send_stream)

    def _hold(self):
        ask = self._ask(hold=self._random.choice([BRIEF_HOLD, LONG_HOLD]))
        (reply,) = self._book("hold", [ask], _send_one)
        if reply.code == "OK" and (verb := self._random.choice(["Commit", "Commit", "Abort", ""])):
            self._edit("end", Edit(ask.key, verb))

    def _race(self):
        """One id at once: the same request to both servers, and another on other paths."""
        ask = self._ask(links=1, demand="fixed")
        others = [path for path in self._history.paths if path not in ask.paths]
        rival = Book(ask.key, tuple(self._random.sample(others, 2)), self._step())
        racers = [(ask, _send_one, 0), (ask, _send_bulk, 1), (rival, _send_one, ask.step.rate)]
        traffic = self._traffic
        with ThreadPoolExecutor() as pool:
            calls = [
                pool.submit(traffic.settle, "race", traffic.record(one), partial(send, [one]), at)
                for one, send, at in self._random.sample(racers, len(racers))
            ]
        for call in calls:
            call.result()

    def _edit(self, kind, edit):
        (reply,) = self._call(kind, [edit], partial(_send_edit, edit))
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

    def _resize(self):
        path, force = self._random.choice(self._history.paths), self._random.random() < 0.5
        ask = Resize(self._traffic.key(), path, self._step(300, 1400), force)
        self._call("resize", [ask], partial(_send_resize, ask))

    def _add(self):
        key, count = self._traffic.key(), self._random.choice([1, 3])
        asks = [Add(key, self._traffic.serial() % CELLS) for _ in range(count)]
        self._call("add", asks, partial(_send_adds, wire.series_name(self._history), asks))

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


class Watcher:
    """Goes from server to server, resuming after the last revision that it was given."""

    def __init__(self, traffic):
        self._traffic = traffic
        self.revision = traffic.servers[0].revision()

    def run(self, stopping):
        history = self._traffic.history
        for server in itertools.cycle(self._traffic.servers):
            events = []
            try:
                request = pb.WatchRequest(after_revision=self.revision)
                for response in server.Watch(request, _WATCH_SECONDS):
                    events += map(wire.event, response.events)
                    if events and response.revision != self.revision:
                        history.watched.append(Commit(response.revision, events, time.monotonic()))
                        events = []
                    self.revision = response.revision
            except grpc.RpcError as error:
                if error.code().name not in OPEN:
                    history.watch_errors.append(error.code().name)
                    return
            if stopping.wait(0.02):
                return


def _request(ask):
    start, end, rate = ask.step
    if ask.demand == "volume":
        request = m.volume(ask.paths, -(-rate * SLOT // 8), 0, start, end, ask.key)
    elif ask.demand == "flexible":
        request = m.flexible(ask.paths, rate, SLOT, start, end, ask.key)
    else:
        request = m.fixed(ask.paths, rate, start, end, ask.key)
    if ask.hold:
        request.hold_duration.FromMilliseconds(round(ask.hold * 1000))
    return request


def _decision(response):
    if response.HasField("refusal"):
        return Reply("REFUSED")
    return Reply("OK", wire.booking(response.reservation), response.replayed)


def _send_one(asks, server, deadline):
    yield _decision(server.Reserve(_request(*asks), deadline))


def _send_batch(asks, server, deadline, all_or_nothing=False):
    request = pb.BatchReserveRequest(requests=map(_request, asks), all_or_nothing=all_or_nothing)
    yield from map(_decision, server.BatchReserve(request, deadline).responses)


def _send_stream(asks, server, deadline):
    for answer in server.StreamReserve(map(_request, asks), deadline):
        failed = answer.HasField("error")
        yield Reply(answer.error.message) if failed else _decision(answer.response)


def _send_bulk(asks, server, deadline):
    rows = [(ask.key, *ask.paths, ask.step.rate, ask.step.start, ask.step.end) for ask in asks]
    response = server.BulkReserve(m.bulk(rows), deadline)
    for row, ask in enumerate(asks):
        if not response.states[row]:
            yield Reply("REFUSED")
            continue
        state = pb.ReservationState.Name(response.states[row]).removeprefix("RESERVATION_STATE_")
        step = Step(response.start_seconds[row], response.end_seconds[row], ask.step.rate)
        yield Reply("OK", Booking(state, ask.paths, (step,)), response.replayed[row])


def _send_edit(edit, server, deadline):
    if edit.verb == "Modify":
        (start, end, rate), labels = edit.step, {"mark": edit.mark}
        request = m.modify(edit.key, rate, start, end, labels=labels, request_id=edit.mark)
        yield _decision(server.ModifyReservation(request, deadline))
    else:
        method = getattr(server, f"{edit.verb}Reservation")
        yield Reply("OK", wire.booking(method(m.about(edit.verb, edit.key), deadline)))


def _send_resize(ask, server, deadline):
    start, end, rate = ask.step
    request = m.set_capacity(ask.path, rate, start, end, force=ask.force, request_id=ask.key)
    response = server.SetCapacity(request, deadline)
    yield Reply("OK" if response.accepted else "REFUSED", [*map(wire.bare, response.reservations)])


def _send_adds(name, asks, server, deadline):
    fields = {"name": name, "request_id": asks[0].key}
    cells = [ask.cell for ask in asks]
    if len(asks) == 1:
        fields |= {"op": "SERIES_OP_ADD", "start": cells[0], "int64_value": 1}
        server.ApplyOperation(series_pb2.ApplyOperationRequest(**fields), deadline)
    else:
        fields |= {
            "ops": ["SERIES_OP_ADD"] * len(asks),
            "values": {"int64_values": [1] * len(asks)},
        }
        fields |= {"starts": cells, "ends": [cell + 1 for cell in cells]}
        server.BatchApplyOperations(series_pb2.BatchApplyOperationsRequest(**fields), deadline)
    yield from [Reply("OK")] * len(asks)


def _send_submit(request, server, deadline):
    method = getattr(server, request.DESCRIPTOR.name.removesuffix("Request"))
    yield Reply("OK", method(request, deadline).name)


def _send_stop(name, server, deadline):
    server.CancelOperation(operations_pb2.CancelOperationRequest(name=name), deadline)
    yield Reply("OK")

"""Repeats each call until it is answered, and writes down every reply and every event."""

import itertools
import threading
import time

import grpc

from lanebook.v1 import reservations_pb2 as pb
from tests.faults import wire
from tests.faults.history import ADMIN, OPEN, SLOT, Commit, Record, Reply, Step, Try

# The slots asked for move on as asks are made, at a pace that keeps the paths nearly full.
_SERIALS_PER_SLOT = 24
_WINDOW, _LONGEST = 8, 6
# How many slots a recurrence or an extension may reach beyond its step.
_MOST_AFTER = 8
_WATCH_SECONDS = 0.4


class Traffic:
    """What the clients of one round share."""

    def __init__(self, history, servers, tokens, deadline):
        self.history, self.servers, self.deadline = history, servers, deadline
        self._by_owner = {
            owner: [each.with_token(token) for each in servers] for owner, token in tokens.items()
        }
        self.abandoned = threading.Event()
        self.clocks_wrong = threading.Event()
        # These count from the server's own time, so a wrong clock changes what they rightly do.
        self.left_out = {"job", "schedule", "roll", "recur"} if history.has_jumps else set()
        self._right_since = 0
        self._serials = itertools.count()

    def put_right(self):
        self._right_since = time.monotonic()
        self.clocks_wrong.clear()

    def has_been_wrong(self, since):
        return self.clocks_wrong.is_set() or since < self._right_since

    def serial(self):
        return next(self._serials)

    def key(self):
        return f"{self.history.name}.{self.serial()}"

    def window(self, chance, least=10, most=200):
        """Returns a step in the slots that are being asked for just now."""
        first = self.serial() // _SERIALS_PER_SLOT + chance.randrange(_WINDOW)
        start = self.history.origin + first * SLOT
        return Step(start, start + chance.randint(1, _LONGEST) * SLOT, chance.randint(least, most))

    def slots(self):
        """Returns a number of slots that covers all that has been asked for."""
        return self.serial() // _SERIALS_PER_SLOT + _WINDOW + _LONGEST + _MOST_AFTER

    def record(self, *asks):
        records = [Record(ask) for ask in asks]
        self.history.records += records
        return records

    def settle(self, kind, records, send, server, owner=ADMIN):
        """Tries one server after another. `send` yields the reply to each record in turn."""
        while not self.abandoned.is_set():
            server %= len(self.servers)
            sent, code, replies = time.monotonic(), "OK", []
            try:
                replies.extend(send(self._by_owner[owner][server], self.deadline))
            except grpc.RpcError as error:
                code = error.code().name
                replies += [Reply(code)] * (len(records) - len(replies))
            if self.has_been_wrong(sent) and any(map(_may_be_mistimed, replies)):
                code = "WRONG_TIME"
                replies = [Reply(code) if _may_be_mistimed(reply) else reply for reply in replies]
            for record, reply in zip(records, replies, strict=True):
                record.replies.append(reply._replace(sent=sent, heard=time.monotonic()))
            self.history.tries.append(Try(kind, server, code, sent))
            if code not in OPEN:
                return
            server += 1
            time.sleep(0.03)


def _may_be_mistimed(reply):
    state = getattr(reply.value, "state", "")
    return state == "COMPLETED" or reply.code in ("INVALID_ARGUMENT", "FAILED_PRECONDITION")


class Watcher:
    """Goes from server to server, resuming after the last revision that it was given."""

    def __init__(self, traffic):
        self._traffic = traffic
        self.revision = traffic.servers[0].revision()

    def run(self, stopping):
        history = self._traffic.history
        for server in itertools.cycle(self._traffic.servers):
            events, began = [], time.monotonic()
            try:
                request = pb.WatchRequest(after_revision=self.revision)
                for response in server.Watch(request, _WATCH_SECONDS):
                    # A path's event leaves out the changes that its server takes to have passed.
                    if self._traffic.has_been_wrong(began):
                        break
                    events += [e for e in wire.events(response) if self._is_ours(e)]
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

    def _is_ours(self, event):
        """When a clock jumps, the bookings of earlier rounds change too."""
        history = self._traffic.history
        return not history.has_jumps or event.name.startswith(history.name)

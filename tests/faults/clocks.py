"""Wall clocks that jump, for real processes. libfaketime moves them; the product has no hook."""

import glob
import time
from contextlib import contextmanager

from lanebook.v1 import paths_pb2
from tests.faults import wire
from tests.faults.faults import Fault, server_killed
from tests.faults.rounds import Deployment
from tests.stack import Store, eventually

_HOUR, _DAY, _YEAR = 3600, 86_400, 365 * 86_400
# Bookings lie a day ahead, under a horizon of 30 days, and are kept for 7 once they have ended.
_AHEAD = [5, 590, 3 * _HOUR, 2 * _DAY, 10 * _DAY, 40 * _DAY, 3 * _YEAR, 200 * _YEAR]
_BEHIND = [-5, -590, -3 * _HOUR, -10 * _DAY, -40 * _DAY, -3 * _YEAR, -50 * _YEAR]
# A process reads its clock's file again after a second, which the library counts in whole seconds.
_NOTICE_SECONDS = 2.1
# Several sweeps run in this time.
_WRONG_SECONDS = 2


def libfaketime():
    """Returns the library's path, or None if it is not installed."""
    return next(iter(glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")), None)


class Clock:
    def __init__(self, file):
        self._file = file
        self.set(0)
        self.env = {
            "LD_PRELOAD": libfaketime(),
            "FAKETIME_TIMESTAMP_FILE": str(file),
            "FAKETIME_CACHE_DURATION": "1",
            # Setting a machine's clock moves neither its monotonic clock nor its files' times.
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }

    def set(self, offset):
        draft = self._file.with_suffix(".next")
        draft.write_text(f"{offset:+d}\n")
        draft.replace(self._file)


class Clocked(Deployment):
    """A store and two servers, each with a clock of its own."""

    has_jumps = True

    def open(self):
        self.clocks = [Clock(self.folder / name) for name in ("first", "second", "store")]
        self.store = Store()
        self.store.env |= self.clocks[2].env
        self.start(self.store)
        self.store_flags = ["--redis-url", self.store.url]
        self.serve([self.server(env=clock.env) for clock in self.clocks[:2]])

    def audit(self):
        """A later round's jump may lapse an earlier one's holds, but must leave the rest alone."""
        with self.fresh_server() as fresh:
            return self.rounds[-1].check(fresh) + [
                ("lost", f"{key} was {booking}, and is not now")
                for played in self.rounds[:-1]
                for key, booking in _settled(played.views["server 0"])
                - _settled(played.read(fresh))
            ]


def _settled(stored):
    held = stored.bookings.values()
    return {(key, one) for each in held for key, one in each.items() if one.state != "HELD"}


def _offset_of(played, index):
    """Reads a server's clock from the start that it gives to a range with none."""
    request = paths_pb2.GetFreeCapacityRequest(name=f"paths/{played.history.paths[0]}")
    reply = played.stubs[index].GetFreeCapacity(request, wire.DEADLINE)
    return reply.start_time.seconds - time.time()


@contextmanager
def _jumped(played, clocks):
    """Sets some clocks wrong, and then right. What was booked before can then be cancelled."""
    offset = played.random.choice(played.random.choice([_AHEAD, _AHEAD, _BEHIND]))
    print(f"    clocks {clocks} jump by {offset:+,} s", flush=True)
    booked = played.client.book_some()
    played.traffic.clocks_wrong.set()
    try:
        for index in clocks:
            played.deployment.clocks[index].set(offset)
        time.sleep(_NOTICE_SECONDS)
        for index in {0, 1}.intersection(clocks) if offset > _HOUR else ():
            eventually(lambda index=index: abs(_offset_of(played, index) - offset) < _HOUR)
        time.sleep(_WRONG_SECONDS)
        yield
    finally:
        for clock in played.deployment.clocks:
            clock.set(0)
        time.sleep(_NOTICE_SECONDS)
        played.traffic.put_right()
    played.client.cancel_bookings(booked[::2])


def server_clock_jumps(played):
    with _jumped(played, [played.random.randrange(2)]):
        pass


def store_clock_jumps(played):
    with _jumped(played, [2]):
        pass


def machine_clock_jumps(played):
    with _jumped(played, [0, 1, 2]):
        pass


def machine_boots_with_a_wrong_clock(played):
    """No process sees the first jump, so each has only what is stored to go by."""
    deployment = played.deployment
    with _jumped(played, [0, 1, 2]):
        for process in *deployment.servers, deployment.store:
            process.kill()
        for process in deployment.store, *deployment.servers:
            process.start()
        time.sleep(_WRONG_SECONDS)


CLOCKED = [
    Fault(server_clock_jumps),
    Fault(store_clock_jumps),
    Fault(machine_clock_jumps),
    Fault(machine_boots_with_a_wrong_clock),
    Fault(server_killed),
]

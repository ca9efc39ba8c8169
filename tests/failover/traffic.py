"""Clients that book and watch one path while its store fails, and a check of their answers."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.error import HTTPError
from urllib.request import urlopen

import lanebook
from tests.stack import eventually

_CAPACITY = 10
# Each minute is asked for more often than it has room, so that some requests must be refused.
_ASKED = 12
_LAST = "last"


class Traffic:
    """`answers` has, for each id, whether it was booked and when the answer came."""

    def __init__(self, addresses, namespace="default", clients=3, pause=0.005):
        self.answers = {}
        self._namespace, self._clients, self._pause = namespace, clients, pause
        self._client = lanebook.Client(addresses, namespace=namespace, timeout=90, retries=10**6)
        self._origin = datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(hours=1)
        self._numbers = count()
        self._over = threading.Event()
        self._watched = []

    def __enter__(self):
        self._client.create_path("link", _CAPACITY, slot="1m", horizon="30d")
        self._pool = ThreadPoolExecutor(self._clients + 1)
        self._watcher = self._pool.submit(self._watch)
        # A watch starts when it is first read, so whatever it must see comes after it sees this.
        marks = (f"mark-{number}" for number in count())
        eventually(lambda: self._client.create_path(next(marks), 1, horizon="1h") and self._watched)
        self._bookers = [self._pool.submit(self._book) for _ in range(self._clients)]
        self.goes_on()
        return self

    def __exit__(self, kind, *_):
        self._over.set()
        try:
            if kind is None:
                for booker in self._bookers:
                    booker.result(120)
                self._client.create_path(_LAST, 1, horizon="1h")
                self._watcher.result(120)
        finally:
            self._client.close()
            self._pool.shutdown(wait=False)

    def goes_on(self, more=30):
        """Waits for some more answers."""
        wanted = len(self.answers) + more

        def enough():
            for future in (self._watcher, *self._bookers):
                assert not future.done(), future.exception()
            return len(self.answers) >= wanted

        eventually(enough, 90)

    def check(self, address):
        """Holds the answers and the events against what a server now has."""
        booked = sorted(name for name, (accepted, _) in self.answers.items() if accepted)
        with lanebook.Client(address, namespace=self._namespace) as client:
            stored = list(client.list_reservations("link"))
        assert sorted(one.id for one in stored) == booked
        assert sorted(name for name in self._watched if name.startswith("booking-")) == booked
        assert max(Counter(one.start for one in stored).values()) == _CAPACITY

    def _book(self):
        while not self._over.wait(self._pause):
            number = next(self._numbers)
            start = self._origin + timedelta(minutes=number // _ASKED)
            window = lanebook.Fixed(1, start, start + timedelta(minutes=1))
            answer = self._client.reserve("link", window, id=f"booking-{number}")
            self.answers[f"booking-{number}"] = bool(answer), time.monotonic()

    def _watch(self):
        for event in self._client.watch():
            self._watched.append(event.resource.id)
            if event.resource.id == _LAST:
                return


def page(port, path):
    """Returns the status and text of one of a process's probes."""
    try:
        with urlopen(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
            return reply.status, reply.read().decode()
    except HTTPError as refusal:
        with refusal:
            return refusal.code, ""


def metric(port, name):
    lines = page(port, "/metrics")[1].splitlines()
    (value,) = (line.split()[1] for line in lines if line.startswith(f"lanebook_{name} "))
    return float(value)

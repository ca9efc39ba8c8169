"""What many watchers cost, and that sharing their work loses none of them an event."""

import gc
import tracemalloc

import pytest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.api import watch as watching
from lanebook_server.calls.caller import ANYONE, Caller, Role
from tests.server import messages as m

ADA, BO = Caller("ada", Role.USER), Caller("bo", Role.USER)


class Watcher:
    def __init__(self, cluster, node, path="", caller=ANYONE, after=0):
        self._cluster = cluster
        request = pb.WatchRequest(path=path and f"paths/{path}", after_revision=after)
        self._stream = node.Watch(request, caller)
        self.revision = self.read().revision

    def read(self):
        return pb.WatchResponse.FromString(self._cluster.run(anext(self._stream)))

    def names_until(self, last):
        """Returns the ids of what has changed, up to the path `last`."""
        names = []
        while last not in names:
            changed = (event.path.name or event.reservation.name for event in self.read().events)
            names += [name.partition("/")[2] for name in changed]
        return names[:-1]


def start(cluster, **limits):
    node = cluster.start(sole_user=True, **limits)
    for name in "ab":
        cluster.run(node.CreatePath(m.new_path(name, capacity=10**6)))
    return node


def book(cluster, node, prefix, count, caller=ANYONE):
    rows = [(f"{prefix}{n}", "a", 1, cluster.now + 100, cluster.now + 110) for n in range(count)]
    cluster.run(node.BulkReserve(m.bulk(rows), caller))
    return [row[0] for row in rows]


def test_a_commit_is_decoded_once_and_only_for_those_who_watch_its_paths(cluster, monkeypatch):
    decoded, events = [], watching.events
    monkeypatch.setattr(watching, "events", lambda commit: decoded.append(commit) or events(commit))
    node = start(cluster)
    elsewhere = [Watcher(cluster, node, "b") for _ in range(25)]
    others = [Watcher(cluster, node, caller=BO) for _ in range(25)]
    book(cluster, node, "x", 500, ADA)
    cluster.run(node.SetCapacity(m.set_capacity("b", 5)))
    assert [watcher.names_until("b") for watcher in elsewhere] == [[]] * 25
    assert len(decoded) == 1
    assert [watcher.names_until("b") for watcher in others] == [[]] * 25
    assert len(decoded) == 2


@pytest.mark.parametrize("limits", [{}, {"watcher_bytes": 20_000, "watch_cache_bytes": 1}])
def test_each_watcher_gets_its_events_in_order_and_may_resume_from_any_message(cluster, limits):
    node = start(cluster, **limits)
    everyone, ada, bo, resuming = (Watcher(cluster, node, caller=c) for c in (ANYONE, ADA, BO, BO))
    hers, his = book(cluster, node, "x", 300, ADA), book(cluster, node, "y", 1000, BO)
    cluster.run(node.CreatePath(m.new_path("end")))
    # These two stop in the middle of different commits, which the others then push out.
    first = [event.reservation.name.partition("/")[2] for event in ada.read().events]
    unfinished = resuming.read()
    assert everyone.names_until("end") == hers + his
    assert first + ada.names_until("end") == hers
    assert bo.names_until("end") == his
    assert 0 < len(unfinished.events) < len(his)
    assert Watcher(cluster, node, caller=BO, after=unfinished.revision).names_until("end") == his


def test_watchers_that_stop_reading_hold_little_memory(cluster):
    node = start(cluster, watcher_bytes=10_000, watch_cache_bytes=1)
    watchers = []
    for turn in range(8):
        watchers.append(Watcher(cluster, node))
        book(cluster, node, f"{turn}-", 1000)

    def held():
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        watchers[0].read()
        before = held()
        assert all(watcher.read().events for watcher in watchers[1:])
        # Each is in another commit, which takes about 200 KB when it is decoded.
        assert held() - before < 7 * 40_000
    finally:
        tracemalloc.stop()

"""Creating and deleting paths, and their rolling horizon."""

import pytest

from lanebook.v1 import paths_pb2
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, free, listed


def test_the_horizon_rolls_in_constant_memory(call, cluster):
    for day in range(40):
        cluster.now += 990 if day % 2 else 86_400 * 400
        now = cluster.now
        assert call("Reserve", m.fixed("a", 1, now, now + 1001)).refusal.reason == 2
        book(call, m.fixed("a", 50, now, now + 1000, f"day {day % 4}"))
        assert free(call, "a", now + 10) == 50
        cluster.run(call.node.broker.sweep())
        assert len(listed(call)) <= 2
        assert cluster.redis.hlen("lanebook:journal:claims") == len(call.node.journal.homes) <= 2


def test_deleting_a_path_needs_force_and_displaces_its_routes(call, cluster):
    book(call, m.fixed("a", 1, T, T + 10, "own"))
    book(call, m.fixed(["a", "b"], 5, T, T + 10, "route"))
    with pytest.raises(errors.FailedPrecondition, match="2 live reservations"):
        call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a"))
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a", force=True))
    for _ in range(2):
        route = call("GetReservation", m.about("Get", "route"))
        assert (m.state(route), route.paths, free(call, "b")) == ("DISPLACED", ["paths/b"], 100)
        assert listed(call) == ["route"]
        call.restart()
    assert cluster.redis.hgetall("lanebook:journal:claims") == {b"route": b"paths/b"}
    assert cluster.redis.keys("*paths/a*") == []
    book(call, m.fixed("b", 1, T, T + 10, "own"))


def test_paths_are_created_all_or_none_and_once(call):
    batch = paths_pb2.BatchCreatePathsRequest(requests=map(m.new_path, "cda"), request_id="1")
    with pytest.raises(errors.AlreadyExists, match=r"requests\[2\]"):
        call("BatchCreatePaths", batch)
    del batch.requests[2]
    assert call("BatchCreatePaths", batch) == call("BatchCreatePaths", batch)
    first = call("ListPaths", paths_pb2.ListPathsRequest(page_size=3))
    rest = call("ListPaths", paths_pb2.ListPathsRequest(page_token=first.next_page_token))
    assert [path.name[-1] for path in (*first.paths, *rest.paths)] == list("abcd")


def test_a_late_create_or_delete_does_not_undo_what_followed_it(call):
    create = m.new_path("c", request_id="create")
    delete = paths_pb2.DeletePathRequest(name="paths/c", request_id="delete")
    call("CreatePath", create)
    call("DeletePath", delete)
    call.restart()
    with pytest.raises(errors.FailedPrecondition, match="then deleted"):
        call("CreatePath", create)
    call("CreatePath", m.new_path("c", capacity=7))
    call("DeletePath", delete)
    assert free(call, "c") == 7


def test_a_crowded_path_is_deleted_over_several_commits(call, cluster):
    call("CreatePath", m.new_path("big", 10**6))
    call("BulkReserve", m.bulk([(f"r{row}", "big", 1, T, T + 10) for row in range(10_001)]))
    book(call, m.fixed(["big", "b"], 5, T, T + 20, "route"))
    cluster.now += 10
    with pytest.raises(errors.FailedPrecondition, match="1 live reservation;"):
        call("DeletePath", paths_pb2.DeletePathRequest(name="paths/big"))
    assert len(call.node.journal.homes) == 10_002
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/big", force=True))
    assert cluster.redis.hgetall("lanebook:journal:claims") == {b"route": b"paths/b"}
    assert call.node.journal.homes == {"route": "paths/b"}


def test_a_capacity_change_lists_the_plans_that_it_overwrites(call):
    assert not call("SetCapacity", m.set_capacity("a", 0, T + 100, T + 200)).overwritten
    assert not call("SetCapacity", m.set_capacity("a", 150, T + 500)).overwritten
    overwritten = call("SetCapacity", m.set_capacity("a", 200)).overwritten
    found = [(*m.times(stretch), stretch.capacity_bps) for stretch in overwritten]
    assert found == [(T + 100, T + 200, 0), (T + 500, 0, 150)]

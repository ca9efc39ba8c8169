"""Decisions that meet a copy which is behind, another decision, or a commit in doubt."""

import asyncio

import pytest
import redis

from lanebook.v1 import paths_pb2
from lanebook_server.calls import errors
from tests.faults.proxy import COMMIT, Proxy
from tests.server import messages as m

T = 2_000_000_000


def create(cluster, node, names):
    for name in names:
        cluster.run(node.CreatePath(m.new_path(name)))


@pytest.mark.parametrize("change", ["cancel", "displace", "expire", "drop", "delete"])
def test_a_route_is_changed_by_a_server_that_knows_only_one_of_its_paths(cluster, change):
    first, second = cluster.start(), cluster.start()
    create(cluster, first, "ab")
    cluster.run(first.Reserve(m.fixed(["a", "b"], 60, T + 900, T + 910, "x", hold=50)))
    if change == "drop":
        cluster.run(first.CancelReservation(m.about("Cancel", "x")))
    cluster.run(second.journal.refresh("paths/a"))
    cluster.now += {"expire": 60, "drop": 600}.get(change, 0)
    calls = {
        "cancel": lambda: second.CancelReservation(m.about("Cancel", "x")),
        "displace": lambda: second.SetCapacity(m.set_capacity("a", 1, force=True)),
        "expire": lambda: second.Reserve(m.fixed("a", 100, T + 900, T + 910)),
        "drop": lambda: second.broker._sweep("paths/a"),
        "delete": lambda: second.DeletePath(
            paths_pb2.DeletePathRequest(name="paths/a", force=True)
        ),
    }
    cluster.run(calls[change]())
    assert cluster.run(first.GetFreeCapacity(m.free("b"))).free_bps == 100


@pytest.mark.parametrize("dry_run", [False, True])
def test_an_id_booked_while_a_large_bulk_is_being_decided_is_kept(cluster, dry_run):
    node = cluster.start(sole_user=True)
    create(cluster, node, "abc")
    rows = [(f"r{row}", "a", 1, T, T + 10) for row in range(40_000)] + [("x", "b", 1, T, T + 10)]

    async def race():
        bulk = asyncio.ensure_future(node.BulkReserve(m.bulk(rows, dry_run=dry_run)))
        while node.journal.is_idle("paths/a"):  # noqa: ASYNC110
            await asyncio.sleep(0)
        single = node.Reserve(m.fixed("c", 7, T, T + 10, "x"))
        return await asyncio.gather(bulk, single, return_exceptions=True)

    bulk, single = cluster.run(race())
    assert single.HasField("reservation")
    assert cluster.run(node.GetReservation(m.about("Get", "x"))).rate_bps == 7
    assert isinstance(bulk, errors.AlreadyExists)
    free = [cluster.run(node.GetFreeCapacity(m.free(name))).free_bps for name in "abc"]
    assert free == [100, 100, 93]


@pytest.mark.parametrize("lands_first", [False, True])
def test_a_commit_in_doubt_is_either_seen_or_shut_out(cluster, scratch_store, lands_first):
    """The server has its store to itself, so nothing else would move the version."""

    async def book_unheard(node, proxy):
        caught, commands = proxy.trap(COMMIT), []
        call = asyncio.ensure_future(node.Reserve(m.fixed("a", 60, T, T + 10, "x")))
        # The server tries once more by itself.
        for is_last in False, True:
            commands.append(await asyncio.to_thread(caught))
            caught = None if is_last else proxy.trap(COMMIT)
            commands[-1].hang_up()
        with pytest.raises(redis.ConnectionError):
            await call
        return commands

    with Proxy(scratch_store.port) as proxy:
        node = cluster.start(sole_user=True, url=proxy.url)
        create(cluster, node, "a")
        late = cluster.run(book_unheard(node, proxy))
        if lands_first:
            assert late.pop().deliver()
        free = 40 if lands_first else 100
        assert cluster.run(node.GetFreeCapacity(m.free("a"))).free_bps == free
        assert [command.deliver() for command in late] == [False] * len(late)
    assert cluster.run(cluster.start().GetFreeCapacity(m.free("a"))).free_bps == free

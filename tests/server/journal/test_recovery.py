"""Decisions that meet a copy which is behind, or another decision half way through."""

import pytest

from lanebook.v1 import paths_pb2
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

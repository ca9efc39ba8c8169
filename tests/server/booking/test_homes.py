"""A reservation is found by its id, whichever paths have had that id and in whatever order."""

from itertools import permutations

import pytest

from lanebook.v1 import paths_pb2
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, dips, get, ids
from tests.server.in_process import RETENTION


def parallel_links(call, names):
    """They are created, and so loaded, in one order, and preferred in the order of `names`."""
    for name in sorted(names):
        call("CreatePath", m.new_path(name, ends="AB", metric=1 + names.index(name)))
    book(call, m.fixed([], 100, T + 100, T + 200, "x", ends=m.ends("A", "B")))


@pytest.mark.parametrize(("first", "second"), ["ab", "ba"])
def test_an_id_that_was_used_before_is_found_after_a_restart(call, cluster, first, second):
    book(call, m.fixed(first, 1, T, T + 10, "x"))
    cluster.now += RETENTION + 10
    cluster.run(call.node.broker.sweep())
    book(call, m.fixed(second, 1, None, T + 900, "x"))
    call.restart()
    assert ids(get(call, "x").paths) == [second]


@pytest.mark.parametrize("names", list(permutations("pqr")))
def test_one_that_was_rerouted_twice_is_found_after_a_restart(call, names):
    parallel_links(call, names)
    for name in names[:2]:
        call("CreateOutages", m.outage("", name, T, T + 500))
    call.restart()
    assert ids(get(call, "x").paths) == [names[2]]


def test_an_id_is_free_once_the_path_that_it_was_rerouted_to_is_deleted(call):
    parallel_links(call, "pq")
    call("CreateOutages", m.outage("", "p", T, T + 500))
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/q", force=True))
    call.restart()
    book(call, m.fixed("a", 1, T, T + 10, "x"))


def test_a_new_route_makes_good_the_dips_of_the_old(call):
    call("CreatePath", m.new_path("p", ends="AB"))
    book(call, m.fixed([], 100, T + 100, T + 200, "x", ends=m.ends("A", "B")))
    call("CreateOutages", m.outage("", "p", T + 110, T + 120))
    call("CreatePath", m.new_path("q", ends="AB"))
    call("CreateOutages", m.outage("", "p", T + 150, T + 160))
    assert (ids(get(call, "x").paths), dips(get(call, "x"))) == (["q"], [])

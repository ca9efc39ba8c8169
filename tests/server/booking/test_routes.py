"""Bookings between two ends, held against trying every route of small random networks."""

import itertools
import random

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.model import Model, down, up
from tests.server.booking.shorthand import T, book, free, get, ids, impacts, listed, profile

NODES = "ABCDEF"


class Network:
    """Random links, partly booked, both on the server and in the model."""

    def __init__(self, call, seed, slots=(10,)):
        self.rng = rng = random.Random(seed)
        self.links = {f"l{n}": (*rng.sample(NODES, 2), rng.randint(1, 5)) for n in range(17)}
        self.model = Model(T, {name: (10, rng.choice(slots), 240) for name in self.links})
        for name, (*ends, metric) in self.links.items():
            call("CreatePath", m.new_path(name, *self.model.paths[name], ends, metric))
        for key in range(70):
            name, start = rng.choice(list(self.links)), T + rng.randrange(200)
            asked = rng.randint(3, 9), start, start + rng.randint(1, 60)
            if rates := self.model.fixed([name], *asked):
                self.model.book(key, [name], rates)
                book(call, m.fixed(name, *asked))
        self.nodes = sorted({node for link in self.links.values() for node in link[:2]})

    def routes(self, source, target, seen=()):
        if source == target:
            yield []
            return
        for name, (start, end, _) in self.links.items():
            if start == source and end not in seen:
                yield from ([name, *rest] for rest in self.routes(end, target, (*seen, source)))

    def metric(self, route):
        return sum(self.links[name][2] for name in route)

    def random_ends(self):
        """Returns some ends with limits, and every route that keeps to them."""
        source, target, other = self.rng.sample(self.nodes, 3)
        avoid = self.rng.choice([[], [], [other], self.rng.sample(list(self.links), 2)])
        hops = self.rng.choice([0, 0, 1, 2, 3])
        allowed = [
            route
            for route in self.routes(source, target)
            if len(route) <= (hops or 99)
            and not {x for name in route for x in (name, self.links[name][1])} & set(avoid)
        ]
        return m.ends(source, target, avoid=avoid, max_hops=hops), allowed


def decide(call, request):
    request.dry_run = True
    return call("Reserve", request)


@pytest.mark.parametrize("slots", [(10,), (10, 20, 30)])
@pytest.mark.parametrize("seed", range(3))
def test_a_window_gets_the_best_start_and_then_the_least_metric(call, seed, slots):
    network = Network(call, seed, slots)
    rng, model, reasons = network.rng, network.model, set()
    for _ in range(60):
        ends, routes = network.random_ends()
        rate, length, start = rng.randint(1, 8), rng.randint(1, 60), T + rng.randrange(100)
        kind = rng.choice(["fixed", "earliest", "latest"])
        if kind == "fixed":
            request = m.fixed([], rate, start, start + length, ends=ends)
            places = [model.fixed(route, rate, start, start + length) for route in routes]
        else:
            asked = rate, length, start, start + length + rng.randrange(120)
            request = m.flexible([], *asked, latest=kind == "latest", ends=ends)
            places = [model.flexible(route, *asked, kind == "latest") for route in routes]
        sign = {"fixed": 0, "earliest": 1, "latest": -1}[kind]
        ranks = {
            tuple(route): (sign * min(place), network.metric(route))
            for route, place in zip(routes, places, strict=True)
            if place
        }
        response = decide(call, request)
        reasons.add(response.refusal.reason)
        if ranks:
            found = response.reservation
            assert ranks[tuple(ids(found.paths))] == min(ranks.values())
            assert sign * found.start_time.seconds == min(ranks.values())[0]
        else:
            assert response.refusal.reason
            assert (response.refusal.reason == pb.REFUSAL_REASON_NOT_CONNECTED) == (not routes)
    assert reasons >= {0, pb.REFUSAL_REASON_NO_CAPACITY, pb.REFUSAL_REASON_NOT_CONNECTED}


@pytest.mark.parametrize("seed", range(3))
def test_a_refusal_names_a_cut_and_the_next_fit(call, seed):
    network, refused = Network(call, seed), 0
    for source, target in itertools.permutations(network.nodes, 2):
        routes, start = list(network.routes(source, target)), T + network.rng.randrange(100)
        refusal = decide(
            call, m.fixed([], 7, start, start + 30, ends=m.ends(source, target))
        ).refusal
        if refusal.reason == pb.REFUSAL_REASON_NO_CAPACITY:
            refused += 1
            cut = set(ids(shortfall.path for shortfall in refusal.shortfalls))
            assert all(cut & set(route) for route in routes)
            assert not any(network.model.fixed([name], 7, start, start + 30) for name in cut)
            asked = 7, up(start + 30, 10) - down(start, 10), down(start, 10), None
            later = [min(p) for route in routes if (p := network.model.flexible(route, *asked))]
            assert refusal.earliest_start_time.seconds == min(later, default=0)
    assert refused


@pytest.mark.parametrize("seed", range(3))
def test_a_volume_finishes_first_among_the_eight_shortest(call, seed):
    network = Network(call, seed)
    for source, target in itertools.permutations(network.nodes, 2):
        routes = sorted(network.routes(source, target), key=network.metric)
        ends = [max(network.model.volume(r, 40, 0, T, None) or [10**10]) + 10 for r in routes]
        found = decide(call, m.volume([], 40, ends=m.ends(source, target))).reservation
        if routes:
            # Routes that tie with the eighth may or may not be among them.
            limit = network.metric(routes[:8][-1])
            sure = [
                e
                for r, e in zip(routes, ends, strict=True)
                if network.metric(r) < limit or len(routes) <= 8
            ]
            assert network.metric(ids(found.paths)) <= limit
            assert (
                found.end_time.seconds
                == ends[routes.index(ids(found.paths))]
                <= min(sure, default=10**10)
            )


@pytest.mark.parametrize("seed", range(3))
def test_protection_is_the_earliest_pair_of_least_metric(call, seed):
    network, booked = Network(call, seed), 0
    for source, target in list(itertools.permutations(network.nodes, 2))[::2]:
        starts = {}
        for route in network.routes(source, target):
            fits = (s for s in range(T, T + 110, 10) if network.model.window(route, 4, s, s + 20))
            starts[tuple(route)] = set(fits)
        ranks = [
            (min(starts[one] & starts[other]), network.metric(one + other))
            for one, other in itertools.combinations(starts, 2)
            if not set(one) & set(other) and starts[one] & starts[other]
        ]
        request = m.flexible([], 4, 20, deadline=T + 120, ends=m.ends(source, target, protect=True))
        found = decide(call, request).reservation
        assert bool(found.paths) == bool(ranks)
        if ranks:
            booked += 1
            assert (found.start_time.seconds, network.metric(ids(found.paths))) == min(ranks)
            second = tuple(ids(found.protection_paths))
            assert {tuple(ids(found.paths))[: -len(second)], second} <= starts.keys()
    assert booked


@pytest.fixture
def square(call):
    """From W to E over N, or for more metric over S."""
    for name, metric in ("WN", 1), ("NE", 1), ("WS", 2), ("SE", 2):
        call("CreatePath", m.new_path(name, ends=name, metric=metric))
    return m.ends("W", "E")


def test_a_route_passes_its_via_and_a_repeat_returns_the_first_route(call, square):
    assert ids(book(call, m.fixed([], 10, T, T + 10, ends=square | {"via": ["S"]})).paths) == [
        "WS",
        "SE",
    ]
    request = m.fixed([], 90, T, T + 10, "x", ends=square)
    first = book(call, request)
    call.restart()
    assert call("Reserve", request) == pb.ReserveResponse(reservation=first, replayed=True)
    with pytest.raises(errors.AlreadyExists):
        call("Reserve", m.fixed([], 90, T, T + 10, "x", ends=square | {"max_hops": 2}))


def test_an_unknown_node_gets_suggestions_and_a_broken_route_a_note(call, square):
    call(
        "UpdatePath",
        paths_pb2.UpdatePathRequest(
            path={"name": "paths/a", "from_node": "geneva", "to_node": "W"}
        ),
    )
    with pytest.raises(errors.NotFound, match=r"ends.from_node: .* did you mean 'geneva'"):
        call("Reserve", m.fixed([], 1, T, T + 10, ends=m.ends("genva", "E")))
    assert ids(book(call, m.fixed([], 1, T, T + 10, ends=m.ends("geneva", "E"))).paths) == [
        "a",
        "WN",
        "NE",
    ]
    assert not call("Reserve", m.fixed(["WN", "NE"], 1, T, T + 10)).notes
    broken = call("Reserve", m.fixed(["WN", "SE"], 1, T, T + 10))
    assert broken.HasField("reservation")
    assert broken.notes == ["the route does not join: WN ends at N, and SE starts at S"]


@pytest.mark.parametrize("elapsed", [0, 25])
def test_an_outage_reroutes_before_it_dips(call, cluster, square, elapsed):
    book(call, m.fixed([], 30, T, T + 100, "older", ends=square))
    book(call, m.fixed(["WN", "NE"], 10, T, T + 100, "named"))
    book(call, m.fixed([], 60, T, T + 100, "newer", ends=square))
    cluster.now += 1
    book(call, m.fixed("SE", 20, T, T + 100, "there"))
    cluster.now += elapsed
    notice = call("CreateOutages", m.outage("cut", "WN", T + 50, T + 60))
    assert impacts(notice) == [("newer", "REROUTED"), ("named", "REDUCED"), ("older", "REDUCED")]
    for _ in range(2):
        moved = get(call, "newer")
        assert (ids(moved.paths), profile(moved)) == (["WS", "SE"], [(0, 100, 60)])
        assert [free(call, name, T + 70) for name in ("WN", "NE", "WS", "SE")] == [60, 60, 40, 20]
        assert listed(call, path="paths/SE") == ["newer", "there"]
        assert listed(call, path="paths/WN") == ["older", "named"]
        call.restart()
    assert cluster.redis.hget("lanebook:journal:claims", "newer") == b"paths/WS"
    call("CancelReservation", m.about("Cancel", "newer"))
    assert free(call, "WS") == 100


def test_an_extension_that_is_repeated_after_a_reroute_is_applied_once(call, square):
    book(call, m.fixed([], 30, T, T + 100, "x", ends=square))
    extension = m.modify("x", extend_duration=m.seconds(50), request_id="once")
    call("ModifyReservation", extension)
    call("CreateOutages", m.outage("cut", "NE", T + 50, T + 60))
    call.restart()
    again = call("ModifyReservation", extension)
    assert (again.replayed, profile(again.reservation)) == (True, [(0, 150, 30)])


def test_a_protected_booking_keeps_its_rate_on_the_route_that_is_left(call, square):
    book(call, m.fixed([], 30, T, T + 100, "x", ends=square | {"protect": True}))
    call("CreateOutages", m.outage("cut", "NE", T + 50, T + 60))
    left = get(call, "x")
    assert (ids(left.paths), left.protection_paths, profile(left)) == (
        ["WS", "SE"],
        [],
        [(0, 100, 30)],
    )


def test_racing_servers_share_out_the_routes(cluster, call, square):
    nodes = cluster.start(), cluster.start()
    requests = [m.fixed([], 10, T, T + 10, ends=square) for _ in range(30)]
    answers = cluster.together(*(nodes[n % 2].Reserve(r) for n, r in enumerate(requests)))
    routes = sorted("".join(ids(answer.reservation.paths)) for answer in answers)
    assert routes == [""] * 10 + ["WNNE"] * 10 + ["WSSE"] * 10


def test_disjoint_routes_avoid_the_link_that_would_block_the_second(call, cluster):
    for name, metric in ("WN", 1), ("NS", 1), ("SE", 1), ("WS", 5), ("NE", 5):
        call("CreatePath", m.new_path(name, ends=name, metric=metric))
    routes = cluster.run(call.node.broker.disjoint_routes("W", "E", None, T + 100))
    assert sorted(map(ids, routes)) == [["WN", "NE"], ["WS", "SE"]]


def test_a_request_preempts_on_a_longer_route_if_it_cannot_on_the_shortest(call, square):
    book(call, m.fixed("WN", 100, T, T + 100, priority=1))
    book(call, m.fixed("SE", 100, T, T + 100, "low"))
    urgent = call("Reserve", m.fixed([], 50, T, T + 10, ends=square, priority=1, preempt=True))
    assert (ids(urgent.reservation.paths), impacts(urgent)) == (
        ["WS", "SE"],
        [("low", "DISPLACED")],
    )

"""Several routes between the same ends, found by NetworkX.

It is slow to import and to run, so it is imported on first use, and these belong in a thread.
"""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from lanebook_server.topology.graph import Ends, Link, Links, Routes

_MOST_EXAMINED = 200


def shortest_few(links: Iterable[Link], ends: Ends, count: int) -> list[Links]:
    """Returns the routes of least metric that visit no node twice, shortest first.

    `via` and the hop limit are applied to the first 200 of them.
    """
    import networkx

    # Each link is a vertex of its own, because this search does not allow parallel edges.
    graph: Any = networkx.DiGraph()
    graph.add_nodes_from([ends.source, ends.target])
    for link in links:
        graph.add_edge(link.source, link, weight=link.metric)
        graph.add_edge(link, link.target, weight=0)
    if not networkx.has_path(graph, ends.source, ends.target):
        return []
    found = networkx.shortest_simple_paths(graph, ends.source, ends.target, "weight")
    routes = (tuple(vertices[1::2]) for vertices in islice(found, _MOST_EXAMINED))
    return list(islice((route for route in routes if _obeys(route, ends)), count))


def disjoint(weights: Mapping[Link, int], source: str, target: str, most: int) -> Routes:
    """Returns as many routes that share no link as there are, up to `most`, of least total weight.

    They are a flow of one unit on each link. The lightest comes first.
    """
    import networkx

    graph: Any = networkx.MultiDiGraph()
    graph.add_node(source, demand=-most)
    graph.add_node(target, demand=most)
    for link, weight in weights.items():
        graph.add_edge(link.source, link.target, link, capacity=1, weight=weight)
    # What no route can carry takes this edge, which weighs more than any of them.
    graph.add_edge(source, target, "overflow", weight=sum(weights.values()) + 1)
    flows = networkx.network_simplex(graph)[1]

    leaving: dict[str, list[Link]] = {}
    for link in weights:
        if flows[link.source][link.target][link]:
            leaving.setdefault(link.source, []).append(link)
    routes = []
    while leaving.get(source):
        route = [leaving[source].pop()]
        while route[-1].target != target:
            route.append(leaving[route[-1].target].pop())
        routes.append(tuple(route))
    return tuple(sorted(routes, key=lambda route: (sum(weights[link] for link in route), route)))


def _obeys(route: Links, ends: Ends) -> bool:
    passed = ends.passed(0, ends.source)
    for link in route:
        passed = ends.passed(passed, link.target)
    return passed == len(ends.via) and len(route) <= (ends.max_hops or len(route))

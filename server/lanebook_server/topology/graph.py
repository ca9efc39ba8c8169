"""Nodes, the links between them, and what a route may be asked to do."""

import difflib
import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

_MOST_GRIDS = 16


class Link(NamedTuple):
    """A path that has ends. It carries traffic from its source to its target."""

    name: str
    source: str
    target: str
    metric: int
    # In seconds.
    slot: int
    horizon: int


class Ends(NamedTuple):
    source: str
    target: str
    via: tuple[str, ...] = ()
    # Nodes, or ids of paths.
    avoid: tuple[str, ...] = ()
    # 0 for no limit.
    max_hops: int = 0
    protect: bool = False

    def allows(self, link: Link) -> bool:
        avoid = self.avoid
        return not (avoid and (link.target in avoid or link.name.partition("/")[2] in avoid))

    def passed(self, count: int, node: str) -> int:
        """Returns how many of `via` are passed on reaching a node, given how many were before."""
        while count < len(self.via) and self.via[count] == node:
            count += 1
        return count


Links = tuple[Link, ...]
# One route, or a route and its protection.
Routes = tuple[Links, ...]


def total_metric(routes: Routes) -> int:
    return sum(link.metric for route in routes for link in route)


class Graph:
    """It never changes, so searches may keep their results with it."""

    def __init__(self, links: Iterable[Link]) -> None:
        self.links = {link.name: link for link in sorted(links)}
        self.leaving: defaultdict[str, list[Link]] = defaultdict(list)
        self.entering: defaultdict[str, list[Link]] = defaultdict(list)
        for link in self.links.values():
            self.leaving[link.source].append(link)
            self.entering[link.target].append(link)
        self.nodes = frozenset(self.leaving.keys() | self.entering.keys())
        self.horizon = max((link.horizon for link in self.links.values()), default=0)
        self.grids = _common_multiples({link.slot for link in self.links.values()})
        self.distances_to = functools.lru_cache(maxsize=256)(self._distances_to)
        # The best routes of an empty network, by their ends and how many were asked for.
        self.known_routes: dict[tuple[Ends, int], list[Routes]] = {}
        self._dead_ends = {link.name for link in self.links.values() if self._only_returns(link)}

    def onward(self, ends: Ends, node: str) -> Iterator[Link]:
        """Yields the links from a node that could be part of a route."""
        distances = self.distances_to(ends.target)
        for link in self.leaving.get(node, ()):
            is_wanted = link.target == ends.target or link.target in ends.via
            is_useful = is_wanted or link.name not in self._dead_ends
            if is_useful and link.target in distances and ends.allows(link):
                yield link

    def nearest(self, name: str) -> list[str]:
        """Returns the nodes that a mistyped name may mean."""
        containing = sorted(node for node in self.nodes if name.lower() in node.lower())
        similar = difflib.get_close_matches(name, self.nodes, cutoff=0.5)
        return list(dict.fromkeys(containing + similar))[:3]

    def _only_returns(self, link: Link) -> bool:
        return all(onward.target == link.source for onward in self.leaving.get(link.target, ()))

    def _distances_to(self, target: str) -> dict[str, int]:
        """Returns the least metric from each node that can reach a target."""
        distances: dict[str, int] = {}
        queue = [(0, target)]
        while queue:
            distance, node = heappop(queue)
            if node not in distances:
                distances[node] = distance
                for link in self.entering.get(node, ()):
                    heappush(queue, (distance + link.metric, link.source))
        return distances


def _common_multiples(slots: set[int]) -> list[int]:
    """Returns the slot lengths that a route could have, or if they are many the shortest."""
    grids: list[int] = []
    for slot in sorted(slots):
        grids = sorted({slot, *grids, *(math.lcm(slot, grid) for grid in grids)})[:_MOST_GRIDS]
    return grids

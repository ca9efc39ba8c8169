"""Rearranges volumes over intervals of time: a maximum flow that starts from the present schedule.

This is Dinic's method. A volume may put up to its cap times the length into each interval of its
window. An augmenting path leads from whatever has too much, an overbooked interval or a volume
still to be placed, through volumes that shift from one interval to another, to spare room. The
shortest paths are used first, so few volumes move.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple


class Bounds(NamedTuple):
    """A volume's window, as a range of intervals, and its highest rate."""

    first: int
    end: int
    cap: int


class Flow:
    """The nodes are numbered: first the intervals, in order of time, and then the volumes.

    Attributes:
        excess: What each node has still to pass on. A negative one is spare room.
        shares: What a volume has in an interval, both as `shares[volume][interval]` and reversed.
        moved: The volumes whose shares have changed.
        full: If some excess is left, the intervals that it could reach, none of which has room.
    """

    def __init__(self, lengths: Sequence[int], spare: Sequence[int]) -> None:
        self.excess = [-room for room in spare]
        self.shares: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self.moved: set[int] = set()
        self.full: list[int] = []
        self._lengths = lengths
        self._bounds: dict[int, Bounds] = {}

    def add_volume(self, bounds: Bounds, shares: dict[int, int], unplaced: int = 0) -> int:
        volume = len(self.excess)
        self.excess.append(unplaced)
        self._bounds[volume], self.shares[volume] = bounds, shares
        for interval, share in shares.items():
            self.shares[interval][volume] = share
        return volume

    def augment(self) -> Iterator[None]:
        """Passes on as much excess as can be, yielding between steps of the work.

        The nodes that have an excess must be all intervals, or all volumes.
        """
        while sources := [node for node, excess in enumerate(self.excess) if excess > 0]:
            layers, unseen, seen = (
                [sources],
                sorted(set(range(len(self._lengths))) - {*sources}),
                {*sources},
            )
            while not (sinks := [node for node in layers[-1] if self.excess[node] < 0]):
                layers.append(self._next_layer(layers[-1], unseen, seen))
                if not layers[-1]:
                    self.full = sorted(set(range(len(self._lengths))) - set(unseen))
                    return
                yield
            yield from self._saturate([*layers[:-1], sinks])

    def _residual(self, node: int, onward: int) -> int:
        share = self.shares[node].get(onward, 0)
        bounds = self._bounds.get(node)
        return bounds.cap * self._lengths[onward] - share if bounds else share

    def _next_layer(self, layer: list[int], unseen: list[int], seen: set[int]) -> list[int]:
        """Returns the new nodes one step on. `unseen` has intervals, and `seen` volumes."""
        if layer[0] not in self._bounds:
            volumes = {volume for interval in layer for volume in self.shares[interval]} - seen
            seen |= volumes
            return sorted(volumes)
        reached: list[int] = []
        for volume in layer:
            part, full = self._in_window(volume, unseen), list[int]()
            for interval in unseen[part]:
                (reached if self._residual(volume, interval) > 0 else full).append(interval)
            unseen[part] = full
        return sorted(reached)

    def _saturate(self, layers: list[list[int]]) -> Iterator[None]:
        """Pushes along paths from the first layer to the last, until every one is blocked."""
        alive = [set(layer) for layer in layers]
        untried: dict[int, list[int]] = {}
        for source in layers[0]:
            path = [source]
            while path and self.excess[source] > 0:
                node, depth = path[-1], len(path)
                if depth < len(layers):
                    if node not in untried:
                        untried[node] = self._arcs(node, layers[depth], alive[depth])
                    arcs = untried[node]
                    while arcs and not (
                        arcs[-1] in alive[depth] and self._residual(node, arcs[-1]) > 0
                    ):
                        arcs.pop()
                    if arcs:
                        path.append(arcs[-1])
                        continue
                elif self.excess[node] < 0:
                    self._push(path)
                    del path[1:]
                    yield
                    continue
                alive[depth - 1].remove(path.pop())
                if path:
                    del layers[depth - 1][bisect_left(layers[depth - 1], node)]

    def _arcs(self, node: int, layer: list[int], alive: set[int]) -> list[int]:
        """Returns where a node leads, best last: early intervals, or volumes that move anyway."""
        if node in self._bounds:
            return layer[self._in_window(node, layer)][::-1]
        shares = self.shares[node]
        return sorted(alive.intersection(shares), key=lambda v: (v in self.moved, shares[v], v))

    def _push(self, path: list[int]) -> None:
        residuals = (self._residual(*pair) for pair in pairwise(path))
        amount = min(self.excess[path[0]], -self.excess[path[-1]], *residuals)
        self.excess[path[0]] -= amount
        self.excess[path[-1]] += amount
        for node, onward in pairwise(path):
            is_volume = node in self._bounds
            share = self.shares[node].get(onward, 0) + (amount if is_volume else -amount)
            self.shares[node][onward] = self.shares[onward][node] = share
            if not share:
                del self.shares[node][onward], self.shares[onward][node]
            if is_volume:
                self.moved.add(node)

    def _in_window(self, volume: int, intervals: list[int]) -> slice:
        first, end, _ = self._bounds[volume]
        return slice(bisect_left(intervals, first), bisect_left(intervals, end))

"""A network's nodes and links, with each link coloured by its load."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook._plots.canvas import INK, Target, canvas, label, nothing_to_draw
from lanebook._plots.ranking import shade_by_load
from lanebook._units import counted

Floats = NDArray[np.float64]

_MAX_NODES = 1000
_MAX_NAMED_NODES = 150
_LAYOUT_ROUNDS, _CLEARING_ROUNDS = 200, 30
# How far a node keeps from a link that is not its own, as a part of the usual link's length.
_CLEARANCE = 0.15
_IDLE = "#c3ccd8"


class Link(NamedTuple):
    """`load` is the greatest share of its capacity that is booked, from 0 to 1."""

    from_node: str
    to_node: str
    capacity_bps: int
    load: float


def layout(count: int, pairs: Sequence[tuple[int, int]]) -> Floats:
    """Places nodes so that their distances follow the hops between them (stress majorization)."""
    hops = np.full((count, count), np.inf)
    first, second = np.array(pairs).T
    hops[first, second] = hops[second, first] = 1
    np.fill_diagonal(hops, 0)
    # Longer links between nodes with many neighbours leave room for those neighbours.
    degrees = (hops == 1).sum(axis=1)
    hops *= np.sqrt(np.add.outer(degrees, degrees))
    for node in range(count):
        np.minimum(hops, hops[:, node, None] + hops[node], out=hops)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Classical scaling gives the start, and the jitter parts nodes that have the same neighbours.
    centre = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centre @ hops**2 @ centre / 2)
    places: Floats = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_LAYOUT_ROUNDS):
        across, up = (np.subtract.outer(axis, axis) for axis in places.T)
        pulls = weights * hops / np.maximum(np.hypot(across, up), 1e-9)
        places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    return _clear_of_links(places, np.unique(np.array(pairs), axis=0))


def _clear_of_links(places: Floats, pairs: NDArray[np.int64]) -> Floats:
    """Pushes each node off the links that pass it, where it would seem to be on their way."""
    points, (first, second) = places[:, 0] + 1j * places[:, 1], pairs.T
    gap = _CLEARANCE * np.median(np.abs(points[first] - points[second]))
    for _ in range(_CLEARING_ROUNDS if len(points) <= _MAX_NAMED_NODES else 0):
        along = points[second] - points[first]
        length = np.maximum(np.abs(along), 1e-9)
        # Each node as seen from each link's first end: along the link, and across it.
        seen = (points[:, None] - points[first]) * along.conj() / length
        beside = (seen.real > gap / 4) & (seen.real < length - gap / 4)
        lacking = np.maximum(gap - np.abs(seen.imag), 0) * beside
        push = (np.copysign(lacking, seen.imag) * 1j * along / length).sum(axis=1)
        points += push / np.maximum(2, 4 * np.abs(push) / gap)
    return np.column_stack([points.real, points.imag])


def plot_network(target: Target, links: Sequence[Link], *, title: str, period: str) -> None:
    """Draws one line between each two neighbours, for the fullest of the paths between them."""
    nodes = sorted({node for link in links for node in link[:2]})
    if len(nodes) > _MAX_NODES:
        raise ValueError(f"a picture holds {_MAX_NODES:,} nodes, and there are {len(nodes):,}")
    subtitle = f"{counted(len(nodes), 'node')} and {counted(len(links), 'path')}; {period}"
    with canvas(target, title, subtitle, 5 if len(nodes) < 20 else 8.5) as axes:
        if not links:
            nothing_to_draw(axes, "No path has ends")
            return
        numbers = {node: number for number, node in enumerate(nodes)}
        loads: dict[tuple[int, int], float] = {}
        capacities: dict[tuple[int, int], int] = {}
        for link in links:
            first, second = sorted((numbers[link.from_node], numbers[link.to_node]))
            loads[first, second] = max(loads.get((first, second), 0), link.load)
            capacities[first, second] = capacities.get((first, second), 0) + link.capacity_bps
        pairs = sorted(loads, key=loads.__getitem__)
        places = layout(len(nodes), pairs)
        sizes = np.array([capacities[pair] for pair in pairs], np.float64)
        widths = 0.9 + 3.6 * np.sqrt(sizes / max(sizes.max(), 1))
        _draw_links(axes, places[np.array(pairs)], np.array([loads[p] for p in pairs]), widths)
        axes.scatter(
            places[:, 0],
            places[:, 1],
            s=26,
            color=INK,
            edgecolors="white",
            linewidths=0.8,
            zorder=3,
        )
        axes.margins(0.06)
        axes.set_axis_off()
        if len(nodes) <= _MAX_NAMED_NODES:
            _name_nodes(axes, nodes, places)


def _draw_links(axes: Any, ends: Floats, loads: Floats, widths: Floats) -> None:
    from matplotlib.collections import LineCollection

    lines = LineCollection(list(ends), linewidths=widths)
    lines.set_array(np.where(loads > 0, loads, -1))
    axes.add_collection(lines)
    shade_by_load(lines, _IDLE, "Peak share booked. Grey is idle, and wider is more capacity.")


def _name_nodes(axes: Any, nodes: Sequence[str], places: Floats) -> None:
    """Puts each name on the side of its node where it covers the fewest other names and nodes."""
    from matplotlib.transforms import Bbox

    axes.figure.draw_without_rendering()
    taken = [Bbox([dot - 4, dot + 4]) for dot in axes.transData.transform(places)]
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
    sides = [
        {"position": (across * 4, up * 4), "ha": ha, "va": va}
        for across, ha in ((0, "center"), (1, "left"), (-1, "right"))
        for up, va in ((1, "bottom"), (-1, "top"), (0, "center"))
        if across or up
    ]
    size = 9 if len(nodes) < 20 else 6.5
    for node, place in zip(nodes, places, strict=True):
        text = axes.annotate(
            label(node, 24), place, (0, 0), textcoords="offset points", size=size, bbox=backing
        )
        text.set_in_layout(False)
        boxes = []
        for side in sides:
            text.set(**side)
            boxes.append(text.get_window_extent())
        best = int(np.argmin([box.count_overlaps(taken) for box in boxes]))
        text.set(**sides[best])
        taken.append(boxes[best])

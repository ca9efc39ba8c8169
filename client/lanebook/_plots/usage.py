"""The bytes booked under each key, in all or day by day."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from lanebook._plots.canvas import (
    BLUE,
    MUTED,
    ORANGE,
    SECONDS_A_DAY,
    Target,
    amount_axis,
    canvas,
    clock_axis,
    label,
    nothing_to_draw,
)
from lanebook._units import counted, format_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = tuple[str, datetime | None, int]
"""A key, the start of a day if the usage is daily, and bytes."""

_MAX_BARS = 25
_COLOURS = (BLUE, ORANGE, "#2f9e77", "#8e4aa8", "#d1495b", "#d9b52b", "#7fb0de")
_OTHERS = "#b4bfcd"


def plot_usage(target: Target, rows: Sequence[Row], *, title: str, period: str = "") -> None:
    """Draws a bar for each key, or a stack for each day. The smallest keys are drawn as one."""
    totals: Counter[str] = Counter()
    for key, _, size in rows:
        totals[key] += size
    daily = any(day for _, day, _ in rows)
    subtitle = f"{format_size(totals.total())} in all {period}".strip()
    height = 4.2 if daily else 1.7 + 0.3 * min(len(totals), _MAX_BARS + 1)
    with canvas(target, title, subtitle, height) as axes:
        if not totals.total():
            nothing_to_draw(axes, "Nothing is booked")
        elif daily:
            _draw_days(axes, rows, totals)
        else:
            _draw_totals(axes, totals)


def _draw_totals(axes: Axes, totals: Counter[str]) -> None:
    largest = totals.most_common(_MAX_BARS)
    names, sizes = [label(key, 40) for key, _ in largest], [size for _, size in largest]
    if others := len(totals) - len(largest):
        names.append(counted(others, "other"))
        sizes.append(totals.total() - sum(sizes))
    colours = [BLUE] * len(largest) + [_OTHERS]
    bars = axes.barh(range(len(sizes)), np.array(sizes, float), 0.7, color=colours)
    axes.bar_label(bars, list(map(format_size, sizes)), padding=4, color=MUTED)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.margins(x=0.1)
    amount_axis(axes.xaxis, format_size)


def _draw_days(axes: Axes, rows: Sequence[Row], totals: Counter[str]) -> None:
    layers = {key: layer for layer, (key, _) in enumerate(totals.most_common(len(_COLOURS)))}
    names, colours = [label(key, 24) for key in layers], list(_COLOURS[: len(layers)])
    if others := len(totals) - len(layers):
        names.append(counted(others, "other"))
        colours.append(_OTHERS)
    days = np.array([int(day.timestamp()) // SECONDS_A_DAY for _, day, _ in rows if day])
    edges = np.arange(days.min(), days.max() + 2)
    sizes = np.zeros((len(names) + 1, len(edges) - 1))
    for (key, _, size), place in zip(rows, days - edges[0], strict=True):
        sizes[layers.get(key, len(layers)) + 1, place] += size
    tops = sizes.cumsum(axis=0)
    areas = [
        axes.stairs(top, edges, baseline=bottom, fill=True, color=colour)
        for bottom, top, colour in zip(tops[:-1], tops[1:], colours, strict=True)
    ]
    axes.legend(areas[::-1], names[::-1], loc="upper left", bbox_to_anchor=(1, 1), labelcolor=MUTED)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(0, 1.05 * tops.max())
    axes.set_ylabel("Each day")
    axes.grid(axis="y")
    amount_axis(axes.yaxis, format_size)
    clock_axis(axes, UTC)

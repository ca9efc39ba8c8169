"""The values of a series, by time or by cell."""

from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from lanebook._plots.canvas import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    RESOLUTION,
    SECONDS_A_DAY,
    Target,
    canvas,
    clock_axis,
    legend,
    nothing_to_draw,
)
from lanebook._plots.steps import envelope


def plot_series(
    target: Target, edges: ArrayLike, values: ArrayLike, *, title: str, zone: tzinfo | None
) -> None:
    """Draws each value from its edge to the next. Steps too fine to see show as their range.

    Edges are Unix seconds, or with no `zone` the numbers of cells.
    """
    edges, values = np.asarray(edges), np.asarray(values, np.float64)
    if not values.size:
        with canvas(target, title, "", 3.8) as axes:
            nothing_to_draw(axes, "The range is empty")
        return

    def described(at: int) -> str:
        if zone is None:
            return f"{_number(values[at])} in cell {edges[at]:,}"
        return f"{_number(values[at])} at {datetime.fromtimestamp(edges[at], zone):%Y-%m-%d %H:%M}"

    least, most, mean = int(values.argmin()), int(values.argmax()), (values / values.size).sum()
    subtitle = f"Least {described(least)}, greatest {described(most)}"
    unit = 1 if zone is None else SECONDS_A_DAY
    with canvas(target, title, subtitle, 3.8) as axes:
        steps = envelope(edges[:-1], edges[-1], values, RESOLUTION)
        across = steps.edges / unit
        if values.size > RESOLUTION:
            axes.stairs(steps.greatest, across, baseline=steps.least, fill=True, color=BLUE)
        for line in steps.least, steps.greatest:
            width = 0.5 if values.size > RESOLUTION else 1.3
            axes.stairs(line, across, baseline=None, color=BLUE, lw=width)
        middles = [(edges[at] + edges[at + 1]) / 2 / unit for at in (least, most)]
        axes.plot(middles, values[[least, most]], "o", color=ORANGE, ms=5, clip_on=False)
        if values[least] < 0 < values[most]:
            axes.axhline(0, color=MUTED, lw=0.8, zorder=0.9)
        legend(
            axes, [axes.axhline(mean, color=INK, lw=0.9, ls="--", label=f"Mean {_number(mean)}")]
        )
        axes.use_sticky_edges = False
        axes.margins(y=0.06)
        axes.set_xlim(across[0], across[-1])
        axes.yaxis.set_major_formatter(lambda value, _: _number(value))
        axes.grid(axis="y")
        if zone is None:
            axes.set_xlabel("Cell")
            axes.locator_params(axis="x", integer=True)
            axes.xaxis.set_major_formatter("{x:,.0f}")
        else:
            clock_axis(axes, zone)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"

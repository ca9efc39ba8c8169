"""The load of many paths over time, one row for each."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np

from lanebook._plots.canvas import (
    INK,
    MUTED,
    SECONDS_A_DAY,
    TRACK,
    Target,
    canvas,
    clock_axis,
    label,
    nothing_to_draw,
)
from lanebook._units import counted

MAX_RANKED_PATHS = 60

_SHADES = ("#8fbde6", "#2a72b8", "#8e4aa8", "#e02b2b")


def shade_by_load(artist: Any, idle: str, caption: str) -> None:
    """Colours values from 0 to 1, with a scale under the picture. One below 0 is idle."""
    from matplotlib.colors import LinearSegmentedColormap

    artist.set_cmap(LinearSegmentedColormap.from_list("load", _SHADES, under=idle, bad=INK))
    artist.set_clim(0, 1)
    scale = artist.figure.colorbar(
        artist,
        location="bottom",
        shrink=0.45,
        aspect=45,
        pad=0.04,
        format=lambda at, _: f"{at:.0%}",
    )
    scale.outline.set_visible(False)
    scale.set_label(caption, color=MUTED)


def plot_ranking(
    target: Target,
    loads: Mapping[str, Sequence[float]],
    times: tuple[datetime, datetime],
    *,
    path_count: int,
    zone: tzinfo = UTC,
) -> None:
    """`loads` has each path's peak in equal parts of the range, or -1 where it has no capacity."""
    subtitle = f"{len(loads):,} of {counted(path_count, 'path')}, by mean load"
    with canvas(target, "Busiest paths", subtitle, 2.6 + 0.22 * len(loads)) as axes:
        if not loads:
            nothing_to_draw(axes, "There are no paths")
            return
        cells = np.array(list(loads.values()))
        cells = np.select([cells > 0, cells == 0], [cells, -1], np.nan)
        first, last = (moment.timestamp() / SECONDS_A_DAY for moment in times)
        rows = np.arange(len(loads))
        extent = (first, last, len(loads) - 0.5, -0.5)
        image = axes.imshow(cells, extent=extent, aspect="auto", interpolation="nearest")
        axes.hlines(rows[1:] - 0.5, first, last, colors="white", linewidths=2.5)
        axes.set_yticks(rows, [label(name, 40) for name in loads])
        clock_axis(axes, zone)
        shade_by_load(image, TRACK, "Peak share booked. Grey is idle, and black has no capacity.")

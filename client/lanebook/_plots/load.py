"""A path's load against its capacity."""

from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from lanebook._plots.canvas import (
    BLUE,
    INK,
    RESOLUTION,
    SECONDS_A_DAY,
    TRACK,
    Target,
    amount_axis,
    canvas,
    clock_axis,
    legend,
    nothing_to_draw,
)
from lanebook._plots.steps import envelope
from lanebook._plots.terminal import peak_summary
from lanebook._units import format_rate

_PEAKS = "#7fb0de"


def plot_load(
    target: Target,
    start_seconds: ArrayLike,
    end_seconds: int,
    capacity_bps: ArrayLike,
    load_bps: ArrayLike,
    *,
    title: str = "Load",
    zone: tzinfo = UTC,
) -> None:
    """Draws steps of load and capacity. Steps too fine to see show as their range."""
    starts = np.asarray(start_seconds)
    with canvas(target, title, peak_summary(starts, capacity_bps, load_bps, zone), 3.8) as axes:
        if not starts.size:
            nothing_to_draw(axes, "The range is empty")
            return
        load = envelope(starts, end_seconds, load_bps, RESOLUTION)
        capacity = envelope(starts, end_seconds, capacity_bps, RESOLUTION)
        days = load.edges / SECONDS_A_DAY
        axes.stairs(capacity.greatest, days, fill=True, color=TRACK, zorder=0)
        handles = [axes.stairs(load.least, days, fill=True, color=BLUE, label="Booked", zorder=2)]
        if (load.greatest > load.least).any():
            # Its outline keeps a peak of one slot in a year wide enough to see.
            handles.append(
                axes.stairs(load.greatest, days, fill=True, color=_PEAKS, lw=1, label="Peaks")
            )
        handles.append(
            axes.stairs(
                capacity.least, days, baseline=None, color=INK, lw=1.4, label="Capacity", zorder=3
            )
        )
        axes.set_xlim(days[0], days[-1])
        axes.set_ylim(0, 1.06 * max(float(capacity.greatest.max()), float(load.greatest.max()), 1))
        axes.grid(axis="y")
        amount_axis(axes.yaxis, format_rate)
        clock_axis(axes, zone)
        legend(axes, handles)

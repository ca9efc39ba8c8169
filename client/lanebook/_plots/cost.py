"""A cost plan's leases over the price of the default link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lanebook._plots.canvas import (
    BLUE,
    INK,
    ORANGE,
    RESOLUTION,
    Target,
    amount_axis,
    canvas,
    counted,
    label,
    legend,
    nothing_to_draw,
)
from lanebook._plots.steps import Floats, envelope

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Up to this many, each lease is a bar of its own.
_MAX_BARS = 150
# How many characters of a provider's name fit across the whole chart.
_CHARACTERS_ACROSS = 135
_LEASE_FILL = "#f6c9a0"
_LINK_FILL = "#c9ddf0"


def _draw_link(axes: Axes, starts: Floats, end: float, prices: Floats, name: str) -> Artist:
    """A line, or where it is too fine to see, the band that it moves in."""
    edges, least, greatest = envelope(starts, end, prices, RESOLUTION // 3)
    if np.array_equal(least, greatest):
        return axes.stairs(greatest, edges, baseline=None, color=BLUE, lw=1.6, label=name, zorder=4)
    return axes.stairs(
        greatest, edges, baseline=least, fill=True, fc=_LINK_FILL, ec=BLUE, lw=0.5, label=name
    )


def _draw_leases(axes: Axes, starts: Floats, ends: Floats, prices: Floats) -> Artist:
    axes.hlines(
        prices, starts, ends, color=ORANGE, lw=2, zorder=3, rasterized=len(starts) > _MAX_BARS
    )
    if len(starts) > _MAX_BARS:
        # A lease may be narrower than a pixel, so each gets a dot too.
        (dots,) = axes.plot((starts + ends) / 2, prices, ".", color=ORANGE, ms=3, rasterized=True)
        dots.set_label("Lease")
        return dots
    bars = axes.bar(starts, prices, ends - starts, align="edge", fc=_LEASE_FILL, ec="white", lw=0.6)
    bars[0].set_label("Lease")
    return bars.patches[0]


def _name_leases(
    axes: Axes, starts: Floats, ends: Floats, prices: Floats, names: list[str]
) -> None:
    room = (ends - starts) / axes.get_xlim()[1] * _CHARACTERS_ACROSS - 1
    for index in np.flatnonzero(room >= 1):
        text = label(names[index], int(room[index]))
        inside = prices[index] > axes.get_ylim()[1] / 10
        if room[index] >= 7 or "…" not in text:
            axes.annotate(
                text,
                ((starts[index] + ends[index]) / 2, prices[index]),
                xytext=(0, -5 if inside else 4),
                textcoords="offset points",
                ha="center",
                va="top" if inside else "bottom",
                fontsize=8,
                color=INK,
                zorder=5,
            ).set_in_layout(False)


def plot_cost(
    target: Target,
    providers: ArrayLike,
    starts: ArrayLike,
    ends: ArrayLike,
    costs: ArrayLike,
    provider_names: Sequence[str] = (),
    *,
    link_costs: ArrayLike | None = None,
    money_scale: int = 0,
    title: str = "Cost plan",
) -> None:
    """Draws a cost schedule's stretches, in which provider -1 is the default link.

    Money counts units of 10^-money_scale. Without `link_costs`, one for each file, the link's
    price is known only where it is used, and only as a mean.
    """
    providers = np.asarray(providers)
    starts, ends = np.asarray(starts, np.float64), np.asarray(ends, np.float64)
    prices = np.asarray(costs, np.float64) / 10**money_scale / np.maximum(ends - starts, 1)
    leased = np.flatnonzero(providers >= 0)
    leases = starts[leased], ends[leased], prices[leased]
    share = (leases[1] - leases[0]).sum() / max(ends.max(initial=0), 1)
    subtitle = f"{counted(len(leased), 'lease')}, covering {share:.0%} of the time"
    with canvas(target, title, subtitle, 3.8) as axes:
        if not starts.size:
            nothing_to_draw(axes, "There are no files")
            return
        handles = []
        if link_costs is not None and np.size(link_costs):
            link = np.asarray(link_costs, np.float64) / 10**money_scale
            files = np.arange(len(link), dtype=np.float64)
            handles.append(_draw_link(axes, files, len(link), link, "Default link"))
        else:
            link, used = prices, providers < 0
            handles.append(
                axes.hlines(
                    prices[used],
                    starts[used],
                    ends[used],
                    color=BLUE,
                    lw=2,
                    capstyle="projecting" if len(starts) > _MAX_BARS else "butt",
                    label="Default link, mean",
                    rasterized=len(starts) > _MAX_BARS,
                )
            )
        axes.set_xlim(0, ends.max())
        axes.set_ylim(0, 1.08 * max(link.max(), prices.max()) or 1)
        if leased.size:
            handles.append(_draw_leases(axes, *leases))
            names = [
                provider_names[at] if provider_names else f"#{providers[at]}"
                for at in leased.tolist()
            ]
            _name_leases(axes, *leases, names)
        axes.grid(axis="y")
        axes.yaxis.set_major_formatter(lambda price, _: f"{price:,.12g}")
        amount_axis(axes.xaxis, "{:,}".format)
        axes.set_xlabel("Time, in files sent")
        axes.set_ylabel("Price for each file")
        legend(axes, handles)

"""A profit plan as a Gantt chart, with the files that it leaves out below."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanebook._plots.canvas import (
    INK,
    ORANGE,
    RESOLUTION,
    SECONDS_A_DAY,
    TRACK,
    Target,
    amount_axis,
    canvas,
    clock_axis,
    counted,
    nothing_to_draw,
)
from lanebook._plots.names import distinct_labels
from lanebook._plots.steps import Floats
from lanebook._units import format_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MICROS_A_DAY = SECONDS_A_DAY * 10**6
_SHADES = ("#bfe6d8", "#6cc0c4", "#2f86bd", "#1f4788")
# Up to these counts, each path is named and each transfer is a shape; beyond, they are pixels.
_MAX_NAMED_PATHS = 40
_MAX_SHAPES = 1500
_MAX_PIXEL_ROWS = 1000
_BAR_HEIGHT = 0.74
# How many characters of a file's name fit across the whole chart.
_CHARACTERS_ACROSS = 125


class LeftOut(NamedTuple):
    """The files that a plan does not send. `names` may be empty."""

    sizes: ArrayLike
    profits: ArrayLike
    names: Sequence[str]


_NONE_LEFT_OUT = LeftOut((), (), ())


class _Bars(NamedTuple):
    """Stretches of the x axis, each in a path's lane."""

    lanes: NDArray[np.int64]
    starts: Floats
    ends: Floats

    def corners(self) -> Floats:
        low, high = self.lanes - _BAR_HEIGHT / 2, self.lanes + _BAR_HEIGHT / 2
        x = np.stack([self.starts, self.ends, self.ends, self.starts], axis=1)
        return np.stack([x, np.stack([low, low, high, high], axis=1)], axis=2)


def _bars(lanes: ArrayLike, stretches: tuple[ArrayLike, ArrayLike], unit: int) -> _Bars:
    starts, ends = (np.asarray(column, np.float64) / unit for column in stretches)
    return _Bars(np.asarray(lanes, np.int64), starts, ends)


def _draw_shapes(axes: Axes, tracks: _Bars, transfers: _Bars, colours: Floats) -> None:
    from matplotlib.collections import PolyCollection

    span = np.ptp(axes.get_xlim())
    # An outline would hide a narrow bar.
    outlines = np.where(transfers.ends - transfers.starts > span / 250, 0.8, 0.0).tolist()
    axes.add_collection(PolyCollection(list(tracks.corners()), facecolors=TRACK, linewidths=0))
    shapes = list(transfers.corners())
    axes.add_collection(
        PolyCollection(shapes, facecolors=colours, edgecolors="white", linewidths=outlines or 0)
    )


def _draw_pixels(axes: Axes, tracks: _Bars, transfers: _Bars, colours: Floats) -> None:
    """Colours each pixel by the transfer under its centre."""
    from matplotlib.colors import to_rgba

    left, right = axes.get_xlim()
    pixel = (right - left) / RESOLUTION
    centres = left + pixel * (np.arange(RESOLUTION) + 0.5)
    count, grey = round(np.ptp(axes.get_ylim())), to_rgba(TRACK)
    lanes = np.linspace(0, count - 1, min(count, _MAX_PIXEL_ROWS)).round().astype(np.int64)
    order = np.lexsort((transfers.ends, transfers.starts, transfers.lanes))
    bounds = np.searchsorted(transfers.lanes[order], np.arange(count + 1))
    image = np.ones((len(lanes), RESOLUTION, 4), np.float32)
    for row, lane in zip(image, lanes, strict=True):
        for track in np.flatnonzero(tracks.lanes == lane):
            row[slice(*np.searchsorted(centres, [tracks.starts[track], tracks.ends[track]]))] = grey
        if not (own := order[bounds[lane] : bounds[lane + 1]]).size:
            continue
        under = own[np.maximum(np.searchsorted(transfers.starts[own], centres, "right") - 1, 0)]
        starts, ends = transfers.starts[under], transfers.ends[under]
        busy = (starts <= centres) & (centres < ends)
        row[busy] = colours[under[busy]]
        if count <= _MAX_NAMED_PATHS:
            row[busy & (ends - starts > 5 * pixel) & (ends - centres <= pixel)] = 1
    extent = (left, right, count - 0.5, -0.5)
    axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest")
    if count <= _MAX_NAMED_PATHS:
        for lane in range(-1, count):
            axes.axhspan(lane + _BAR_HEIGHT / 2, lane + 1 - _BAR_HEIGHT / 2, color="white", lw=0)


def _shade(axes: Axes, sizes: Floats, profits: Floats | None) -> Floats:
    """Each file's colour, by its profit per byte if that differs, or else by its size."""
    if profits is not None and (worthy := (profits > 0) & (sizes > 0)).any():
        densities = profits[worthy] / sizes[worthy]
        if densities.max() > 1.01 * densities.min():
            power = int(np.clip(np.ceil(-np.log10(np.median(densities)) / 3), 0, 5))
            unit = format_size(1000**power).removeprefix("1 ")
            values = np.clip(profits / np.maximum(sizes, 1), densities.min(), densities.max())
            return _key(axes, values * 1000**power, "{:,.3g}".format, f"Profit per {unit}")
    return _key(axes, np.maximum(sizes, 1), lambda size: format_size(int(size)), "File size")


def _key(axes: Axes, values: Floats, spell: Callable[[float], str], title: str) -> Floats:
    """Returns each value's colour, and draws a key if they differ."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    shades = LinearSegmentedColormap.from_list("value", _SHADES)
    if not values.size or values.min() == values.max():
        return np.asarray(shades(np.full(len(values), 0.7)))
    scale = ScalarMappable(LogNorm(values.min(), values.max()), shades)
    key = axes.figure.colorbar(scale, ax=axes.figure.axes, fraction=0.02, pad=0.02, aspect=18)
    ticks = np.unique(values)
    if len(ticks) > 6:
        rounded = np.array([float(f"{tick:.0e}") for tick in np.geomspace(ticks[0], ticks[-1], 5)])
        ticks = np.unique(np.clip([ticks[0], *rounded[1:-1], ticks[-1]], ticks[0], ticks[-1]))
    # Values that lie close together on the key would print over each other.
    ticks = ticks[np.append(np.diff(np.log(ticks)) > np.log(ticks[-1] / ticks[0]) / 10, True)]
    key.set_ticks(ticks.tolist(), labels=list(map(spell, ticks.tolist())))
    key.minorticks_off()
    key.ax.spines[:].set_visible(False)
    key.ax.tick_params(length=0)
    key.set_label(title)
    return np.asarray(scale.to_rgba(values))


def _name_files(axes: Axes, transfers: _Bars, colours: Floats, names: Sequence[str]) -> None:
    room = (transfers.ends - transfers.starts) / np.ptp(axes.get_xlim()) * _CHARACTERS_ACROSS - 1
    shown = np.flatnonzero(room >= 2).tolist()
    texts = distinct_labels([names[index] for index in shown], room[shown].astype(int).tolist())
    for index, text in zip(shown, texts, strict=True):
        if room[index] >= 7 or "…" not in text:
            axes.text(
                (transfers.starts[index] + transfers.ends[index]) / 2,
                transfers.lanes[index],
                text,
                ha="center",
                va="center",
                fontsize=7.5,
                color="white" if colours[index, :3].mean() < 0.56 else INK,
                clip_on=True,
            ).set_in_layout(False)


def _draw_files(
    axes: Axes, tracks: _Bars, files: _Bars, colours: Floats, names: Sequence[str]
) -> None:
    named = np.ptp(axes.get_ylim()) <= _MAX_NAMED_PATHS
    few = max(len(files.lanes), len(tracks.lanes)) <= _MAX_SHAPES
    (_draw_shapes if named and few else _draw_pixels)(axes, tracks, files, colours)
    if named and len(names):
        _name_files(axes, files, colours, names)


def _add_row(axes: Axes, lanes: int) -> Axes:
    """Makes room below the chart for one more lane, with an axis of its own."""
    grid = axes.figure.add_gridspec(2, 1, height_ratios=[min(lanes, 16), 1])
    axes.set_subplotspec(grid[0])
    return axes.figure.add_subplot(grid[1])


def _draw_left_out(axes: Axes, left_out: LeftOut, colours: Floats) -> None:
    """Lays the files end to end, by falling profit per byte."""
    sizes, profits = (np.asarray(column, np.float64) for column in left_out[:2])
    order = np.lexsort((-sizes, -profits / np.maximum(sizes, 1)))
    ends = np.empty_like(sizes)
    ends[order] = np.cumsum(sizes[order])
    axes.set_xlim(0, sizes.sum())
    axes.set_ylim(0.5, -0.5)
    bars = _bars(np.zeros(len(sizes)), (ends - sizes, ends), 1)
    _draw_files(axes, _bars([], ([], []), 1), bars, colours, left_out.names)
    axes.set_yticks([0], ["Left out"], color=ORANGE, fontweight="bold")
    amount_axis(axes.xaxis, format_size)


def _subtitle(sizes: Floats, capacities: Floats, profits: ArrayLike, left_out: LeftOut) -> str:
    subtitle = (
        f"{counted(len(sizes), 'file')} on {counted(len(capacities), 'path')}, "
        f"using {format_size(sizes.sum())} of {format_size(capacities.sum())}"
    )
    if count := np.size(left_out.sizes):
        lost = np.sum(left_out.profits)
        share = f"{100 * lost / (lost + np.sum(profits)):.3g}%" if lost else "none"
        subtitle += (
            f"; {count:,} left out, with {format_size(np.sum(left_out.sizes))} "
            f"and {share} of the profit"
        )
    return subtitle + "; largest path first" * (len(capacities) > _MAX_NAMED_PATHS)


def plot_profit(
    target: Target,
    path_names: Sequence[str],
    capacities_bytes: ArrayLike,
    paths: ArrayLike,
    start_bytes: ArrayLike,
    end_bytes: ArrayLike,
    file_names: Sequence[str] = (),
    *,
    profits: ArrayLike = (),
    left_out: LeftOut = _NONE_LEFT_OUT,
    free_steps: Sequence[tuple[int, float, float]] = (),
    window_micros: tuple[ArrayLike, ArrayLike] | None = None,
    transfer_micros: tuple[ArrayLike, ArrayLike] | None = None,
    title: str = "Profit plan",
    zone: tzinfo = UTC,
) -> None:
    """Draws a lane for each path and a bar for each transfer, whose `paths` index the lanes.

    The axis is in bytes, unless given the starts and ends of both the paths' windows and the
    transfers, in microseconds since the Unix epoch. `free_steps` then gives the path, start and end
    of each time that had room.
    """
    capacities = np.asarray(capacities_bytes, np.float64)
    sizes = np.subtract(end_bytes, start_bytes).astype(np.float64)
    count = len(capacities)
    named = count <= _MAX_NAMED_PATHS
    # Lanes too thin to name are only legible in order of capacity.
    lane_paths = np.arange(count) if named else np.argsort(-capacities, kind="stable")
    path_lanes = np.argsort(lane_paths)
    transfer_lanes = path_lanes[np.asarray(paths, np.int64)]
    if window_micros and transfer_micros:
        tracks = _bars(path_lanes, window_micros, _MICROS_A_DAY)
        transfers = _bars(transfer_lanes, transfer_micros, _MICROS_A_DAY)
    else:
        tracks = _bars(path_lanes, (np.zeros(count), capacities), 1)
        transfers = _bars(transfer_lanes, (start_bytes, end_bytes), 1)
    limits = tracks.starts.min(initial=np.inf), tracks.ends.max(initial=0)
    if free_steps:
        owners, *stretches = np.array(free_steps).T
        tracks = _bars(path_lanes[owners.astype(int)], (stretches[0], stretches[1]), _MICROS_A_DAY)
    subtitle = _subtitle(sizes, capacities, profits, left_out)
    any_left = bool(np.any(left_out.sizes))
    height = min(max(1.5 + 0.42 * count, 2.4), 8.5) + 0.9 * any_left
    with canvas(target, title, subtitle, height) as axes:
        if limits[0] >= limits[1]:
            nothing_to_draw(axes, "There is no capacity")
            return
        axes.set_xlim(*limits)
        axes.set_ylim(count - 0.5, -0.5)
        below = _add_row(axes, count) if any_left else None
        all_sizes, all_profits = (
            np.append(sizes, left_out.sizes),
            np.append(profits, left_out.profits),
        )
        colours = _shade(
            axes, all_sizes, all_profits if len(all_profits) == len(all_sizes) else None
        )
        _draw_files(axes, tracks, transfers, colours[: len(sizes)], file_names)
        if below:
            _draw_left_out(below, left_out, colours[len(sizes) :])
        lanes = np.linspace(0, count - 1, count if named else 21).round().astype(int).tolist()
        shown = lane_paths[lanes].tolist()
        names = distinct_labels(
            [path_names[path] or f"path {path}" for path in shown], [24] * len(shown)
        )
        axes.set_yticks(lanes, names, color=INK)
        if window_micros and transfer_micros:
            clock_axis(axes, zone)
        else:
            amount_axis(axes.xaxis, format_size)
            axes.set_xlabel("Offset along the path")

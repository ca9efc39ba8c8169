"""A profit plan as a Gantt chart."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lanebook._plots.canvas import (
    INK,
    RESOLUTION,
    SECONDS_A_DAY,
    TRACK,
    Target,
    amount_axis,
    canvas,
    clock_axis,
    counted,
    label,
    nothing_to_draw,
)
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
    count = len(tracks.lanes)
    lanes = np.linspace(0, count - 1, min(count, _MAX_PIXEL_ROWS)).round().astype(np.int64)
    order = np.lexsort((transfers.ends, transfers.starts, transfers.lanes))
    bounds = np.searchsorted(transfers.lanes[order], np.arange(count + 1))
    image = np.ones((len(lanes), RESOLUTION, 4), np.float32)
    for row, lane in zip(image, lanes, strict=True):
        row[(tracks.starts[lane] <= centres) & (centres < tracks.ends[lane])] = to_rgba(TRACK)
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


def _shade_by_size(axes: Axes, sizes: Floats) -> Floats:
    """Each transfer's colour, with a key if they differ."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    shades = LinearSegmentedColormap.from_list("size", _SHADES)
    sizes = np.maximum(sizes, 1)
    if not sizes.size or sizes.min() == sizes.max():
        return np.asarray(shades(np.full(len(sizes), 0.7)))
    scale = ScalarMappable(LogNorm(sizes.min(), sizes.max()), shades)
    key = axes.figure.colorbar(scale, ax=axes, fraction=0.02, pad=0.02, aspect=18)
    ticks = np.unique(sizes)
    if len(ticks) > 6:
        rounded = np.array([float(f"{tick:.0e}") for tick in np.geomspace(ticks[0], ticks[-1], 5)])
        ticks = np.unique(np.clip([ticks[0], *rounded[1:-1], ticks[-1]], ticks[0], ticks[-1]))
    # Sizes that lie close together on the key would print over each other.
    ticks = ticks[np.append(np.diff(np.log(ticks)) > np.log(ticks[-1] / ticks[0]) / 10, True)]
    key.set_ticks(ticks.tolist(), labels=[format_size(tick) for tick in ticks])
    key.minorticks_off()
    key.ax.spines[:].set_visible(False)
    key.ax.tick_params(length=0)
    key.set_label("File size")
    return np.asarray(scale.to_rgba(sizes))


def _name_files(axes: Axes, transfers: _Bars, colours: Floats, names: Sequence[str]) -> None:
    room = (transfers.ends - transfers.starts) / np.ptp(axes.get_xlim()) * _CHARACTERS_ACROSS - 1
    for index in np.flatnonzero(room >= 2).tolist():
        text = label(names[index], int(room[index]))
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


def plot_profit(
    target: Target,
    path_names: Sequence[str],
    capacities_bytes: ArrayLike,
    paths: ArrayLike,
    start_bytes: ArrayLike,
    end_bytes: ArrayLike,
    file_names: Sequence[str] = (),
    *,
    window_micros: tuple[ArrayLike, ArrayLike] | None = None,
    transfer_micros: tuple[ArrayLike, ArrayLike] | None = None,
    title: str = "Profit plan",
    zone: tzinfo = UTC,
) -> None:
    """Draws a lane for each path and a bar for each transfer, whose `paths` index the lanes.

    The axis is in bytes, unless given the starts and ends of both the paths' windows and the
    transfers, in microseconds since the Unix epoch.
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
    tracks = _Bars._make(column[lane_paths] for column in tracks)
    subtitle = (
        f"{counted(len(sizes), 'file')} on {counted(count, 'path')}, "
        f"using {format_size(sizes.sum())} of {format_size(capacities.sum())}"
        f"{'' if named else '; largest path first'}"
    )
    with canvas(target, title, subtitle, min(max(1.5 + 0.42 * count, 2.4), 8.5)) as axes:
        if not count or tracks.starts.min() >= tracks.ends.max():
            nothing_to_draw(axes, "There is no capacity")
            return
        axes.set_xlim(tracks.starts.min(), tracks.ends.max())
        axes.set_ylim(count - 0.5, -0.5)
        colours = _shade_by_size(axes, sizes)
        draw = _draw_shapes if named and len(sizes) <= _MAX_SHAPES else _draw_pixels
        draw(axes, tracks, transfers, colours)
        if named and len(file_names):
            _name_files(axes, transfers, colours, file_names)
        lanes = np.linspace(0, count - 1, count if named else 21).round().astype(int).tolist()
        shown = lane_paths[lanes].tolist()
        names = [label(path_names[path] or f"path {path}", 24) for path in shown]
        axes.set_yticks(lanes, names, color=INK)
        if window_micros and transfer_micros:
            clock_axis(axes, zone)
        else:
            amount_axis(axes.xaxis, format_size)
            axes.set_xlabel("Offset along the path")

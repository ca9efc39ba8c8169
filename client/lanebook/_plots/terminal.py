"""A path's load as text."""

import textwrap
from datetime import UTC, datetime, timedelta, tzinfo
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from lanebook._plots.steps import resample
from lanebook._units import format_free_rate, format_rate

_BLOCKS = " ▁▂▃▄▅▆▇█"
_EIGHTHS = len(_BLOCKS) - 1
_TO_ASCII = str.maketrans("▁▂▃▄▅▆▇█┄┤│└─┬", "___===##-+|+-+")
_MIN_COLUMNS = 10
_TICK_COLUMNS = 14
_HOUR, _DAY = 3600, 86400
_TICK_SECONDS = (1, 5, 15, 30, 60, 300, 900, 1800, *(hours * _HOUR for hours in (1, 2, 3, 6, 12)))


def peak_summary(
    start_seconds: ArrayLike, capacity_bps: ArrayLike, load_bps: ArrayLike, zone: tzinfo
) -> str:
    """The greatest load, and when it first comes."""
    load = np.asarray(load_bps)
    if not load.any():
        return "Nothing is booked"
    peak = int(load.argmax())
    moment = datetime.fromtimestamp(int(np.asarray(start_seconds)[peak]), zone)
    capacity = format_free_rate(np.asarray(capacity_bps)[peak])
    return f"Peak {format_rate(load[peak])} of {capacity} at {moment:%Y-%m-%d %H:%M %Z}"


def _ticks(start: float, end: float, most: int, zone: tzinfo) -> tuple[list[datetime], str]:
    """At most `most` + 1 round local times in a range, and the layout that tells them apart."""
    least = (end - start) / most
    step = next((step for step in _TICK_SECONDS if step >= least), ceil(least / _DAY) * _DAY)
    layout = "%Y-%m-%d" if step >= _DAY else "%b %d %H:%M" if step >= 60 else "%H:%M:%S"
    # Sums of aware times follow the wall clock, so ticks stay round across a clock change.
    first, last = datetime.fromtimestamp(start, zone), datetime.fromtimestamp(end, zone)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    if step >= _DAY and midnight < first:
        midnight += timedelta(days=1)
    stride = timedelta(seconds=step)
    counts = range(ceil((first - midnight) / stride), (last - midnight) // stride + 1)
    return [midnight + count * stride for count in counts] or [first], layout


def _time_axis(
    start: float, end: float, indent: int, columns: int, zone: tzinfo
) -> tuple[str, str]:
    """A rule with ticks, and the times under them, which may reach into the rule's indent."""
    rule, labels = ["─"] * columns, ""
    ticks, layout = _ticks(start, end, max(1, columns // _TICK_COLUMNS), zone)
    for tick in ticks:
        part = (tick.timestamp() - start) / max(end - start, 1)
        column = min(max(int(part * columns), 0), columns - 1)
        label = f"{tick:{layout}}"
        left = max(0, indent + min(column - len(label) // 2, columns - len(label)))
        if len(label) <= columns and (not labels or left > len(labels)):
            rule[column] = "┬"
            labels = labels.ljust(left) + label
    return "".join(rule), labels


def terminal_load(
    start_seconds: ArrayLike,
    end_seconds: int,
    capacity_bps: ArrayLike,
    load_bps: ArrayLike,
    *,
    width: int = 80,
    height: int = 10,
    zone: tzinfo = UTC,
    ascii_only: bool = False,
) -> str:
    """Steps of load as bars under a dashed capacity, in lines of at most `width` characters.

    A column shows the greatest load and the least capacity in its stretch of time.
    """
    starts = np.asarray(start_seconds)
    summary = peak_summary(starts, capacity_bps, load_bps, zone)
    if not starts.size:
        return summary
    top = max(int(np.max(capacity_bps)), int(np.max(load_bps)))
    if not top:
        return f"{summary}, and there is no capacity."
    scale = {height - 1: format_rate(top)}
    if height % 2 == 0:
        scale.setdefault(height // 2 - 1, format_rate(top // 2))
    margin = max(map(len, scale.values()))
    columns = max(width - margin - 2, _MIN_COLUMNS)

    def levels(rates: list[int], steps: int) -> list[int]:
        # Rounded up, so that the least booking shows.
        return [-(-rate * steps // top) for rate in rates]

    load = resample(starts, end_seconds, load_bps, columns).greatest
    capacity = resample(starts, end_seconds, capacity_bps, columns).least
    bars, ceilings = levels(load.tolist(), height * _EIGHTHS), levels(capacity.tolist(), height)
    lines = []
    for line in reversed(range(height)):
        cells = "".join(
            _BLOCKS[min(bar - line * _EIGHTHS, _EIGHTHS)]
            if bar > line * _EIGHTHS
            else " ┄"[line == max(ceiling - 1, 0)]
            for bar, ceiling in zip(bars, ceilings, strict=True)
        )
        lines.append(f"{scale.get(line, ''):>{margin}} {'│┤'[line in scale]}{cells}".rstrip())
    rule, labels = _time_axis(float(starts[0]), end_seconds, margin + 2, columns, zone)
    lines += [f"{0:>{margin}} └{rule}", labels]
    lines += textwrap.wrap(f"{summary}. Dashes mark the capacity.", margin + 2 + columns)
    text = "\n".join(lines)
    return text.translate(_TO_ASCII) if ascii_only else text

"""What the pictures share: the look, safe labels, axes, and saving."""

from __future__ import annotations

import importlib.util
import io
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lanebook._files.output import unwritable
from lanebook._plots import fonts
from lanebook._units import counted as counted
from lanebook._units import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Target = str | os.PathLike[str]

INK = "#1d2b3a"
MUTED = "#66758a"
TRACK = "#e4eaf1"
BLUE = "#2a72b8"
ORANGE = "#e07b28"

WIDTH_INCHES = 10
# More points across than this add size to a file and nothing to the eye.
RESOLUTION = 1200
SECONDS_A_DAY = 86400

_DPI = 140
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#c3ccd8",
    "axes.labelcolor": MUTED,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.h_pad": 0.14,
    "figure.constrained_layout.w_pad": 0.16,
    "font.size": 9,
    "grid.color": "#d3dbe5",
    "grid.linewidth": 0.7,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lanebook",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": "#c3ccd8",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
}


def check_plot_file(target: Target) -> str:
    """The format of a picture. Call it before slow work, to fail early if it cannot be drawn."""
    path = Path(target)
    if path.suffix.lower() not in (".png", ".svg"):
        raise ValueError(printable(f"{path}: a plot's name must end in .png or .svg"))
    if not path.parent.is_dir():
        raise ValueError(printable(f"{path}: cannot be written: its folder does not exist"))
    if importlib.util.find_spec("matplotlib") is None:
        raise ValueError("plots need matplotlib: pip install matplotlib, or the extra `plot`")
    return path.suffix.lower().removeprefix(".")


def label(name: str, limit: int) -> str:
    """A name in at most `limit` characters, with escapes where no font could tell it apart."""
    from matplotlib import rcParams

    text = printable(name)
    # An SVG is drawn with its viewer's fonts.
    if rcParams["savefig.format"] == "png" and not text.isascii():
        text = "".join(
            char if char.isascii() or fonts.family_for(char) else ascii(char)[1:-1] for char in text
        )
    # Names in a family differ at the end, so the middle goes.
    tail = (limit - 1) // 2
    return text if len(text) <= limit else f"{text[: limit - 1 - tail]}…{text[len(text) - tail :]}"


@contextmanager
def canvas(target: Target, title: str, subtitle: str, height: float) -> Iterator[Axes]:
    """Axes under a heading, saved on leaving. A user's own matplotlib settings play no part."""
    kind = check_plot_file(target)
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = _STYLE | {"font.family": [fonts.MAIN, "sans-serif"], "savefig.format": kind}
    with style.context(["default", settings]):
        figure = Figure(figsize=(WIDTH_INCHES, height), dpi=_DPI, layout="constrained")
        axes = figure.add_subplot()
        axes.set_title(label(title, 70), loc="left", fontsize=13, fontweight="bold", pad=26)
        axes.annotate(
            label(subtitle, 110),
            (0, 1),
            xytext=(0, 10),
            xycoords="axes fraction",
            textcoords="offset points",
            color=MUTED,
        ).set_in_layout(False)
        yield axes
        _add_fonts(figure)
        picture = io.BytesIO()
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            figure.savefig(picture, metadata={"Date": None} if kind == "svg" else {})
    try:
        Path(target).write_bytes(picture.getvalue())
    except OSError as error:
        raise unwritable(target, error) from None


def _add_fonts(figure: Figure) -> None:
    """Gives each text the installed fonts that have what the main one lacks."""
    from matplotlib.text import Text

    texts = figure.findobj(Text)
    chars = {char for text in texts for char in text.get_text() if not char.isascii()}
    if others := {fonts.family_for(char) or fonts.MAIN for char in chars} - {fonts.MAIN}:
        for text in texts:
            text.set_fontfamily([fonts.MAIN, *sorted(others), "sans-serif"])


def legend(axes: Axes, handles: Sequence[Artist]) -> None:
    """A legend in one line, level with the title."""
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        borderpad=0,
        ncols=len(handles),
        handlelength=1.3,
        labelcolor=MUTED,
    ).set_in_layout(False)


def amount_axis(axis: Axis, spell: Callable[[int], str]) -> None:
    """Ticks at round whole numbers, each spelled with its unit."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_major_formatter(lambda value, _: spell(round(value)) if value else "0")


def clock_axis(axes: Axes, zone: tzinfo) -> None:
    """Reads x as days since the Unix epoch."""
    from matplotlib import dates

    ticks: Any = dates  # Its constructors have no annotations.
    locator = ticks.AutoDateLocator(tz=zone, minticks=4, maxticks=12)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ticks.ConciseDateFormatter(locator, tz=zone))
    axes.set_xlabel(f"Time ({zone})")


def nothing_to_draw(axes: Axes, message: str) -> None:
    """Fills empty axes with a reason."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color=MUTED, transform=axes.transAxes)

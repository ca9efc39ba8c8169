import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.image import imread

from lanebook._plots import plot_cost, plot_load, plot_profit, terminal_load
from lanebook._plots.network import layout
from lanebook._plots.steps import resample

START = 1_800_000_000
GBPS = 10**9


def texts(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def year_with_one_peak():
    starts = START + 300 * np.arange(100_000)
    load = np.full(len(starts), 10 * GBPS)
    load[77_777] = 100 * GBPS
    return starts, int(starts[-1]) + 300, np.full(len(starts), 100 * GBPS), load


def test_bins_agree_with_a_scan():
    rng = np.random.default_rng(1)
    for _ in range(200):
        bounds = np.unique([0, 60, *rng.integers(0, 60, rng.integers(20))])
        values = rng.integers(0, 100, len(bounds) - 1)
        edges, least, greatest = resample(bounds[:-1], 60, values, int(rng.integers(1, 40)))
        for at in range(len(least)):
            touching = values[(bounds[:-1] < edges[at + 1]) & (bounds[1:] > edges[at])]
            assert (least[at], greatest[at]) == (touching.min(), touching.max())


def test_terminal_bars():
    text = terminal_load([0, 5], 10, [8, 8], [8, 1], width=17, height=2)
    assert text.splitlines()[:2] == ["8 bps ┤█████┄┄┄┄┄", "4 bps ┤█████▂▂▂▂▂"]


@pytest.mark.parametrize("width", [30, 80, 200])
def test_the_terminal_keeps_a_peak_and_its_width(width):
    lines = terminal_load(*year_with_one_peak(), width=width).splitlines()
    assert lines[0].count("█") == 1
    assert max(map(len, lines)) == width


def test_the_terminal_with_nothing_booked():
    assert terminal_load([], START, [], []) == "Nothing is booked"
    closed = terminal_load([START], START + 60, [0], [0])
    assert closed == "Nothing is booked, and there is no capacity."
    text = terminal_load([START], START + 60, [1], [0], ascii_only=True)
    assert text.isascii()
    assert "Nothing is booked" in text


def test_a_load_plot_keeps_a_peak(tmp_path):
    plot_load(path := tmp_path / "load.PNG", *year_with_one_peak())
    image = imread(path)
    row = image[len(image) * 2 // 5]
    blue = np.flatnonzero(row[:, 2] - row[:, 0] > 0.25)
    assert 0 < len(blue) < 6
    assert 0.75 < blue[0] / len(row) < 0.82


def test_names_stay_text(tmp_path):
    names = ["$x^2$", "<b>&\\frac", "a\x1b[0m\u202e", "東京"]
    shown = {"$x^2$", "<b>&\\frac", r"a\x1b[0m\u202e", "東京"}
    path, lanes = tmp_path / "plan.svg", range(4)
    plot_profit(path, names, [9] * 4, lanes, [0] * 4, [9] * 4, names, title=names[0])
    assert all(texts(path).count(name) >= 2 for name in shown)
    plot_cost(path, lanes, lanes, range(1, 5), [5] * 4, names, link_costs=[9] * 4)
    assert shown <= set(texts(path))


def test_a_name_is_drawn_in_any_installed_font_that_has_it(tmp_path):
    """The font has one Chinese character, as a solid block, and a name that no list knows."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (1000, 900), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "block"])
    font.setupCharacterMap({0x2F9D0: "block"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "block": (1000, 0)})
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Blocks", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    (tmp_path / "fonts").mkdir()
    font.save(tmp_path / "fonts" / "blocks.ttf")
    script = """
from lanebook._plots import plot_load
plot_load("a.png", [], 0, [], [], title=chr(0x2F9D0) * 20)
"""
    settings = os.environ | {"XDG_DATA_HOME": str(tmp_path), "MPLCONFIGDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=settings, check=True)
    dark = imread(tmp_path / "a.png")[:, :, 0] < 0.3
    assert (dark.sum(axis=1) > 450).sum() > 15


def test_clock_times(tmp_path):
    start, hour = START * 10**6, 3600 * 10**6
    plot_profit(
        path := tmp_path / "plan.svg",
        *(["p"], [9], [0], [0], [3]),
        window_micros=([start], [start + 6 * hour]),
        transfer_micros=([start], [start + 2 * hour]),
    )
    assert {"08:00", "14:00", "Time (UTC)"} <= set(texts(path))


def test_large_plans_make_small_files(tmp_path):
    rng = np.random.default_rng(1)
    sizes = 2 ** rng.integers(20, 30, (1000, 100))
    ends = sizes.cumsum(axis=1)
    paths, names = np.repeat(np.arange(1000), 100), [f"p{at}" for at in range(1000)]
    path = tmp_path / "plan.svg"
    plot_profit(path, names, ends[:, -1], paths, (ends - sizes).ravel(), ends.ravel())
    assert path.stat().st_size < 500_000
    lanes = [text for text in texts(path) if text in names]
    assert lanes[0] == names[ends[:, -1].argmax()]
    assert len(lanes) < 30

    starts, link = np.arange(0, 100_000, 10), rng.integers(1, 99, 100_000)
    plot_cost(path, starts % 20 - 1, starts, starts + 10, link[::10], link_costs=link)
    assert path.stat().st_size < 500_000
    assert "5,000 leases, covering 50% of the time" in texts(path)


def test_empty_pictures_say_so(tmp_path):
    path = tmp_path / "empty.svg"
    plot_load(path, [], START, [], [])
    assert "Nothing is booked" in texts(path)
    plot_profit(path, ["p"], [5], [], [], [])
    assert "0 files on 1 path, using 0 B of 5 B" in texts(path)
    plot_profit(path, [], [], [], [], [])
    assert "There is no capacity" in texts(path)
    plot_cost(path, [], [], [], [])
    assert "There are no files" in texts(path)


def test_a_picture_that_cannot_be_made(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"\.png or \.svg"):
        plot_cost(tmp_path / "plan.pdf", [], [], [], [])
    with pytest.raises(ValueError, match="folder does not exist"):
        plot_cost(tmp_path / "absent" / "plan.png", [], [], [], [])
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ValueError, match="pip install matplotlib"):
        plot_cost(tmp_path / "plan.png", [], [], [], [])


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        (20, "Jan 15 12:00, Jan 15 18:00, Jan 16 00:00"),
        (24 * 78, "2027-01-16, 2027-02-01, 2027-02-17, 2027-03-05, 2027-03-21"),
        (24 * 9, "2027-01-16, 2027-01-18, 2027-01-20, 2027-01-22, 2027-01-24"),
    ],
)
def test_the_terminals_ticks_are_round_times(hours, expected):
    start = START + 7 * 60
    labels = terminal_load([start], start + hours * 3600, [8], [1]).splitlines()[11]
    assert re.findall(r"Jan \d\d \d\d:\d\d|2027\S+", labels) == expected.split(", ")


def test_no_node_lies_on_a_link_that_passes_it():
    links = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 4), (4, 1), (4, 5), (5, 2), (2, 6), (6, 3)]
    points = layout(7, links) @ [1, 1j]
    usual = np.median([abs(points[a] - points[b]) for a, b in links])
    for a, b in links:
        line = np.linspace(points[a], points[b], 200)
        assert np.abs(np.delete(points, [a, b])[:, None] - line).min() > usual / 10

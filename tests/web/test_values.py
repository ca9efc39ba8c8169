"""The page's own reading of units and times, and its stacking, against independent answers."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise, product
from zoneinfo import ZoneInfo

import pytest

from lanebook import _units

BERLIN = ZoneInfo("Europe/Berlin")
_APPLY = """async ([file, name, calls]) => {
  const module = await import(file);
  return calls.map((values) => {
    try {
      return module[name](...values);
    } catch (error) {
      if (error instanceof RangeError) return null;
      throw error;
    }
  });
}"""


@pytest.fixture
def apply(new_tab):
    """Calls one of the page's functions with each list of arguments. A refusal gives None."""
    page = new_tab(timezone_id=BERLIN.key)
    page.goto("/")
    return lambda file, name, calls: page.evaluate(_APPLY, [file, name, [*map(list, calls)]])


def ms(text):
    return text and round(datetime.fromisoformat(text).timestamp() * 1000)


def test_amounts_mean_what_they_do_on_the_command_line(apply):
    numbers = "8", "1.5", ".25", "9007199254740993", "0.0000000001"
    units = product(["", "k", "m", "M", "G", "Gi", "T", "P"], ["", "b", "B", "bit", "bytes"])
    texts = [
        f"{number} {prefix}{base}{per}"
        for (prefix, base), number, per in product(units, numbers, ["", "ps", "/s", "PS"])
    ]
    for name, parse in ("parseRate", _units.parse_rate), ("parseSize", _units.parse_size):
        answers = dict(zip(texts, apply("/values/amounts.js", name, zip(texts)), strict=True))
        read = {text: answer for text, answer in answers.items() if answer}
        assert len(read) > 80
        assert read == {text: str(parse(text)) for text in read}

    rng = random.Random(1)
    rates = [str(rng.randrange(10 ** rng.randint(1, 18))) for _ in range(300)]
    written = apply("/values/amounts.js", "exactRate", zip(rates))
    assert apply("/values/amounts.js", "parseRate", zip(written)) == rates
    rounded = apply("/values/amounts.js", "formatSize", [["999960"], ["1234567"], ["0"]])
    assert rounded == ["1 MB", "1.235 MB", "0 B"]


def test_times_are_local_and_a_clock_change_is_not_guessed(apply):
    after = ms("2031-03-28T23:00+01:00")
    expected = {
        "23:30": "2031-03-28T23:30+01:00",
        "6:00": "2031-03-29T06:00+01:00",
        "06:00Z": "2031-03-29T06:00Z",
        "2031-07-01": "2031-07-01T00:00+02:00",
        "2031-07-01T10:00:30-07:00": "2031-07-01T10:00:30-07:00",
        "2031-10-26 02:30+01:00": "2031-10-26T02:30+01:00",
    } | dict.fromkeys(["2031-03-30 02:30", "2031-10-26 02:30", "2031-02-30", "25:00", "soon"])
    read = apply("/values/times.js", "parseTime", [(text, after) for text in expected])
    assert read == [ms(time) for time in expected.values()]

    autumn = datetime(2031, 10, 25, 22, tzinfo=UTC)
    times = [ms((autumn + timedelta(minutes=20 * step)).isoformat()) for step in range(18)]
    written = apply("/values/times.js", "editableTime", zip(times))
    assert apply("/values/times.js", "parseTime", zip(written)) == times

    lengths = ["90m", "1h30", "1.5 hours", "1h 30m", "90", "3M", "0s", "1h and"]
    assert apply("/values/times.js", "parseDuration", zip(lengths)) == [5_400_000] * 4 + [None] * 4


def test_stacking_agrees_with_adding_up_each_moment(apply):
    rng = random.Random(2)

    def layer():
        edges = sorted(rng.sample(range(30), rng.randint(2, 5)))
        steps = [{"start": a, "end": b, "rate": rng.randint(1, 3)} for a, b in pairwise(edges)]
        return [step for step in steps if rng.random() < 0.8]

    def covering(spans, time):
        return [span for span in spans if span["start"] <= time < span["end"]]

    cases = [[layer() for _ in range(6)] for _ in range(50)]
    for layers, stacked in zip(
        cases, apply("/charts/stacking.js", "stack", zip(cases)), strict=True
    ):
        for time in range(30):
            height = 0
            for steps, slabs in zip(layers, stacked, strict=True):
                rates = [step["rate"] for step in covering(steps, time)]
                drawn = [(slab["low"], slab["high"]) for slab in covering(slabs, time)]
                assert drawn == [(height, height + rate) for rate in rates]
                height += sum(rates)

"""Files of times and values become cells of one length, or are refused with the way to do so."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from lanebook._files import InputError, ReadOptions, TimedReading, read_timed_values, read_values

HOUR = timedelta(hours=1)
BERLIN = "Europe/Berlin"


@pytest.fixture
def read(tmp_path):
    def read(*lines, times=("time",), kind="double", timezone=None, dst=None, **reading):
        file = tmp_path / "prices.csv"
        file.write_text("\n".join(lines), "utf-8")
        options = ReadOptions(timezone=timezone, dst=dst)
        return read_timed_values(file, kind, TimedReading(times, **reading), options)

    return read


def day(*rows, date="2027-03-04", zone="Z"):
    return "time,price", *(f"{date} {row.replace(',', f'{zone},')}" for row in rows)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(("zone", "minutes"), [(BERLIN, 60), ("Australia/Lord_Howe", 30)])
def test_a_year_of_local_times_is_read_through_its_clock_changes(read, zone, minutes, newest_first):
    start, step = datetime(2027, 1, 1, tzinfo=UTC), timedelta(minutes=minutes)
    cells = range(timedelta(days=365) // step)
    rows = [f"{(start + n * step).astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M},{n}" for n in cells]
    table = read("time,price", *(rows[::-1] if newest_first else rows), timezone=zone)
    assert (table.start, table.step, table.values.tolist()) == (start, step, list(cells))
    assert any("comes twice" in note for note in table.notes)


def test_rows_may_come_in_any_order(read):
    header, *rows = day(*(f"{hour}:00,{hour}" for hour in range(24)))
    random.Random(1).shuffle(rows)
    assert read(header, *rows, kind="int64").values.tolist() == list(range(24))


AUTUMN = day("01:00,1", "02:00,2", "02:00,4", "03:00,8", date="2027-10-31", zone="")
SPRING = day("00:00,1", "01:00,2", "03:00,4", date="2027-03-28", zone="")
ONCE = (*AUTUMN[:3], AUTUMN[4])
GAP = day("00:00,1", "01:00,2", "04:00,8")
FINER = day("00:00,1", "01:00,2", "02:00,4", "02:20,6", "03:00,8")
STRAY = day(*(f"{hour}:00,0" for hour in range(23)), "22:45,6")


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (AUTUMN, {}, "row 4, column time: .* repeats the time of row 3; .*--timezone.*--repeats"),
        (SPRING, {}, "row 4, .* from 2027-03-28T02:00:00Z to .*--timezone.*--gaps"),
        (ONCE, {"timezone": BERLIN}, "row 3, .*repeated by the clock change.*--dst earlier"),
        (ONCE, {"timezone": BERLIN, "dst": "later"}, "00:00:00Z to 2027-10-31T01:00:00Z; pass --g"),
        (GAP, {}, "row 4, .* step of 1h, .*T02:00:00Z to .*T04:00:00Z; pass --gaps"),
        (day("00:00,1", "01:00,n/a", "02:00,3"), {}, "row 4, .*T01:00:00Z to .*; pass --gaps"),
        (STRAY, {}, "row 25, .*steps of 1h .*--step 15m with --gaps previous"),
        (day("00:00,1"), {}, "only one time; pass --step"),
        (day("00:00,"), {}, "has no values"),
        (day("00:00,1", "01:00,cheap"), {}, "row 3, column price"),
        ((*GAP[:3], "2127-03-04T00:00Z,1"), {"step": 1, "gaps": "zero"}, "too long to fill"),
        (("time,a,b", "2027-03-04,1,2"), {}, "--column with one of 'a', 'b'"),
        (GAP, {"column": "cost"}, "has no column 'cost'; pass --column with one of 'price'"),
        (GAP, {"times": ["when"]}, "no header row with the columns when"),
    ],
)
def test_what_is_unclear_is_named_with_its_option(read, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(*lines, **options)


@pytest.mark.parametrize(
    ("lines", "options", "values"),
    [
        (AUTUMN, {"timezone": BERLIN}, [1, 2, 4, 8]),
        (SPRING, {"timezone": BERLIN}, [1, 2, 4]),
        ((*SPRING[:3], "2027-03-28 02:00,", SPRING[3]), {"timezone": BERLIN}, [1, 2, 4]),
        (ONCE, {"timezone": BERLIN, "dst": "earlier", "gaps": "previous"}, [1, 2, 2, 8]),
        (AUTUMN, {"repeats": "first"}, [1, 2, 8]),
        (AUTUMN, {"repeats": "last"}, [1, 4, 8]),
        (AUTUMN, {"repeats": "mean"}, [1, 3, 8]),
        (AUTUMN, {"repeats": "sum"}, [1, 6, 8]),
        (GAP, {"gaps": "previous"}, [1, 2, 2, 2, 8]),
        (GAP, {"gaps": "linear"}, [1, 2, 4, 6, 8]),
        (GAP, {"gaps": "zero"}, [1, 2, 0, 0, 8]),
        (FINER, {"step": 3600, "repeats": "mean"}, [1, 2, 5, 8]),
        (FINER, {"gaps": "previous"}, [1, 1, 1, 2, 2, 2, 4, 6, 6, 8]),
        (day("00:00,-", "01:00,1", "02:00,2", "03:00,"), {}, [1, 2]),
    ],
)
def test_the_option_settles_it(read, lines, options, values):
    assert read(*lines, **options).values.tolist() == values


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (
            (
                '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"',
                '"04.03.2027 01:00 - 04.03.2027 02:00","-1.5","EUR"',
                '"04.03.2027 02:00 - 04.03.2027 03:00","2","EUR"',
            ),
            {"times": ["MTU (CET/CEST)"], "column": "day-ahead price"},
        ),
        (
            (
                "Datetime (UTC),gCO₂/kWh (direct),gCO₂/kWh (life cycle)",
                "2027-03-04 00:00,7,-1.5",
                "2027-03-04 01:00,7,2",
            ),
            {"times": ["Datetime (UTC)"], "column": "gCO₂/kWh (life cycle)"},
        ),
        (
            ("time_utc,time_local,value", "2027-03-04 00:00,x,-1.5", "2027-03-04 01:00,x,2"),
            {"times": ["time_utc"]},
        ),
        (
            ("Datum;von;(€)", ";;€/MWh", "04.03.2027;01:00;-1,5", "04.03.2027;02:00;2"),
            {"times": ["Datum", "von"]},
        ),
        (
            (
                "time,end,price,remark",
                "2027-03-04T00:00Z,2027-03-04T01:00Z,-$1.50,windy",
                "2027-03-04T01:00Z,2027-03-04T02:00Z,$2.00,",
            ),
            {},
        ),
        (('[{"at": 1804118400, "p": -1.5}, {"at": 1804122000, "p": 2}]',), {"times": ["at"]}),
    ],
)
def test_the_layouts_of_published_prices(read, lines, options):
    table = read(*lines, timezone=BERLIN, **options)
    assert (table.start, table.step) == (datetime(2027, 3, 4, tzinfo=UTC), HOUR)
    assert table.values.tolist() == [-1.5, 2]


def test_a_blank_line_among_plain_values_is_refused(tmp_path):
    file = tmp_path / "values.csv"
    for text, row in ("value\n1\n\n3\n", 3), ("1\n2\n\n\n3\n", 3), ("value\n\n1\n3\n", 2):
        file.write_text(text)
        with pytest.raises(InputError, match=f"row {row}: it is blank, so later values would"):
            read_values(file, "int64")
    for text in "value\n1\n2\n3\n\n", "value\n\n1\n\n2\n\n3", "hour,value\n0,1\n\n1,2\n2,3\n":
        file.write_text(text)
        assert read_values(file, "int64").values.tolist() == [1, 2, 3]

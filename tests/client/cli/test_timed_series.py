"""A price series from its file to its answers, as a user keeps one."""

import pytest

PRICES = 30, 20, -5.5, 10, 40, 40


def hours(values, first=21):
    return [
        f"2027-03-{4 + hour // 24:02}T{hour % 24:02}:00Z,{value}"
        for hour, value in enumerate(values, first)
    ]


@pytest.fixture
def series(cli, write, path):
    """Runs a series command on six prices from 21:00 on 4 March."""
    write("prices.csv", "time,price", *hours(PRICES))
    cli(f"series create {path} price --type double --file prices.csv --time-column time")

    def run(line, *words, status=0):
        command, _, rest = line.partition(" ")
        return cli(f"series {command} {path} price {rest}", *words, status=status)

    return run


def test_queries_take_times_and_say_when(series):
    described = series("get --json").record
    assert (described["start"], described["step_seconds"]) == ("2027-03-04T21:00:00Z", 3600)
    assert series("query min").out == "-5.5 at 2027-03-04T23:00:00Z\n"
    assert series("query max --timezone Europe/Berlin").out == "40.0 at 2027-03-05T02:00:00+01:00\n"
    assert series("query min --start 2027-03-05 --json").record == {
        "value": 10,
        "index": 3,
        "time": "2027-03-05T00:00:00Z",
    }
    assert series("query mean --end 2027-03-04T23:00Z").out == "25.0\n"
    assert series("query sum --start 2027-03-05T00:30Z").out == "90.0\n"
    assert series("query get 2027-03-04T22:59Z").out == "20.0\n"
    assert series("query min --stale").out == "-5.5\n"
    assert "to cells [2, 4)" in series("update set 2027-03-04T23:00Z 00:30 --value -99").out
    best = "80.0 from 2027-03-05T01:00:00Z to 2027-03-05T03:00:00Z\n"
    assert series("query max_segment").out == best
    beyond = series("query sum --end 2027-03-06", status=1).err
    assert "--end: is outside the series, which reaches from" in beyond
    assert "to 2027-03-05T03:00:00Z" in beyond


def test_totals_follow_the_days_of_the_zone(series):
    assert series("query sum --per day --json").column("value") == [44.5, 90]
    days = series("query sum --per day --timezone +02:00 --json")
    assert (days.column("value"), days.column("cells")) == ([30, 104.5], [1, 5])
    assert series("query max --per day --csv -").out.splitlines()[:2] == [
        "start,end,cells,value,time",
        "2027-03-04T21:00:00Z,2027-03-05T00:00:00Z,3,30.0,2027-03-04T21:00:00Z",
    ]
    assert "--per goes with" in series("query product --per day", status=2).err


def test_cells_and_totals_are_drawn(series, tmp_path):
    series("read --start 1 --plot cells.svg")
    picture = (tmp_path / "cells.svg").read_text()
    assert "Least -5.5 at 2027-03-04 23:00, greatest 40 at 2027-03-05 01:00" in picture
    series("query sum --per day --plot days.svg")
    assert "Mean 67.25" in (tmp_path / "days.svg").read_text()


def test_a_series_is_extended_as_prices_come(series, write):
    write("new.csv", "time,price", *hours([40, 1, 2], first=26))
    assert series("extend --file new.csv").out.startswith("Added 2 cells; price now reaches 2027")
    assert series("extend --file new.csv --json").record["added"] == 0
    write("new.csv", "time,price", *hours([3, 4], first=28))
    assert "not 3.0; to change its values" in (
        error := series("extend --file new.csv", status=1).err
    )
    assert "--replace" in error
    series("extend --file new.csv --replace")
    write("new.csv", "time,price", *hours([10], first=32))
    gap = series("extend --file new.csv", status=2).err
    assert "no value from 2027-03-05T06:00:00Z to 2027-03-05T08:00:00Z; pass --gaps" in gap
    series("extend --file new.csv --gaps linear")
    cells = series("read --start 2027-03-05T03:30Z --json")
    assert cells.column("value") == [1, 3, 4, 6, 8, 10]
    assert cells.records[0] == {"index": 6, "time": "2027-03-05T03:00:00Z", "value": 1}
    series("read --csv all.csv")
    assert series("extend --file all.csv --json").record["added"] == 0


def test_a_series_of_plain_values_can_have_time_or_not(cli, write, path):
    write("values.csv", "gigabytes", 1, 2)
    plain = f"series create {path} n --file values.csv --column gigabytes"
    assert "both --start and --step" in cli(f"{plain} --step 1h", status=2).err
    assert "--gaps cannot be used" in cli(f"{plain} --gaps zero", status=2).err
    assert (
        cli(f"{plain} --start 2027-03-04 --step 1d --json").record["end"].startswith("2027-03-06")
    )
    for _ in range(2):
        cli(f"series delete {path} n --request-id once")
    cli(plain)
    cli(f"series extend {path} n --file values.csv --column gigabytes")
    assert cli(f"series query {path} n mean").out == "1.5\n"
    assert "a start and a step" in cli(f"series query {path} n sum --per day", status=2).err

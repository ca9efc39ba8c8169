"""What people type, and what they read back."""

import subprocess
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import lanebook
from tests.client.cli.words import at
from tests.client.fixtures import HOUR, T0, fixed, unique
from tests.stack import environment


def window(record):
    return [datetime.fromisoformat(record[key]) for key in ("start_time", "end_time")]


def test_what_is_printed_as_free_can_be_booked(cli, client, path):
    client.reserve(path, lanebook.Fixed(33_333_333_333, T0, T0 + HOUR))
    assert "66.66 Gbps" in cli(f"path free {path}").out
    cli(f"reserve {path} --rate 66.66Gbps --start {at(0)} --end {at(1)}")
    assert "66.66 Gbps" in cli(f"path create {unique()} --capacity 66666666667").out


def test_tables_and_messages_are_local_and_json_and_csv_are_not(cli, client, write, path):
    local = T0.astimezone(ZoneInfo("Asia/Kolkata")).isoformat()
    key = client.reserve(path, fixed(100), id=f"{path}-{at(0)}").id
    listing = f"reservation list --path {path} --timezone Asia/Kolkata"
    assert {local, key} <= set(cli(listing).out.split())
    assert cli(f"{listing} --json").record["start_time"] == at(0)
    assert f",{at(0)}," in cli(f"{listing} --csv -").out
    write("r.csv", "id,path,rate,start,end", f"a,{path},1G,{at(0)},{at(1)}")
    for line, status in (
        (f"{path} --rate 1G --start {local} --duration 1h", 1),
        ("--file r.csv", 0),
    ):
        shown = cli(f"reserve {line} --timezone Asia/Kolkata", status=status).out
        assert local in shown
        assert "Z" not in shown


def test_a_night_ends_on_the_morning_after_it_starts(cli, write, path):
    write("r.csv", "id,path,rate,start,end", f"a,{path},1G,Friday 22:00,06:00")
    typed = cli(f"reserve {path} --rate 1G --end 06:00 --json --dry-run --start", "Friday 22:00")
    assert "--end: 06:00 was read as Sat" in typed.err
    for result in (typed, cli("reserve --file r.csv --json --dry-run")):
        start, end = window(result.record)
        assert (start.weekday(), start.hour, end - start) == (4, 22, 8 * HOUR)


def test_a_time_of_day_beside_a_column_of_dates_is_refused(cli, write, path):
    write("r.csv", "id,path,rate,date,start,end", f"a,{path},1G,2040-01-01,22:00,23:00")
    assert "row 2, column start" in cli("reserve --file r.csv", status=2).err


def test_an_end_with_a_duration_gives_the_start(cli, write, path):
    write("r.csv", "id,path,rate,end,duration", f"a,{path},1G,{at(3)},2h30")
    line = f"reserve {path} --rate 1G --end {at(3)} --duration 2h30"
    for words in (line, f"{line} --start {at(0.5)}", "reserve --file r.csv"):
        assert window(cli(f"{words} --dry-run --json").record) == [T0 + HOUR / 2, T0 + 3 * HOUR]
    assert "not the time from --start to --end" in cli(f"{line} --start {at(0)}", status=2).err


def test_a_deadline_may_be_a_duration(cli, path):
    line = f"reserve {path} --rate 1G --duration 1h --deadline 3d --latest --json"
    _, end = window(cli(line).record)
    assert abs(end - (T0 + 24 * HOUR)) < timedelta(hours=2)


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("--rate 40 --duration 1h", "--rate: 40 has no unit, so it counts bit/s"),
        ("--rate 1G --duration 2", "--duration: 2 has no unit, so it counts seconds"),
        ("--size 5", "--size: 5 has no unit, so it counts bytes"),
        ("--size 1.0M", "--size: 1.0M was read as 1.0 MB, in powers of 1,000; write 1.0MiB"),
        ("--size 5GB --max-rate 900000", "--max-rate: 900000 has no unit"),
        ("--size 5GB --timezone EST", "EST has no summer time"),
        ("--size 5GB --timezone Etc/GMT+5", "Etc/GMT+5 is UTC-05:00"),
    ],
)
def test_a_value_that_is_probably_not_meant_gets_a_note(cli, path, words, warning):
    assert warning in cli(f"reserve {path} {words} --dry-run").err


def test_likely_values_get_no_note(cli, path):
    assert not cli(f"reserve {path} --rate 40000000 --duration 3600 --timezone CET").err


def test_a_note_names_its_file_once(cli, write):
    write("links.csv", "name,capacity,colour", f"{unique()},100,red")
    assert cli("path create --file links.csv").err.splitlines() == [
        "lanebook: links.csv: ignored the column 'colour'",
        "lanebook: links.csv: in row 2, column capacity, 100 has no unit, so it counts bit/s; "
        "otherwise write a unit, as in 100Gbps",
    ]


def test_a_bad_zone_changes_nothing(cli, client):
    name = unique()
    cli(f"path create {name} --capacity 1G --timezone Mars/Olympus", status=2)
    with pytest.raises(lanebook.NotFound):
        client.get_path(name)


def test_csv_on_standard_output_is_utf_8_in_any_locale(server, client, path):
    key = client.reserve(path, fixed(1), id=f"東京-é-{path}").id
    words = f"reservation list --path {path} --csv - --address {server.address}".split()
    settings = environment(PYTHONIOENCODING="latin-1")
    shown = subprocess.check_output([sys.executable, "-m", "lanebook.cli", *words], env=settings)
    assert key in shown.decode()

"""Bookings that move, repeat, outrank others or follow prices, through the command."""

import csv

import pytest

import lanebook
from lanebook.cli import request_file
from tests.client.cli.words import at
from tests.client.fixtures import HOUR, T0, fixed, unique

# What a path of 100 Gbit/s carries in an hour.
AN_HOUR = "45TB"


def test_a_movable_volume_steps_aside_and_is_pulled_back(cli, path):
    patient, urgent = unique(), unique()
    window = f"--earliest {at(0)} --deadline {at(3)}"
    cli(f"reserve {path} --id {patient} --size {AN_HOUR} {window} --movable")
    line = f"reserve {path} --id {urgent} --rate 100G --start {at(0)} --end {at(1)}"
    dry = cli(f"{line} --dry-run")
    assert "would move 1 reservation" in dry.err
    assert f"{patient}  MOVED" in dry.out
    (move,) = cli(f"{line} --json").record["impacts"]
    assert (move["id"], move["new_start_time"], move["new_end_time"]) == (patient, at(1), at(2))
    cli(f"reservation cancel {urgent}")
    assert cli(f"path advance {path} --json").record["new_start_time"] == at(0)


def test_an_option_is_for_the_rows_that_can_take_it_and_leave_it_blank(cli, write, path):
    write(
        "r.csv",
        "id,path,size,rate,start,duration,movable,priority",
        f"{path}-1,{path},1TB,,,,,",
        f"{path}-2,{path},1TB,,,,no,0",
        f"{path}-3,{path},,1G,{at(0)},1h,,9",
    )
    cli("reserve --file r.csv --movable --priority 2")
    listed = cli(f"reservation list --path {path} --json")
    assert (listed.column("movable"), listed.column("priority")) == (
        [True, False, False],
        [2, 0, 9],
    )
    assert "--protect cannot be used" in cli("reserve --file r.csv --protect", status=2).err


def test_movable_rows_in_several_calls_are_all_checked_first(cli, write, path, monkeypatch):
    monkeypatch.setattr(request_file, "_SLOW_ROWS", 2)
    rows = [f"{path}-{n},{path},{AN_HOUR},{at(0)},{at(3 - n % 3)}" for n in range(4)]
    write("r.csv", "id,path,size,earliest,deadline", *rows, f"x,nowhere,1TB,{at(0)},{at(1)}")
    assert "row 6, column path" in cli("reserve --file r.csv --movable", status=2).err
    write("r.csv", "id,path,size,earliest,deadline", *rows)
    answers = cli("reserve --file r.csv --movable --json")
    assert answers.column("accepted") == [True, True, True, False]
    assert answers.column("replayed") == [False, False, False, None]


def test_the_cheapest_time_and_its_cost(cli, write, path, new_path):
    write("prices.csv", "time,price", *(f"{at(n)},{p}" for n, p in enumerate((3, 2, -1, 4))))
    cli(f"series create {path} power --type double --file prices.csv --time-column time")
    line = f"reserve {path} --size {AN_HOUR} --earliest {at(0)} --cheapest power --dry-run"
    record = cli(f"{line} --json").record
    assert [record[key] for key in ("start_time", "cost", "earliest_cost")] == [at(2), -45e3, 135e3]
    assert at(4) in cli(f"{line} --deadline {at(9)}", status=1).err
    write("r.csv", "id,path,size,earliest", f"{path},{new_path()},{AN_HOUR},{at(0)}")
    result = cli(f"reserve --file r.csv --cheapest {path}/power --csv -")
    assert float(next(csv.DictReader(result.out.splitlines()))["cost"]) == -45e3
    assert "-45,000.00 in all, against 135,000.00" in result.err


def test_preemption_shows_its_cost_and_its_victim_says_why(cli, client, path):
    victim = client.reserve(path, fixed(100)).id
    line = f"reserve {path} --rate 1G --start {at(0)} --end {at(1)} --preempt"
    cli(line, status=1)
    assert "would pre-empt 1 reservation, taking 45 TB" in cli(f"{line} --priority 1 --dry-run").err
    assert cli(f"{line} --priority 1 --json").record["preempted_count"] == 1
    record = cli(f"reservation get {victim} --json").record
    assert record["state"] == "DISPLACED"
    assert record["reason"] in cli(f"reservation list --path {path}").out


def test_a_reservation_shows_its_dips_and_what_it_is_short(cli, client, path):
    key = client.reserve(path, lanebook.Volume("90TB", earliest=T0, deadline=T0 + 2 * HOUR)).id
    cli(f"outage create {path} --start {at(1)} --end {at(2)} --capacity 60G")
    record = cli(f"reservation get {key} --json").record
    assert record["dips"] == [{"start_time": at(1), "end_time": at(2), "rate_bps": 40 * 10**9}]
    shown = cli(f"reservation get {key}").out.split()
    assert shown[shown.index("Short") + 1 :][:2] == ["18", "TB"]


def test_a_rule_books_every_date_or_names_those_that_do_not_fit(cli, client, path):
    client.reserve(path, fixed(100, 24, 25))
    line = f"reserve {path} --rate 1G --start {at(0)} --duration 1h --id {path}"
    line += " --repeat FREQ=DAILY;COUNT=3 --timezone UTC"
    refused = cli(line, status=1).out
    assert "1 of 3 occurrences" in refused
    assert [at(hours) in refused for hours in (0, 24, 48)] == [False, True, False]
    record = cli(f"{line} --allow-partial --json").record
    assert [each["accepted"] for each in record["occurrences"]] == [True, False, True]
    assert cli(f"{line} --allow-partial --json").record["replayed"]
    assert cli(f"reservation list --path {path} --json").column("recurrence") == [None, path, path]
    assert "--repeat: " in cli(f"reserve {path} --size 1TB --repeat sometimes", status=2).err


def test_an_earlier_end_is_pointed_out_and_extend_adds_to_it(cli, client, path):
    key = client.reserve(path, fixed(1, 0, 8)).id
    assert "shortened it from 8h to 1h" in cli(f"reservation modify {key} --end {at(1)}").err
    extended = cli(f"reservation modify {key} --extend 1h --json")
    assert (extended.record["end_time"], extended.err) == (at(2), "")
    cli(f"reservation modify {key} --extend 1h --end {at(5)}", status=2)
    backwards = cli(f"reservation modify {key} --end {at(-1)}", status=2)
    assert backwards.err == "lanebook: --end: must be after the start\n"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("p --rate 1G --end +1h --movable", "--movable cannot be used with --start or --end"),
        ("p --size 1TB --movable --cheapest s", "--cheapest cannot be used with --movable"),
        ("p --size 1TB --via a", "--via cannot be used without --from"),
        ("p --size 1TB --from a --to b", "take the place of PATH"),
        ("--size 1TB --from a", "both --from and --to"),
        ("--size 1TB --from a --to b --cheapest s", "PATH/s"),
        ("--size 1TB --from a --to b --max-hops 0", "--max-hops: must be positive"),
        ("p --size 1TB --repeat daily --hold 5m", "--hold cannot be used with --repeat"),
        ("p --size 1TB --allow-partial", "without --repeat"),
    ],
)
def test_options_that_do_not_go_together(cli, words, complaint):
    assert complaint in cli(f"reserve {words}", status=2).err

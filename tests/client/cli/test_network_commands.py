"""Ends, routes, timetables and load, through the command."""

import csv
from datetime import UTC, datetime

import pytest

import lanebook
from lanebook._times import format_time
from tests.client.cli.words import at
from tests.client.fixtures import GBPS, HOUR, fixed, unique
from tests.stack import eventually

WINDOW = f"--start {at(0)} --end {at(1)}"


@pytest.fixture
def net(cli, write):
    """The start of every name in a diamond from a to d, which is shorter over b than over c."""
    n = f"{unique()}-"
    links = ("ab", 1), ("bd", 1), ("ac", 2), ("cd", 2)
    rows = (f"{n}{a}{b},{n}{a},{n}{b},100Gbps,{metric}" for (a, b), metric in links)
    write("net.csv", "name,from,to,capacity,metric", *rows)
    cli("path create --file net.csv --both-ways --horizon 10d")
    return n


def links(net, record):
    return " ".join(path.removeprefix(net) for path in record["paths"])


def test_a_route_is_found_and_can_be_narrowed(cli, net):
    line = f"reserve --from {net}a --to {net}d --rate 60G {WINDOW} --json"
    for words, route in {
        "": "ab bd",
        f"--via {net}c": "ac cd",
        f"--avoid {net}b": "ac cd",
        f"--avoid {net}bd --max-hops 2": "ac cd",
        "--protect": "ab bd ac cd",
    }.items():
        assert links(net, cli(f"{line} {words} --dry-run").record) == route
    shown = cli(f"{line.removesuffix('--json')} --protect --dry-run").out.replace(net, "")
    assert shown.split()[-6:] == ["Route", "Protection", "ab", "ac", "bd", "cd"]
    assert cli(f"{line} --max-hops 1", status=1).record["reason"] == "NOT_CONNECTED"
    assert [links(net, cli(line).record) for _ in range(2)] == ["ab bd", "ac cd"]
    assert cli(line, status=1).record["earliest_start_time"] == at(1)
    assert f"{net}d" in cli(line.replace(f"{net}d", f"{net}dd"), status=1).err
    assert "join" in cli(f"reserve {net}ab {net}cd --route --rate 1G {WINDOW}").err


@pytest.mark.parametrize("call", ["", "--stream"])
def test_a_file_mixes_ends_and_paths(cli, write, net, call):
    write(
        "r.csv",
        "id,path,from,to,avoid,size",
        f"{net}1,{net}bd,,,,1TB",
        f"{net}2,,{net}d,{net}a,,1TB",
        f"{net}3,,{net}a,{net}d,{net}c,1TB",
    )
    answers = cli(f"reserve --file r.csv --avoid {net}b --json {call}").records
    assert [links(net, each) for each in answers] == ["bd", "cd-back ac-back", "ab bd"]
    write("r.csv", "id,from,to,size", f"{net}4,{net}a,{net}d,1TB", f"{net}5,{net}a,nowhere,1TB")
    assert "r.csv, row 3, column to" in cli(f"reserve --file r.csv {call}", status=2).err


def test_ends_are_added_later_and_taken_away(cli, write, net, new_path):
    first, second = new_path(), new_path()
    cli(f"path update {first} --from {net}a --to {net}d")
    line = f"reserve --from {net}a --to {net}d --size 1TB --dry-run --json"
    assert cli(line).record["paths"] == [first]
    assert cli(f"path update {first} --from= --to= --json").record["from"] is None
    rows = "name,from,to,metric", f"{second},{net}a,{net}e,7"
    write("ends.csv", *rows, f"nowhere,{net}a,{net}e,1")
    assert "ends.csv, row 3" in cli("path update --file ends.csv", status=2).err
    assert cli(f"path get {second} --json").record["from"] is None
    write("ends.csv", *rows)
    assert cli("path update --file ends.csv --json").record["metric"] == 7
    node = next(each for each in cli("topology --json").records if each["node"] == f"{net}a")
    assert node["leads_to"] == [net + name for name in "bce"]
    assert (node["paths_out"], node["capacity_in_bps"]) == (3, 200 * GBPS)


def test_the_list_of_paths_can_be_created_again(cli, write):
    name = unique()
    line = f"path create {name} --capacity 7G --slot 90m --from {name}a --to {name}b --metric 3"
    created = cli(f"{line} --both-ways --json").records
    assert [(each["id"], each["to"]) for each in created] == [
        (name, f"{name}b"),
        (f"{name}-back", f"{name}a"),
    ]
    header, *rows = cli("path list --csv -").out.splitlines()
    write("again.csv", header, *(row for row in rows if name in row))
    for each in created:
        cli(f"path delete {each['id']}")
    again = cli("path create --file again.csv --json").records
    assert [each | {"create_time": 0} for each in again] == [
        each | {"create_time": 0} for each in created
    ]


def test_a_repeated_delete_spares_a_new_path_of_that_name(cli, client, path):
    line = f"path delete {path} --request-id {path}"
    cli(line)
    client.create_path(path, "1G", horizon="1d")
    cli(line)
    assert client.get_path(path).capacity_bps == GBPS


def test_a_timetable_is_local_and_is_refused_if_it_would_overbook(cli, client, path):
    booked = client.reserve(path, fixed(5, 0, 24)).id
    line = f"path timetable {path} --otherwise 2Gbps --timezone Asia/Kolkata"
    assert booked in cli(line, "22:00-06:00 10Gbps", status=1).out
    shown = cli(f"{line} --force", "22:00-06:00 10Gbps")
    assert "22:00-06:00 10 Gbps; otherwise 2 Gbps (Asia/Kolkata)" in shown.out
    steps = cli(f"path load {path} --start {at(0)} --end {at(48)} --json").records[1:]
    changes = {(step["start_time"][11:16], step["capacity_bps"]) for step in steps}
    assert changes == {("16:30", 10 * GBPS), ("00:30", 2 * GBPS)}
    assert "'moo' is not a day" in cli(line, "Moo 1Gbps", status=2).err


def test_a_change_of_capacity_lists_what_it_overwrites(cli, path):
    assert not cli(f"path set-capacity {path} --capacity 0 {WINDOW}").err
    line = f"path set-capacity {path} --capacity 400G"
    (stretch,) = cli(f"{line} --dry-run --json").record["overwritten"]
    assert (stretch["start_time"], stretch["capacity_bps"]) == (at(0), 0)
    assert cli(line).err == f"lanebook: overwrote 0 bps from {at(0)} to {at(1)}\n"


def test_paths_are_ranked_by_load(cli, client, net, tmp_path):
    client.reserve(f"{net}ab", fixed(100, 0, 1))
    client.reserve(f"{net}cd", fixed(50, 0, 4))
    line = f"path load {net}ab {net}bd {net}cd --start {at(0)} --end {at(4)}"
    rows = list(csv.DictReader(cli(f"{line} --csv -").out.splitlines()))
    assert [(row["path"], row["mean_load"], row["peak_load"]) for row in rows] == [
        (f"{net}cd", "0.5", "0.5"),
        (f"{net}ab", "0.25", "1.0"),
        (f"{net}bd", "0.0", "0.0"),
    ]
    assert len(cli(f"{line} --top 2 --plot top.svg").out.splitlines()) == 3
    picture = (tmp_path / "top.svg").read_text()
    assert [net + name in picture for name in ("cd", "ab", "bd")] == [True, True, False]
    assert f"{net}ac" in cli("path load --all --json").column("path")


def test_load_shows_the_past(cli, client):
    path = client.create_path(unique(), "100G", slot="1s", horizon="1h").id
    booked = client.reserve(path, lanebook.Flexible("7G", 1))
    eventually(lambda: not client.get_reservation(booked).live)
    steps = cli(f"path load {path} --start -1h --end now --json").records
    assert datetime.fromisoformat(steps[0]["start_time"]) <= booked.start
    assert datetime.fromisoformat(steps[-1]["end_time"]) < datetime.now(UTC) + HOUR / 60
    busy = [(step["start_time"], step["booked_bps"]) for step in steps if step["booked_bps"]]
    assert busy == [(format_time(booked.start), 7 * GBPS)]
    assert "the past cannot be booked" in cli(f"path free {path} --start -1h").err

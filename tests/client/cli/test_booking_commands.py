import csv
import re

import pytest

from tests.client.cli.words import at
from tests.client.fixtures import GBPS, fixed, unique


def test_a_path_from_creation_to_deletion(cli, tmp_path):
    name = unique()
    created = cli(f"path create {name} --capacity 400Gbps --slot 1m --horizon 7d --json").record
    assert (created["capacity_bps"], created["slot_seconds"]) == (400 * GBPS, 60)
    assert cli(f"--json path get {name}").record == created
    assert name in cli("path --json list").column("id")
    cli(f"path create {name} --capacity 1", status=1)

    booked = cli(f"reserve {name} --rate 300Gbps --start {at(0)} --duration 1h --json").record["id"]
    assert cli(f"path free {name} --json").record["free_bps"] == 100 * GBPS
    steps = cli(f"path load {name} --start {at(0)} --end {at(2)} --json --plot load.svg")
    assert steps.column("booked_bps") == [300 * GBPS, 0]
    assert steps.column("end_time") == [at(1), at(2)]
    assert name in (tmp_path / "load.svg").read_text()
    assert "Peak 300 Gbps of 400 Gbps" in cli(f"path load {name}").out

    assert booked in cli(f"path set-capacity {name} --capacity 1Gbps", status=1).out
    cli(f"path delete {name}", status=1)
    assert booked in cli(f"path set-capacity {name} --capacity 1Gbps --force").err
    cli(f"path delete {name}")
    assert cli(f"path get {name}", status=1).err == f"lanebook: there is no path '{name}'\n"


def test_a_file_of_paths_is_all_or_nothing(cli, write, path):
    new = unique()
    write("links.csv", "name,capacity", f"{new},1Gbps", f"{path},2Gbps")
    assert "links.csv, row 3" in cli("path create --file links.csv", status=2).err
    write("links.csv", "name,capacity", f"{new},1Gbps")
    assert (
        cli("path create --file links.csv --horizon 1d --json").record["horizon_seconds"] == 86400
    )


def test_each_kind_of_demand(cli, new_path):
    north, south = new_path(), new_path()
    cli(f"reserve {north} --rate 100Gbps --start {at(0)} --end {at(1)}")
    either = cli(
        f"reserve {north} {south} --any --rate 50G --duration 1h --earliest {at(0)} --json"
    )
    assert either.record["paths"] == [south]
    both = cli(
        f"reserve {north} {south} --route --rate 1G --duration 1h --deadline {at(0)} --latest"
    )
    assert at(-1) in both.out
    volume = f"reserve {south} --size 67.5TB --earliest {at(0)} --dry-run --json"
    assert [step["rate_bps"] for step in cli(volume).record["steps"]] == [50 * GBPS, 100 * GBPS]
    assert cli(f"{volume} --constant-rate --max-rate 50Gbps").record["end_time"] == at(3)
    refusal = cli(f"reserve {north} --rate 1 --start {at(0)} --end {at(1)} --json", status=1).record
    assert (refusal["reason"], refusal["earliest_start_time"]) == ("NO_CAPACITY", at(1))


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--rate 1G", "--end"),
        ("--duration 1h", "--rate"),
        ("other --rate 1G --duration 1h", "--any or --route"),
        ("--size 1TB --rate 1G", "--rate cannot"),
        ("--rate 1G --end +1h --deadline +2h", "--deadline cannot"),
        ("--rate 1G --duration 1h --stream", "--stream cannot"),
        ("--rate 1,500Mbps --duration 1h", "write it without that mark"),
        ("--rate 1GB --duration 1h", "unit of size"),
        ("--rate 1G --end 2020-01-01T00:00:00Z", "end: 2020"),
        ("--rate 1G --end soon", "--end: 'soon'"),
        ("--rate 1G --duration 1h --label team", "KEY=VALUE"),
        ("--file requests.csv", "place of PATH"),
    ],
)
def test_wrong_usage_is_one_line_and_exits_2(cli, path, words, complaint):
    result = cli(f"reserve {path} {words}", status=2)
    assert complaint in result.err
    assert (result.out, result.err.count("\n")) == ("", 1)


def test_the_life_of_a_reservation(cli, client, path):
    revision, kept, dropped = client.revision(), unique(), unique()
    for key in (kept, dropped):
        cli(f"reserve {path} --id {key} --hold 5m --rate 10G --start {at(0)} --end {at(1)}")
    assert cli(f"reservation commit {kept} --json").record["state"] == "CONFIRMED"
    assert cli(f"reservation abort {dropped} --json").record["state"] == "ABORTED"
    cli(f"reservation modify {kept} --rate 101G", status=1)
    cli(f"reservation modify {kept} --rate 1G --etag stale", status=1)
    cli(f"reservation modify {kept} --end {at(2)} --label run=7")
    listed = cli(
        f"reservation list --path {path} --state held,confirmed --label run=7 --json"
    ).record
    assert listed == cli(f"reservation get reservations/{kept} --json").record
    contract = [listed[key] for key in ("id", "state", "rate_bps", "start_time", "end_time")]
    assert contract == [kept, "CONFIRMED", 10 * GBPS, at(0), at(2)]
    cli(f"reservation cancel {kept}")
    events = cli(f"reservation watch --path {path} --after-revision {revision} --count 6 --json")
    states = ["HELD", "HELD", "CONFIRMED", "ABORTED", "CONFIRMED", "CANCELLED"]
    assert events.column("state") == states


def test_a_time_with_no_zone_says_which_was_assumed(cli, path):
    local = at(2).removesuffix("Z")
    result = cli(f"path free {path} --start {local} --timezone +02:00 --json")
    assert result.record["start_time"] == at(0)
    assert "+02:00" in result.err
    assert "read as UTC" in cli(f"path free {path} --start {local}").err
    assert not cli(f"path free {path} --start {at(2)}").err


def test_names_stay_text(cli, client, path, tmp_path):
    key = f"=[red]{unique()}[/red]:smile:"
    client.reserve(path, fixed(1), id=key)
    assert key in cli(f"reservation list --path {path}").out
    cli(f"reservation list --path {path} --csv out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["id"], row["rate_bps"], row["end_time"]) == (f"'{key}", str(GBPS), at(1))


@pytest.fixture(params=["bulk", "batch", "stream"])
def book(request, cli, write, path):
    """Books rows of `id,path,rate,start,end`, through each of the calls that a file can take."""
    flags = {"bulk": "", "batch": "--label via=batch", "stream": "--stream"}[request.param]

    def book(*rows, status=0):
        write("requests.csv", "id,path,rate,start,end", *(f"{path}-{row}" for row in rows))
        return cli(f"reserve --file requests.csv --json {flags}", status=status)

    return book


def test_a_file_is_decided_in_order_and_only_once(book, cli, path):
    rows = [f"{n},{path},{gbps}Gbps,{at(0)},{at(1)}" for n, gbps in enumerate((60, 50, 40))]
    first = book(*rows)
    assert first.column("id") == [f"{path}-{n}" for n in range(3)]
    assert first.column("accepted") == [True, False, True]
    assert first.column("end_time") == [at(1), None, at(1)]
    assert first.column("reason") == [None, "NO_CAPACITY", None]
    assert first.column("earliest_start_time") == [None, at(1), None]
    assert book(*rows).column("replayed") == [True, None, True]

    cli(f"reservation cancel {path}-2")
    assert book(*rows).column("reason") == [None, "NO_CAPACITY", "CANCELLED"]
    assert cli(f"path free {path} --json").record["free_bps"] == 40 * GBPS


def test_a_bad_row_is_named_before_anything_is_booked(book, client, path):
    book(f"old,{path},1,{at(0)},{at(1)}")
    good = [f"{n},{path},1,{at(0)},{at(1)}" for n in range(2)]
    for bad, column in {
        f"x,nowhere,1,{at(0)},{at(1)}": "path",
        f"x,{path},1,{at(-100)},{at(-99)}": "",
        f"old,{path},2,{at(0)},{at(1)}": "id",
    }.items():
        result = book(*good, bad, status=2)
        assert f"requests.csv, row 4, column {column}" in result.err
        assert not result.out
    assert len(list(client.list_reservations(path))) == 1


def test_a_file_of_flexible_rows_all_or_nothing(cli, write, path):
    rows = (f"{path}-{n},{path},100Gbps,1h,{at(0)},{at(2)}" for n in range(3))
    write("requests.csv", "id,path,rate,duration,earliest,deadline", *rows)
    result = cli("reserve --file requests.csv --all-or-nothing --json")
    assert result.column("reason") == ["BATCH_REFUSED", "BATCH_REFUSED", "NO_CAPACITY"]
    cli("reserve --file requests.csv --csv missing/answers.csv", status=2)
    dry = cli("reserve --file requests.csv --dry-run --csv -").out.splitlines()
    assert [row["start_time"] for row in csv.DictReader(dry)] == [at(0), at(1), ""]
    assert cli(f"reservation list --path {path} --json").records == []


def test_a_decimal_point_among_semicolons_is_noted(cli, write, path):
    write("r.csv", "id;path;rate;duration", f"a;{path};60.5Gbps;1h", f"b;{path};1.250Gbps;1h")
    result = cli("reserve --file r.csv --dry-run --json")
    assert result.column("rate_bps") == [60_500_000_000, 1_250_000_000]
    assert "the decimal mark is a point, as '60.5Gbps' in row 2 shows" in result.err


def test_the_servers_complaints_come_in_the_commands_words(cli, client, write, path):
    def complaint(line, status):
        return cli(line, status=status).err.removeprefix("lanebook: ").rstrip()

    backwards = f"reserve {path} --rate 1G --start {at(1)} --end={at(0)}"
    assert complaint(backwards, 2) == "--end: must be after the start"
    assert complaint(f"reserve {path} --rate 1G --duration 0", 2) == "--duration: must be positive"
    too_fine = f"path create {unique()} --capacity 1G --slot 1s"
    assert complaint(too_fine, 1).endswith("a longer --slot or a shorter --horizon")
    booked = client.reserve(path, fixed(2)).id
    assert re.search(r"1 live reservation;.*\(--force\)$", complaint(f"path delete {path}", 1))
    refusal = cli(f"path set-capacity {path} --capacity 1G", status=1).out
    assert refusal.startswith(f"Refused: the capacity is too low for 1 reservation: {booked};")
    write("files.csv", "name,size,profit", "a,2,1", "b,3,1")
    write("paths.csv", "name,capacity", "p,4")
    method = "plan profit files.csv paths.csv --method exact-divisible"
    assert "exact-divisible needs divisible sizes" in complaint(method, 2)
    assert "first-fit-by-size, dynamic-program, not" in complaint(f"{method}-2", 2)


def test_a_dry_run_shows_no_id_that_nothing_has(cli, path):
    line = f"reserve {path} --rate 1G --start {at(0)} --end {at(1)} --dry-run --json"
    record = cli(line).record
    assert [record[key] for key in ("id", "name", "etag", "end_time")] == [None, None, None, at(1)]
    assert cli(f"{line} --id {path}").record["id"] == path


def test_help_shows_no_python_types(run):
    assert "  PATH  Where to book.\n" in run("reserve --help").out


def test_a_refusal_reads_the_same_whichever_call_the_file_takes(book, path):
    rows = f"a,{path},101Gbps,{at(0)},{at(1)}", f"b,{path},1,{at(999)},{at(1000)}"
    short, far = book(*rows).column("message")
    assert short == f"{path} is 1 Gbps short at {at(0)}; it fits nowhere later within the horizon"
    assert far.startswith(f"it would pass the horizon of {path}")

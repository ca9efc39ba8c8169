"""`outage`, `recurrence`, `quota`, `usage` and `namespace`."""

import csv
import io
from pathlib import Path

import pytest

from tests.client.cli.words import at
from tests.client.fixtures import GBPS, fixed, unique

GBPS_HOUR = GBPS * 3600 // 8


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_dry_run_of_an_outage_is_a_notice(cli, client, path):
    booked = client.reserve(path, fixed(60, 0, 3))
    line = f"outage create {path} --start {at(1)} --duration 1h --capacity 20Gbps --dry-run"
    shown = cli(line)
    assert shown.out.splitlines()[-1].split()[:6] == [
        booked.id,
        "REDUCED",
        at(1),
        at(2),
        "40",
        "Gbps",
    ]
    assert "would affect 1 reservation" in shown.err
    (impact,) = cli(line, "--json").record["impacts"]
    (row,) = table(cli(line, "--csv", "-").out)
    assert (impact["id"], impact["size_bytes"]) == (booked.id, 40 * GBPS_HOUR)
    assert (row["id"], row["end_time"], row["rate_bps"]) == (booked.id, at(2), str(40 * GBPS))
    assert cli(f"outage list --path {path} --json").records == []


def test_an_outage_is_created_listed_and_deleted(cli, client, path):
    booked, id = client.reserve(path, fixed(60, 0, 3)), unique()
    cli(f"outage create {path} --start {at(1)} --end {at(2)} --id {id} --reason", "fibre cut")
    listed = cli(f"outage list --path {path} --json").record
    assert (listed["id"], listed["capacity_bps"], listed["reason"]) == (id, 0, "fibre cut")
    assert not cli(f"outage delete {id} --dry-run --json").record["deleted"]
    assert client.get_reservation(booked).dips
    assert "RESTORED" in cli(f"outage delete {id}").out
    assert not client.get_reservation(booked).dips
    cli(f"outage delete {id}", status=1)


def test_a_bad_outage_id_is_named_as_it_was_given(cli, write, path):
    assert "--id: must" in cli(f"outage create {path} --end {at(1)} --id a/b", status=2).err
    write("work.csv", "id,path,start,end", f"a/b,{path},{at(0)},{at(1)}")
    assert "row 2, column id: must" in cli("outage create --file work.csv", status=2).err


def test_an_outage_of_a_node_covers_its_links(cli, client):
    a, b, c = unique(), unique(), unique()
    pairs = (a, b), (b, c), (a, c)
    links = [
        client.create_path(unique(), 1, horizon="1d", from_node=x, to_node=y) for x, y in pairs
    ]
    created = cli(f"outage create --node {b} --duration 1h --json").record
    assert sorted(created["paths"]) == sorted(link.id for link in links[:2])
    assert "--node: no path" in cli("outage create --node nowhere --end +1h", status=2).err


def test_a_calendar_of_outages_may_be_loaded_again(cli, write, new_path):
    one, other = new_path(), new_path()
    write(
        "work.csv",
        "Link,Start,Duration (min),Capacity,Description",
        f"{one},2020-01-01T00:00Z,30,,long ago",
        f"{one},{at(-49)},180,1Gbps,under way",
        f"{one}|{other},{at(1)},60,,splice",
    )
    assert "skipped 1 outage in the past" in cli("outage create --file work.csv").err
    cli("outage create --file work.csv")
    cli(f"outage list --path {one} --csv again.csv")
    cli("outage create --file again.csv")
    listed = cli(f"outage list --path {one} --json").records
    assert [(each["paths"], each["end_time"], each["capacity_bps"]) for each in listed] == [
        ([one], at(-46), GBPS),
        ([one, other], at(2), 0),
    ]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (f"b,nowhere,{at(0)},{at(1)},", "row 3, column path"),
        (f"b,PATH,{at(1)},{at(0)},", "row 3, column end: must be after the start"),
        (f"b,PATH,{at(0)},,", "row 3, column end: it is blank"),
        (f"b,PATH,{at(0)},{at(1)},2h", "row 3, column duration"),
        (f"a,PATH,{at(0)},{at(1)},", "row 3, column id: 'a' is also in row 2"),
    ],
)
def test_a_bad_row_creates_no_outage(cli, write, path, row, fault):
    rows = f"a,{path},{at(0)},,1h", row.replace("PATH", path)
    write("work.csv", "id,path,start,end,duration", *rows)
    assert fault in cli("outage create --file work.csv", status=2).err
    assert cli(f"outage list --path {path} --json").records == []


def test_recurrences(cli, client, path):
    id = unique()
    client.reserve(path, fixed(100, 24, 25))
    client.create_recurrence(path, fixed(1), "FREQ=DAILY;COUNT=3", id=id, allow_partial=True)
    (listed,) = [each for each in cli("recurrence list --json").records if each["id"] == id]
    assert (listed["paths"], listed["rate_bps"], listed["duration_seconds"]) == ([path], GBPS, 3600)
    assert (listed["booked_count"], listed["refused_count"]) == (2, 1)
    rows = table(cli(f"recurrence get {id} --csv -").out)
    assert [(row["start_time"], row["accepted"]) for row in rows] == [
        (at(0), "true"),
        (at(24), "false"),
        (at(48), "true"),
    ]
    assert rows[1]["message"] in cli(f"recurrence get {id}").out
    assert cli(f"recurrence cancel {id} --json").record["state"] == "CANCELLED"
    assert not client.get_reservation(rows[0]["id"]).live


def test_quotas(cli, path):
    cli(f"quota set * --path {path} --max-rate 10Gbps --max-duration 2h")
    refusal = cli(f"reserve {path} --rate 11Gbps --duration 1h --json", status=1).record
    assert refusal["reason"] == "OVER_QUOTA"
    (row,) = [row for row in table(cli("quota list --csv -").out) if row["path"] == path]
    assert list(row.values()) == ["*", path, str(10 * GBPS), "7200", ""]
    replaced = cli(f"quota set * --path {path} --max-rate 0")
    assert "had --max-duration 2h" in replaced.err
    assert "--max-rate" not in replaced.err
    assert "--max-rate 0 bps of '*'" in cli(f"quota set ann --path {path} --max-priority 1").err
    cli(f"quota delete ann --path {path}")
    cli(f"quota delete * --path {path}")
    assert path not in cli("quota list --json").column("path")
    assert "give --max-rate" in cli("quota set ann", status=2).err


def test_usage(cli, client, path):
    client.reserve(path, fixed(6), labels={"team": "hep"})
    client.reserve(path, fixed(2, 24, 25))
    line = f"usage --by label:team --path {path}"
    assert [row.split()[:4] for row in cli(line, "--plot", "all.svg").out.splitlines()[1:]] == [
        ["hep", "2.7", "TB", "75.0%"],
        ["(none)", "900", "GB", "25.0%"],
    ]
    record = cli(line, "--start", at(0), "--end", at(0.5), "--json").record
    assert (record["key"], record["booked_bytes"]) == ("hep", 3 * GBPS_HOUR)
    days = table(cli(line, "--daily", "--csv", "-", "--plot", "days.svg").out)
    assert [(row["day"][:10], row["key"]) for row in days] == [
        (at(0)[:10], "hep"),
        (at(24)[:10], ""),
    ]
    for picture in ("all.svg", "days.svg"):
        assert all(text in Path(picture).read_text() for text in ("3.6 TB in all", ">hep<"))
    assert "--by: must be owner, path or label:KEY" in cli("usage --by team", status=2).err


def test_namespaces(cli, path, monkeypatch):
    name = unique()
    assert cli(f"namespace create {name} --json").record["id"] == name
    cli(f"namespace create {name}", status=1)
    assert {"default", name} <= set(cli("namespace list --json").column("id"))
    cli(f"path create {path} --capacity 1Gbps --horizon 1d --namespace {name}")
    assert cli(f"path get {path} --json").record["capacity_bps"] == 100 * GBPS
    monkeypatch.setenv("LANEBOOK_NAMESPACE", name)
    assert cli("path list --json").column("capacity_bps") == [GBPS]
    assert "--force" in cli(f"namespace delete {name}", status=1).err
    cli(f"namespace delete {name} --force")
    assert name in cli("path list", status=1).err


def test_whoami(cli):
    assert cli("whoami --json").record == {"name": "", "role": "admin", "namespaces": []}

import re
from decimal import Decimal

import pytest

from tests.client.cli.words import at
from tests.client.fixtures import unique


def test_series_commands(cli, write, path):
    big = 2**60 + 1
    cli(f"series create {path} n --type int64 --length 4")
    rows = f"set,0,1,{big}", "add,1,4,-2", "sum,0,4,", "set,2,3,5", "max_segment,1,4,", "get,3,,"
    write("ops.csv", "op,start,end,value", *rows)
    answers = cli(f"series apply {path} n ops.csv --json")
    assert answers.column("value") == [big - 6, 5, -2]
    assert answers.column("segment_start") == [None, 2, None]
    cli(f"series update {path} n multiply 1 4 --value -3")
    assert cli(f"series query {path} n min 0 4").out == "-15\n"
    assert cli(f"series query {path} n max_segment 2 4 --json").record["segment_start"] == 3
    assert cli(f"series read {path} n --end 2 --csv -").out == f"index,value\n0,{big}\n1,6\n"
    assert cli(f"series list {path} --json").record == cli(f"series get {path} n --json").record

    write("ops.csv", "op,start,end,value", "add,3,4,1", "", "sum,0,5,")
    assert "ops.csv, row 4, column end" in cli(f"series apply {path} n ops.csv", status=2).err
    write("ops.csv", "op,start,end,value", "add,3,4,1", "", "multiply,0,1,8")
    assert "ops.csv, row 4" in cli(f"series apply {path} n ops.csv", status=1).err
    assert cli(f"series query {path} n get 3").out == "6\n"
    cli(f"series delete {path} n")
    cli(f"series get {path} n", status=1)


@pytest.mark.parametrize(
    ("kind", "rows", "expected"),
    [
        ("bit", ["xor,0,2,1", "count,0,3,", "all,0,3,"], "2 0"),
        ("double", ["add,0,2,0.25", "sum,0,3,", "get,2,,"], "2.5 1.0"),
    ],
)
def test_the_other_types_of_series(cli, write, path, kind, rows, expected):
    write("values.csv", "value", 1, 0, 1)
    cli(f"series create {path} s --type {kind} --file values.csv")
    write("ops.csv", "op,start,end,value", *rows)
    values = cli(f"series apply {path} s ops.csv --json").column("value")
    assert " ".join(map(str, values)) == expected


@pytest.fixture
def inputs(write):
    write("files.csv", "name,size,profit", "a\x1b[2J,4,90071992547409.93", "b,2,0.01", "c,8,5")
    write("paths.csv", "name,capacity", "wide,4", "narrow,2")
    write("link.csv", "cost", 1, 5.5, 5)
    write("providers.csv", "name,price,max_lease,required_start,required_end", "p,1.125,2,1,2")


def test_a_profit_plan(cli, inputs, tmp_path):
    plan = cli("plan profit files.csv paths.csv --json --csv out.csv --plot out.svg").record
    assert plan["total_profit"] == plan["upper_bound"] == Decimal("90071992547409.94")
    assert (plan["optimal"], plan["rejected"]) == (True, ["c"])
    assert plan["transfers"] == [
        {"file": "a\x1b[2J", "path": "wide", "start": 0, "end": 4},
        {"file": "b", "path": "narrow", "start": 0, "end": 2},
    ]
    assert (tmp_path / "out.csv").read_text().splitlines()[::2] == [
        "file,path,start,end",
        "b,narrow,0,2",
    ]
    assert "narrow" in (tmp_path / "out.svg").read_text()
    assert cli(f"job wait {plan['name']} --json").record == plan
    assert r"a\x1b[2J" in cli(f"job wait {plan['name']}").out


def test_a_job_by_its_handle(cli, inputs):
    name = cli("plan cost link.csv providers.csv --no-wait --json").record["name"]
    plan = cli(f"job wait {name} --json --plot out.png").record
    assert plan["total_cost"] == Decimal("3.25")
    assert plan["leases"] == [{"provider": "p", "start": 1, "end": 3, "cost": Decimal("2.25")}]
    assert cli(f"job get {name} --json").record["state"] == "SUCCEEDED"
    assert name in cli("job list --json").column("name")
    cli(f"job delete {name}")
    cli(f"job get {name}", status=1)


def test_costs_from_a_series(cli, client, inputs, path):
    client.create_series(path, "price", "int64", values=[7, 100, 550, 500])
    plan = cli(f"plan cost providers.csv --series {path}/price --start 1 --cell-scale 2 --json")
    assert plan.record["total_cost"] == Decimal("3.25")
    assert cli("plan cost link.csv --json").record["total_cost"] == Decimal("11.5")


def test_empty_inputs_are_ordinary(cli, write):
    write("files.csv", "name,size,profit")
    write("paths.csv", "name,capacity")
    plan = cli("plan profit files.csv paths.csv --json").record
    assert (plan["total_profit"], plan["transfers"]) == (0, [])
    assert "Profit" in cli(f"job wait {plan['name']}").out


def test_the_servers_index_becomes_a_row(cli, inputs, write):
    write("paths.csv", "name,capacity", "wide,4", "", f"{'n' * 200},2")
    assert "paths.csv, row 4, column name" in cli("plan profit files.csv paths.csv", status=2).err


def test_compare_says_why_a_method_did_not_run(cli, write):
    write("files.csv", "name,size,profit", "a,3,4", "b,2,2.5", "c,2,2.5")
    write("paths.csv", "name,capacity", "only,4")
    methods = {
        each["method"]: each for each in cli("plan compare files.csv paths.csv --json").records
    }
    assert len(methods) == 8
    assert (methods["general"]["total_profit"], methods["general"]["gap"]) == (5, 0)
    assert methods["first-fit-by-profit"]["gap"] == Decimal("0.2")
    assert "divi" in methods["exact-divisible"]["error"]


def test_a_live_plan_becomes_bookings(cli, write, path):
    write("files.csv", "name,size,profit", "a,22.5TB,1")
    line = f"plan profit files.csv --path {path} --start {at(0)} --end {at(1)} --json"
    plan, rival = cli(f"{line} --plot out.svg").record, cli(line).record
    assert plan["transfers"][0]["end_time"] == at(0.5).replace("Z", ".000000Z")
    assert cli(f"plan apply {plan['name']} --json").record["end_time"] == at(0.5)
    assert "applied before" in cli(f"plan apply {plan['name']}").err
    assert path in cli(f"plan apply {rival['name']}", status=1).out


def test_a_plan_between_two_ends_uses_routes_that_share_no_link(cli, write):
    a, b, c = (unique() for _ in range(3))
    links = [(a, c, "8Gbps"), (a, b, "16Gbps"), (b, c, "4Gbps")]
    rows = (f"{a}{index},{start},{end},{rate}" for index, (start, end, rate) in enumerate(links))
    write("links.csv", "name,from,to,capacity", *rows)
    cli("path create --file links.csv")
    write("files.csv", "name,size", "large,3TB", "small,1TB", "huge,4TB")
    window = f"--start {at(0)} --deadline {at(1)}"
    plan = cli(f"plan profit files.csv --from {a} --to {c} {window} --json").record
    sent = {transfer["file"]: transfer["path"] for transfer in plan["transfers"]}
    assert (sent, plan["rejected"]) == ({"large": f"{a}0", "small": f"{a}1+{a}2"}, ["huge"])
    assert re.search(rf"route-\d: {a}1, {a}2", cli(f"job wait {plan['name']}").out)
    booked = cli(f"plan apply {plan['name']} --json").column("paths")
    assert sorted(booked) == [[f"{a}0"], [f"{a}1", f"{a}2"]]
    for ends, status, message in [
        (f"--from {c} --to {a}", 2, "no route"),
        (f"--from {a} --to {c}x", 1, "did you mean"),
        (f"--from {a}", 2, "--to"),
        (f"--from {a} --to {c} --path {a}0", 2, "--path"),
    ]:
        assert message in cli(f"plan profit files.csv {ends} {window}", status=status).err


def test_a_plan_keeps_within_its_owners_quota(cli, write, path):
    cli(f"quota set * --path {path} --max-rate 8Gbps --max-duration 30m")
    write("files.csv", "name,size", "fits,1.8TB", "long,1.9TB")
    plan = cli(f"plan profit files.csv --path {path} --start {at(0)} --end {at(1)} --json").record
    assert plan["rejected"] == ["long"]
    assert cli(f"plan apply {plan['name']} --json").record["end_time"] == at(0.5)


def test_an_empty_range_in_a_file_is_as_the_api_has_it(cli, write, path):
    cli(f"series create {path} n --length 3")
    rows = "add,1,1,5", "sum,0,3,", "sum,3,3,", "product,1,1,", "max_segment,0,0,"
    write("ops.csv", "op,start,end,value", *rows)
    assert cli(f"series apply {path} n ops.csv --json").column("value") == [0, 0, 1, 0]
    write("ops.csv", "op,start,end,value", "add,0,3,1", "min,1,1,")
    assert "ops.csv, row 3" in cli(f"series apply {path} n ops.csv", status=2).err
    assert cli(f"series query {path} n sum 0 3").out == "0\n"


def test_a_query_with_no_range_covers_the_series(cli, client, path):
    client.create_series(path, "n", "int64", values=[2, -9, 3, 4])
    assert [cli(f"series query {path} n sum {cells}").out for cells in ("", "1")] == ["0\n", "-9\n"]
    assert cli(f"series query {path} n max_segment").out == "7 in cells [2, 4)\n"
    assert cli(f"series query {path} n max_segment 2").out == "3 in cells [2, 3)\n"
    assert client.query_series(path, "n", "sum", end=3) == -4


def test_an_update_says_what_it_did(cli, write, path):
    cli(f"series create {path} n --length 3")
    assert cli(f"series update {path} n add 0 2 --value 4").out == "Applied add 4 to cells [0, 2)\n"
    record = cli(f"series update {path} n set 2 --value -1 --json").record
    assert record == {"op": "set", "start": 2, "end": 3, "value": -1}
    write("ops.csv", "op,start,end,value", "sum,0,3,")
    result = cli(f"series apply {path} n ops.csv --json")
    assert (result.record["value"], result.err) == (7, "")


def test_a_finished_job_reads_well(cli, write, path):
    write("files.csv", "name,size,profit", "a,22.5TB,1")
    name = cli(f"plan profit files.csv --path {path} --start {at(0)} --end {at(1)} --no-wait").out
    table = cli(f"job wait {name}").out
    assert re.search(r"Solved in +\d+\.\d\d m?s\n", table)
    assert table.endswith(f"{at(0)}  {at(0.5)}\n")
    assert re.search(r"Kept until +[-\d]+T[:\d]+Z\n", cli(f"job get {name}").out)
    late = cli(f"job cancel {name} --json")
    assert late.record["state"] == "SUCCEEDED"
    assert "nothing was cancelled" in late.err

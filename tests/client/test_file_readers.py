"""What each kind of file means."""

import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from lanebook._files import (
    InputError,
    PathRow,
    ReadOptions,
    common_scale,
    read_capacities,
    read_files,
    read_link_costs,
    read_operations,
    read_paths,
    read_providers,
    read_requests,
    read_values,
    sheets,
)

EXAMPLES = Path(__file__).parents[2] / "client" / "examples"
HOUR = timedelta(hours=1)
START = datetime(2040, 4, 3, 10, tzinfo=UTC)
PROVIDERS = "name,price,max_lease,required_start,required_end"


@pytest.fixture
def csv(tmp_path):
    def save(*lines):
        path = tmp_path / "input.csv"
        path.write_text("\n".join(lines) + "\n", "utf-8")
        return path

    return save


def given(request):
    """The fields that a row sets, besides those that every row does."""
    return {name: value for name, value in list(request._asdict().items())[2:] if value}


def test_the_examples():
    links = read_paths(EXAMPLES / "links.csv")
    requests = read_requests(EXAMPLES / "requests.csv")
    assert {path for row in requests.rows for path in row.paths} <= {row.name for row in links.rows}
    # With no time in them, they can be booked on any day and are the same on every run.
    assert not any(row.start or row.earliest or row.deadline for row in requests.rows)
    assert read_operations(EXAMPLES / "ops.csv", "int64").values[:4].tolist() == [10, 15, -40, 2]
    assert read_files(EXAMPLES / "files.csv").sizes.sum() == 39 * 10**12 // 2
    assert read_capacities(EXAMPLES / "paths.csv").capacities.sum() == 29 * 10**12 // 2
    costs = read_link_costs(EXAMPLES / "link.csv").costs
    (_, prices), scale = common_scale(costs, read_providers(EXAMPLES / "providers.csv").prices)
    assert (prices.tolist(), scale) == ([350, 425, 600], 2)


def test_paths(csv):
    path = csv("name,Capacity (Gbps),slot_min", "a,2.5,1", "paths/b,0,")
    assert read_paths(path).rows == [PathRow(2, "a", 25 * 10**8, HOUR / 60), PathRow(3, "b", 0)]
    with pytest.raises(InputError, match="row 3, column name: 'a' is also in row 2"):
        read_paths(csv("name,capacity", "a,1", "a,2"))


def test_every_kind_of_request_in_one_file(csv):
    path = csv(
        "id,path,rate,start,end,duration,earliest,deadline,placement,size,constant,mode,hold,labels",
        "a,p,1G,2040-04-03T10:00:00Z,2040-04-03T11:00:00Z",
        "b,p,1G,now,,1h",
        "c,p,1G,,,1h,now,+5h,Latest",
        'd,"p, q",,,,,,,,1TB,yes,all,1h,"team=x,y;run=7"',
    )
    rate = {"paths": ("p",), "rate": 10**9}
    fixed = rate | {"start": START, "end": START + HOUR}
    assert list(map(given, read_requests(path, ReadOptions(now=START)).rows)) == [
        fixed,
        fixed,
        rate
        | {
            "duration": HOUR,
            "earliest": START,
            "deadline": START + 5 * HOUR,
            "placement": "latest",
        },
        {"paths": ("p", "q"), "mode": "all", "size": 10**12, "constant": True, "hold": HOUR}
        | {"labels": {"team": "x,y", "run": "7"}},
    ]


def test_requests_between_ends_and_their_terms(csv):
    path = csv(
        "id,path,Source,Destination,size,via,avoid,max hops,protect,"
        "movable,cheapest,priority,preempt",
        'a,,lbl,cern,1TB,"chi, ams",lon|den-chi,6,no,yes,,5,yes',
        "b,p,my laptop,,1TB,,,,,no,power,0,",
    )
    requests = read_requests(path)
    routed, named = requests.rows
    assert given(routed) == {
        "from_node": "lbl",
        "to_node": "cern",
        "via": ("chi", "ams"),
        "size": 10**12,
        "avoid": ("lon", "den-chi"),
        "max_hops": 6,
        "movable": True,
        "priority": 5,
        "preempt": True,
    }
    assert given(named) == {"paths": ("p",), "size": 10**12, "cheapest": "power"}
    assert (routed.protect, named.protect, named.priority) == (False, None, 0)
    assert requests.notes == ["in a row that names a path, from and to were ignored"]


def test_a_small_size_among_large_ones_in_bytes_gets_no_note(csv):
    assert not read_requests(csv("id,path,size", "a,p,4228", "b,p,7600000000")).notes
    assert "4228 has no unit" in read_requests(csv("id,path,size", "a,p,4228", "b,p,1TB")).notes[0]


def test_priorities_in_words_are_a_remark(csv):
    requests = read_requests(csv("id,path,size,priority", "a,p,1TB,high", "b,p,1TB,"))
    assert [row.priority for row in requests.rows] == [None, None]
    assert requests.notes == ["ignored the column 'priority', which has no numbers"]


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("from,to,size", "a,,1TB", "column to: give both ends"),
        ("from,to,size", "a,a,1TB", "column to: 'a' is also the other end"),
        ("path,from,to,size", ",,,1TB", "column path: it is blank"),
        ("from,to,size,mode", "a,b,1TB,any", "column mode: it must be blank"),
        ("from,to,size,max_hops", "a,b,1TB,0", "column max_hops: it must be 1 or more"),
        ("path,size,via", "p,1TB,a", "column via: it must be blank in a row with a path"),
        ("path,size,priority", "p,1TB,-1", "column priority: it must be 0 or more"),
        ("path,size,movable", "p,1TB,maybe", "column movable: 'maybe' is not one of"),
        ("path,size,movable,cheapest", "p,1TB,yes,power", "column cheapest: it must be blank"),
        ("path,rate,start,end,movable", "p,1G,now,+1h,yes", "column movable: it is for a volume"),
    ],
)
def test_bad_ends_or_terms(csv, columns, cells, message):
    with pytest.raises(InputError, match=f"row 2, {message}"):
        read_requests(csv(f"id,{columns}", f"x,{cells}"))


def test_json_lists_and_objects(csv):
    path = csv('{"id": 1, "paths": ["p", "q"], "mode": "any", "size": 5, "labels": {"run": 7}}')
    (request,) = read_requests(path).rows
    assert given(request) == {"paths": ("p", "q"), "mode": "any", "size": 5, "labels": {"run": "7"}}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,p,1,+2h,+1h", "end: .* is not after the start"),
        ("b,p,1,,,1h,+2h,+2h", "deadline: .* is not after the earliest"),
        ("b,p,0,now,+1h", "rate: '0' must be more than 0"),
        ("b,p,1,,,0s", "duration: '0s' must be more than 0"),
        ("b,p,,now,+1h", "rate: a row needs a rate"),
        ("b,p,1,now", "end: a row with a start needs"),
        ("b,p,1,,+1h", "start: a row with an end needs"),
        ("b,p,1,now,+1h,2h", "duration: it is not the time from start to end"),
        ("b,p,1,now,+1h,,,+3h", "deadline: it must be blank"),
        ("b,p,1,,,,,,1GB", "rate: it must be blank in a row with a size"),
        ("a,p,2,now,+1h", "id: 'a' is also in row 2, with other values"),
        ("b\x1b,p,1,now,+1h", r"id: 'b\\x1b' has a character that is not printable"),
        ("b,p/q,1,now,+1h", "path: 'p/q' is not a path's name"),
        ("b,p,1,03/04/2040,+1h", "start: '03/04/2040' is ambiguous: pass --date-order"),
        ("b,p,1,,,1h,2040-02-30T00:00:00Z", "earliest: .* is not a time"),
    ],
)
def test_a_bad_request(csv, row, message):
    path = csv("id,path,rate,start,end,duration,earliest,deadline,size", "a,p,1,now,+1h", row)
    with pytest.raises(InputError, match=f"row 3, column {message}"):
        read_requests(path)


@pytest.mark.parametrize("seed", range(40))
def test_a_long_file_reads_as_if_every_cell_were_quoted(tmp_path, seed, monkeypatch):
    """Without quotes, most of a long file is split without the csv module."""
    monkeypatch.setattr(sheets, "_PART_LENGTH", 300)
    rng = random.Random(seed)
    rows = [["id", "path", "rate", "duration", "note"]]
    rows += [[f"r{n}", f"p{n % 7}", f"{n + 1}G", "1h", ""] for n in range(300)]
    oddities = [[], [""] * 5, ["x", "p", "1G", "1h"], ["y", "p", "1G", "1h", "", "more"]]
    oddities += [["z ", " p", "1G", "2h", "é"], ["w", "p", "fast", "1h", ""], ["r1", *rows[1][1:]]]
    for row in rng.sample(oddities, rng.randrange(3)):
        rows.insert(rng.randrange(1, len(rows) + 1), row)
    delimiter, end = rng.choice(",;\t"), rng.choice(["\n", "\r\n"])

    def read(quote):
        lines = (delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows)
        (tmp_path / "long.csv").write_bytes(end.join(lines).encode())
        try:
            return list(read_requests(tmp_path / "long.csv").rows)
        except InputError as error:
            return str(error)

    assert read("") == read('"')


def test_a_repeated_row_is_kept(csv):
    path = csv("id,path,rate,duration", "a,p,1000,1h", "a,p,1kbps,60m")
    assert [request.row for request in read_requests(path).rows] == [2, 3]


def test_one_date_settles_the_order_of_all(csv):
    requests = read_requests(csv("id,path,rate,start,end", "a,p,1G,03/04/2040 10:00,13/04/2040"))
    assert requests.rows[0].start == START
    assert "read as dmy, as '13/04/2040' in row 2 shows" in requests.notes[0]
    assert "no zone were read as UTC" in requests.notes[1]
    with pytest.raises(InputError, match="different orders"):
        read_requests(csv("id,path,rate,start,end", "a,p,1,13/04/2040,04/14/2040"))


def test_a_zone_in_a_heading_beats_the_option(csv):
    path = csv("id,path,rate,start (Europe/Berlin),end", "a,p,1,2040-04-03 12:00,2040-04-03 20:00")
    (request,) = read_requests(path, ReadOptions(timezone="Asia/Tokyo")).rows
    assert (request.start, request.end) == (START, START + HOUR)


def test_operations_keep_every_bit(csv):
    path = csv(
        "op,start,end,value",
        f"set,0,4,{2**63 - 1}",
        f"ADD,1,,{-(2**63)}",
        "multiply,0,2,9007199254740993.0",
        "Max segment,0,4,n/a",
    )
    operations = read_operations(path, "int64")
    assert operations.ops == ["set", "add", "multiply", "max_segment"]
    assert operations.ends.tolist() == [4, 2, 2, 4]
    assert operations.values.tolist() == [2**63 - 1, -(2**63), 2**53 + 1, 0]


@pytest.mark.parametrize(
    ("cell_type", "row", "message"),
    [
        ("int64", f"set,0,1,{2**63}", "value: .* does not fit"),
        ("int64", "set,0,1,1.5", "value: '1.5' is not a whole number"),
        ("int64", "add,0,1,", "value: add needs a value"),
        ("int64", "xor,0,1,1", "op: 'xor' is not one of"),
        ("int64", "sum,4,2,", "end: '2' is before the start"),
        ("int64", "get,0,2,", "end: '2' must be blank or start"),
        ("int64", "get,-1,,", "start: '-1' is not the index"),
        ("double", "set,0,1,1e999", "value: .* too large"),
        ("double", "set,0,1,nan", "value: 'nan' is not a number"),
        ("bit", "set,0,1,2", "value: '2' is not 0 or 1"),
    ],
)
def test_a_bad_operation(csv, cell_type, row, message):
    with pytest.raises(InputError, match=f"row 2, column {message}"):
        read_operations(csv("op,start,end,value", row), cell_type)


@pytest.mark.parametrize(
    ("cell_type", "lines", "values"),
    [
        ("double", ["value", "1,5", "-2,250"], [1.5, -2.25]),
        ("double", ["0.1", "1e-3"], [0.1, 0.001]),
        ("int64", ["[1, -2, 9007199254740993]"], [1, -2, 2**53 + 1]),
        ("bit", ["hour,Value", "0,TRUE", "1,0"], [1, 0]),
    ],
)
def test_values(csv, cell_type, lines, values):
    assert read_values(csv(*lines), cell_type).values.tolist() == values


def test_a_missing_cost_does_not_shift_the_rest_unseen(csv):
    for lines in (["cost", "1", '""', "3"], ["[1, null, 3]"], ["file,cost", "a,1", "b,", "c,3"]):
        with pytest.raises(InputError, match="column cost: it is blank"):
            read_link_costs(csv(*lines))
    assert "skipped 1 blank row" in read_link_costs(csv("cost", "1", "", "3")).notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,1,2,0,3", "max_lease: '2' is shorter than the required window"),
        ("a,1,2,3,2", "required_end: '2' is before required_start"),
        ("a,-1,2,0,1", "price: '-1' is negative"),
    ],
)
def test_a_bad_provider(csv, row, message):
    with pytest.raises(InputError, match=f"row 2, column {message}"):
        read_providers(csv(PROVIDERS, row))


def test_money_that_cannot_share_a_scale(csv):
    fine = read_providers(csv(PROVIDERS, "a,€0.0000000001,1,0,1")).prices
    with pytest.raises(InputError, match="row 3, column cost: the amount is too large"):
        common_scale(read_link_costs(csv("cost", "1", "1000000000")).costs, fine)
    with pytest.raises(InputError, match="row 2, column cost: the amount is too large"):
        read_link_costs(csv("cost", "1000000000", "0.0000000001"))
    with pytest.raises(InputError, match=r"it is in EUR, and .* is in USD"):
        common_scale(read_link_costs(csv("cost", "$1")).costs, fine)

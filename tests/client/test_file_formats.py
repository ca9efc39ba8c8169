"""One table, saved in many ways."""

import io
import json
import random
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest

from lanebook._files import (
    InputError,
    ReadOptions,
    printable,
    read_files,
    read_requests,
    read_values,
    write_csv,
)
from lanebook._files.headers import Column, Kind
from lanebook._files.values import TypedTable

CLEAN = "name,size,profit\nZürich,1500000,1234.5\nb,2000,0.25\n"
FILES = [("Zürich", 1500000, Decimal("1234.5")), ("b", 2000, Decimal("0.25"))]
RECORDS = [{"name": name, "size": size, "profit": float(profit)} for name, size, profit in FILES]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def files_in(path, **options):
    files = read_files(path, ReadOptions(**options))
    return list(zip(files.names, files.sizes.tolist(), files.profits.decimals(), strict=True))


SAME_TABLE = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "title": "Files, by size; March\nsize,\n\n" + CLEAN,
    "separator line": "sep=:\n" + CLEAN.replace(",", ":"),
    "fence": f"```csv\n{CLEAN}```\n",
    "totals": CLEAN + "Total,1502000,1234.75\n",
    "partial totals": CLEAN + "TOTAL,,1234.75\n",
    "decimal comma": "name;size;profit\nZürich;1.500.000;1.234,5\nb;2.000;0,25\n",
    "thousands": 'name,size,profit\nZürich,"1,500,000","$1,234.50"\nb,"2,000",$0.25\n',
    "headings": "Owner,PROFIT ,Size,File name\nx,1234.5,1.5 MB,Zürich\ny,.25,2e3,b\n",
    "unit in brackets": "name,size (MB),profit [€]\nZürich,1.5,1234.5\nb,2kB,0.25\n",
    "unit as suffix": "name,size_kb,profit_usd\nZürich,1500,1234.5\nb,2,0.25\n",
    "row of units": "name,size,profit\n,kB,$\nZürich,1500,1234.5\nb,2,0.25\n",
    "row of dashes": CLEAN.replace("\n", "\n,-,-\n", 1),
    "foreign bytes unused": "name,size,profit,\nZürich,1500000,1234.5,\nb,2000,0.25,".encode()
    + b"\xff",
    "json": json.dumps(RECORDS),
    "json wrapped": "// export\n" + json.dumps({"count": 2, "files": RECORDS}, indent=1),
    "json columns": json.dumps({key: [row[key] for row in RECORDS] for key in RECORDS[0]}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json keys in two cases": json.dumps([RECORDS[0], {"Name": "b", "SIZE": 2000, "profit": 0.25}]),
    "xlsx": workbook(Notes=[["draft"]], Data=[["Files"], [], list(RECORDS[0]), *FILES]),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_table(saved, form):
    assert files_in(saved(SAME_TABLE[form])) == FILES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header row with the columns name,size"),
        ("name,profit\na,1\n", "row 1: the header has no column size"),
        ("name,size,Size (GB),profit\n", "both 'size' and"),
        ("name,size (blocks),profit\n", r"column size \(blocks\): 'blocks' is not a known unit"),
        ("name,size,profit (cents)\n", "not a known currency"),
        ("name,size,profit\n,blocks,\na,1,1\n", "row 2, column size: 'blocks' is not a known"),
        ('name,size,profit\n\na,"1,234",1\n', "row 3, column size: '1,234' is ambig.*--decimal"),
        ("name;size;profit\na;1;1.234\n", "row 2, column profit: '1.234' is ambig.*--decimal"),
        ("name;size;profit\na;1;1.5\nb;1;1,5\nc;1;1.234\n", "row 4.*--decimal"),
        ("name,size,profit\na,1,234,5\n", "row 2: it has 4 cells"),
        ('name,size,profit\n"a,1,2\nb,1,2\n', "row 2: a quoted cell is not closed"),
        ("name,size,profit\na,1,$1\nb,1,€1\n", "row 3, column profit: it is in EUR"),
        ("name,size,profit\nЮлия,1,1\n".encode("cp1251"), "row 2, column name.*--encoding"),
        ("name,size,profit\n東京,1,1\n".encode("cp932"), "row 2, column name.*--encoding"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ('[{"name": "a", "name": "b"}]', "key 'name' twice"),
        ('[{"name": "a"},\n]', "line 2.*after a comma"),
        (b"PK\x03\x04 and no more", "not a workbook"),
        (workbook(A=[list(RECORDS[0]), ["a", "=2*3", 1]]), r"row 2, column size: '=2\*3'"),
    ],
)
def test_a_fault_is_named(saved, content, message):
    path = saved(content)
    with pytest.raises(InputError, match=message) as error:
        read_files(path)
    assert str(error.value).startswith(str(path))


def test_options_settle_what_is_ambiguous(saved):
    path = saved("name;size;profit\nЮлия;1;1,234\n".encode("cp1251"))
    assert files_in(path, encoding="cp1251", decimal="point") == [("Юлия", 1, 1234)]
    assert files_in(path, encoding="cp1251", decimal="comma") == [("Юлия", 1, Decimal("1.234"))]
    assert files_in(saved(CLEAN.replace(",", " ")), delimiter="space") == FILES


@pytest.mark.parametrize(
    "option", ["timezone", "encoding", "delimiter", "decimal", "date_order", "dst"]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match="--" + option.replace("_", "-")):
        ReadOptions(**{option: "nonsense"})


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "Windows-1252; if 'Zürich' is wrong, pass --encoding"),
        ("decimal comma", "the decimal mark is a comma"),
        ("totals", "skipped the totals in row 4"),
        ("headings", "ignored the column 'Owner'"),
        ("unit as suffix", "to count bytes"),
        ("xlsx", "read the sheet 'Data'"),
    ],
)
def test_nothing_is_assumed_silently(saved, form, note):
    assert note in read_files(saved(SAME_TABLE[form])).notes[0]


def test_a_clean_file_has_no_notes(saved):
    files = read_files(saved("name,size,profit\na,1,1.234\n"))
    assert (files.profits.decimals(), files.notes) == ([Decimal("1.234")], [])


def test_a_file_may_be_called_total(saved):
    assert files_in(saved(CLEAN + "total,1502000,7\n")) == [*FILES, ("total", 1502000, 7)]


@pytest.mark.parametrize("content", ["name,size,profit\n", "[]", '{"files": []}'])
def test_no_rows(saved, content):
    assert files_in(saved(content)) == []


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert files_in("-") == FILES


def test_a_stored_number_is_never_ambiguous(saved):
    path = saved('[{"name":"a","size":1,"profit":1.234},{"name":"b","size":1,"profit":"1.234"}]')
    assert [profit for *_, profit in files_in(path, decimal="comma")] == [Decimal("1.234"), 1234]


def test_two_fitting_sheets_need_a_choice(saved):
    header = list(RECORDS[0])
    path = saved(workbook(Old=[header, ["a", 1, 1]], New=[header, ["b", 2, 0.1 + 0.2]]))
    with pytest.raises(InputError, match="--sheet"):
        read_files(path)
    assert files_in(path, sheet="new") == files_in(path, sheet="2") == [("b", 2, Decimal("0.3"))]


def test_spreadsheet_dates_durations_and_shown_units(saved):
    start = datetime(2040, 3, 4, 10, tzinfo=UTC)
    row = [7, "p", 2.5, start.replace(tzinfo=None), timedelta(hours=26)]
    book = workbook(A=[["id", "path", "rate", "start", "duration"], row])
    book["A"]["C2"].number_format = '0.0 "Gbps"'
    (request,) = read_requests(saved(book)).rows
    assert (request.id, request.rate) == ("7", 2_500_000_000)
    assert (request.start, request.end) == (start, start + timedelta(hours=26))


def test_an_integer_that_a_spreadsheet_rounded_is_refused(saved):
    with pytest.raises(InputError, match="rounded"):
        read_values(saved(workbook(A=[["value"], [2.0**60]])), "int64")


def test_a_missing_extra_says_how_to_install_it(saved, monkeypatch):
    path = saved(SAME_TABLE["xlsx"])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read_files(path)


def test_damaged_files_fail_only_with_an_input_error(saved):
    rng = random.Random(1)
    texts = [text for text in SAME_TABLE.values() if isinstance(text, str)]
    refused = 0
    for _ in range(rounds := 400):
        text = list(rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice([*'",;.\n\r\0[]{}()-e9 ²', ""])
        try:
            read_files(saved("".join(text)))
        except InputError:
            refused += 1
    assert 0 < refused < rounds


def test_written_names_are_not_formulas_and_read_back(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", 'f,"g"', "-5", "東京"]
    path = tmp_path / "out.csv"
    write_csv(path, ["name", "size", "profit"], [(name, 1, Decimal("1E+2")) for name in names])
    assert path.read_text("utf-8").splitlines()[1:6] == [
        f"'{name},1,100" for name in ("=1+1", "+a", "-b", "@c", "'=d")
    ]
    assert files_in(path) == [(name, 1, 100) for name in names]


def test_controls_are_spelled_out():
    assert printable("é\x1b[2J\x9b\u202e\n東") == r"é\x1b[2J\x9b\u202e\n東"
    write_csv(out := io.StringIO(), ["name"], [["\t=a\x1b"]])
    assert out.getvalue() == "name\n\\t=a\\x1b\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "name,size\ntrail ,1\n lead,2\ncafe\u0301,3\n  ,4",
            ["trail ", " lead", "cafe\u0301", "  "],
        ),
        ('name , size\n a , 1\n"b ", 2', ["a", "b "]),
        ('size,name\n1, "a, b "\n2, c', ["a, b ", "c"]),
        ("name,size\na ,1 ", ["a"]),
        (r'[{"name": " a\udcff", "size": " 1"}]', [" a\udcff"]),
    ],
)
def test_an_exact_column_loses_only_padding(text, names):
    columns = [Column("name", Kind.TEXT, exact=True), Column("size", Kind.SIZE)]
    assert TypedTable("files", columns, None, text.encode()).normalize("name") == names


def test_a_size_with_a_lone_prefix_gets_a_note():
    table = TypedTable("files", [Column("size", Kind.SIZE)], None, b"size\n1MB\n1.0M\n2G")
    assert table.amounts("size") == [10**6, 10**6, 2 * 10**9]
    (note,) = table.notes
    assert note.startswith("in row 3, column size, 1.0M was read as 1.0 MB")

"""A profit plan's files from other programs' listings, and what they are worth."""

import json
import os
import shutil
import subprocess
from decimal import Decimal

import pytest

from lanebook._files import FileOptions, InputError, read_files

TREE = {
    "a/index.html": 1001,
    "b/index.html": 2002,
    "cafe\u0301.txt": 3,
    " 12 both ends ": 4,
    os.fsdecode(b"caf\xe9,5"): 5,
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "listing").write_bytes(data)
        return read_files(tmp_path / "listing", reading=FileOptions(**options))

    return read


def sizes(files):
    return dict(zip(files.names, files.sizes.tolist(), strict=True))


@pytest.mark.skipif(not shutil.which("dpkg"), reason="needs GNU du and find")
@pytest.mark.parametrize(
    "command",
    [
        "du -ab .",
        "du -abc0 .",
        "du -ab --time .",
        r"find . -printf '%s\t%P\n'",
        *(
            f"find . -type f -printf '{layout}'"
            for layout in [
                *(r"%s %p\n", r"%s\t%P\0", r"%P\t%s\n", r"%P,%s\n", r"%P %s\n"),
                *(r"%T@ %s %P\n", r"%s\t%T+\t%P\n", r"%P\t%s\t%T@\n"),
            ]
        ),
    ],
)
def test_real_listings_give_exact_names_and_sizes(read, tmp_path, command):
    for name, size in TREE.items():
        (tmp_path / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "tree" / name).write_bytes(bytes(size))
    files = read(subprocess.check_output(command, shell=True, cwd=tmp_path / "tree"))
    assert {name.removeprefix("./"): size for name, size in sizes(files).items()} == TREE
    assert files.profits.units.tolist() == files.sizes.tolist()


@pytest.mark.parametrize(
    ("listing", "expected", "note"),
    [
        ("1.0M\ta\n1,5K\tb\n0\tc\n", {"a": 2**20, "b": 1536, "c": 0}, "powers of 1024"),
        (" 12K\ta 1\n  0B\ta 2\n", {"a 1": 12 * 1024, "a 2": 0}, "powers of 1024"),
        ("1.1M\ta\n4.1k\tb\n", {"a": 1_100_000, "b": 4100}, "powers of 1000"),
        ("8\td/a\n4\td/b\n16\td\n", {"d/a": 8192, "d/b": 4096}, "read in KiB"),
        ("7 a\r5 b\r", {"a": 7, "b": 5}, ""),
        ("7 a\n5 Icon\r\n", {"a": 7, "Icon\r": 5}, "carriage return at the end of 1 name"),
        ("8\ta\n4\tb\n", {"a": 8, "b": 4}, "pass --size-unit KiB"),
        ("7\ta\r\n5\tb\r\n12\ttotal\r\n".encode("utf-16"), {"a": 7, "b": 5}, "total in row 3"),
        (
            "                           PRE logs/\n"
            "2027-01-02 03:04:05       1234 my key\n"
            "2027-01-02 03:04:05          0 empty/\n",
            {"my key": 1234},
            "--recursive",
        ),
        (
            "2027-01-02 03:04:05   10 Bytes a\n2027-01-02 03:04:05    1.5 MiB d/b\n\n"
            "Total Objects: 2\n   Total Size: 1.5 MiB\n",
            {"a": 10, "d/b": 3 * 2**19},
            "rounded",
        ),
        ("       60 2027-01-02 03:04:05.062626927 a b\n", {"a b": 60}, ""),
        ("name,size\na,1.0M\n", {"a": 10**6}, "powers of 1,000"),
        ("2027 backups\nname,size,path\na,1,north\n", {"a": 1}, "ignored the column 'path'"),
    ],
)
def test_each_layout_with_what_it_assumed(read, listing, expected, note):
    files = read(listing)
    assert sizes(files) == expected
    assert note in " ".join(files.notes)


def test_the_unit_of_a_listing_can_be_given(read):
    assert sizes(read("8\ta\n3\tb\n", size_unit="KiB")) == {"a": 8192, "b": 3072}
    assert sizes(read("8\ta\n", size_unit="512")) == {"a": 4096}


def test_lsjson_gives_paths_and_times_and_no_folders(read):
    entries = [
        {"Path": path, "Name": path[2:], "Size": size, "ModTime": time, "IsDir": size < 0}
        for path, size, time in [
            ("a/index.html", 10, "2027-01-02T03:04:05.123456789+01:00"),
            ("b/index.html", 10, "2027-01-02T03:04:05Z"),
            ("a/b", -1, "2027-01-02T03:04:05Z"),
        ]
    ]
    files = read(json.dumps(entries), value="newest")
    assert (files.names, files.profits.units.tolist()) == (
        ["a/index.html", "b/index.html"],
        [10, 20],
    )


def test_a_table_keeps_its_names_exactly(read):
    files = read('name,size,profit\ncafe\u0301.txt,1,1\n"trail.txt ",1,1\n')
    assert files.names == ["cafe\u0301.txt", "trail.txt "]


TIMED = "1800000002 10 db/new.db\n1800000000 30 old.log\n1800000001 20 x/db/mid.log\n"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"value": "count"}, [1, 1, 1]),
        ({"value": "newest"}, [30, 30, 40]),
        ({"value": "oldest"}, [10, 90, 40]),
        ({"weights": ["*.db=10", "db=2"]}, [100, 30, 40]),
        ({"weights": ["/db=0", "*.log=0.25"]}, [0, Decimal("7.5"), 5]),
    ],
)
def test_what_files_are_worth(read, options, expected):
    assert read(TIMED, **options).profits.decimals() == expected


def test_weights_and_rounding_apply_to_a_column_of_profits(read):
    table = "name,size,profit\na,1,3.3333333333333335\nb,1,1000\n"
    files = read(table, places=2, weights=["a=3", "c=2"])
    assert files.profits.decimals() == [Decimal("9.99"), 1000]
    assert files.notes == ["the --weight pattern 'c' matches no file"]


def test_profits_too_large_to_add_up_keep_their_proportions(read):
    units = read(f"{10**18} a\n{10**18} b\n1 c\n", weights=["a=1000"]).profits.units.tolist()
    assert sum(units) < 2**63
    assert (units[0] / units[1], units[2]) == (pytest.approx(1000), 1)


@pytest.mark.parametrize(
    ("listing", "options", "message"),
    [
        ("1\ta\ndu: cannot read b\n", {}, "row 2: .* is not a size and a name"),
        ("1\ta\n9E\tb\n", {}, "row 2: the size does not fit"),
        ("2027-02-30 03:04:05 1 a\n", {}, "row 1: .* is not a time"),
        ("a,10,5\nb,20,6\n", {}, "no header row"),
        ("a\t10\t5\nb\t20\t6\n", {}, "no header row"),
        ("a 10 5\nb 20 6\n", {}, "no header row"),
        ("name,size\na,1\n", {"size_unit": "KiB"}, "--size-unit is for listings"),
    ],
)
def test_a_fault_in_a_listing_is_named(read, listing, options, message):
    with pytest.raises(InputError, match=message):
        read(listing, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "newest"}, "needs the files' times"),
        ({"value": "colour"}, "--value must be"),
        ({"size_unit": "cubits"}, "--size-unit"),
        *(({"weights": [bad]}, "--weight") for bad in ("a", "=1", "a=-1", "a=1e9", "a=0.0001")),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("1\ta\n", **options)

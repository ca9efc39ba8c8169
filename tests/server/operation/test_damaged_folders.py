"""A data folder that has lost something is refused or reported, and can be repaired."""

import asyncio
import os
import shutil
from contextlib import contextmanager

import pytest
from redis import Redis

import lanebook
from lanebook_runtime.errors import SetupError
from lanebook_server.admin import main
from lanebook_server.process.embedded import append_log, checksums, examination
from lanebook_server.process.embedded.folder import embedded_store
from tests.released.test_data import unpack_folder
from tests.server.operation.calls import run
from tests.stack import Server, eventually

MANIFEST = "appendonlydir/appendonly.aof.manifest"
COMMITS = 40


@contextmanager
def opened(folder):
    with asyncio.Runner() as runner:
        store = embedded_store(folder)
        url = runner.run(store.__aenter__())
        try:
            with Redis.from_url(url) as redis:
                yield redis
        finally:
            runner.run(store.__aexit__(None, None, None))


def commit(redis, number):
    """Like a commit of the journal, it is a transaction, and it is whole or absent."""
    with redis.pipeline() as pipeline:
        pipeline.rpush("lanebook:numbers", number).set(f"lanebook:n{number}", os.urandom(300))
        pipeline.execute()


def numbers(folder):
    with opened(folder) as redis:
        found = [int(number) for number in redis.lrange("lanebook:numbers", 0, -1)]
        assert len(redis.keys("lanebook:n[0-9]*")) == len(found)
    return found


def rewrite(redis):
    redis.bgrewriteaof()
    eventually(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """Folders with all their data in the log, with half of it in the base, and from a release."""
    root = tmp_path_factory.mktemp("originals")
    for name in "young", "rewritten":
        with opened(root / name) as redis:
            for number in range(COMMITS):
                if name == "rewritten" and number == COMMITS // 2:
                    rewrite(redis)
                commit(redis, number)
    unpack_folder(root / "released")
    return root


@pytest.fixture
def copy(originals, tmp_path):
    return lambda name: shutil.copytree(originals / name, tmp_path / "data")


def log_of(folder):
    (log,) = folder.glob("appendonlydir/*.incr.aof")
    return log


def files(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def admin(command, folder):
    main([command, "--data-dir", str(folder)])


def assert_refused(folder, why):
    before = files(folder)
    with pytest.raises(SetupError, match=rf"{why}.*lanebook-admin repair"), opened(folder):
        pass
    assert files(folder) == before


def assert_repaired(folder):
    """The check changes nothing, and the repair keeps every file that it found."""
    before = files(folder)
    with pytest.raises(SystemExit, match="not whole"):
        admin("check", folder)
    assert files(folder) == before
    admin("repair", folder)
    (kept,) = folder.glob("before-repair-*")
    assert files(kept) == {name: data for name, data in before.items() if name.suffix != ".lock"}
    assert examination.examine(folder).faults == examination.examine(folder).losses == []


def remove(folder, patterns):
    for pattern in patterns.split():
        for found in list(folder.glob(pattern)):
            shutil.rmtree(found) if found.is_dir() else found.unlink()


@pytest.mark.parametrize("source", ["young", "rewritten", "released"])
@pytest.mark.parametrize(
    "parts",
    [
        *("format", "*/*.manifest", "*/*.rdb", "*/*.aof", "*/*", "appendonlydir"),
        *("*/*.manifest */*.rdb */*.aof format", "*/*.manifest */*.aof", "*/*.manifest *.lock"),
        *("appendonlydir format checksums", "appendonlydir checksums *.lock"),
    ],
)
def test_a_folder_with_any_part_missing_is_refused_untouched(copy, source, parts):
    remove(folder := copy(source), parts)
    assert_refused(folder, "is not whole")


@pytest.mark.parametrize("source", ["young", "released"])
@pytest.mark.parametrize("part", ["format", "*/*.manifest", "*/*.rdb"])
def test_so_is_one_with_a_part_emptied(copy, source, part):
    next((folder := copy(source)).glob(part)).write_bytes(b"")
    assert_refused(folder, "is not whole")


@pytest.mark.parametrize("kept", [slice(0, 1), slice(1, 2)])
def test_so_is_one_whose_manifest_has_lost_a_line(copy, kept):
    manifest = (folder := copy("rewritten")) / MANIFEST
    manifest.write_text("".join(manifest.read_text().splitlines(True)[kept]))
    assert_refused(folder, "manifest is missing or damaged")


@pytest.mark.parametrize(("length", "record"), [(0, ""), (0, "checksums"), (150, "checksums")])
def test_a_log_that_is_cut_down_to_nothing_is_refused(copy, length, record):
    remove(folder := copy("young"), record)
    os.truncate(log_of(folder), length)
    assert_refused(folder, "none of its data is left")


@pytest.mark.parametrize(
    ("source", "parts", "kept"),
    [
        ("rewritten", "*/*.manifest format", COMMITS),
        ("young", "*/*.rdb", COMMITS),
        ("rewritten", "*/*.aof", COMMITS // 2),
    ],
)
def test_a_repair_keeps_all_that_is_left(copy, source, parts, kept):
    remove(folder := copy(source), parts)
    assert_repaired(folder)
    assert numbers(folder) == list(range(kept))


def test_a_damaged_first_base_costs_nothing(copy):
    remove(folder := copy("young"), "checksums")
    base = next(folder.glob("*/*.rdb"))
    base.write_bytes(base.read_bytes()[:20] + bytes(8) + base.read_bytes()[28:])
    assert_refused(folder, "is not as the store wrote it")
    assert_repaired(folder)
    assert numbers(folder) == list(range(COMMITS))


@pytest.mark.parametrize("damage", ["emptied", "cut", "zeroed", "swapped"])
def test_a_lost_base_is_beyond_repair(copy, originals, damage):
    base = next((folder := copy("rewritten")).glob("*/*.rdb"))
    data, other = base.read_bytes(), next(originals.glob("young/*/*.rdb")).read_bytes()
    zeroed = data[:-100] + bytes(8) + data[-92:]
    base.write_bytes({"emptied": b"", "cut": data[:-9], "zeroed": zeroed, "swapped": other}[damage])
    before = files(folder)
    with pytest.raises(SystemExit, match=r"beyond repair.*Restore a backup"):
        admin("repair", folder)
    assert_refused(folder, "")
    assert files(folder) == before


def test_every_cut_keeps_just_the_whole_commits_and_is_reported(copy):
    log = log_of(folder := copy("young"))
    data = log.read_bytes()
    ends = [at + 14 for at in range(len(data)) if data.startswith(append_log.COMMIT_END, at)]
    for length in range(ends[-1] - 1, ends[-3], -1):
        os.truncate(log, length)
        condition = examination.examine(folder)
        assert condition.faults == []
        assert condition.length == max(end for end in ends if end <= length)
        assert f"has lost its last {len(data) - length:,} bytes" in condition.losses[0]
    assert numbers(folder) == list(range(COMMITS - 2))
    assert examination.examine(folder).losses == []


def test_no_changed_byte_goes_unnoticed(copy):
    log = log_of(folder := copy("young"))
    data = log.read_bytes()
    for at in range(0, len(data), 37):
        log.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        condition = examination.examine(folder)
        assert "is damaged after byte" in condition.faults[0]
        assert at - 5000 < condition.length <= at


@pytest.mark.parametrize("record", ["", "checksums"])
def test_a_tail_of_zeros_is_refused_and_repaired(copy, record):
    remove(folder := copy("young"), record)
    log_of(folder).write_bytes(log_of(folder).read_bytes()[:-500] + bytes(500))
    assert_refused(folder, "is damaged after byte")
    assert_repaired(folder)
    assert numbers(folder) == list(range(COMMITS - 2))


def test_the_log_of_another_folder_is_refused(copy, originals):
    shutil.copy(log_of(originals / "young"), log_of(folder := copy("rewritten")))
    assert_refused(folder, "is damaged after byte 0")
    assert_repaired(folder)
    assert numbers(folder) == list(range(COMMITS // 2))


def test_older_files_put_back_are_reported(copy, originals, caplog):
    remove(folder := copy("rewritten"), "appendonlydir")
    shutil.copytree(originals / "young/appendonlydir", folder / "appendonlydir")
    assert numbers(folder) == list(range(COMMITS))
    assert "is older than the one that was in use" in caplog.text


def test_a_first_start_that_was_cut_short_is_made_again(tmp_path):
    for name in "new", "server.lock", "store.lock":
        (tmp_path / name).touch()
    assert numbers(tmp_path) == numbers(tmp_path) == []


def test_a_running_store_is_followed_and_not_restarted_on_nothing(tmp_path, caplog):
    with opened(tmp_path) as redis:
        rewrite(redis)
        commit(redis, 0)
        noted = 2, log_of(tmp_path).stat().st_size
        eventually(lambda: checksums.read_spans(tmp_path)[-1][:2] == noted)
        remove(tmp_path, MANIFEST)
        eventually(lambda: "run `lanebook-admin backup` before it stops" in caplog.text)
        redis.shutdown()
        eventually(
            lambda: any("not whole" in vars(r).get("last_output", "") for r in caplog.records)
        )
        assert not (tmp_path / MANIFEST).exists()


def test_a_released_folder_is_refused_repaired_and_then_served_with_a_warning(copy, capsys):
    remove(folder := copy("released"), MANIFEST)
    ended = run("main", "--data-dir", folder, "--listen", "127.0.0.1:0")
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "lanebook-admin repair" in ended.stderr
    assert_repaired(folder)
    assert "default: paths 5, series 4, reservations 317, jobs 6" in capsys.readouterr().out

    os.truncate(log_of(folder), log_of(folder).stat().st_size - 5000)
    with (
        Server("--data-dir", folder, "--workers", 0, "--reservation-retention", "36500d") as server,
        lanebook.Client(server.address) as client,
    ):
        assert client.get_reservation("plain").live
        assert "has lost its last 5,000 bytes: the changes after 2026-12-21T" in server.log
        admin("check", folder)
    assert (folder / "format").read_text() == "2\n"

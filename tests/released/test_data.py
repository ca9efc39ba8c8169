"""What a release stored opens whole, and reads back with the keys and values that it gave."""

import gzip
import json
import subprocess
import tarfile

import pytest

import lanebook
from tests.released.data import ADMIN, FOLDER, KEEP, REQUESTS, answer
from tests.server.formats.sample import day
from tests.stack import Server

RELEASES = sorted(file.parent for file in FOLDER.glob("*/data.tar.gz"))


def unpack_folder(target, release=RELEASES[0]):
    with tarfile.open(release / "data.tar.gz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(target)
    return target


def unpack_backup(target, release=RELEASES[0]):
    target.write_bytes(gzip.decompress((release / "backup.gz").read_bytes()))
    return target


def as_released(present, released):
    """Returns `present` without the keys that have been added since the release."""
    if isinstance(present, dict) and isinstance(released, dict):
        return {key: as_released(present[key], released[key]) for key in present.keys() & released}
    if isinstance(present, list) and isinstance(released, list) and len(present) == len(released):
        return list(map(as_released, present, released))
    return present


@pytest.mark.parametrize("source", ["folder", "backup"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_everything_reads_as_it_did(tmp_path, release, source):
    recorded = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    tokens, data = recorded["tokens"], tmp_path / "data"
    if source == "folder":
        unpack_folder(data, release)
    else:
        backup = unpack_backup(tmp_path / "backup", release)
        subprocess.run([*ADMIN, "restore", backup, "--data-dir", data], check=True)
    flags = "--data-dir", data, "--workers", 1, "--token-file", release / "tokens"
    with (
        Server(*flags, *KEEP) as server,
        lanebook.Client(server.address, token=tokens["root"]) as admin,
        lanebook.Client(server.address, token=tokens["alice"]) as alice,
    ):
        for question, released in recorded["answers"].items():
            present = answer(question, server.address, tokens["root"])
            if "--dry-run" in question:
                for key in {"create_time", "update_time"} & released[0].keys():
                    released[0][key] = present[0][key]
            assert as_released(present, released) == released, question
        check_repeats(admin, alice)
        check_changes(alice)


def check_repeats(admin, alice):
    """A request that the release answered is recognised when it comes again."""
    assert all(decision.replayed for decision in alice.reserve_batch(REQUESTS))
    admin.create_path("east", 1000, slot="1d", horizon="36000d", request_id="make-east")
    admin.update_series("east", "int64", "add", 0, 3, value=5, request_id="once")
    assert admin.read_series("east", "int64").tolist() == [6, 3, 2**62 + 5]
    before = {job.name for job in alice.list_jobs()}
    queued = alice.submit_profit_plan([4, 2, 2], [5, 4, 3], [4], request_id="queued")
    assert queued.name in before
    assert queued.result(timeout=120).total_profit == 7


def check_changes(alice):
    assert not alice.reserve("east", lanebook.Fixed(1, day(11), day(12)))
    alice.cancel_reservation("wall")
    assert alice.reserve("east", lanebook.Fixed(1000, day(11), day(12)))
    assert alice.commit_reservation("held").state.name == "CONFIRMED"

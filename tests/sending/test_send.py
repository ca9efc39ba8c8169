"""What `send` copies, skips and reports."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from tests.sending.commands import MB, Remote, reasons, written_bytes
from tests.sending.trees import ODD_NAMES, contents, make_tree
from tests.stack import eventually

# Root reads anything, unless it gives up the capabilities to.
AS_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)


def test_odd_names_arrive_exactly_and_a_rerun_sends_only_changes(client, link, send, tmp_path):
    path = link("100Gbps", slot="5m")
    sizes = {name: 100 * number for number, name in enumerate(ODD_NAMES)}
    source = make_tree(tmp_path / "source", sizes)
    (source / "empty/\ninner").mkdir(parents=True)
    before = contents(source)
    mine = contents(make_tree(tmp_path / "target", {"mine": 5, "mine.partial": 5}))

    report = send([path], "--verify").report()
    assert (report["sent_files"], report["sent_bytes"]) == (len(sizes), sum(sizes.values()))
    assert (report["left_files"], report["verified"]) == (0, True)
    assert (contents(source), contents(tmp_path / "target")) == (before, before | mine)
    assert [each.id for each in client.list_reservations(path)] == report["reservations"]
    assert client.free_capacity(path).free_bps == 100 * 10**9

    report = send([path]).report()
    assert (report["sent_files"], report["skipped_files"]) == (0, len(sizes))
    assert report["reservations"] == []
    (source / "*").write_bytes(bytes(sizes["*"]))
    assert send([path]).report()["sent_files"] == 1
    assert contents(tmp_path / "target") == contents(source) | mine


@pytest.mark.parametrize("kind", ["sftp", "webdav"])
def test_a_tree_goes_to_a_remote_and_comes_back(link, send, tmp_path, kind):
    paths = [link("80Mbps"), link("40Mbps")]
    sizes = {f"d{n % 3}/{n}": n * 20_000 for n in range(12)}
    sizes |= dict.fromkeys(["-n", "*", "two\nlines", "trail ", "cafe\u0301", "%41", "a:b"], 9)
    source = make_tree(tmp_path / "source", sizes)
    (source / "empty").mkdir()
    with Remote(kind) as remote:
        place = remote.place + "vault"
        assert send(paths, "--verify", to=place).report()["sent_files"] == len(sizes)
        assert send(paths, to=place).report()["skipped_files"] == len(sizes)
        assert send(paths, source=place).report()["sent_files"] == len(sizes)
    assert contents(tmp_path / "target") == contents(source)


def test_a_folder_in_the_way_at_a_remote_is_kept(link, send, tmp_path):
    make_tree(tmp_path / "source", {"blocked": 10, "fine": 10})
    with Remote("webdav") as remote:
        mine = contents(make_tree(remote.served, {"blocked/mine": 4}))
        assert list(reasons(send([link("1Gbps")], to=remote.place).report(1))) == ["blocked"]
        assert contents(remote.served) == mine | {"fine": (tmp_path / "source/fine").read_bytes()}


def test_one_bad_file_among_many_small_ones_is_found(link, send, tmp_path, target):
    names = [f"{name}{number}" for name in ("-n", "*", "# a", " b ") for number in range(20)]
    source = make_tree(tmp_path / "source", dict.fromkeys(names, 10))
    mine = contents(make_tree(target, {"*7/mine": 4}))
    assert list(reasons(send([link("1Gbps")]).report(1))) == ["*7"]
    assert contents(target) == contents(source) | mine


def test_each_path_has_its_own_destination_and_address(link, send, tmp_path):
    near, far = link("16Mbps"), link("16Mbps")
    source = make_tree(tmp_path / "source", {f"{n}": MB // 2 for n in range(8)})
    with Remote("webdav") as remote:
        words = ("--dest", f"{far}={remote.place}", "--bind", f"{far}=127.0.0.2")
        command = send([near, far], *words)
        eventually(lambda: "127.0.0.2" in remote.peers())
        assert len(command.report()["reservations"]) == 2
        here, there = contents(tmp_path / "target"), contents(remote.served)
        assert (len(here) + len(there), here | there) == (8, contents(source))
        assert send([near, far], *words).report()["skipped_files"] == 8


def test_the_most_valuable_files_go_if_not_all_fit(client, link, send, tmp_path):
    path = link("8Mbps")
    sizes = {"big.log": 150 * MB, "a.log": 70 * MB, "b.db": 70 * MB, "tiny": 0}
    (tmp_path / "source").mkdir()
    for name, size in sizes.items():
        with (tmp_path / "source" / name).open("w") as file:
            file.truncate(size)
    report = send([path], "--weight", "*.db=10", "--dry-run").report(1)
    assert (report["planned_files"], sorted(reasons(report))) == (2, ["a.log", "big.log"])
    assert not (tmp_path / "target").exists()
    assert list(client.list_reservations(path)) == []

    for name in ("a.log", "b.db"):
        os.truncate(tmp_path / "source" / name, MB)
    report = send([path]).report(1)
    assert (report["sent_files"], report["left_files"], report["left_bytes"]) == (3, 1, 150 * MB)
    assert "does not fit" in reasons(report)["big.log"]


def test_each_bad_file_is_named_and_the_rest_goes(link, send, tmp_path):
    good = {"first": 3 * MB, "folder/fine": 10}
    bad = {"secret": 10, "closed/x": 10, "vanishes": 10, "grows": MB // 2, "blocked": 10}
    source = make_tree(tmp_path / "source", good | bad)
    make_tree(tmp_path / "target", {"blocked/mine": 4})
    (source / "link").symlink_to("first")
    (source / "secret").chmod(0)
    (source / "closed").chmod(0)
    command = send([link("16Mbps")], "--transfers", 1, prefix=AS_USER)
    eventually(lambda: command.records)
    (source / "vanishes").unlink()
    with (source / "grows").open("ab", buffering=0) as growing:
        while command.process.poll() is None:
            growing.write(b"x")
            time.sleep(0.01)
    (source / "closed").chmod(0o700)
    left = reasons(command.report(1))
    assert left.pop("blocked")
    assert left == {
        "secret": "cannot be read: Permission denied",
        "closed/": "cannot be read: Permission denied",
        "vanishes": "has vanished",
        "grows": "is growing or being changed",
        "link": "is a symbolic link",
    }
    assert set(contents(tmp_path / "target")) == {*good, "folder", "blocked", "blocked/mine"}


def test_links_are_sent_as_links_if_asked(link, send, tmp_path):
    path, source = link("1Gbps"), make_tree(tmp_path / "source", {"a/file": 10})
    for name, target in {"near": "a/file", "loop": ".", "dangling": "/no/such"}.items():
        (source / name).symlink_to(target)
    assert send([path], "--links", "--verify").report()["sent_files"] == 4
    assert contents(tmp_path / "target") == contents(source)
    assert send([path], "--links").report()["skipped_files"] == 4


def test_a_full_disk_is_reported_and_smaller_files_still_go(link, send, tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a mount namespace")
    make_tree(tmp_path / "source", {"large": 3 * MB, "small": 1000})
    (tmp_path / "target").mkdir()
    script = 'mount -t tmpfs -o size=1m none target && { "$@"; s=$?; ls -A target >&2; exit $s; }'
    command = send([link("1Gbps")], prefix=[*private, "sh", "-c", script, "sh"])
    ((name, reason),) = reasons(command.report(1)).items()
    assert (name, "no space left" in reason or "too big" in reason) == ("large", True)
    assert [line for line in command.err.splitlines() if "lanebook:" not in line] == ["small"]


def test_verify_finds_and_mends_a_change_that_size_and_time_hide(link, send, tmp_path):
    path, source = link("1Gbps"), make_tree(tmp_path / "source", {"a": 100, "b": 100})
    send([path]).finish()
    (tmp_path / "target/a").write_bytes(bytes(100))
    shutil.copystat(source / "a", tmp_path / "target/a")
    assert send([path]).report()["sent_files"] == 0
    command = send([path], "--verify")
    assert (command.report()["sent_files"], "a: has another checksum" in command.err) == (1, True)
    assert contents(tmp_path / "target") == contents(source)


def test_verify_finds_a_file_that_was_spoiled_after_it_arrived(link, send, tmp_path):
    make_tree(tmp_path / "source", {"first": 2 * MB, "second": 2 * MB})
    command = send([link("16Mbps")], "--verify", "--transfers", 1)
    eventually((tmp_path / "target/first").exists)
    (tmp_path / "target/first").write_bytes(bytes(2 * MB))
    report = command.report(1)
    assert (report["sent_bytes"], list(reasons(report))) == (2 * MB, ["first"])


def test_people_get_a_plan_progress_and_a_summary(link, start, tmp_path):
    make_tree(tmp_path, {"file": 4 * MB})
    command = start(
        "send", "file", "target", "--path", link("16Mbps"), "--deadline", "+1m"
    ).finish()
    assert command.out.split()[:6] == ["Path", "Files", "Size", "Rate", "Start", "End"]
    assert command.out.splitlines()[-1].startswith("Sent 1 file (4 MB) in ")
    assert "of 4 MB" in command.err
    assert written_bytes(tmp_path / "target") == 4 * MB


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        ((), {"to": "source/inside"}, "overlap"),
        ((), {"to": "alias"}, "overlap"),
        ((), {"to": "."}, "overlap"),
        ((), {"source": "source/a", "to": "source"}, "overlap"),
        ((), {"source": "absent"}, "cannot read absent"),
        ((), {"deadline": "2020-01-01T00:00Z"}, "--deadline"),
        (("--dest", "other=x"), {}, "--dest"),
        (("--bind", "PATH=300.0.0.1"), {}, "--bind: '300.0.0.1'"),
        (("--from", "a", "--to", "b"), {}, "--path"),
        (("--max-rate", "0"), {}, "--max-rate"),
        (("--overhead", "lots"), {}, "--overhead"),
    ],
)
def test_bad_input_changes_nothing(client, link, send, tmp_path, words, options, message):
    path, source = link("1Gbps"), make_tree(tmp_path / "source", {"a": 1})
    (tmp_path / "alias").symlink_to("source")
    words = [word.replace("PATH", path) for word in words]
    assert message in send([path], *words, **options).finish(2).err
    assert (list(contents(source)), list(client.list_reservations(path))) == (["a"], [])


def test_an_old_rclone_is_refused(tmp_path):
    (tmp_path / "rclone").write_text("#!/bin/sh\necho rclone v1.60.1-DEV\n")
    (tmp_path / "rclone").chmod(0o755)
    script = "import sysconfig; sysconfig.get_path = lambda name: '/nowhere'\n"
    script += "from lanebook._sending import rclone; rclone.program()"
    old = subprocess.run(
        [sys.executable, "-c", script], env={"PATH": tmp_path}, capture_output=True
    )
    assert b"is not rclone 1.75 or later; install Lanebook with the extra `send`" in old.stderr

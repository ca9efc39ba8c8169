"""A backup reads large keys in parts, and is still of one instant."""

import asyncio
import itertools
import os

import pytest
from redis import Redis

from lanebook_runtime.store_client import connect
from lanebook_server.admin.snapshot import Snapshot
from tests.released.test_data import unpack_backup
from tests.server.operation.test_backup import admin, contents
from tests.stack import Store

JOURNAL = "lanebook:journal:"
SHARD = "paths/a/series/s"


@pytest.fixture
def store():
    with Store("--appendonly", "no") as running, Redis.from_url(running.url) as running.redis:
        yield running


def take(store, after_each_call):
    """Returns a snapshot's contents by name. The function is given each call and its reply."""

    class Watched(Snapshot):
        async def _call(self, *arguments):
            reply = await super()._call(*arguments)
            after_each_call(arguments, reply)
            return reply

    async def run():
        async with connect(store.url) as redis:
            return await Watched(redis, "default").take()

    return {record.name.decode(): record.contents for record in asyncio.run(run())}


def size(reply):
    return sum(map(size, reply)) if isinstance(reply, list) else len(str(reply))


@pytest.mark.parametrize("snapshot_every", [5, 1000])
def test_entries_and_snapshots_may_come_and_go_while_they_are_read(store, snapshot_every):
    redis, revisions, at_instant = store.redis, itertools.count(1), {}

    def commit():
        """Appends an entry and trims the oldest, as a full feed does."""
        revision = next(revisions)
        redis.xadd(f"{JOURNAL}feed", {"": b"x" * 300_000}, f"{revision}-0", 12, approximate=False)
        redis.hset(f"{JOURNAL}versions", "#revision", revision)
        if revision == 1 or (revision % snapshot_every == 0 and revision < 40):
            redis.delete(f"{JOURNAL}snapshot:{SHARD}")
            redis.rpush(f"{JOURNAL}snapshot:{SHARD}", *(os.urandom(9) for _ in range(3)))
            redis.hset(f"{JOURNAL}bases", SHARD, revision)

    def interfere(arguments, reply):
        assert size(reply) < 2 * 2**20
        if arguments[0] == "instant":
            at_instant["feed"] = [entry for entry, _ in redis.xrange(f"{JOURNAL}feed")]
            at_instant["parts"] = redis.lrange(f"{JOURNAL}snapshot:{SHARD}", 0, -1)
        commit()

    for _ in range(12):
        commit()
    taken = take(store, interfere)
    assert taken["journal:feed"][1::4] == at_instant["feed"]
    assert taken[f"journal:snapshot:{SHARD}"] == at_instant["parts"]


@pytest.mark.parametrize("damaged", [False, True])
def test_the_index_of_ids_is_worked_out_unless_a_journal_is_damaged(store, tmp_path, damaged):
    admin("restore", unpack_backup(tmp_path / "backup"), "--redis-url", store.url)
    if damaged:
        store.redis.delete(f"{JOURNAL}entries:paths/east")
        with pytest.raises(SystemExit, match="the end of the journal of paths/east is missing"):
            admin("check", "--redis-url", store.url)
    calls = []
    claims = take(store, lambda arguments, _: calls.append(arguments))["journal:claims"]
    assert dict(zip(claims[::2], claims[1::2], strict=True)) == store.redis.hgetall(
        f"{JOURNAL}claims"
    )
    assert (("instant", "*", 1) in calls) == damaged


def test_a_user_with_no_dangerous_commands_can_back_up_check_and_restore(store, tmp_path):
    rules = "on >secret ~lanebook:* &lanebook:* +@all -@dangerous"
    store.redis.execute_command("ACL SETUSER", "limited", *rules.split())
    url = store.url.replace("//", "//limited:secret@")
    admin("restore", unpack_backup(tmp_path / "released"), "--redis-url", url)
    admin("check", "--redis-url", url)
    before = contents(store.redis)
    admin("backup", tmp_path / "file", "--redis-url", url)
    store.redis.flushall()
    admin("restore", tmp_path / "file", "--redis-url", url)
    assert without_last_ids(contents(store.redis)) == without_last_ids(before)


def without_last_ids(keys):
    """A backup gives each journal the latest revision of them all as its last id."""
    return {
        key: value[0] if isinstance(value, tuple) else value for key, (value, _) in keys.items()
    }


def test_one_namespace_is_saved_and_restored_beside_the_others(store, tmp_path):
    released, url = unpack_backup(tmp_path / "released"), ("--redis-url", store.url)
    for name in "default", "blue", "green":
        admin("restore", released, *url, "--as", name)
    before = without_last_ids(contents(store.redis))
    admin("backup", tmp_path / "all", *url)
    admin("backup", tmp_path / "blue", *url, "--namespace", "blue")
    for arguments, complaint in [
        (["backup", tmp_path / "red", "--namespace", "red"], "there is no namespace red"),
        (["restore", tmp_path / "blue"], "already holds Lanebook data in the namespace blue"),
        (["restore", tmp_path / "blue", "--namespace", "green"], "no namespace green, only blue"),
        (["restore", tmp_path / "all", "--as", "red"], "renames one namespace"),
    ]:
        with pytest.raises(SystemExit, match=complaint):
            admin(*arguments, *url)
    assert without_last_ids(contents(store.redis)) == before

    store.redis.flushall()
    admin("restore", tmp_path / "blue", *url)
    assert set(store.redis.keys()) == {key for key in before if b"{blue}" in key}
    admin("restore", tmp_path / "all", *url, "--namespace", "green", "--namespace", "default")
    assert without_last_ids(contents(store.redis)) == before | {b"lanebook:format": b"2"}

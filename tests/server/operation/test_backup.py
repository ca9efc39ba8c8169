import math
import threading

import pytest
from redis import Redis

from lanebook_server.admin import main
from tests.server.operation.calls import (
    book,
    bookings,
    channel_to,
    create_path,
    profit_of,
    run,
    submit_plan,
)
from tests.stack import Server, Store, debian_redis


def admin(*arguments):
    main([str(argument) for argument in arguments])


@pytest.fixture
def store():
    with Store() as running, Redis.from_url(running.url) as running.redis:
        yield running


def fill(redis):
    redis.set("lanebook:format", 1)
    redis.set(b"lanebook:\xff\n", bytes(range(256)), px=10**9)
    redis.set("lanebook:empty", "")
    redis.hset("lanebook:hash", mapping={i: b"\0" * i for i in range(1500)})
    redis.rpush("lanebook:list", *range(2500), 1, 1)
    redis.sadd("lanebook:set", *range(1001))
    scores = {"a": math.inf, "b": -math.inf, "c": 2.0**53 - 1} | {i: i / 3 for i in range(700)}
    redis.zadd("lanebook:zset", scores)
    for name, gone in [("stream", ["9-0"]), ("drained", ["5-1", "7-0", "9-0"])]:
        for entry in ("5-1", "7-0", "9-0"):
            redis.xadd(f"lanebook:{name}", {"": entry, "b": b"\xff"}, entry)
        redis.xdel(f"lanebook:{name}", *gone)
    redis.expire("lanebook:stream", 10**6)


def contents(redis):
    read = {
        b"string": redis.get,
        b"hash": redis.hgetall,
        b"list": lambda key: redis.lrange(key, 0, -1),
        b"set": redis.smembers,
        b"zset": lambda key: redis.zrange(key, 0, -1, withscores=True),
        b"stream": lambda key: (redis.xrange(key), redis.xinfo_stream(key)["last-generated-id"]),
    }
    return {key: (read[redis.type(key)](key), redis.pexpiretime(key)) for key in redis.scan_iter()}


@pytest.mark.parametrize("other", ["valkey", "redis"])
def test_every_kind_of_key_goes_to_another_store_and_back(store, other, tmp_path):
    fill(store.redis)
    before = contents(store.redis)
    store.redis.set("not ours", 1)
    store.redis.config_set("maxmemory", 1)
    admin("backup", tmp_path / "there", "--redis-url", store.url)
    store.redis.config_set("maxmemory", 0)
    binary = debian_redis() if other == "redis" else None
    with Store(binary=binary) as target, Redis.from_url(target.url) as redis:
        admin("restore", tmp_path / "there", "--redis-url", target.url)
        assert contents(redis) == before
        admin("backup", tmp_path / "back", "--redis-url", target.url)
    store.redis.delete(*before)
    admin("restore", tmp_path / "back", "--redis-url", store.url)
    assert contents(store.redis) == before | {b"not ours": (b"1", -1)}


def test_a_backup_is_of_one_instant(store, tmp_path):
    keys = [f"lanebook:{i}" for i in range(300)]
    step = store.redis.register_script("for _, key in ipairs(KEYS) do redis.call('INCR', key) end")
    step(keys)
    done = threading.Event()

    def write():
        while not done.is_set():
            step(keys)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        admin("backup", tmp_path / "file", "--redis-url", store.url)
    finally:
        done.set()
        writer.join()
    store.redis.flushall()
    admin("restore", tmp_path / "file", "--redis-url", store.url)
    (count,) = set(store.redis.mget(keys))
    assert int(count) > 1


def test_a_bad_file_or_a_used_store_is_refused_untouched(store, tmp_path):
    file = tmp_path / "file"
    with pytest.raises(SystemExit, match="no Lanebook data"):
        admin("backup", file, "--redis-url", store.url)
    with pytest.raises(SystemExit, match="not a Lanebook data folder"):
        admin("backup", file, "--data-dir", tmp_path / "new")
    fill(store.redis)
    before = contents(store.redis)
    admin("backup", file, "--redis-url", store.url)
    good = file.read_bytes()
    with pytest.raises(SystemExit, match="already holds"):
        admin("restore", file, "--redis-url", store.url)
    assert contents(store.redis) == before

    store.redis.set("lanebook:format", 3)
    with pytest.raises(SystemExit, match="data format 3"):
        admin("backup", file, "--redis-url", store.url)
    assert file.read_bytes() == good

    for data, complaint in [
        (b"", "not a Lanebook backup"),
        (good[:26], "damaged"),
        (good[:-1], "damaged"),
        (good + b"\n", "damaged"),
        (good[:999] + bytes([good[999] ^ 1]) + good[1000:], "damaged"),
        (good.replace(b"format 1\n", b"format 3\n"), "data format 3"),
    ]:
        file.write_bytes(data)
        with pytest.raises(SystemExit, match=complaint):
            admin("restore", file, "--data-dir", tmp_path / "new")
    assert list(tmp_path.iterdir()) == [file]


def test_a_restore_that_was_cut_short_is_not_served_and_can_be_repeated(store, tmp_path):
    fill(store.redis)
    before = contents(store.redis)
    admin("backup", tmp_path / "file", "--redis-url", store.url)
    store.redis.flushall()
    store.redis.execute_command("ACL SETUSER default -zadd")
    with pytest.raises(SystemExit, match="the store failed"):
        admin("restore", tmp_path / "file", "--redis-url", store.url)
    ended = run("main", "--listen", "127.0.0.1:0", "--redis-url", store.url)
    assert ended.returncode == 1
    assert "has not finished" in ended.stderr
    store.redis.execute_command("ACL SETUSER default +zadd")
    admin("restore", tmp_path / "file", "--redis-url", store.url)
    assert contents(store.redis) == before


def test_bookings_and_jobs_move_from_a_running_server_to_a_new_one(tmp_path):
    hot, cold, copy = tmp_path / "hot", tmp_path / "cold", tmp_path / "copy"
    with Server("--workers", 0) as server, channel_to(server) as channel:
        create_path(channel)
        booked = [book(channel, f"r{i}") for i in range(11)]
        job = submit_plan(channel)
        admin("backup", hot, "--data-dir", server.data_dir)
        with pytest.raises(SystemExit, match="in use"):
            admin("restore", hot, "--data-dir", server.data_dir)
    admin("restore", hot, "--data-dir", copy)
    admin("backup", cold, "--data-dir", copy)
    admin("restore", cold, "--data-dir", tmp_path / "last")
    with (
        Server("--data-dir", tmp_path / "last", "--workers", 1) as server,
        channel_to(server) as channel,
    ):
        assert bookings(channel) == booked
        # The first ten fill the path.
        assert book(channel, "more").start_time.seconds >= booked[0].end_time.seconds
        assert profit_of(channel, job) == 7

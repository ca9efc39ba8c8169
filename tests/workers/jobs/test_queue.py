"""The records and their script on a real store, with the test in the worker's place."""

import asyncio
import json
import math

import pytest
from redis import Redis as BlockingRedis

from lanebook.v1 import plans_pb2
from lanebook_runtime import namespaces, store_client
from lanebook_runtime.store_client import connect
from lanebook_workers.jobs import (
    JobQueues,
    NewerFormat,
    NotReplicated,
    QueueFull,
    QueueLimits,
    Submission,
    queue,
)
from lanebook_workers.jobs.layout import (
    CHUNK_BYTES,
    SCRIPT,
    draft_key,
    script_arguments,
    split_task_id,
    upload,
)
from lanebook_workers.jobs.records_pb2 import JobSpec, Snapshot
from tests.stack import Store, eventually

HOUR_MS = 3_600_000


@pytest.fixture(scope="module")
def store():
    with Store("--repl-diskless-sync-delay", "0") as store:
        yield store


@pytest.fixture
def redis(store):
    with BlockingRedis.from_url(store.url) as redis:
        redis.flushall()
        yield redis


@pytest.fixture
def call(redis):
    script = redis.register_script(SCRIPT)
    return lambda name, *arguments: script(args=script_arguments(name, "default", *arguments))


@pytest.fixture
def run(store, redis):
    def run(test, retention=60, replicas=0):
        async def main():
            async with connect(store.url) as client:
                queues = JobQueues(client, client, retention, replicas)
                background = asyncio.create_task(queues.run())
                try:
                    await test(queues.of("default"))
                finally:
                    background.cancel()
                    await asyncio.wait([background])

        asyncio.run(main())

    return run


def submit(jobs, owner="ann", request_id="", request=b"input", most=100):
    submission = Submission(JobSpec(owner=owner), request_id, request, Snapshot())
    return jobs.submit(submission, QueueLimits(most, 2**30, most, 2**30))


def dump(redis):
    return {key: redis.dump(key) for key in redis.scan_iter("lanebook:jobs:*")}


def test_an_overtaken_attempt_can_change_nothing(run, call, redis):
    async def test(jobs):
        job = await submit(jobs)
        claim = call("claim", job.id, "old", 0, HOUR_MS)
        assert claim[1:] == [1, b"input"]
        assert call("claim", job.id, "old", 0, HOUR_MS) == claim
        assert call("claim", job.id, "new", HOUR_MS, HOUR_MS) is None
        upload(redis.pipeline(), draft_key("default", "old"), 0, b"stale")
        call("sweep", 1)
        assert not redis.exists(draft_key("default", "old"))
        assert call("claim", job.id, "new", HOUR_MS, HOUR_MS) == claim

        before = dump(redis)
        assert call("heartbeat", job.id, "old", HOUR_MS, 0.5) is None
        call("succeed", job.id, "old", b"stale", 0, b"stale")
        call("fail", job.id, "old", 13, "stale")
        call("report_death", "old")
        assert dump(redis) == before

        call("succeed", job.id, "new", b"plan", 0, b"part")
        await jobs.cancel(job.id)
        job = await jobs.get(job.id)
        assert (job.state, job.plan, job.attempts) == (plans_pb2.JOB_STATE_SUCCEEDED, b"plan", 2)
        assert await jobs.schedule_part(job.id, 0) == b"part"

    run(test)


def test_a_schedule_with_a_part_missing_is_made_again(run, call):
    async def test(jobs):
        job = await submit(jobs)
        call("claim", job.id, "token", HOUR_MS, HOUR_MS)
        call("succeed", job.id, "token", b"plan", 1, b"second part")
        assert (await jobs.get(job.id)).state == plans_pb2.JOB_STATE_QUEUED

    run(test)


def test_jobs_end_although_the_store_denies_the_channel(run, redis, monkeypatch):
    monkeypatch.setattr(queue, "_RECHECK_SECONDS", 0.05)

    async def test(jobs):
        cancelled, deleted = await submit(jobs), await submit(jobs)
        waiter = asyncio.create_task(jobs.wait(cancelled.id, math.inf, bool))
        await jobs.cancel(cancelled.id)
        await jobs.delete(deleted.id)
        assert (await waiter).done
        assert await jobs.get(deleted.id) is None

    redis.execute_command("ACL SETUSER default resetchannels")
    try:
        run(test)
    finally:
        redis.execute_command("ACL SETUSER default allchannels")


def test_a_waiter_is_woken_by_the_announcement(run, monkeypatch):
    monkeypatch.setattr(queue, "_RECHECK_SECONDS", 3600)

    async def test(jobs):
        job = await submit(jobs)
        assert await jobs.wait(job.id, math.inf, lambda owner: owner == "bob") is None
        waiters = [asyncio.create_task(jobs.wait(job.id, math.inf, bool)) for _ in range(3)]
        assert not (await jobs.wait(job.id, 0.1, bool)).done
        await jobs.cancel(job.id)
        ended = await asyncio.wait_for(asyncio.gather(*waiters), 30)
        assert [job.state for job in ended] == [plans_pb2.JOB_STATE_CANCELLED] * 3

    run(test)


def test_request_ids_belong_to_their_owner_and_a_repeat_passes_a_full_queue(run, redis):
    async def test(jobs):
        large = bytes(2 * CHUNK_BYTES + 1)
        racers = await asyncio.gather(*(submit(jobs, "ann", "x", large) for _ in range(3)))
        assert len({job.id for job in racers}) == 1
        assert (await submit(jobs, "bob", "x")).id != racers[0].id
        with pytest.raises(QueueFull):
            await submit(jobs, "ann", "y", large, most=2)
        assert (await submit(jobs, "ann", "x", most=2)).id == racers[0].id
        assert [redis.ttl(key) for key in redis.keys("lanebook:jobs:input:*")] == [-1, -1]
        assert redis.zcard("lanebook:jobs:state:queued") == 2

    run(test)


def test_everything_expires(run, call, redis):
    async def test(jobs):
        done, unwanted = await submit(jobs, request_id="x"), await submit(jobs)
        call("claim", done.id, "token", HOUR_MS, HOUR_MS)
        call("succeed", done.id, "token", b"plan", 0, b"part")
        redis.rpop("lanebook:celery:plans")
        redis.zadd("lanebook:jobs:state:queued", {unwanted.id: 0})
        await asyncio.to_thread(eventually, lambda: redis.keys() == [b"lanebook:jobs:serial"])
        assert await jobs.get(done.id) is None
        assert (await submit(jobs, request_id="x")).id != done.id

    run(test, retention=0.01)


def test_pages_are_bounded_in_bytes_and_confined_to_an_owner(run, call):
    async def test(jobs):
        ids = [(await submit(jobs, owner)).id for owner in ("ann", "bob", "ann", "ann")]
        for job_id in ids:
            call("claim", job_id, job_id, HOUR_MS, HOUR_MS)
            call("succeed", job_id, job_id, bytes(40_000), 0, b"")
        first, after = await jobs.page("ann", ["succeeded"], 0, 10, 100_000)
        second, end = await jobs.page("ann", ["succeeded"], after, 10, 100_000)
        assert [[job.id for job in page] for page in (first, second)] == [ids[0:3:2], ids[3:]]
        assert end == 0
        assert await jobs.page(None, ["queued"], 0, 10, 100_000) == ([], 0)

    run(test)


def test_a_job_of_a_later_format_is_left_untouched(run, call, redis):
    async def test(jobs):
        waiting, taken = await submit(jobs), await submit(jobs)
        call("claim", taken.id, "token", HOUR_MS, HOUR_MS)
        for job in (waiting, taken):
            redis.hset(f"lanebook:jobs:job:{job.id}", "format", 3)
        redis.zadd("lanebook:jobs:state:running", {taken.id: 0})
        before = dump(redis)
        with pytest.raises(NewerFormat, match="format 3"):
            await jobs.get(waiting.id)
        assert call("claim", waiting.id, "token", HOUR_MS, HOUR_MS) is None
        call("sweep", 1)
        await jobs.delete(waiting.id)
        assert dump(redis) == before

    run(test)


def test_a_full_store_still_lets_jobs_go_on_and_be_removed(run, call, redis):
    async def test(jobs):
        job = await submit(jobs)
        redis.config_set("maxmemory", 1)
        try:
            assert call("claim", job.id, "token", HOUR_MS, HOUR_MS)
            assert call("heartbeat", job.id, "token", HOUR_MS, 0.5)
            with pytest.raises(Exception, match="maxmemory"):
                await submit(jobs)
            await jobs.delete(job.id)
        finally:
            redis.config_set("maxmemory", 0)
        assert redis.keys("lanebook:jobs:*") == [b"lanebook:jobs:serial"]

    run(test)


def test_a_submit_and_its_repeat_both_wait_for_replicas(run, store, redis, monkeypatch):
    async def test(jobs):
        with monkeypatch.context() as patch:
            patch.setattr(store_client, "REPLICA_WAIT_MS", 10)
            with pytest.raises(NotReplicated):
                await submit(jobs, request_id="x")
            with pytest.raises(NotReplicated):
                await jobs.find("ann", "x")
        with (
            Store("--replicaof", "127.0.0.1", store.port) as replica,
            BlockingRedis.from_url(replica.url) as copy,
        ):
            eventually(lambda: redis.incr("probe") and redis.wait(1, 100))
            job = await submit(jobs)
            assert copy.exists(f"lanebook:jobs:job:{job.id}")

    run(test, replicas=1)


@pytest.mark.parametrize("size", [10, 2 * CHUNK_BYTES])
def test_the_queue_has_room_for_so_many_bytes_and_each_owner_for_a_share(run, call, redis, size):
    async def test(jobs):
        def add(owner, request_id="", units=1):
            submission = Submission(
                JobSpec(owner=owner), request_id, bytes(units * size), Snapshot()
            )
            return jobs.submit(submission, QueueLimits(9, 5 * size, 2, 3 * size))

        async def refusal(owner, units):
            with pytest.raises(QueueFull) as caught:
                await add(owner, units=units)
            return caught.value.limit, caught.value.needed

        first = await add("ann", "x")
        assert await refusal("ann", 3) == ("owner_bytes", 4 * size)
        second = await add("ann")
        assert await refusal("ann", 1) == ("owner_jobs", 3)
        third = await add("bob", units=3)
        assert await refusal("cy", 1) == ("bytes", 6 * size)
        assert (await add("ann", "x")).id == first.id
        assert len(redis.keys("lanebook:jobs:input:*")) == 3

        call("claim", third.id, "worker:1", HOUR_MS, HOUR_MS)
        fourth = await add("cy")
        call("hand_back", "worker:")
        assert await refusal("cy", 1) == ("bytes", 7 * size)
        for job in (first, second, third, fourth):
            await jobs.cancel(job.id)
        assert not redis.exists("lanebook:jobs:queued")

    run(test)


def test_jobs_stay_in_their_namespace_and_are_swept_by_a_server_that_never_opened_it(store, redis):
    script = redis.register_script(SCRIPT)

    def tasks():
        messages = redis.lrange("lanebook:celery:plans", 0, -1)
        return {split_task_id(json.loads(message)["headers"]["id"]) for message in messages}

    async def test():
        async with connect(store.url) as client:
            queues, sweeper = (JobQueues(client, client, 0.001, 0) for _ in range(2))
            jobs = {}
            for name in ("default", "a", "b"):
                await namespaces.create(client, client, name)
                jobs[name] = (await submit(queues.of(name), request_id="same", most=1)).id
            assert tasks() == set(jobs.items())
            assert await queues.of("a").get(jobs["b"]) is None
            assert (await sweeper.counts())["queued"] == 3

            redis.rpop("lanebook:celery:plans", 2)
            await sweeper.call("sweep", "default", 1)
            assert tasks() == set(jobs.items())
            # One attempt's lease lapses at once, and the other's worker reports its death.
            script(args=script_arguments("claim", "a", jobs["a"], "silent", 0, HOUR_MS))
            script(args=script_arguments("claim", "b", jobs["b"], "dead:1", HOUR_MS, HOUR_MS))
            script(args=script_arguments("report_death", "default", "dead:"))
            await sweeper.call("sweep", "default", 1)
            assert tasks() == set(jobs.items())

            # A restore brings back neither the messages nor the list of namespaces with jobs.
            redis.delete("lanebook:celery:plans", "lanebook:celery:due")
            background = asyncio.create_task(queues.run())
            await asyncio.to_thread(eventually, lambda: tasks() == set(jobs.items()))
            for name, job_id in jobs.items():
                await queues.of(name).cancel(job_id)
            await asyncio.to_thread(eventually, lambda: not redis.keys("*:jobs:job:*"))
            assert not redis.keys("lanebook:celery:*")
            background.cancel()
            await asyncio.wait([background])

    asyncio.run(test())

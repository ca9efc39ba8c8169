"""Namespaces in one store, and a store that loses data or is full."""

import asyncio

import pytest
import uvloop
from redis import exceptions

from lanebook_runtime import namespaces, store_client
from lanebook_runtime.namespaces import NamespaceNotEmpty, NoSuchNamespace
from lanebook_runtime.store_client import connect
from lanebook_server.journal.scripts import NotReplicated
from lanebook_workers.jobs import JobQueues, QueueLimits, Submission
from lanebook_workers.jobs.records_pb2 import JobSpec, Snapshot
from tests.server.journal.notes import journals, note, read
from tests.stack import Store, eventually

JOB = Submission(JobSpec(), "", b"input", Snapshot()), QueueLimits(*[100] * 4)


@pytest.fixture
def run(scratch_store):
    """Runs a test on an empty store. `jobs` is another database, as with --jobs-url."""

    async def main(test):
        url = scratch_store.url
        async with connect(url) as redis, connect(url[:-1] + "1") as jobs:
            await redis.flushall()
            await test(url, redis, jobs)

    return lambda test: uvloop.run(main(test))


def test_namespaces_share_nothing_and_the_default_keeps_its_released_keys(run):
    async def test(url, redis, jobs):
        created = [
            await namespaces.create(redis, jobs, name) for name in ("b", "a", "a", "default")
        ]
        assert created == [True, True, False, False]
        assert await namespaces.list_names(redis) == ["a", "b", "default"]
        for name in ("a", "b", "default"):
            async with journals(url, namespace=name) as (journal,):
                await note(journal, "same", name.encode())
                assert await read(journal, "same") == [name.encode()]
        assert {key async for key in namespaces.keys(redis, "default")} == {
            b"lanebook:format",
            b"lanebook:journal:versions",
            b"lanebook:journal:feed",
            b"lanebook:journal:entries:notes/same",
        }
        with pytest.raises(NoSuchNamespace):
            async with journals(url, namespace="c"):
                pass

    run(test)


@pytest.mark.parametrize("holds", ["a shard", "a job"])
def test_a_deletion_needs_force_and_stops_the_servers_that_have_it_loaded(run, holds, caplog):
    async def test(url, redis, jobs):
        await namespaces.create(redis, jobs, "a")
        queue = JobQueues(jobs, redis, 60, 0).of("a")
        async with journals(url, namespace="a") as (journal,):
            await (note(journal, "x", b"old") if holds == "a shard" else queue.submit(*JOB))
            with pytest.raises(NamespaceNotEmpty):
                await namespaces.delete(redis, jobs, "a", force=False)
            await namespaces.delete(redis, jobs, "a", force=True)
            for late in (note(journal, "x", b"late"), journal.refresh(), queue.submit(*JOB)):
                with pytest.raises(NoSuchNamespace):
                    await late
            assert await redis.keys() == [b"lanebook:{a}:format"]
            assert await namespaces.list_names(redis) == ["default"]

            await namespaces.create(redis, jobs, "a")
            await journal.refresh()
            assert await read(journal, "x") == []
            assert await queue.page(None, ["queued"], 0, 10, 10**6) == ([], 0)
            await namespaces.delete(redis, jobs, "a", force=False)
        with pytest.raises(NoSuchNamespace):
            await namespaces.delete(redis, jobs, "a", force=True)

    run(test)
    assert not caplog.records


@pytest.mark.parametrize("loss", ["empty", "empty and written to", "older", "a namespace"])
def test_a_store_that_has_lost_data_is_reported_once(run, loss, caplog):
    async def test(url, redis, jobs):
        name = "a" if loss == "a namespace" else "default"
        await namespaces.create(redis, jobs, name)
        async with journals(url, namespace=name) as (journal,):
            await note(journal, "x", b"first")
            earlier = {key: await redis.dump(key) for key in await redis.keys()}
            await note(journal, "x", b"second")
            await journal.refresh()
            assert journal.stats.data_losses == 0

            await redis.flushall()
            if loss == "older":
                for key, value in earlier.items():
                    await redis.restore(key, 0, value)
            if loss == "empty and written to":
                async with journals(url) as (other,):
                    await note(other, "y", b"new")
                assert await redis.get("lanebook:format") == b"2"
            for _ in range(2):
                await asyncio.gather(journal.refresh(), return_exceptions=True)
            assert journal.stats.data_losses == 1

    run(test)
    (error,) = (record.message for record in caplog.records if record.levelname == "ERROR")
    assert ("with older data" if loss == "older" else "come back empty") in error


def test_waiting_for_a_replica_changes_nothing_about_a_full_store(monkeypatch):
    async def test(primary, replica):
        async with connect(primary.url) as redis, journals(primary.url, wait_replicas=1) as (one,):
            queue = JobQueues(redis, redis, 60, 1).of("default")
            await note(one, "x", b"kept")
            job = await queue.submit(*JOB)
            await redis.config_set("maxmemory", 1)
            assert await read(one, "x") == [b"kept"]
            await queue.delete(job.id)
            assert await queue.get(job.id) is None
            with pytest.raises(exceptions.ResponseError, match="maxmemory"):
                await note(one, "x", b"refused")

            # Neither a reader nor a watcher is shown what no replica has.
            await redis.config_set("maxmemory", 0)
            revision = await one.refresh()
            replica.kill()
            monkeypatch.setattr(store_client, "REPLICA_WAIT_MS", 10)
            for call in (
                lambda: note(one, "x", b"unconfirmed"),
                lambda: read(one, "x"),
                lambda: one._scripts.feed(revision, 10),
            ):
                with pytest.raises(NotReplicated):
                    await call()

    with (
        Store("--repl-diskless-sync-delay", "0") as primary,
        Store("--replicaof", "127.0.0.1", primary.port) as replica,
    ):
        eventually(lambda: b"state=online" in primary.ask("INFO"))
        monkeypatch.setattr(store_client, "REPLICA_WAIT_MS", 2000)
        uvloop.run(test(primary, replica))

"""Rounds on the plainest of shards: cancelled calls, and slow ones beside others."""

import asyncio
import threading
import time

import pytest

from lanebook_server.calls.tasks import in_thread
from lanebook_server.journal.gathering import Gathering
from tests.server.journal.notes import Notes, journals, note, read


@pytest.fixture
def url(scratch_store, cluster):
    return scratch_store.url


def test_a_cancelled_call_stops_deciding_and_leaves_nothing(url):
    async def check():
        async with journals(url) as (journal,):
            began = asyncio.Event()

            async def endless(transaction):
                transaction.shard("notes/a").add(b"unwanted")
                began.set()
                await asyncio.Event().wait()

            call = asyncio.ensure_future(journal.transact_alone(["notes/a"], endless))
            await began.wait()
            call.cancel()
            await note(journal, "a", b"next")
            assert await read(journal, "a") == [b"next"]

    asyncio.run(check())


def test_a_call_that_is_cancelled_in_a_shared_round_is_skipped(url):
    async def check():
        async with journals(url) as (journal,):
            read(journal, "a")  # The other two wait for this round, and share the next.
            first = journal.transact(["notes/a"], lambda _: second.cancel())
            second = note(journal, "a", b"unwanted")
            await first
            assert await read(journal, "a") == []

    asyncio.run(check())


def test_a_lone_call_is_decided_at_once_and_committed_even_if_it_is_cancelled(url):
    async def check():
        async with journals(url, 2) as (journal, other):
            call = note(journal, "a", b"sent")
            assert journal.shards["notes/a"].notes == [b"sent"]
            call.cancel()
            await journal.close()
            assert await read(other, "a") == [b"sent"]

    asyncio.run(check())


def test_a_steady_stream_of_calls_is_gathered_and_a_lone_one_is_not():
    async def check():
        gathering = Gathering()

        async def arrive():
            while True:
                gathering.arrivals += 1
                await asyncio.sleep(0)

        gathering.arrivals = 1
        gathering.note_round(0)
        assert gathering.size == 0
        gathering.arrivals = 3
        gathering.note_round(1)
        stream = asyncio.create_task(arrive())
        for _ in range(30):
            before, size = gathering.arrivals, gathering.size
            await gathering.wait(1)
            assert gathering.arrivals - before >= size - 1 > 0
        assert gathering.size == 32
        stream.cancel()
        for size in 16, 8, 0:
            await gathering.wait(1)
            assert gathering.size == size
        gathering.arrivals += 5
        gathering.note_round(gathering.arrivals - 5)
        assert gathering.size == 0, "it was useless a moment ago"

    asyncio.run(check())


@pytest.mark.parametrize("place", [0, 20, 40])
def test_slow_calls_keep_their_order_and_do_not_hold_up_another_shard(url, place):
    async def check():
        async with journals(url) as (journal,):

            def slow(text):
                def decide(transaction):
                    time.sleep(0.006)
                    transaction.shard("notes/a").add(text)

                return journal.transact(["notes/a"], decide)

            texts = [b"%d" % number for number in range(40)]
            calls = [slow(text) for text in texts[:place]]
            neighbour = note(journal, "b", b"quick")
            calls += [slow(text) for text in texts[place:]]
            await neighbour
            assert sum(call.done() for call in calls) < 20
            await asyncio.gather(*calls)
            assert await read(journal, "a") == texts

    asyncio.run(check())


def test_a_cancelled_call_is_taken_back_only_after_its_thread_has_ended(url):
    async def check():
        async with journals(url) as (journal,):
            began, stop = threading.Event(), threading.Event()

            def work(shard):
                began.set()
                stop.wait(30)
                time.sleep(0.05)
                shard.add(b"late")

            def decide(transaction):
                return in_thread(work, transaction.shard("notes/a"), stop=stop)

            await note(journal, "a", b"first")
            call = asyncio.ensure_future(journal.transact_alone(["notes/a"], decide))
            await asyncio.to_thread(began.wait)
            call.cancel()
            await asyncio.sleep(0.1)
            assert await read(journal, "a") == [b"first"]

    asyncio.run(check())


def test_a_call_that_is_cancelled_while_its_large_entry_is_written_is_not_committed(url):
    began, cancelled = threading.Event(), threading.Event()

    class LargeNotes(Notes):
        has_much_staged = property(lambda self: b"large" in self.notes)

        def staged(self):
            if self.has_much_staged:
                began.set()
                cancelled.wait(30)
            return super().staged()

    async def decide(transaction):
        transaction.shard("notes/a").add(b"large")

    async def check():
        async with journals(url) as (journal,):
            journal.register("notes", LargeNotes)
            call = journal.transact_alone(["notes/a"], decide)
            await asyncio.to_thread(began.wait)
            call.cancel()
            cancelled.set()
            assert await read(journal, "a") == []

    asyncio.run(check())


def test_catching_up_takes_turns_with_other_work(url):
    passes, replayed_in = [0], []

    class SlowNotes(Notes):
        async def replay(self, entries):
            time.sleep(0.003)  # noqa: ASYNC251
            replayed_in.append((passes[0], len(entries)))
            await super().replay(entries)

    async def check():
        async with journals(url, 2) as (writer, reader):
            reader.register("notes", SlowNotes)
            texts = [str(number).encode() for number in range(100)]
            for text in texts:
                await note(writer, "long", text)
            reading = read(reader, "long")
            while not reading.done():
                passes[0] += 1
                await asyncio.sleep(0)
            assert await reading == texts

    asyncio.run(check())
    when, counts = zip(*replayed_in, strict=True)
    assert len(set(when)) == len(when)
    assert max(counts) < 50

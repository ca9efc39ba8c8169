"""Several servers on one store: races, snapshots, and stores that misbehave."""

import asyncio

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.journal.records_pb2 import PathEntry
from tests.server import messages as m
from tests.server.in_process import RETENTION

T = 2_000_000_000


@pytest.fixture
def pair(cluster):
    nodes = cluster.start(), cluster.start()
    for name in "abc":
        cluster.run(nodes[0].CreatePath(m.new_path(name)))
    return nodes


def free(cluster, node, name):
    return cluster.run(node.GetFreeCapacity(m.free(name))).free_bps


def count(cluster, node):
    request = pb.ListReservationsRequest(page_size=5000)
    return len(cluster.run(node.ListReservations(request)).reservations)


def fill(cluster, node, rows, prefix="r"):
    request = m.bulk([(f"{prefix}{row}", "big", 1, T, T + 10) for row in range(rows)])
    assert all(cluster.run(node.BulkReserve(request)).states)


def test_of_racers_for_the_last_room_one_wins(cluster, pair):
    routes = [["a", "b"], ["b", "c"], ["c", "a"]]
    calls = [pair[i % 2].Reserve(m.fixed(routes[i % 3], 60, T, T + 10)) for i in range(30)]
    assert sum(answer.HasField("reservation") for answer in cluster.together(*calls)) == 1
    for node in pair:
        assert sorted(free(cluster, node, name) for name in "abc") == [40, 40, 100]


def test_an_id_raced_on_different_paths_is_booked_once(cluster, pair):
    for turn in range(10):
        calls = [
            pair[0].Reserve(m.fixed("a", 1, T, T + 10, f"x{turn}")),
            pair[0].BulkReserve(m.bulk([(f"x{turn}", "b", 1, T, T + 10)])),
            pair[1].Reserve(m.fixed("c", 1, T, T + 10, f"x{turn}")),
        ]
        answers = cluster.together(*calls[turn % 3 :], *calls[: turn % 3])
        assert sum(isinstance(answer, errors.AlreadyExists) for answer in answers) == 2
    assert sum(100 - free(cluster, pair[1], name) for name in "abc") == 10


def test_no_answer_rests_on_a_stale_copy(cluster, pair):
    first, second = pair
    cluster.run(first.Reserve(m.fixed("a", 100, T, T + 10, "x")))
    assert cluster.run(second.GetReservation(m.about("Get", "x"))).rate_bps == 100
    cluster.run(first.CancelReservation(m.about("Cancel", "x")))
    assert cluster.run(second.GetFreeCapacity(m.free("a", allow_stale=True))).free_bps == 0
    assert cluster.run(second.Reserve(m.fixed("a", 100, T, T + 10))).HasField("reservation")
    cluster.run(first.DeletePath(paths_pb2.DeletePathRequest(name="paths/a", force=True)))
    cluster.run(first.CreatePath(m.new_path("a", capacity=7)))
    assert free(cluster, second, "a") == 7
    with pytest.raises(errors.NotFound):
        cluster.run(second.GetReservation(m.about("Get", "x")))


def test_calls_that_arrive_together_share_a_commit(cluster, pair):
    before = pair[0].journal.stats.commits
    cluster.together(*(pair[0].Reserve(m.fixed("a", 1, T, T + 10)) for _ in range(50)))
    assert pair[0].journal.stats.commits - before < 25
    assert free(cluster, pair[1], "a") == 50


def test_a_long_batch_does_not_hold_up_another_path(cluster, pair):
    requests = [m.flexible("a", 1, 10) for _ in range(5000)]

    async def race():
        batch = asyncio.ensure_future(
            pair[0].BatchReserve(pb.BatchReserveRequest(requests=requests))
        )
        while pair[0].journal.is_idle("paths/a"):  # noqa: ASYNC110
            await asyncio.sleep(0)
        await pair[0].Reserve(m.fixed("b", 1, T, T + 10))
        overtook = not batch.done()
        await batch
        return overtook

    assert cluster.run(race())


def test_a_slow_writer_gets_its_turn(cluster, pair):
    cluster.run(pair[0].CreatePath(m.new_path("big", 10**9)))
    batch = pb.BatchReserveRequest(requests=[m.flexible("big", 1, 10) for _ in range(1500)])

    async def race():
        slow = asyncio.ensure_future(pair[1].BatchReserve(batch))
        while not slow.done():
            await pair[0].Reserve(m.fixed("big", 1, T, T + 10))
        return await slow

    assert len(cluster.run(race()).responses) == 1500
    assert pair[1].journal.stats.conflicts < 20


def test_a_reply_that_was_written_before_a_lost_commit_is_written_again(cluster, pair):
    first, stale = pair
    assert free(cluster, stale, "a") == 100
    cluster.run(first.Reserve(m.fixed("a", 100, T, T + 10)))
    reply = cluster.run(stale.Reserve(m.fixed("a", 1, T, T + 10)))
    assert reply.WhichOneof("outcome") == "refusal"
    assert stale.journal.stats.conflicts >= 1


def test_snapshots_bound_the_journal(cluster, pair):
    writer, lagging = pair
    cluster.run(writer.CreatePath(m.new_path("big", 10**9)))
    cluster.run(writer.Reserve(m.fixed("big", 1, T, T + 10, "x")))
    assert count(cluster, lagging) == 1
    for rate in range(1, 700):
        cluster.run(writer.ModifyReservation(m.modify("x", rate=rate, request_id=str(rate))))
    assert writer.journal.stats.snapshots >= 3
    assert cluster.redis.xlen("lanebook:journal:entries:paths/big") < 300
    for node in lagging, cluster.start():
        assert free(cluster, node, "big") == 10**9 - 699
        assert cluster.run(node.ModifyReservation(m.modify("x", rate=5, request_id="5"))).replayed
    assert lagging.journal.stats.reloads == 1


def test_the_journal_stays_short_while_bookings_with_long_labels_come_and_go(cluster):
    node = cluster.start(sole_user=True)
    cluster.run(node.CreatePath(m.new_path("p", 10**9)))
    labels = {f"key{number}": "x" * 200 for number in range(8)}
    for _ in range(8):
        for _ in range(50):
            cluster.run(node.Reserve(m.fixed("p", 1, cluster.now, cluster.now + 10, labels=labels)))
        cluster.now += RETENTION + 100
        cluster.run(node.broker.sweep())
    cluster.run(node.journal.close())
    assert count(cluster, node) == 0
    assert cluster.redis.xlen("lanebook:journal:entries:paths/p") < 300


def test_a_snapshot_of_many_parts_loads_whole(cluster, pair):
    cluster.run(pair[0].CreatePath(m.new_path("big", 10**9)))
    fill(cluster, pair[0], 12_000)
    cluster.run(pair[0].journal.close())
    assert pair[0].journal.stats.snapshots == 0, "a snapshot of new bookings would save nothing"
    fill(cluster, pair[1], 10, "late")
    cluster.run(pair[1].journal.close())
    assert cluster.redis.llen("lanebook:journal:snapshot:paths/big") > 3
    assert free(cluster, cluster.start(), "big") == 10**9 - 12_010


@pytest.mark.parametrize("moved_on", [False, True])
def test_a_journal_that_has_gone_backwards_is_reloaded(cluster, pair, caplog, moved_on):
    first, second = pair
    cluster.run(first.Reserve(m.fixed("a", 10, T, T + 10, "kept")))
    saved = {key: cluster.redis.dump(key) for key in cluster.redis.scan_iter()}
    cluster.run(first.Reserve(m.fixed("a", 20, T, T + 10, "lost")))
    cluster.redis.flushall()
    for key, value in saved.items():
        cluster.redis.restore(key, 0, value)
    if moved_on:
        cluster.run(second.Reserve(m.fixed("a", 5, T, T + 10)))
    assert free(cluster, first, "a") == (85 if moved_on else 90)
    assert first.journal.stats.reloads == 1
    assert moved_on or "gone backwards" in caplog.text
    assert not cluster.run(first.Reserve(m.fixed("b", 1, T, T + 10, "lost"))).replayed


def test_a_full_store_refuses_changes_and_still_deletes(cluster, pair):
    cluster.redis.config_set("maxmemory", 1)
    try:
        with pytest.raises(Exception, match="maxmemory"):
            cluster.run(pair[0].Reserve(m.fixed("a", 10, T, T + 10)))
        assert free(cluster, pair[0], "a") == 100
        cluster.run(pair[0].DeletePath(paths_pb2.DeletePathRequest(name="paths/b")))
    finally:
        cluster.redis.config_set("maxmemory", 0)
    assert len(cluster.run(pair[1].ListPaths(paths_pb2.ListPathsRequest())).paths) == 2


def test_a_server_with_a_slow_clock_sees_bookings_beyond_its_horizon(cluster, pair):
    assert free(cluster, pair[1], "a") == 100
    pair[0].skew = 5000
    cluster.run(pair[0].Reserve(m.fixed("a", 100, T + 5500, T + 5600)))
    assert free(cluster, pair[1], "a") == 100
    cluster.now += 4900
    assert free(cluster, pair[1], "a") == 0


def test_an_entry_of_a_newer_format_is_refused(cluster, pair):
    entry = PathEntry(format=3).SerializeToString()
    cluster.redis.xadd("lanebook:journal:entries:paths/a", {"": entry}, id=f"{2**52}-0")
    cluster.redis.hset("lanebook:journal:versions", "paths/a", 2**52)
    with pytest.raises(errors.Unavailable, match="format 3"):
        cluster.start()
    with pytest.raises(errors.Unavailable, match="format 3"):
        cluster.run(pair[0].Reserve(m.fixed("a", 1, T, T + 10)))
    assert cluster.redis.xlen("lanebook:journal:entries:paths/a") == 2


def test_the_feed_forgets_its_oldest_commits(cluster, pair):
    revisions = []
    for _ in range(3):
        cluster.run(pair[0].Reserve(m.fixed("a", 1, T, T + 10)))
        revisions.append(cluster.run(pair[0].journal.feed.start(0)))
    assert len(cluster.run(pair[1].journal.feed.read(revisions[0]))) == 2
    # As if it were full: the next commit pushes out a few kilobytes, which is all of these.
    cluster.redis.hset("lanebook:journal:versions", "#feed-size", 64 * 2**20)
    cluster.run(pair[0].Reserve(m.fixed("a", 1, T, T + 10)))
    assert cluster.redis.xlen("lanebook:journal:feed") == 1
    assert len(cluster.run(pair[1].journal.feed.read(revisions[2]))) == 1
    with pytest.raises(errors.OutOfRange, match="after_revision"):
        cluster.run(pair[1].journal.feed.read(revisions[1]))

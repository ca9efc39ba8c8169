"""Quotas, priorities and usage, among several owners. The model test covers placement."""

import pytest

from lanebook.v1 import paths_pb2, quotas_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, get, impacts, listed, profile
from tests.server.in_process import RETENTION

BACKUPS, ARCHIVE = Caller("backups", Role.USER), Caller("archive", Role.USER)
DAY = 86_400


def excess(response):
    assert response.refusal.reason == pb.REFUSAL_REASON_OVER_QUOTA
    quota = response.refusal.quota
    return quota.owner, quota.limit, quota.allowed, quota.left


def test_the_most_specific_quota_applies_and_holds_count(call):
    call("SetQuota", m.quota("*", rate=10))
    call("SetQuota", m.quota("backups", rate=50, duration=100))
    call("SetQuota", m.quota("backups", "b", rate=80))
    call("CreatePath", m.new_path("later"))
    book(call, m.fixed("a", 30, T, T + 10, hold=50), BACKUPS)
    call.restart()
    refused = call("Reserve", m.fixed("a", 21, T, T + 20), BACKUPS)
    assert excess(refused) == ("backups", "max_rate", 50, 20)
    assert "allows a rate of 50 bps, and 20 bps of it is left at" in refused.refusal.message
    assert refused.refusal.earliest_start_time.seconds == T + 10
    book(call, m.fixed("b", 80, T, T + 100), BACKUPS)
    assert excess(call("Reserve", m.fixed("b", 1, T + 100, T + 210), BACKUPS))[1:3] == (
        "max_duration",
        100,
    )
    assert excess(call("Reserve", m.fixed("later", 11, T, T + 10), ARCHIVE)) == (
        "*",
        "max_rate",
        10,
        10,
    )


def test_a_volume_is_placed_within_the_quotas(call):
    book(call, m.fixed("a", 90, T, T + 50))
    call("SetQuota", m.quota("backups", rate=50, duration=30))
    assert profile(book(call, m.volume("a", 137, key="v"), BACKUPS)) == [(40, 50, 10), (50, 70, 50)]
    too_much = call("Reserve", m.volume("b", 200), BACKUPS)
    assert too_much.refusal.reason == pb.REFUSAL_REASON_OVER_QUOTA
    assert too_much.refusal.shortfall_bytes == 13


def test_lowering_a_quota_ends_nothing_and_blocks_only_growth(call):
    book(call, m.fixed("a", 80, T, T + 200, "x"), BACKUPS)
    call("SetQuota", m.quota("backups", rate=50, duration=100))
    assert excess(call("ModifyReservation", m.modify("x", rate=81)))[1] == "max_rate"
    assert (
        excess(call("ModifyReservation", m.modify("x", rate=1, end=T + 210)))[1] == "max_duration"
    )
    assert profile(call("ModifyReservation", m.modify("x", 70, end=T + 150)).reservation) == [
        (0, 150, 70)
    ]
    call("DeleteQuota", quotas_pb2.DeleteQuotaRequest(owner="backups"))
    assert call("ModifyReservation", m.modify("x", rate=100)).reservation.rate_bps == 100


def test_servers_that_have_not_heard_of_a_quota_keep_to_it(call, cluster):
    nodes = [cluster.start() for _ in range(3)]
    cluster.run(nodes[0].CreatePath(m.new_path("new")))
    cluster.run(nodes[1].SetQuota(m.quota("backups", rate=35)))
    requests = (nodes[n % 3].Reserve(m.fixed("new", 10, T, T + 10), BACKUPS) for n in range(12))
    assert sum(answer.HasField("reservation") for answer in cluster.together(*requests)) == 3


def test_a_user_reads_only_the_quotas_that_apply_to_them(call):
    for owner, path in ("*", ""), ("backups", ""), ("archive", "a"):
        call("SetQuota", m.quota(owner, path, rate=1))

    def owners(*caller):
        return [q.owner for q in call("ListQuotas", quotas_pb2.ListQuotasRequest(), *caller).quotas]

    assert (owners(BACKUPS), owners(ARCHIVE)) == (["backups"], ["*", "archive"])
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a"))
    assert owners() == ["*", "backups"]
    with pytest.raises(errors.InvalidArgument, match="must limit"):
        call("SetQuota", m.quota("backups"))


def test_preemption_needs_a_quota_moves_first_and_tells_its_victim(call):
    book(call, m.fixed("a", 30, T, T + 10, "old"), ARCHIVE)
    book(call, m.fixed("a", 30, T, T + 10, "new"), ARCHIVE)
    book(call, m.volume("a", 50, key="patient", movable=True), ARCHIVE)
    urgent = m.fixed("a", 70, T, T + 10, "urgent", priority=5, preempt=True)
    assert excess(call("Reserve", urgent, BACKUPS)) == ("backups", "max_priority", 0, 0)
    assert call("Reserve", m.fixed("a", 70, T, T + 10, preempt=True), BACKUPS).refusal.shortfalls
    call("SetQuota", m.quota("backups", priority=5))
    urgent.dry_run = True
    assert impacts(call("Reserve", urgent)) == [("patient", "MOVED"), ("new", "DISPLACED")]
    urgent.dry_run = False
    answer = call("Reserve", urgent, BACKUPS)
    assert (answer.preempted_count, answer.preempted_bytes, answer.impacts) == (1, 37, [])
    assert get(call, "new", ARCHIVE).reason == "pre-empted by a booking of priority 5"
    assert listed(call, states=[pb.RESERVATION_STATE_CONFIRMED]) == ["old", "patient", "urgent"]


def usage(call, key, *caller, start=None, end=None, **more):
    times = {"start_time": m.seconds(start), "end_time": m.seconds(end)}
    request = quotas_pb2.GetUsageRequest(key=f"USAGE_KEY_{key}", **times, **more)
    return [(row.key, int(row.booked_bytes)) for row in call("GetUsage", request, *caller).rows]


def test_usage_counts_what_was_booked_and_outlives_the_records(call, cluster):
    midnight = cluster.now = T - T % DAY + DAY
    cluster.now -= 100
    book(
        call, m.fixed(["a", "b"], 8, midnight - 100, midnight + 200, labels={"team": "x"}), BACKUPS
    )
    book(call, m.fixed("a", 16, midnight - 100, midnight + 200, "cut"), ARCHIVE)
    book(call, m.fixed("b", 80, midnight + 100, midnight + 200, "never"), ARCHIVE)
    book(call, m.fixed("b", 1, midnight - 100, midnight + 200, hold=5), ARCHIVE)
    cluster.now += 55
    for key in "cut", "never":
        call("CancelReservation", m.about("Cancel", key))
    assert usage(call, "LABEL", label="team") == [("x", 300), ("", 100)]
    assert call("GetUsage", quotas_pb2.GetUsageRequest()).rows[0].peak_bps == 8
    for _ in range(3):
        assert usage(call, "OWNER") == [("backups", 300), ("archive", 100)]
        assert usage(call, "PATH") == [("a", 400), ("b", 300)]
        assert usage(call, "PATH", ARCHIVE) == [("a", 100)]
        assert usage(call, "OWNER", ARCHIVE, owner="backups") == []
        assert usage(call, "OWNER", start=midnight) == [("backups", 200)]
        assert usage(call, "OWNER", path="paths/b", daily=True) == [
            ("backups", 100),
            ("backups", 200),
        ]
        cluster.now += 300 + RETENTION
        cluster.run(call.node.broker.sweep())
        # Enough entries that a snapshot replaces the journal.
        for _ in range(150):
            call("UpdatePath", paths_pb2.UpdatePathRequest(path={"name": "paths/a", "metric": 2}))
        call.restart()
    assert listed(call) == []


def test_a_quota_counts_many_reservations_and_many_steps(call):
    call("CreatePath", m.new_path("long", slot=1, horizon=20_000))
    call("BulkReserve", m.bulk([(str(n), "long", 5, T + n, T + n + 1) for n in range(6000)]))
    call("SetQuota", m.quota("*", rate=10))
    comb = [(T + 2 * n, T + 2 * n + 1, 5) for n in range(3000)]
    book(call, m.stepped("long", comb, "comb"))
    between = book(call, m.volume("long", 1875, key="between"))
    assert profile(between) == [(2 * n + 1, 2 * n + 2, 5) for n in range(3000)]
    call("CancelReservation", m.about("Cancel", "comb"))
    assert excess(call("Reserve", m.fixed("long", 6, T, T + 1)))[2:] == (10, 5)

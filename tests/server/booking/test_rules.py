"""The broker's rules, one by one, with a clock that the tests set."""

import random

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server import errors
from lanebook_server.caller import Caller, Role
from tests.server import messages as m
from tests.server.in_process import RETENTION

T = 2_000_000_000
GBPS = 10**9


@pytest.fixture
def call(cluster):
    """Calls a server that has paths a and b: capacity 100, slots of 10 s, 1,000 s ahead."""

    def call(rpc, request, *caller):
        return cluster.run(getattr(call.node, rpc)(request, *caller))

    def restart(**limits):
        call.node = cluster.start(sole_user=True, **limits)

    call.restart = restart
    restart()
    for name in "ab":
        call("CreatePath", m.new_path(name))
    return call


def book(call, request):
    response = call("Reserve", request)
    assert response.HasField("reservation"), response.refusal.message
    return response.reservation


def free(call, *where):
    return call("GetFreeCapacity", m.free(*where)).free_bps


def steps(reservation):
    return [
        (s.start_time.seconds - T, s.end_time.seconds - T, s.rate_bps) for s in reservation.steps
    ]


def listed(call, *caller, **filters):
    page = call("ListReservations", pb.ListReservationsRequest(**filters), *caller)
    return [reservation.name.removeprefix("reservations/") for reservation in page.reservations]


def test_back_to_back_bookings_fit_at_full_capacity(call):
    for start in T + 10, T, T + 20:
        book(call, m.fixed("a", 100, start, start + 10))


def test_disjoint_bookings_are_not_added_up(call):
    book(call, m.fixed("a", 60, T, T + 10))
    book(call, m.fixed("a", 60, T + 20, T + 30))
    book(call, m.fixed("a", 40, T, T + 30))


def test_equal_bookings_that_start_together_count_twice(call):
    for _ in range(2):
        book(call, m.fixed("a", 40, T, T + 10))
    assert call("Reserve", m.fixed("a", 40, T, T + 10)).HasField("refusal")


def test_a_hold_takes_capacity_and_lapses_across_a_restart(call, cluster):
    book(call, m.fixed("a", 100, T + 100, T + 200, "held", hold=30))
    call.restart()
    assert free(call, "a") == 0
    cluster.now += 30
    call.restart()
    assert m.state(call("GetReservation", m.about("Get", "held"))) == "EXPIRED"
    assert free(call, "a") == 100
    with pytest.raises(errors.FailedPrecondition, match="expired"):
        call("CommitReservation", m.about("Commit", "held"))


def test_a_refused_modify_keeps_the_original(call):
    original = book(call, m.fixed("a", 60, T, T + 20, "x"))
    book(call, m.fixed("a", 60, T + 20, T + 30))
    assert call("ModifyReservation", m.modify("x", end=T + 30)).refusal.shortfalls[0].free_bps == 40
    assert call("GetReservation", m.about("Get", "x")) == original
    assert free(call, "a", T, T + 20) == 40


def test_an_extension_counts_once(call):
    book(call, m.fixed("a", 60, T, T + 20, "x"))
    assert m.times(call("ModifyReservation", m.modify("x", end=T + 50)).reservation) == (T, T + 50)
    assert free(call, "a", T, T + 50) == 40


def test_modify_is_guarded_by_the_etag_and_applied_once(call):
    etag = book(call, m.fixed("a", 60, T, T + 20, "x")).etag
    request = m.modify("x", rate=70, etag=etag, request_id="once")
    changed = call("ModifyReservation", request).reservation
    call.restart()
    assert call("ModifyReservation", request) == pb.ReserveResponse(
        reservation=changed, replayed=True
    )
    with pytest.raises(errors.Aborted):
        call("ModifyReservation", m.modify("x", rate=80, etag=etag))
    with pytest.raises(errors.AlreadyExists, match="request_id"):
        call("ModifyReservation", m.modify("x", rate=80, request_id="once"))


def test_modifying_a_running_booking_leaves_its_past(call, cluster):
    book(call, m.fixed("a", 60, T, T + 100, "x"))
    cluster.now += 35
    changed = call("ModifyReservation", m.modify("x", rate=90)).reservation
    assert steps(changed) == [(0, 30, 60), (30, 100, 90)]
    with pytest.raises(errors.FailedPrecondition, match="has begun"):
        call("ModifyReservation", m.modify("x", start=T + 50))
    cluster.now += 20
    cancelled = call("CancelReservation", m.about("Cancel", "x"))
    assert steps(cancelled) == [(0, 30, 60), (30, 50, 90)]
    assert free(call, "a") == 100


def test_modifying_a_route_of_mixed_slots_counts_each_slot_once(call, cluster):
    call("CreatePath", m.new_path("coarse", slot=40))
    cluster.now += 15
    assert m.times(book(call, m.fixed(["a", "coarse"], 50, None, T + 70, "x"))) == (T + 10, T + 80)
    for rate in 70, 100, 30:
        assert call("ModifyReservation", m.modify("x", rate=rate)).HasField("reservation")
        assert [free(call, name) for name in ("a", "coarse")] == [100 - rate] * 2
        cluster.now += 20


def test_new_times_for_a_stepped_booking_need_a_rate(call):
    book(call, m.fixed("a", 70, T, T + 10))
    book(call, m.volume("a", 200, key="v"))
    with pytest.raises(errors.FailedPrecondition, match="stepped"):
        call("ModifyReservation", m.modify("v", end=T + 100))
    relabelled = call("ModifyReservation", m.modify("v", labels={"team": "x"})).reservation
    assert steps(relabelled) == [(0, 10, 30), (10, 20, 100), (20, 30, 30)]


def test_a_refused_route_books_no_link_and_says_where(call):
    book(call, m.fixed("b", 80, T + 10, T + 30))
    refusal = call("Reserve", m.fixed(["a", "b"], 50, T, T + 40)).refusal
    (shortfall,) = refusal.shortfalls
    assert (shortfall.path, m.times(shortfall)) == ("paths/b", (T + 10, T + 20))
    assert (shortfall.free_bps, shortfall.shortfall_bps) == (20, 30)
    assert refusal.earliest_start_time.seconds == T + 30
    assert refusal.message.startswith("b is 30 bps short at 2033-05-18T03:33:30Z")
    assert free(call, "a") == 100


def test_a_refused_volume_says_how_much_is_left_over(call):
    book(call, m.fixed("a", 60, T, T + 40))
    refusal = call("Reserve", m.volume("a", 300, deadline=T + 40)).refusal
    assert (refusal.reason, refusal.shortfall_bytes) == (pb.REFUSAL_REASON_NO_CAPACITY, 100)
    assert refusal.earliest_end_time.seconds == T + 50
    assert "; 100 B would be left over; " in refusal.message


@pytest.mark.parametrize("constant", [False, True])
def test_a_volume_is_found_far_ahead(call, constant):
    call("CreatePath", m.new_path("long", slot=1, horizon=50_000))
    book(call, m.fixed("long", 100, T, T + 30_000))
    booked = book(call, m.volume("long", 12_500, constant=constant))
    assert m.times(booked) == (T + 30_000, T + 31_000)


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize(("capacity", "size"), [(400 * GBPS, 10**15), (10**18, 10**18)])
def test_large_rates_and_sizes_do_not_wrap(call, capacity, size, constant):
    call("CreatePath", m.new_path("big", capacity, slot=1, horizon=30_000))
    booked = book(call, m.volume("big", size, constant=constant))
    assert (booked.rate_bps, m.times(booked)) == (capacity, (T, T + 8 * size // capacity))
    assert call("Reserve", m.fixed("big", capacity, T, T + 1)).refusal.shortfalls[0].free_bps == 0


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        (m.fixed("a", 1, T - 20, T), "fixed.end_time"),
        (m.fixed("a", 1, T + 20, T + 10), "fixed.end_time"),
        (m.fixed("a", 1, T + 20, T + 20), "fixed.end_time"),
        (m.fixed("a", 1, T, None), "fixed.end_time"),
        (m.fixed("a", 1, T - 61, T + 10), "fixed.start_time"),
        (m.fixed("a", 1, T, 2**62), "fixed.end_time"),
        (m.fixed("a", 0, T, T + 10), "fixed.rate_bps"),
        (m.fixed("a", 2**63 - 1, T, T + 10), "fixed.rate_bps"),
        (m.fixed("a", 1, T, T + 10, "a\nb"), "reservation_id"),
        (m.fixed("a", 1, T, T + 10, hold=0), "hold_duration"),
        (m.fixed("a", 1, T, T + 10, labels={"": "x"}), "labels"),
        (m.fixed("nowhere", 1, T, T + 10), "paths[0]"),
        (m.fixed("a/series/s", 1, T, T + 10), "paths[0]"),
        (m.fixed([], 1, T, T + 10), "paths"),
        (m.fixed(["a", "a"], 1, T, T + 10), "paths[1]"),
        (m.fixed(["a", "b"], 1, T, T + 10, mode=0), "path_mode"),
        (m.flexible("a", 1, -5), "flexible.duration"),
        (m.flexible("a", 1, 10, deadline=T), "flexible.deadline_time"),
        (m.flexible("a", 1, 10, latest=True), "flexible.deadline_time"),
        (m.volume("a", 0), "volume.size_bytes"),
        (m.volume("a", 1, -1), "volume.max_rate_bps"),
        (m.reserve("a"), "demand"),
    ],
)
def test_a_bad_request_names_its_field_and_spoils_its_batch(call, request_, field):
    batch = pb.BatchReserveRequest(requests=[m.fixed("a", 1, T, T + 10), request_])
    with pytest.raises(errors.FieldError) as caught:
        call("BatchReserve", batch)
    assert caught.value.field == f"requests[1].{field}"
    assert (listed(call), free(call, "a")) == ([], 100)


@pytest.mark.parametrize(
    ("row", "field"),
    [
        (("y", "a", 0, T, T + 10), "rates_bps[1]"),
        (("y", "a", 1, T + 10, T), "end_seconds[1]"),
        (("y", "a", 1, T - 20, T), "end_seconds[1]"),
        (("y", "a", 1, T - 100, T + 10), "start_seconds[1]"),
        (("y", "z", 1, T, T + 10), "paths[1]"),
        (("", "a", 1, T, T + 10), "reservation_ids[1]"),
        (("x", "a", 2, T, T + 10), "reservation_ids[1]"),
    ],
)
def test_a_bad_column_names_its_row_and_books_nothing(call, row, field):
    with pytest.raises(errors.FieldError) as caught:
        call("BulkReserve", m.bulk([("x", "a", 1, T, T + 10), row]))
    assert caught.value.field == field
    assert (listed(call), free(call, "a")) == ([], 100)


@pytest.mark.parametrize("count", [300, 5000])
def test_columns_are_decided_as_single_requests_are(call, cluster, count):
    cluster.now += 3
    rng = random.Random(count)
    rows = []
    for index in range(count):
        start = T + rng.randrange(-30, 1000)
        window = rng.randint(1, 30), start, max(start, T + 3) + rng.randint(1, 90)
        rows.append((f"r{index}", rng.choice("ab"), *window))
    rows += rows[::7]
    requests = [m.fixed(name, *window, key) for key, name, *window in rows]
    singly = call("BatchReserve", pb.BatchReserveRequest(requests=requests, dry_run=True)).responses
    answer = call("BulkReserve", m.bulk(rows))
    assert set(answer.refusal_reasons) == {0, 1, 2}
    for row, single in enumerate(singly):
        refusal, times = single.refusal, (answer.start_seconds[row], answer.end_seconds[row])
        assert answer.states[row] == single.reservation.state
        assert answer.replayed[row] == single.replayed
        if row >= count and refusal.reason:
            continue  # A repeated row repeats the first refusal's particulars.
        assert answer.refusal_reasons[row] == refusal.reason
        short = (refusal.shortfalls or [pb.Shortfall()])[0]
        assert answer.shortfall_seconds[row] == short.start_time.seconds
        assert answer.shortfall_bps[row] == short.shortfall_bps
        alternative = refusal.earliest_start_time.seconds, refusal.earliest_end_time.seconds
        assert times == (alternative if refusal.reason else m.times(single.reservation))
    again = call("BatchReserve", pb.BatchReserveRequest(requests=requests)).responses
    assert [r.replayed for r in again] == list(map(bool, answer.states))


def test_an_id_is_a_retry_only_of_the_same_request(call, cluster):
    request = m.fixed("a", 10, T, T + 10, "x")
    booked = book(call, request)
    for other in m.fixed("a", 11, T, T + 10, "x"), m.fixed("b", 10, T, T + 10, "x"):
        with pytest.raises(errors.AlreadyExists):
            call("Reserve", other)
    cluster.now += 100
    again = call("Reserve", request)
    assert (again.replayed, again.reservation.create_time) == (True, booked.create_time)
    assert m.state(again.reservation) == "COMPLETED"


def test_a_refused_batch_keeps_what_was_booked_before_it(call):
    old, new = m.fixed("a", 10, T, T + 10, "old"), m.fixed("a", 10, T, T + 10, "new")
    book(call, old)
    requests = [old, new, new, m.fixed("b", 101, T, T + 10)]
    answer = call("BatchReserve", pb.BatchReserveRequest(requests=requests, all_or_nothing=True))
    assert [r.refusal.reason for r in answer.responses] == [0, 4, 4, 1]
    assert listed(call) == ["old"]


def test_cancelling_everything_restores_the_empty_path(call, cluster):
    rng = random.Random(1)
    for index in range(60):
        paths = rng.sample("ab", rng.randint(1, 2))
        call("Reserve", m.volume(paths, rng.randint(1, 400), rng.randint(1, 40), key=str(index)))
    cluster.now += 25
    live = listed(call, states=[pb.RESERVATION_STATE_CONFIRMED])
    assert len(live) > 20
    for key in live:
        call("CancelReservation", m.about("Cancel", key))
    for name in "ab":
        page = call("GetCapacityProfile", paths_pb2.GetCapacityProfileRequest(name=f"paths/{name}"))
        assert page.free_bps == [100]


def test_the_horizon_rolls_in_constant_memory(call, cluster):
    for day in range(40):
        cluster.now += 990 if day % 2 else 86_400 * 400
        now = cluster.now
        assert call("Reserve", m.fixed("a", 1, now, now + 1001)).refusal.reason == 2
        book(call, m.fixed("a", 50, now, now + 1000, f"day {day % 4}"))
        assert free(call, "a", now + 10) == 50
        cluster.run(call.node.broker.sweep())
        assert len(listed(call)) <= 2
        assert cluster.redis.hlen("lanebook:journal:claims") == len(call.node.journal.homes) <= 2


def test_finished_reservations_are_dropped_after_the_retention(call, cluster):
    book(call, m.fixed(["a", "b"], 1, T, T + 10, "x"))
    for now, expected in (T + 9 + RETENTION, ["x"]), (T + 10 + RETENTION, []):
        cluster.now = now
        cluster.run(call.node.broker.sweep())
        assert listed(call, path="paths/a") == listed(call, path="paths/b") == expected


def test_lists_filter_and_page(call):
    for index in range(9):
        labels = {"parity": str(index % 2)}
        paths = [["a"], ["b"], ["b", "a"]][index % 3]
        book(
            call, m.fixed(paths, 1, T + 10 * index, T + 10 * index + 10, str(index), labels=labels)
        )
    call("CancelReservation", m.about("Cancel", "4"))
    assert listed(call, path="paths/a", labels={"parity": "0"}) == ["0", "2", "6", "8"]
    assert listed(call, states=[pb.RESERVATION_STATE_CANCELLED]) == ["4"]
    assert listed(call, start_time=m.seconds(T + 20), end_time=m.seconds(T + 40)) == ["2", "3"]
    pages, request = [], pb.ListReservationsRequest(page_size=4)
    while not pages or request.page_token:
        page = call("ListReservations", request)
        pages.append("".join(reservation.name[-1] for reservation in page.reservations))
        request.page_token = page.next_page_token
    assert pages == ["0123", "4567", "8"]
    with pytest.raises(errors.InvalidArgument, match="page_token"):
        listed(call, page_token="nonsense")


def test_a_profile_comes_in_pages(call):
    book(call, m.fixed("a", 30, T + 10, T + 30))
    call("SetCapacity", m.set_capacity("a", 50, T + 20, T + 50))
    found, request = [], paths_pb2.GetCapacityProfileRequest(name="paths/a", page_size=2)
    while not found or request.page_token:
        page = call("GetCapacityProfile", request)
        found += zip(
            (s - T for s in page.start_seconds), page.capacity_bps, page.free_bps, strict=True
        )
        request.page_token = page.next_page_token
    assert found == [(0, 100, 100), (10, 100, 70), (20, 50, 20), (30, 50, 50), (50, 100, 100)]


def test_a_user_sees_and_changes_only_their_own(call):
    owner, other = Caller("backups", Role.USER), Caller("archive", Role.USER)
    request = m.fixed("a", 1, T, T + 10, "x")
    call("Reserve", request, owner)
    for rpc, message in [
        ("GetReservation", m.about("Get", "x")),
        ("CancelReservation", m.about("Cancel", "x")),
        ("ModifyReservation", m.modify("x", rate=2)),
    ]:
        with pytest.raises(errors.NotFound):
            call(rpc, message, other)
    with pytest.raises(errors.AlreadyExists):
        call("Reserve", request, other)
    assert listed(call, other) == listed(call, other, owner="backups") == []
    assert listed(call, owner) == listed(call, Caller("monitor", Role.READER)) == ["x"]


def test_deleting_a_path_needs_force_and_displaces_its_routes(call, cluster):
    book(call, m.fixed("a", 1, T, T + 10, "own"))
    book(call, m.fixed(["a", "b"], 5, T, T + 10, "route"))
    with pytest.raises(errors.FailedPrecondition, match="2 live reservations"):
        call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a"))
    call("DeletePath", paths_pb2.DeletePathRequest(name="paths/a", force=True))
    for _ in range(2):
        route = call("GetReservation", m.about("Get", "route"))
        assert (m.state(route), route.paths, free(call, "b")) == ("DISPLACED", ["paths/b"], 100)
        assert listed(call) == ["route"]
        call.restart()
    assert cluster.redis.hgetall("lanebook:journal:claims") == {b"route": b"paths/b"}
    assert cluster.redis.keys("*paths/a*") == []
    book(call, m.fixed("b", 1, T, T + 10, "own"))


def test_paths_are_created_all_or_none_and_once(call):
    batch = paths_pb2.BatchCreatePathsRequest(requests=map(m.new_path, "cda"), request_id="1")
    with pytest.raises(errors.AlreadyExists, match=r"requests\[2\]"):
        call("BatchCreatePaths", batch)
    del batch.requests[2]
    assert call("BatchCreatePaths", batch) == call("BatchCreatePaths", batch)
    first = call("ListPaths", paths_pb2.ListPathsRequest(page_size=3))
    rest = call("ListPaths", paths_pb2.ListPathsRequest(page_token=first.next_page_token))
    assert [path.name[-1] for path in (*first.paths, *rest.paths)] == list("abcd")


@pytest.mark.parametrize(
    ("limit", "value", "rpc", "request_"),
    [
        ("paths", 2, "CreatePath", m.new_path("c")),
        ("slots_per_path", 99, "CreatePath", m.new_path("c")),
        ("total_slots", 299, "CreatePath", m.new_path("c")),
        ("paths_per_request", 1, "Reserve", m.fixed(["a", "b"], 1, T, T + 10)),
        ("steps_per_reservation", 1, "Reserve", m.volume("a", 130)),
        ("capacity_changes", 1, "SetCapacity", m.set_capacity("a", 1, T + 10, T + 20)),
        ("bulk_rows", 0, "BulkReserve", m.bulk([("x", "a", 1, T, T + 10)])),
        ("batch_requests", 0, "BatchReserve", pb.BatchReserveRequest(requests=[m.volume("a", 1)])),
    ],
)
def test_a_limit_refuses_by_name(call, limit, value, rpc, request_):
    call.restart(**{limit: value})
    with pytest.raises(errors.LimitExceeded, match=limit):
        call(rpc, request_)
    call.restart(**{limit: value + 1})
    call(rpc, request_)


def test_no_reply_passes_the_default_message_limit(call):
    labels = {f"key {index}": "v" * 255 for index in range(16)}
    requests = [m.flexible("a", 1, 10, labels=labels) for _ in range(1000)]
    with pytest.raises(errors.LimitExceeded, match="reply_bytes"):
        call("BatchReserve", pb.BatchReserveRequest(requests=requests))
    assert listed(call) == []
    for half in requests[:500], requests[500:]:
        call("BatchReserve", pb.BatchReserveRequest(requests=half))
    page = call("ListReservations", pb.ListReservationsRequest(page_size=5000))
    assert page.ByteSize() < 4 * 2**20
    assert len(page.reservations) + len(listed(call, page_token=page.next_page_token)) == 1000

"""What is booked and what is refused, singly and in batches."""

import pytest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import GBPS, T, book, free, listed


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

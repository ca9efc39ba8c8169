"""Malformed and oversized calls are refused by name, and change nothing."""

import pytest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, free, listed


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


def test_steps_count_once_for_each_path_of_a_route(call):
    call.restart(steps_per_request=5)
    steps = [(T + 20 * step, T + 20 * step + 10, 60) for step in range(3)]
    call("Reserve", m.stepped("a", steps))
    call("Reserve", m.fixed(["a", "b"], 1, T + 500, T + 510, "x"))
    for rpc, request in (
        ("Reserve", m.stepped(["a", "b"], steps)),
        ("Reserve", m.volume(["a", "b"], 225)),
        ("ModifyReservation", m.modify_steps("x", steps)),
    ):
        with pytest.raises(errors.LimitExceeded, match="steps_per_request is 5"):
            call(rpc, request)


def test_a_full_budget_of_steps_does_not_stop_a_rate_from_being_lowered(call, cluster):
    call.restart(steps_per_path=1)
    call("Reserve", m.fixed("a", 50, T, T + 100, "x"))
    cluster.now += 20
    with pytest.raises(errors.LimitExceeded, match="steps_per_path"):
        call("ModifyReservation", m.modify("x", rate=60))
    assert call("ModifyReservation", m.modify("x", rate=40)).reservation.rate_bps == 40

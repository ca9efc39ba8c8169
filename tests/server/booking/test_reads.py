"""Lists and profiles: their filters, their pages and who sees what."""

import pytest

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.caller import Caller, Role
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, listed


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

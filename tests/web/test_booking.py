import pytest
from playwright.sync_api import expect

from lanebook import Fixed
from tests.web.steps import at, choose, enter, follow, press, sees, typed, whole_day

pytestmark = pytest.mark.usefixtures("triangle")
G = 10**9


def confirm(page):
    press(page, "Confirm booking")
    expect(page.locator(".notice strong").first).to_have_text("Booked")


def test_a_dry_run_is_drawn_and_books_only_when_confirmed(visit, admin):
    page = visit("/book?path=ab", "alice")
    enter(page, Rate="1.25 GB/s", Start=typed(10), End="12:00")
    press(page, "Preview")
    sees(page, "It fits", "10 Gbps", "10:00 – 12:00")
    expect(page.locator(".timeline path.draft")).to_be_visible()
    assert not list(admin.list_reservations())

    enter(page, Rate="20G")
    expect(page.get_by_role("button", name="Confirm booking")).to_have_count(0)
    press(page, "Preview")
    confirm(page)
    (booked,) = admin.list_reservations()
    assert (booked.rate_bps, booked.start, booked.end) == (20 * G, at(10), at(12))
    assert booked.owner == "alice"
    follow(page, booked.id)
    expect(page.locator(".band.selected")).to_be_visible()


def test_a_refusal_shows_what_is_short_and_offers_a_time(visit, admin):
    admin.reserve("ab", Fixed("70Gbps", at(9), at(13)))
    page = visit("/book?path=ab")
    enter(page, Rate="50Gbps", Start=typed(10), End=typed(12))
    press(page, "Preview")
    sees(page, "Refused", "13:00 – 15:00")
    expect(page.get_by_role("row").last).to_contain_text("30 Gbps20 Gbps")
    expect(page.locator(".timeline .tight")).to_be_visible()
    press(page, "Try that time")
    confirm(page)
    assert [one.start for one in admin.list_reservations()] == [at(9), at(13)]


def test_room_that_goes_before_the_confirmation_is_a_refusal(visit, admin):
    page = visit("/book?path=ab")
    enter(page, Rate="50Gbps", Start=typed(10), End=typed(12))
    press(page, "Preview")
    sees(page, "It fits")
    admin.reserve("ab", Fixed("70Gbps", at(9), at(13)))
    press(page, "Confirm booking")
    sees(page, "Refused")


def test_every_kind_of_demand(visit, admin):
    page = visit("/book?path=ab")
    page.get_by_text("More options").click()
    choose(page, "Stepped")
    enter(page, Name="steps", Start=typed(1), End="02:00", Rate="1G")
    press(page, "Add a step")
    enter(page, Start=typed(3), End="04:00", Rate="2G")
    press(page, "Preview")
    confirm(page)
    assert [step.rate_bps for step in admin.get_reservation("steps").steps] == [G, 2 * G]

    choose(page, "Flexible")
    press(page, "Add a path")
    enter(page, Name="late", Path="bc", Rate="5G", Duration="1h30", Deadline=typed(8))
    page.get_by_label("As late as it fits").check()
    press(page, "Preview")
    confirm(page)
    late = admin.get_reservation("late")
    assert (late.paths, late.start, late.end) == (("ab", "bc"), at(6.5), at(8))

    choose(page, "Volume")
    choose(page, "Between two sites")
    enter(page, Name="data", From="a", To="c", Size="1.5 TiB", Labels="team=physics")
    press(page, "Preview")
    confirm(page)
    data = admin.get_reservation("data")
    assert (data.paths, data.size_bytes) == (("ac",), 3 * 2**39)
    assert data.labels == {"team": "physics"}


def test_a_repeat_books_the_occurrences_that_fit(visit, admin):
    admin.reserve("ab", Fixed("100Gbps", at(24), at(48)))
    page = visit("/book?path=ab")
    page.get_by_text("More options").click()
    enter(page, Rate="1G", Start=typed(10), End="11:00", Repeat="FREQ=DAILY;COUNT=3")
    press(page, "Preview")
    sees(page, "No room for 1 occurrence")
    press(page, "Book those that fit")
    sees(page, "2 occurrences of")
    assert [one.start for one in admin.list_reservations() if one.recurrence] == [at(10), at(58)]


def test_bad_input_is_named_and_books_nothing(visit, admin):
    page = visit("/book?path=nowhere")
    enter(page, Rate="fast", End="+1h")
    press(page, "Preview")
    expect(page.get_by_label("Rate", exact=True)).to_be_focused()
    sees(page, "Write a rate such as")
    enter(page, Rate="1G")
    press(page, "Preview")
    expect(page.locator(".notice.bad")).to_contain_text("nowhere")
    assert not list(admin.list_reservations())


def test_a_rate_beyond_doubles_stays_exact(visit, admin):
    admin.create_path("wide", 10**18)
    page = visit("/book?path=wide")
    enter(page, Rate=str(2**53 + 1), Start=typed(1), End=typed(2))
    press(page, "Preview")
    confirm(page)
    (booked,) = admin.list_reservations()
    assert booked.rate_bps == 2**53 + 1
    follow(page, booked.id)
    sees(page, "9.007199254740993 Pbps")


def test_a_reservation_is_selected_changed_extended_and_cancelled(visit, admin):
    admin.reserve("ab", Fixed("40Gbps", at(6), at(12)), id="mine", labels={"team": "a"})
    page = visit(whole_day("ab"))
    page.locator(".timeline .band").click()
    press(page, "Change…")
    enter(page, Rate="101Gbps")
    press(page, "Save")
    sees(page, "Refused")
    enter(page, Rate="60Gbps")
    press(page, "Save")
    panel = page.get_by_label("Selected reservation")
    expect(panel.locator(".facts")).to_contain_text("60 Gbps")
    press(page, "Extend…")
    enter(page, Extend_by="90m")
    press(page, "Extend")
    expect(panel).to_contain_text("06:00 – 13:30")
    mine = admin.get_reservation("mine")
    assert (mine.rate_bps, mine.end, mine.labels) == (60 * G, at(13.5), {"team": "a"})
    press(page, "Cancel…")
    press(page, "Cancel it")
    expect(page.locator(".timeline .band")).to_have_count(0)
    assert not admin.get_reservation("mine").live


def test_a_change_does_not_overwrite_one_made_meanwhile(visit, admin):
    admin.reserve("ab", Fixed("40Gbps", at(6), at(12)), id="held", hold="1h")
    page = visit(f"{whole_day('ab')}&reservation=held")
    press(page, "Confirm the hold")
    expect(page.get_by_role("button", name="Confirm the hold")).to_have_count(0)
    press(page, "Change…")
    enter(page, Rate="60Gbps")
    admin.modify_reservation("held", rate="50Gbps")
    expect(page.locator(".facts")).to_contain_text("50 Gbps")
    press(page, "Save")
    expect(page.locator(".notice.bad")).to_contain_text("changed")
    assert admin.get_reservation("held").rate_bps == 50 * G


def test_booking_needs_only_a_keyboard(visit, admin):
    page = visit("/")

    def tab_to(control):
        for _ in range(30):
            page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {control}")

    tab_to(page.get_by_role("link", name="Book", exact=True))
    page.keyboard.press("Enter")
    for label, text in {"Path": "ab", "Rate": "7G", "End": "+2h"}.items():
        tab_to(page.get_by_label(label, exact=True))
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    sees(page, "It fits")
    tab_to(page.get_by_role("button", name="Confirm booking"))
    page.keyboard.press("Enter")
    expect(page.locator(".notice strong")).to_have_text("Booked")
    assert [one.rate_bps for one in admin.list_reservations()] == [7 * G]

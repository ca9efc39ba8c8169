from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from lanebook import Ends, Fixed, LivePaths, NewPath, Providers
from tests.web.browser import drawn
from tests.web.steps import at, choose, enter, follow, press, sees, typed, whole_day

pytestmark = pytest.mark.usefixtures("triangle")


def test_the_network_follows_another_clients_bookings(visit, admin):
    page = visit("/")
    # With the page's own clock stopped, only the watch can make it read again.
    page.evaluate("() => { const now = performance.now(); performance.now = () => now; }")
    names = page.locator(".heat-rows a")
    expect(names).to_have_text(["ab", "ac", "bc"])
    admin.reserve("bc", Fixed("100Gbps", at(0), at(24)))
    admin.reserve("ac", Fixed("30Gbps", at(0), at(24)))
    expect(names).to_have_text(["bc", "ac", "ab"])
    expect(page.locator(".heat-rows .heat-row").first).to_contain_text("14%100%")

    expect(page.locator(".topology .link.level-0")).to_have_count(3)
    page.locator(".heat-rows .level-6").click()
    expect(page.locator(".topology a:has(.level-6)")).to_contain_text("b → c")
    names.first.press("ArrowDown")
    expect(names.nth(1)).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.get_by_role("slider")).to_be_focused()
    page.get_by_role("searchbox").fill("A")
    expect(names).to_have_text(["ac", "ab"])
    page.reload()
    expect(names).to_have_text(["ac", "ab"])
    expect(page.locator(".topology .level-6")).to_have_count(1)
    follow(page, "ac")
    expect(page.locator(".timeline .band")).to_have_count(1)
    page.go_back()
    expect(names).to_have_text(["ac", "ab"])


def test_paths_without_ends_get_no_topology(visit, admin):
    admin.create_path("plain", "1Gbps")
    page = visit("/")
    expect(page.get_by_role("region", name="Topology")).to_be_visible()
    for name in "ab", "bc", "ac":
        admin.delete_path(name)
    expect(page.locator(".heat-rows a")).to_have_text(["plain"])
    expect(page.get_by_role("region", name="Topology")).to_be_hidden()
    expect(page.get_by_text("topology")).to_be_hidden()


def test_scrolling_reaches_the_last_of_many_paths(visit, admin):
    admin.create_paths(NewPath(f"p{n:03}", "1Gbps") for n in range(200))
    page = visit("/")
    last = page.locator(".heat-row", has_text="p199")
    last.scroll_into_view_if_needed()
    expect(last.locator(".level-0")).to_be_visible()


def test_reservations_are_stacked_and_the_zoom_goes_from_a_year_to_a_slot(visit, admin):
    admin.reserve("ab", Fixed("25Gbps", at(0), at(24)), id="low")
    admin.reserve("ab", Fixed("50Gbps", at(6), at(12)), id="high")
    page = visit(whole_day("ab"))

    def box(selector):
        return page.locator(f".timeline {selector}").evaluate(
            "shape => { const b = shape.getBBox(); return [b.x, b.y, b.width, b.height]; }"
        )

    left, top, width, height = box(".room")
    expected = [left + width / 4, top + height / 4, width / 4, height / 2]
    assert box("[data-name$=high]") == pytest.approx(expected, abs=0.5)

    press(page, "Year")
    expect(page.locator(".timeline text", has_text="Jan 20")).not_to_have_count(0)
    for _ in range(18):
        page.get_by_role("button", name="Zoom in").press("Enter")
    shown = page.evaluate(
        "['from', 'to'].map(key => Date.parse(new URLSearchParams(location.search).get(key)))"
    )
    assert shown[1] - shown[0] == 300_000


def test_a_crowded_range_shows_its_total(visit, admin):
    admin.reserve_bulk("ab", "1Mbps", [at(1)] * 600, [at(2)] * 600)
    page = visit(whole_day("ab"))
    sees(page, "There are more than 500")
    expect(page.locator(".timeline .booked")).to_be_visible()
    expect(page.locator(".timeline .band")).to_have_count(0)


def test_an_outage_shows_who_is_affected_before_it_is_confirmed(visit, admin, alice):
    alice.reserve(Ends("a", "c"), Fixed("40Gbps", at(9), at(15)), id="routed")
    alice.reserve("ac", Fixed("30Gbps", at(9), at(15)), id="pinned")
    page = visit("/outages?path=ac")
    chart = page.locator(".plot")
    chart.drag_to(chart, source_position={"x": 200, "y": 50}, target_position={"x": 300, "y": 50})
    expect(page.get_by_label("End", exact=True)).not_to_have_value("")
    enter(page, Start=typed(10), End="10:30", Reason="splice")
    press(page, "Preview")
    sees(page, "It affects 2 reservations")
    expect(page.get_by_role("row", name="routed")).to_contain_text("alicererouted")
    expect(page.get_by_role("row", name="pinned")).to_contain_text("Loses up to 30 Gbps")
    assert not list(admin.list_outages())

    press(page, "Confirm outage")
    expect(page.get_by_label("On record")).to_contain_text("splice")
    (outage,) = admin.list_outages()
    assert (outage.start, outage.end) == (at(10), at(10.5))
    assert admin.get_reservation("routed").paths == ("ab", "bc")
    page.get_by_label("On record").get_by_role("link", name="ac").click()
    expect(page.locator(".timeline .outage-flag")).to_have_text("splice")

    follow(page, "Network")
    expect(page.locator(".heat-row:has(.level-7) a")).to_have_text(["ac"])

    follow(page, "Outages")
    press(page, f"Delete {outage.id}")
    sees(page, "1 restored")
    press(page, "Delete it")
    sees(page, "No outage is planned")
    assert not admin.get_reservation("pinned").dips


def test_plans_appear_are_drawn_and_are_applied(visit, alice):
    page = visit("/plans", "alice")
    sees(page, "There are no plans yet")
    live = LivePaths(["ab", "ac"], start=at(0), end=at(1))
    profit = alice.submit_profit_plan(["40TB", "20TB", "80TB"], ["18", "9.50", "1"], live)
    offers = Providers(["1.25"], max_leases=[2], required_starts=[1], required_ends=[2])
    cost = alice.submit_cost_plan([1, 5, 5], offers)
    profit.result(timeout=400)
    sees(page, "Earns 27.5 with 2 files", "Costs 3.50, and saves 7.50")

    follow(page, cost.id)
    expect(page.locator(".lanes .band")).to_have_count(2)
    expect(page.get_by_role("button", name="Apply…")).to_have_count(0)
    page.go_back()
    follow(page, profit.id)
    press(page, "Apply…")
    expect(page.locator(".lanes .band")).to_have_count(2)
    press(page, "Book it")
    sees(page, "The plan is booked")
    assert [one.labels for one in alice.list_reservations()] == [{"plan": profit.id}] * 2


def test_usage_is_held_against_the_quota_that_applies(visit, admin, alice):
    admin.set_quota("*", max_rate="50Gbps")
    admin.set_quota("alice", max_rate="80Gbps")
    admin.set_quota("alice", path="bc", max_rate="10Gbps")
    alice.reserve("ab", Fixed("40Gbps", at(0), at(1)), labels={"team": "physics"})
    alice.reserve("bc", Fixed("8Gbps", at(0), at(1)))
    admin.reserve("ac", Fixed("5Gbps", at(0), at(1)))
    page = visit("/usage")
    rows = page.get_by_label("Against quotas").locator("tbody tr")
    expect(rows).to_contain_text(["alice80%8 Gbps10 Gbpsbc", "root10%5 Gbps50 Gbps"])
    expect(page.get_by_label("Booked")).to_contain_text("21.6 TB")
    choose(page, "Label")
    expect(page.get_by_role("row", name="physics")).to_contain_text("18 TB")

    page = visit("/book?path=bc", "alice")
    enter(page, Rate="5G", Start=typed(0), End=typed(1))
    press(page, "Preview")
    sees(page, "The quota allows 10 Gbps on bc, and 2 Gbps of it is left")


def test_names_stay_text_and_every_view_fits_a_phone(visit, admin):
    markup = '<img src=x onerror="alert(1)">&?#%' + "w" * 60
    admin.create_path(markup, "100Gbps", from_node=markup, to_node="a")
    admin.reserve(markup, Fixed("9Gbps", at(1), at(9)), id=markup, labels={"team": markup})
    admin.create_outage(markup, at(2), at(3), reason=markup)
    admin.set_quota(markup, max_rate="1Gbps")
    page = visit("/", viewport={"width": 360, "height": 740}, color_scheme="dark")

    def check():
        sees(drawn(page), markup)
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360

    check()
    follow(page, markup)
    press(page, markup)
    expect(page.get_by_label("Selected reservation")).to_contain_text(f"team={markup}")
    check()
    assert quote("<img") in page.url
    follow(page, "Book this path")
    enter(page, Rate="1G", End="+1h")
    press(page, "Preview")
    check()
    for view in "Outages", "Usage":
        follow(page, view)
        check()


def test_the_theme_follows_the_system_until_one_is_chosen(visit):
    page = visit("/", color_scheme="dark")
    expect(page.locator("header")).to_contain_text("(UTC+05:30)")
    expect(page.locator("body")).to_have_css("background-color", "rgb(12, 17, 24)")
    page.get_by_label("Theme").select_option("Light")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(242, 244, 248)")

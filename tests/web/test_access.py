import pytest
from playwright.sync_api import expect

import lanebook
from lanebook import Fixed
from lanebook_server.access.tokens import create_token, revoke_tokens
from lanebook_server.calls.caller import Caller, Role
from tests.stack import Server, eventually, free_port
from tests.web.browser import drawn
from tests.web.steps import at, enter, follow, press, sees, whole_day


def sign_in(page, token):
    enter(page, Token=token)
    press(page, "Sign in")


@pytest.mark.usefixtures("triangle")
@pytest.mark.parametrize(
    ("name", "role", "listed", "books", "plans_outages"),
    [
        ("noc", "reader", ["hers", "theirs"], False, False),
        ("alice", "user", ["hers"], True, False),
        ("root", "admin", ["hers", "theirs"], True, True),
    ],
)
def test_a_role_is_offered_only_what_it_may_do(
    new_tab, guarded, namespace, admin, alice, name, role, listed, books, plans_outages
):
    alice.reserve("ab", Fixed("10Gbps", at(1), at(5)), id="hers")
    admin.reserve("ab", Fixed("20Gbps", at(2), at(5)), id="theirs")
    admin.create_outage("bc", at(1), at(2), reason="splice")
    page = new_tab()
    page.goto(f"{whole_day('ab')}&reservation=hers&namespace={namespace}")
    sign_in(page, guarded.tokens[name])
    expect(page.locator("header")).to_contain_text(f"{name} ({role})")
    expect(page.locator("tbody button")).to_have_text(listed)
    sees(page, "Peak in view30%")

    def offers(kind, text):
        return page.get_by_role(kind, name=text).count() > 0

    assert offers("link", "Book") == offers("button", "Cancel…") == books
    assert offers("link", "Plan an outage") == plans_outages
    follow(page, "Outages")
    sees(page, "splice")
    assert offers("button", "Preview") == offers("button", "Delete") == plans_outages
    press(page, "Sign out")
    expect(page.get_by_label("Token")).to_be_visible()
    assert guarded.tokens[name] not in page.evaluate(
        "JSON.stringify([sessionStorage, localStorage])"
    )


def test_a_token_opens_its_own_namespace_until_it_is_revoked(new_tab, guarded, namespace, admin):
    admin.create_path("private", "1Gbps")
    token = create_token(guarded.token_file, Caller("guest", Role.USER, frozenset([namespace])))
    page = new_tab()
    page.goto("/")
    sign_in(page, "wrong")
    sees(page, "does not know that token")
    wait_until_known(guarded, token)
    sign_in(page, token)
    sees(page, "private")
    revoke_tokens(guarded.token_file, "guest")
    sees(page, "no longer valid")


def wait_until_known(server, token):
    """Waits for the server to read its token file again."""

    def is_known():
        with lanebook.Client(server.address, token=token) as client:
            try:
                return client.get_caller()
            except lanebook.Unauthenticated:
                return None

    eventually(is_known)


def test_an_open_server_shows_how_to_begin_and_says_when_it_is_lost(new_tab):
    with Server("--http-listen", f"127.0.0.1:{free_port()}", "--workers", 0) as server:
        page = new_tab(server.web)
        page.goto("/")
        sees(drawn(page), "lanebook path create")
        expect(page.locator(".connection")).to_have_text("Live")
        server.stop()
        expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
        expect(page.locator(".connection")).to_have_text("Offline")
        server.start()
        with lanebook.Client(server.address) as client:
            client.create_path("backbone", "100Gbps")
        expect(page.locator(".heat-rows a")).to_have_text(["backbone"])
        expect(page.get_by_role("alert")).to_be_empty()
        expect(page.locator(".connection")).to_have_text("Live")

        # With no worker, a job waits until it is cancelled.
        with lanebook.Client(server.address) as client:
            page.goto(f"/plan?id={client.submit_profit_plan([1], [1], [1]).id}")
        sees(page, "queued", "0%")
        press(page, "Cancel the job")
        expect(page.locator(".badge")).to_have_text("cancelled")

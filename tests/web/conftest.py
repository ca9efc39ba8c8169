"""One server with tokens and one browser. Each test has a namespace and a browser profile."""

import uuid
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

import lanebook
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.stack import Server
from tests.web.browser import chromium, drawn

# Half an hour off the hour, and with no clock change.
ZONE = "Asia/Kolkata"
PATIENCE_MS = 60_000
ROLES = {"root": Role.ADMIN, "alice": Role.USER, "noc": Role.READER}

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    file = tmp_path_factory.mktemp("web") / "tokens"
    tokens = {name: create_token(file, Caller(name, role)) for name, role in ROLES.items()}
    flags = "--http-listen", "127.0.0.1:0", "--token-file", file, "--workers", 1
    with Server(*flags, "--log-level", "debug") as server:
        server.tokens, server.token_file = tokens, file
        yield server
        assert not any(token in server.log for token in tokens.values())


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def namespace(guarded):
    name = uuid.uuid4().hex[:8]
    with lanebook.Client(guarded.address, token=guarded.tokens["root"]) as client:
        client.create_namespace(name)
    return name


@pytest.fixture
def admin(guarded, namespace):
    with lanebook.Client(guarded.address, token=guarded.tokens["root"], namespace=namespace) as one:
        yield one


@pytest.fixture
def alice(guarded, namespace):
    token = guarded.tokens["alice"]
    with lanebook.Client(guarded.address, token=token, namespace=namespace) as client:
        yield client


@pytest.fixture
def triangle(admin):
    """Three sites, with 100 Gbps from a to c both directly and through b."""
    for one, other in "ab", "bc", "ac":
        admin.create_path(one + other, "100Gbps", from_node=one, to_node=other)


@pytest.fixture
def new_tab(browser, guarded):
    """Opens tabs. A test fails if a script does, breaks the policy or asks another host."""
    faults = []

    def check_request(request, home):
        secrets = guarded.tokens.values()
        if not request.url.startswith(home) or any(one in request.url for one in secrets):
            faults.append(request.url)

    def check_message(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    with ExitStack() as profiles:

        def open_tab(home=guarded.web, **options):
            profile = browser.new_context(base_url=home, **{"timezone_id": ZONE} | options)
            page = profiles.enter_context(profile).new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", check_message)
            page.on("request", lambda request: check_request(request, home))
            return page

        yield open_tab
    assert not faults


@pytest.fixture
def visit(new_tab, guarded, namespace):
    """Opens an address in the test's namespace, as a caller who has signed in."""

    def open_address(address, caller="root", **options):
        page = new_tab(**options)
        page.add_init_script(f"sessionStorage['lanebook-token'] = '{guarded.tokens[caller]}'")
        page.goto(f"{address}{'&' if '?' in address else '?'}namespace={namespace}")
        return drawn(page)

    return open_address

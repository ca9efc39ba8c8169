"""`make test-stubs` builds the clients that these tests run."""

import pytest

from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.stack import Server


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A server that asks for a token. `token` is an admin's."""
    file = tmp_path_factory.mktemp("access") / "tokens"
    token = create_token(file, Caller("example", Role.ADMIN))
    with Server("--token-file", file, "--workers", "1") as server:
        server.token = token
        yield server

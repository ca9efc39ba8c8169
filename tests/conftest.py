import pytest

from tests.stack import Server


@pytest.fixture(scope="session")
def server():
    """One real server with its embedded store and two workers. Tests share it: use unique names."""
    with Server("--http-listen", "127.0.0.1:0") as running:
        yield running

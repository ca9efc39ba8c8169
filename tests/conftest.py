import pytest

from tests.stack import Server


@pytest.fixture(scope="session")
def server():
    """One real server with its embedded store and two workers. Tests share it: use unique names."""
    with Server() as running:
        yield running

import signal

import pytest

from tests.stack import Server

# A shell's background job ignores Ctrl-C, and so would every process that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def server():
    """One real server with its embedded store and two workers. Tests share it: use unique names."""
    with Server("--http-listen", "127.0.0.1:0") as running:
        yield running

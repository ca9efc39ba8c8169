"""Fixtures that the tests of the SDK and of the command share."""

import os
import uuid
from datetime import UTC, datetime, timedelta

import pytest

import lanebook

GBPS = 10**9
HOUR = timedelta(hours=1)
# A whole hour, so that it is the start of a slot, and far enough ahead never to arrive.
T0 = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + 48 * HOUR


def unique(stem="t"):
    return f"{stem}-{uuid.uuid4().hex[:10]}"


def fixed(gbps, first=0, last=1):
    return lanebook.Fixed(gbps * GBPS, T0 + first * HOUR, T0 + last * HOUR)


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("LANEBOOK_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def client(server):
    with lanebook.Client(server.address) as connected:
        yield connected


@pytest.fixture
def new_path(client):
    return lambda: client.create_path(unique("path"), "100Gbps", horizon="10d").id


@pytest.fixture
def path(new_path):
    """The id of an empty path of 100 Gbit/s."""
    return new_path()

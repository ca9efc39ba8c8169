import pytest

from tests.server.in_process import Cluster
from tests.stack import Store


@pytest.fixture(scope="session")
def scratch_store():
    """A store that each test empties. Durability is tested elsewhere, so it does not sync."""
    with Store("--appendonly", "no") as running:
        yield running


@pytest.fixture
def cluster(scratch_store):
    nodes = Cluster(scratch_store.url)
    yield nodes
    nodes.close()

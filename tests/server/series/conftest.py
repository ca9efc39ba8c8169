import pytest

from tests.server import messages as m


@pytest.fixture
def node(cluster):
    started = cluster.start()
    cluster.run(started.CreatePath(m.new_path("a")))
    return started

import pytest

from tests.server import messages as m


@pytest.fixture
def call(cluster):
    """Calls a server that has paths a and b: capacity 100, slots of 10 s, 1,000 s ahead."""

    def call(rpc, request, *caller):
        return cluster.run(getattr(call.node, rpc)(request, *caller))

    def restart(**settings):
        call.node = cluster.start(sole_user=True, **settings)

    call.restart = restart
    restart()
    for name in "ab":
        call("CreatePath", m.new_path(name))
    return call

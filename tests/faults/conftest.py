import pytest

from tests.faults.rounds import External


@pytest.fixture(scope="module")
def external():
    with External() as deployment:
        deployment.open()
        yield deployment

import pytest

from lanebook_workers.solvers import warm_up


@pytest.fixture(scope="session", autouse=True)
def _compiled_solvers():
    """Keeps the compiler's time out of the solvers' time limits."""
    warm_up()

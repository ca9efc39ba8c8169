import shutil

import pytest

from tests.deploy.image import build, haproxy_image, valkey_image


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lanebook")
    yield {
        "lanebook:1.1.0": build(folder),
        "valkey/valkey:9.1": valkey_image(tmp_path_factory.mktemp("valkey")),
        "haproxy:2.6": haproxy_image(tmp_path_factory.mktemp("haproxy")),
    }
    shutil.rmtree(folder)


@pytest.fixture
def images(built):
    """The images by name. Their roots are to be read-only, so a test fails if one changes."""
    before = [image.listing() for image in built.values()]
    yield built
    assert [image.listing() for image in built.values()] == before

import pytest

from tests.client.fixtures import client, no_settings, unique  # noqa: F401
from tests.sending.commands import Command
from tests.sending.trees import contents, make_tree


@pytest.fixture
def link(client):  # noqa: F811
    """Makes a path, with slots of a second unless told otherwise, and returns its id."""

    def link(capacity, slot="1s", **options):
        return client.create_path(unique("path"), capacity, slot=slot, horizon="2h", **options).id

    return link


@pytest.fixture
def target(tmp_path):
    return tmp_path / "target"


@pytest.fixture
def files(tmp_path):
    """Fills the source with files of one size, and returns what it then holds."""
    return lambda count, size: contents(
        make_tree(tmp_path / "source", {f"file-{n}": size for n in range(count)})
    )


@pytest.fixture
def start(server, tmp_path):
    """Starts `lanebook` in the scratch folder, and kills whatever still runs after the test."""
    started = []

    def start(*words, address=server.address, **options):
        started.append(Command(words, tmp_path, address, **options))
        return started[-1]

    yield start
    for command in started:
        command.end()


@pytest.fixture
def send(start):
    """Starts a send of the folder `source` to `target`, or to `to`."""

    def send(paths, *words, deadline="+2m", to="target", source="source", **options):
        named = [word for path in paths for word in ("--path", path)]
        return start(
            "send", source, to, *named, "--deadline", deadline, "--json", *words, **options
        )

    return send

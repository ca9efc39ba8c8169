"""The image by itself, as `docker run` starts it."""

import pickle
from importlib.metadata import version

from tests.deploy.containers import Container
from tests.deploy.promises import assert_booking_kept, assert_clean_start, book_and_plan

NAME = f"lanebook:{version('lanebook')}"


def test_it_serves_from_its_own_store_and_keeps_the_data(images, tmp_path_factory):
    image = images[NAME]
    volumes = {
        path: tmp_path_factory.mktemp("v") for path in ["/etc/lanebook", "/var/lib/lanebook"]
    }
    assert image.owned == {f"{image.user} {path}" for path in volumes}
    assert int(image.user.split(":")[0]) != 0

    def run(command):
        mounts = volumes | {"/tmp": tmp_path_factory.mktemp("t")}
        return Container(image, image.entrypoint + command, {}, mounts)

    token = run(["lanebook-admin", "token", "create", "me", "--role", "admin"]).finish()
    for use in [book_and_plan, assert_booking_kept]:
        with run(image.cmd) as server:
            server.wait_for(lambda: server.answers(9464, "/readyz"))
            use(server.address(50051), token)
            assert_clean_start(server)
            assert server.terminate(30) == 0


def test_its_compiled_code_asks_nothing_of_the_builders_cpu(images):
    targets = set()
    for index in images[NAME].root.rglob("*.nbi"):
        with index.open("rb") as file:
            _numba_version, (_source_stamp, overloads) = pickle.load(file), pickle.load(file)
        targets |= {(cpu, features) for _signature, (_triple, cpu, features), *_ in overloads}
    assert targets == {("generic", "")}

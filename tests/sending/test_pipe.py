import random
import time

import pytest

import lanebook
from tests.client.fixtures import unique
from tests.sending.commands import MB, Meter, after, written_bytes
from tests.stack import eventually


@pytest.fixture
def pipe(start, tmp_path):
    """Starts `pipe` on random bytes, which it keeps as `data`."""

    def pipe(size, *words):
        data = random.Random(size).randbytes(size)
        (tmp_path / "input").write_bytes(data)
        with (tmp_path / "input").open("rb") as stream:
            command = start("pipe", *words, stdin=stream)
        command.data = data
        return command

    return pipe


def arrived_whole(command):
    return command.finish().out_file.read_bytes() == command.data


def test_it_keeps_to_the_steps_of_a_reservation(client, link, pipe):
    edges = [after(seconds) for seconds in (2, 3, 5, 60)]
    steps = [lanebook.RateStep(*edges[:2], 8 * MB), lanebook.RateStep(*edges[2:], 32 * MB)]
    booked = client.reserve(link("1Gbps"), lanebook.Stepped(steps))
    command = pipe(5 * MB, "--reservation", booked.id)
    with Meter(command.out_file) as meter:
        assert arrived_whole(command)
    first, pause, again, _ = (edge.timestamp() for edge in edges)
    assert meter.moved(0, first) == meter.moved(pause + 0.2, again) == 0
    meter.assert_within(8 * MB, end=again, slack_bytes=0.15 * MB)
    meter.assert_within(32 * MB)
    assert client.get_reservation(booked).live


def test_it_slows_when_its_reservation_does_and_fails_when_that_ends(client, link, pipe):
    booked = client.reserve(link("1Gbps"), lanebook.Fixed("16Mbps", None, after(600)))
    command = pipe(50 * MB, "--reservation", booked.id)
    with Meter(command.out_file) as meter:
        eventually(lambda: written_bytes(command.out_file))
        client.modify_reservation(booked, rate="800kbps")
        changed = time.time()
        time.sleep(3)
    meter.assert_within(800_000, changed + 2, slack_bytes=20_000)
    client.cancel_reservation(booked)
    assert "the booking ended before the stream did" in command.finish(1).err
    assert command.data.startswith(command.out_file.read_bytes())
    assert "is cancelled" in pipe(1, "--reservation", booked.id).finish(1).err


def test_it_keeps_to_a_booking_that_moves_is_rerouted_and_dips(client, link, pipe):
    a, z = unique("a"), unique("z")
    near, far = (link("16Mbps", from_node=a, to_node=z, metric=metric) for metric in (1, 2))
    blockers = [client.reserve(p, lanebook.Fixed("16Mbps", None, after(300))) for p in (near, far)]
    demand = lanebook.Flexible("16Mbps", "2m", deadline=after(900))
    booked = client.reserve(lanebook.Ends(a, z), demand, movable=True)
    command = pipe(50 * MB, "--reservation", booked.id)
    eventually(lambda: "waiting until" in command.err)
    for blocker in blockers:
        client.cancel_reservation(blocker)
    client.advance_reservations(near)
    eventually(lambda: written_bytes(command.out_file))
    client.create_outage(near, None, after(1000))
    assert client.get_reservation(booked).paths == (far,)
    client.create_outage(far, None, after(1000), capacity="800kbps")
    with Meter(command.out_file) as meter:
        changed = time.time()
        time.sleep(3)
    meter.assert_within(800_000, changed + 2, slack_bytes=20_000)
    assert meter.moved(changed + 2, time.time()) > 0


@pytest.mark.parametrize("words", [("--size", "100kB"), ("--max-rate", "16Mbps")])
def test_it_books_for_itself_and_again_and_gives_back(client, link, pipe, words):
    path = link("16Mbps")
    command = pipe(7 * MB, "--path", path, "--deadline", "+2m", *words)
    with Meter(command.out_file) as meter:
        eventually(lambda: written_bytes(command.out_file))
        client.cancel_reservation(next(client.list_reservations(path)))
        assert arrived_whole(command)
    meter.assert_within(16 * MB)
    assert [each.live for each in client.list_reservations(path)] == [False, False]


def test_a_stream_that_cannot_fit_is_not_begun(client, link, pipe):
    path = link("8Mbps")
    command = pipe(MB, "--path", path, "--size", "1GB", "--deadline", "+1m").finish(1)
    assert "can carry only" in command.err
    assert (command.out, list(client.list_reservations(path))) == ("", [])

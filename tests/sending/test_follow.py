"""`reservation follow`, and the example that shapes an interface."""

import os
import shutil
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

import lanebook
from tests.client.fixtures import unique
from tests.sending.commands import after
from tests.stack import eventually

LOG = 'printf "%s|%s|%s\\n" "$LANEBOOK_EVENT" "$LANEBOOK_RESERVATION" "$LANEBOOK_RATE_BPS" >> log'
SHAPE = Path(__file__).parents[2] / "client/examples/shape.sh"


@pytest.fixture
def follow(start):
    def follow(*words, **options):
        command = start("reservation", "follow", "--json", *words, **options)
        eventually(lambda: "following" in command.err)
        return command

    return follow


@pytest.fixture
def logged(tmp_path):
    def logged(count):
        (tmp_path / "log").touch()
        eventually(lambda: (tmp_path / "log").read_text().count("\n") >= count)
        return (tmp_path / "log").read_text().splitlines()

    return logged


def test_each_step_is_an_event_and_values_are_never_run(client, link, follow, logged, tmp_path):
    path, id = link("1Gbps"), f"$(touch owned); `touch owned` {unique()}"
    follow("--path", path, "--exec", LOG)
    edges = [after(1) + timedelta(seconds=second) for second in range(5)]
    steps = [lanebook.RateStep(*edges[i : i + 2], rate) for i, rate in [(0, 10), (1, 30), (3, 20)]]
    assert client.reserve(path, lanebook.Stepped(steps), id=id)
    events = [("start", 10), ("rate", 30), ("rate", 0), ("rate", 20), ("end", 0)]
    assert logged(5) == [f"{event}|{id}|{rate}" for event, rate in events]
    assert not (tmp_path / "owned").exists()


def test_a_restart_catches_up(client, link, follow, logged):
    path = link("1Gbps")
    ended, kept = (client.reserve(path, lanebook.Fixed(r, None, after(600))) for r in (10, 20))
    first = follow("--path", path, "--exec", LOG)
    logged(2)
    first.end()
    client.cancel_reservation(ended)
    client.modify_reservation(kept, rate=25)
    new = client.reserve(path, lanebook.Fixed(30, None, after(600)))
    client.reserve(path, lanebook.Fixed(40, None, after(600)), hold="5m")
    follow("--path", path, "--exec", LOG)
    assert logged(5)[2:] == [f"end|{ended.id}|0", f"start|{kept.id}|25", f"start|{new.id}|30"]
    client.delete_path(path, force=True)
    assert sorted(logged(7)[5:]) == sorted([f"end|{kept.id}|0", f"end|{new.id}|0"])


def test_it_follows_a_booking_that_moves_dips_and_is_rerouted(client, link, follow, logged):
    a, b, z = (unique(name) for name in "abz")
    direct, _, second = (link(100, from_node=x, to_node=y) for x, y in [(a, z), (a, b), (b, z)])
    demand = lanebook.Fixed(60, None, after(600))
    routed = client.reserve(lanebook.Ends(a, z), demand).id
    follow("--path", direct, "--exec", LOG)
    itself = follow(routed)
    logged(1)
    client.create_outage(direct, None, after(300), capacity=50)
    assert logged(2) == [f"start|{routed}|60", f"end|{routed}|0"]
    client.create_outage(second, None, after(300), capacity=20)
    eventually(lambda: [record["rate_bps"] for record in itself.records] == [60, 20])

    blocker = client.reserve(direct, lanebook.Fixed(50, None, after(300))).id
    moving = client.reserve(direct, lanebook.Flexible(30, "1m", deadline=after(900)), movable=True)
    assert moving.start > after(200)
    client.cancel_reservation(blocker)
    client.advance_reservations(direct)
    eventually(lambda: logged(3)[-1] == f"start|{moving.id}|30")


def test_a_command_that_fails_or_hangs_is_reported_and_passed(client, link, follow):
    booked = client.reserve(link("1Gbps"), lanebook.Fixed(10, None, after(600)))
    script = '[ "$LANEBOOK_EVENT" = start ] && sleep 60; exit 3'
    command = follow(booked.id, "--exec", script, "--exec-timeout", "1s")
    eventually(lambda: "was stopped after 1 s" in command.err)
    client.cancel_reservation(booked)
    assert [record["event"] for record in command.finish().records] == ["start", "end"]
    assert "exited with 3 at the event `end`" in command.err


def test_a_state_file_that_is_something_else_is_left_alone(link, start, tmp_path):
    (tmp_path / "notes").write_text("mine")
    words = ("--path", link("1Gbps"), "--exec", "true", "--state", "notes")
    assert "--state" in start("reservation", "follow", *words).finish(2).err
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.fixture
def namespaces():
    """Two network namespaces, at 192.0.2.1 and 192.0.2.2, joined by their interfaces `wire`."""
    names = unique("near"), unique("far")
    if not (shutil.which("tc") and os.geteuid() == 0):
        pytest.skip("needs iproute2 and root")
    if subprocess.run(["ip", "netns", "add", names[0]]).returncode:
        pytest.skip("needs the right to make network namespaces")
    try:
        commands = [
            f"netns add {names[1]}",
            f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}",
            *(f"-n {n} address add 192.0.2.{i}/24 dev wire" for i, n in enumerate(names, 1)),
            *(f"-n {name} link set wire up" for name in names),
        ]
        for command in commands:
            subprocess.run(["ip", *command.split()], check=True)
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


RECEIVE = """
import socket, time
with socket.create_server(("192.0.2.2", 5201)) as listener:
    print(flush=True)
    stream, total, began = listener.accept()[0], 0, time.monotonic()
    while time.monotonic() < began + 1.5:
        total += len(stream.recv(1 << 20))
    print(8 * total / (time.monotonic() - began))
"""
FLOOD = """
import contextlib, socket
with contextlib.suppress(OSError), socket.create_connection(("192.0.2.2", 5201), 10) as stream:
    while True:
        stream.sendall(bytes(1 << 16))
"""


def flood_rate(near, far):
    """Returns the bit/s that a TCP stream reaches from one namespace to the other."""
    with subprocess.Popen([*far, sys.executable, "-c", RECEIVE], stdout=subprocess.PIPE) as sink:
        sink.stdout.readline()
        subprocess.run([*near, sys.executable, "-c", FLOOD], check=True, timeout=30)
        return float(sink.stdout.read())


def test_the_example_shapes_traffic_between_namespaces(client, link, follow, namespaces):
    path, (near, far) = link("1Gbps"), namespaces
    shaper = follow("--path", path, "--exec", f"{' '.join(near)} {SHAPE}", env={"DEVICE": "wire"})

    def rate_after(events):
        eventually(lambda: len(shaper.records) == events)
        return flood_rate(near, far)

    demand = lanebook.Fixed("40Mbps", None, after(600))
    booked = client.reserve(path, demand, labels={"port": "5201"})
    # Each lower bound is the next upper bound: it shows which class is in force, and not a speed.
    assert 11e6 < rate_after(1) < 41e6
    client.modify_reservation(booked, rate="10Mbps")
    assert 2e6 < rate_after(2) < 11e6
    client.cancel_reservation(booked)
    assert rate_after(3) < 2e6
    assert "exited" not in shaper.err
    client.reserve(path, demand, labels={"port": "22 flowid 1:1"})
    eventually(lambda: "must be from 1 to 65534" in shaper.err)

"""How `send` keeps to its booking, and what it does when things change or die."""

import signal
import time
from contextlib import ExitStack

import psutil
import pytest

import lanebook
from tests.client.fixtures import unique
from tests.sending.commands import MB, Meter, Remote, after, reasons, written_bytes
from tests.sending.trees import contents
from tests.stack import Sentinels, Server, alive, eventually


def live(client, path):
    return list(client.list_reservations(path, states=["confirmed"]))


def test_it_follows_steps_and_sends_nothing_between_them(client, link, send, files, target):
    path, sent = link("16Mbps"), files(20, MB // 2)
    edges = [after(seconds) for seconds in (3, 5, 7)]
    assert client.reserve(path, lanebook.Fixed("12Mbps", *edges[:2]))
    assert client.reserve(path, lanebook.Fixed("16Mbps", *edges[1:]))
    with Meter(target) as meter:
        assert send([path]).report()["sent_files"] == 20
    slow, gap, again = (edge.timestamp() for edge in edges)
    meter.assert_within(16 * MB)
    meter.assert_within(4 * MB, slow, gap, slack_bytes=0.3 * MB)
    assert meter.moved(gap + 0.2, again) == 0
    assert contents(target) == sent


def test_a_gap_between_files_saves_up_no_burst(client, link, send, files, target):
    path, sent = link("16Mbps"), files(16, MB // 2)
    with Meter(target) as meter:
        command = send([path])
        eventually(lambda: written_bytes(target))
        client.create_outage(path, after(2), after(5))
        command.finish()
    meter.assert_within(16 * MB)
    assert contents(target) == sent


def test_a_file_in_flight_waits_out_an_outage_with_no_burst(client, link, send, files, target):
    path, sent = link("16Mbps"), files(1, 6 * MB)
    with Meter(target) as meter:
        command = send([path])
        eventually(lambda: written_bytes(target) > MB)
        client.create_outage(path, None, end := after(5))
        began, before = time.time(), written_bytes(target)
        eventually(lambda: time.time() > end.timestamp() - 0.2)
        assert written_bytes(target) >= before
        command.finish()
    assert meter.moved(began + 2, end.timestamp()) == 0
    meter.assert_within(16 * MB)
    assert contents(target) == sent


def test_files_leave_a_path_that_fails_for_one_that_works(client, link, send, files, target):
    paths, sent = [link("24Mbps"), link("24Mbps")], files(6, 2 * MB)
    command = send(paths)
    eventually(lambda: written_bytes(target) > MB)
    assert client.set_capacity(paths[0], 0, force=True)
    assert command.report()["sent_files"] == 6
    assert contents(target) == sent


def test_it_keeps_to_a_lower_rate_and_books_again_after_a_cancel(client, link, send, files, target):
    path, sent = link("40Mbps"), files(2, 10 * MB)
    with Meter(target) as meter:
        command = send([path])
        eventually(lambda: written_bytes(target))
        (first,) = live(client, path)
        assert client.modify_reservation(first, rate="4Mbps", end=after(60))
        changed = time.time()
        time.sleep(3)
    meter.assert_within(4 * MB, changed + 2, slack_bytes=0.2 * MB)
    client.cancel_reservation(first)
    report = command.report()
    assert (report["reservations"][0], len(report["reservations"])) == (first.id, 2)
    assert (contents(target), live(client, path)) == (sent, [])


def test_with_no_room_left_it_stops_and_leaves_no_cut_file(client, link, send, files, target):
    path, _ = link("16Mbps"), files(1, 20 * MB)
    command = send([path])
    eventually(lambda: written_bytes(target))
    assert client.set_capacity(path, 0, force=True)
    assert list(reasons(command.report(1))) == ["file-0"]
    assert contents(target) == {}


def test_it_asks_for_more_when_it_falls_behind(client, link, send, files, target):
    path, sent = link("32Mbps"), files(2, 4 * MB)
    command = send([path])
    eventually(lambda: written_bytes(target))
    (first,) = live(client, path)
    (guard,) = psutil.Process(command.process.pid).children()
    (copier,) = guard.children()
    copier.suspend()
    eventually(lambda: client.get_reservation(first).end > first.end)
    copier.resume()
    assert command.report()["sent_files"] == 2
    assert contents(target) == sent


def test_it_gives_back_what_it_no_longer_needs(client, link, send, files, target):
    path, _ = link("8Mbps"), files(1, 3 * MB)
    command = send([path], "--id", id := unique())
    eventually(lambda: written_bytes(target))
    command.end()
    (booked,) = live(client, path)
    assert client.modify_reservation(booked, rate="8Mbps", end=after(100))
    command = send([path], "--id", id)
    eventually(lambda: client.get_reservation(booked).end < after(30))
    assert command.report()["reservations"] == [booked.id]


@pytest.mark.parametrize(("kind", "named"), [("local", True), ("webdav", False), ("sftp", True)])
def test_a_killed_send_leaves_nothing_running_and_resumes(
    client, link, send, files, target, kind, named
):
    path, sent = link("24Mbps", slot="5m"), files(3, 2 * MB)
    words = ("--id", unique()) * named
    with Remote("sftp" if kind == "sftp" else "webdav") as remote:
        to, folder = (target, target) if kind == "local" else (remote.place, remote.served)
        command = send([path], *words, to=to, deadline="+30m")
        eventually(lambda: written_bytes(folder) > 2.5 * MB)
        started = command.descendants()
        command.end()
        eventually(lambda: not any(map(alive, started)))
        whole = {name: data for name, data in contents(folder).items() if name in sent}
        assert whole.items() < sent.items()
        report = send([path], *words, to=to, deadline="+30m").report()
        assert (report["skipped_files"], report["sent_files"]) == (len(whole), 3 - len(whole))
        assert contents(folder) == sent
    # The first booking may have run out with its slot.
    (id,) = report["reservations"]
    others = [each for each in client.list_reservations(path) if each.id != id]
    assert all(each.state is lanebook.ReservationState.COMPLETED for each in others)
    assert all(each.end <= client.get_reservation(id).start for each in others)


def test_a_signal_gives_back_the_booking_and_a_twin_is_kept_out(client, link, send, files, target):
    path, _ = link("8Mbps"), files(1, 30 * MB)
    command = send([path])
    eventually(lambda: written_bytes(target))
    assert "already running" in send([path]).finish(1).err
    command.process.send_signal(signal.SIGTERM)
    assert reasons(command.report(143)) == {"file-0": "the send was stopped"}
    assert (contents(target), live(client, path)) == ({}, [])


def test_without_its_server_it_keeps_to_the_last_booking(send, files, target):
    sent = files(2, 4 * MB)
    with Server("--workers", 0) as server, lanebook.Client(server.address) as client:
        client.create_path("only", "16Mbps", slot="5m")
        with Meter(target) as meter:
            command = send(["only"], address=server.address, deadline="+30m")
            eventually(lambda: written_bytes(target))
            server.kill()
            command.finish()
    meter.assert_within(16 * MB)
    assert "was not given back" in command.err
    assert contents(target) == sent


@pytest.mark.parametrize("fault", ["restart", "failover"])
def test_it_carries_on_and_adapts_after_a_restart_or_a_failover(send, files, target, fault):
    sent = files(10, 2 * MB)
    with ExitStack() as stack:
        stores = fault == "failover" and stack.enter_context(Sentinels())
        flags = ("--redis-url", stores.url) if stores else ("--workers", 0)
        server = stack.enter_context(Server(*flags))
        client = stack.enter_context(lanebook.Client(server.address))
        client.create_path("only", "2Mbps", slot="1s", horizon="1h")
        command = send(["only"], address=server.address, deadline="+10m")
        eventually(lambda: written_bytes(target))
        old = stores.primary() if stores else server
        old.kill()
        before = written_bytes(target)
        eventually(lambda: written_bytes(target) > before + 0.3 * MB)
        eventually(lambda: stores.primary() is not old, 90) if stores else server.start()
        (first,) = live(client, "only")
        assert client.set_capacity("only", "200Mbps")
        client.cancel_reservation(first)
        report = command.report()
        assert (report["reservations"][0], len(report["reservations"])) == (first.id, 2)
        assert (contents(target), live(client, "only")) == (sent, [])


def test_a_dead_remote_is_named_and_the_other_path_takes_its_files(link, send, files, target):
    paths, sent = [link("24Mbps"), link("24Mbps")], files(12, MB)
    with Remote("sftp") as remote:
        words = ("--dest", f"{paths[1]}={remote.place}", "--retry-for", "1s")
        command = send(paths, *words)
        eventually(lambda: written_bytes(remote.served))
        remote.kill()
        assert command.report()["sent_files"] == 12
        assert f"{paths[1]} is no longer used: cannot reach :sftp" in command.err
        assert sent.items() <= (contents(remote.served) | contents(target)).items()
        report = send(paths[1:], to=remote.place).report(1)
    assert (report["left_files"], report["reservations"]) == (12, [])
    assert all("cannot reach" in reason for reason in reasons(report).values())


def test_a_remote_that_comes_back_gets_every_file(link, send, files):
    sent = files(8, MB // 2)
    with Remote("webdav") as remote:
        command = send([link("16Mbps")], "--retry-for", "2m", to=remote.place)
        eventually(lambda: written_bytes(remote.served))
        remote.kill()
        eventually(lambda: "trying for 120 s more" in command.err)
        remote.start()
        assert command.report()["sent_files"] == 8
        assert contents(remote.served) == sent

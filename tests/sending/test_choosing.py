"""When and where `send` books: by prices, within quotas, and between two ends."""

import pytest

import lanebook
from tests.client.fixtures import unique
from tests.sending.commands import MB, Meter, after, written_bytes
from tests.sending.trees import contents, make_tree
from tests.stack import eventually


def sparse_files(folder, count, size):
    folder.mkdir()
    for number in range(count):
        with (folder / str(number)).open("w") as file:
            file.truncate(size)


def test_it_sends_only_in_the_cheapest_seconds(client, link, send, files, target):
    path, sent = link("16Mbps"), files(12, MB // 2)
    start = after(0)
    prices = [9.0] * 8 + [-1.0] * 2 + [9.0] * 2 + [2.0] * 3 + [5.0] * 600
    client.create_series(path, "price", "double", values=prices, start=start, step="1s")
    with Meter(target) as meter:
        report = send([path], "--cheapest", "price").report()
    zero = start.timestamp()
    assert meter.moved(zero, zero + 8) == meter.moved(zero + 10.2, zero + 12) == 0
    assert report["cost"] <= min(0.006 * 5.001, report["earliest_cost"])
    assert contents(target) == sent


@pytest.mark.parametrize(("count", "least", "most"), [(500, 1, 1.03), (1, 2, 4)])
def test_its_cost_is_the_brokers_unless_a_file_needs_a_longer_stretch(
    client, link, send, tmp_path, count, least, most
):
    path, size = link("80Mbps", slot="1m"), 10_000 * MB
    sparse_files(tmp_path / "source", count, size // count)
    start = after(0).replace(second=0)
    prices = [9.0, 9.0, 1.0, 9.0, 1.0, 8.0, 3.0, 3.0, 1.0, 9.0, 1.0, 9.0, 9.0, 9.0]
    client.create_series(path, "price", "double", values=prices, start=start, step="5m")
    volume = lanebook.Volume(size, deadline=after(3600))
    exact = client.reserve(path, volume, cheapest="price", dry_run=True).cost
    report = send([path], "--cheapest", f"{path}/price", "--dry-run", deadline="+1h").report()
    assert least - 1e-6 <= report["cost"] / exact <= most
    refused = send([path], "--cheapest", "price", deadline="+90m").finish(2)
    assert "the series price reaches from" in refused.err


@pytest.mark.parametrize("words", [(), ("--cheapest", "price")])
def test_a_file_that_takes_under_a_microsecond_is_booked(client, link, send, files, target, words):
    path, sent = link("400Gbps"), files(1, 1)
    prices = [9.0] * 3 + [1.0] * 600
    client.create_series(path, "price", "double", values=prices, start=after(0), step="1s")
    assert send([path], *words).report()["reservations"]
    assert contents(target) == sent


def test_it_stays_within_a_quota(client, link, send, files, target):
    path, sent = link("1Gbps"), files(2, 2 * MB)
    client.set_quota("*", path=path, max_rate="24Mbps")
    assert client.reserve(path, lanebook.Fixed("8Mbps", None, after(600)))
    command = send([path])
    command.finish()
    assert command.records[0]["lanes"][0]["rate_bps"] == 16 * MB
    assert contents(target) == sent


def test_a_weight_of_zero_leaves_files_out_without_a_failure(link, send, tmp_path, target):
    make_tree(tmp_path / "source", {"keep": 5, "empty": 0, "cache/junk": 7})
    report = send([link("1Gbps")], "--weight", "cache=0").report()
    assert (report["excluded_files"], sorted(contents(target))) == (1, ["empty", "keep"])


def test_between_two_ends_it_uses_disjoint_routes_resumes_and_is_rerouted(
    client, link, send, files, target
):
    a, b, c, d, z = (unique(name) for name in "abcdz")
    hops = [(a, b), (b, z), (a, c), (c, z), (b, d), (d, z)]
    ab, bz, ac, cz, bd, dz = (link("8Mbps", from_node=x, to_node=y) for x, y in hops)
    sent, words = files(40, MB // 2), ("--from", a, "--to", z, "--id", id := unique())

    def booked():
        return {each.id: each.paths for each in client.list_reservations(labels={"transfer": id})}

    first = send([], *words)
    eventually(lambda: written_bytes(target))
    first.end()
    before = booked()
    assert sorted(before.values()) == sorted([(ab, bz), (ac, cz)])
    for each in before:
        assert client.modify_reservation(each, rate="8Mbps", end=after(60))
    command = send([], *words)
    eventually(lambda: command.records)
    client.create_outage(bz, None, after(600))
    assert sorted(booked().values()) == sorted([(ab, bd, dz), (ac, cz)])
    assert sorted(command.report()["reservations"]) == sorted(before)
    assert contents(target) == sent

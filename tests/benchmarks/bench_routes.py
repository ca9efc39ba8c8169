"""Bookings between two ends, against the same routes given by name.

The network is made up, with 80 nodes and 252 links both ways. To use a real one, set
LANEBOOK_BENCH_LINKS to a CSV file with the columns name, from, to and capacity. At ten times the
size, it is ten such networks in a ring.
"""

import csv
import os
import random
import time
from collections.abc import Iterator
from pathlib import Path

import grpc
import networkx
import numpy as np

from lanebook._units import parse_rate
from lanebook.v1 import paths_pb2, paths_pb2_grpc, reservations_pb2_grpc
from lanebook.v1 import reservations_pb2 as pb
from tests.benchmarks.calls import SLOT, SLOTS, medians
from tests.benchmarks.harness import Row
from tests.server import messages as m
from tests.stack import Server

GBPS, HOUR, DAY = 10**9, 3600, 86_400


def network_links():
    """Returns the two ends and the capacity of each link."""
    if file := os.environ.get("LANEBOOK_BENCH_LINKS"):
        rows = csv.DictReader(Path(file).read_text().splitlines())
        return [(row["from"], row["to"], parse_rate(row["capacity"])) for row in rows]
    rng = random.Random(0)
    ring = networkx.connected_watts_strogatz_graph(80, 4, 0.1, seed=0).edges
    pairs = [*ring, *rng.sample(list(ring), 252 - len(ring))]
    return [(f"n{a}", f"n{b}", rng.choice([10, 100, 100, 400]) * GBPS) for a, b in pairs]


class Network:
    def __init__(self, channel, prefix, copies, slot, slots):
        self.stub = reservations_pb2_grpc.ReservationServiceStub(channel)
        self.rng, self.slot, self.slots = random.Random(1), slot, slots
        self.start = (int(time.time()) // slot + 2) * slot
        links = network_links()
        joints = self.rng.sample(sorted({link[0] for link in links}), 4 if copies > 1 else 0)
        edges = [
            (f"{prefix}{n}{a}", f"{prefix}{n}{b}", rate)
            for n in range(copies)
            for a, b, rate in links
        ]
        edges += [
            (f"{prefix}{n}{a}", f"{prefix}{(n + 1) % copies}{a}", 400 * GBPS)
            for n in range(copies)
            for a in joints
        ]
        edges += [(b, a, rate) for a, b, rate in edges]
        self.capacities = {f"{prefix}{index}": edge[2] for index, edge in enumerate(edges)}
        self.graph = networkx.DiGraph()
        # Of parallel links, the shortest route takes the widest.
        for name, (a, b, _) in sorted(
            zip(self.capacities, edges, strict=True), key=lambda e: e[1][2]
        ):
            self.graph.add_edge(a, b, name=name)
        requests = [
            m.new_path(name, rate, slot, slots * slot, (a, b))
            for name, (a, b, rate) in zip(self.capacities, edges, strict=True)
        ]
        paths_pb2_grpc.PathServiceStub(channel).BatchCreatePaths(
            paths_pb2.BatchCreatePathsRequest(requests=requests)
        )
        self.nodes = sorted(max(networkx.strongly_connected_components(self.graph), key=len))

    def crowd(self):
        """Fills 90% of the year on every link, in stretches of 18 days on average."""
        random_, rows = np.random.default_rng(0), []
        for name, capacity in self.capacities.items():
            lengths = (
                random_.exponential([18 * DAY, 2 * DAY], (40, 2)) // self.slot * self.slot
                + self.slot
            )
            edges = self.start - self.slot + np.cumsum([0, *lengths.ravel()]).astype(int)
            edges = edges.clip(max=self.start + (self.slots - 4) * self.slot).tolist()
            rows += [
                (f"{name}-{s}", name, capacity, s, e)
                for s, e in zip(edges[::2], edges[1::2], strict=False)
                if s < e
            ]
        for first in range(0, len(rows), 5000):
            assert all(self.stub.BulkReserve(m.bulk(rows[first : first + 5000])).states)

    def pair(self):
        return self.rng.sample(self.nodes, 2)

    def compare(self, count, request_for):
        """Returns the median times of bookings by their ends, and of the same by their paths."""
        searches, named = [], []
        for _ in range(20 * count):
            request = request_for([], ends=m.ends(*self.pair()), dry_run=True)
            if paths := self.stub.Reserve(request).reservation.paths:
                request.dry_run = False
                searches.append(request)
                named.append(pb.ReserveRequest(paths=paths, path_mode="PATH_MODE_ALL"))
                field = request.WhichOneof("demand")
                getattr(named[-1], field).CopyFrom(getattr(request, field))
            if len(searches) == count:
                break
        answers = [], []
        works = [
            (lambda r, kept=kept: kept.append(self.stub.Reserve(r).reservation), requests)
            for kept, requests in zip(answers, (searches, named), strict=True)
        ]
        times = medians(*works)
        assert all(
            (a.paths, a.start_time) == (b.paths, b.start_time)
            for a, b in zip(*answers, strict=True)
        )
        return times

    def fixed(self, paths, **more):
        start = self.start + self.rng.randrange(self.slots // 2) * self.slot
        return m.fixed(paths, 1, start, start + 2 * HOUR, **more)

    def flexible(self, paths, **more):
        return m.flexible(paths, 1, 2 * HOUR, self.start, **more)

    def shares_admitted(self, count):
        """Yields a batch's time and the share of it admitted: routed, then on shortest routes."""
        routed, shortest = [], []
        for _ in range(count):
            ends, start = self.pair(), self.start + self.rng.randrange(DAY // self.slot) * self.slot
            window = (
                self.rng.choice([1, 10, 10, 40]) * GBPS,
                start,
                start + self.rng.randint(1, 8) * HOUR,
            )
            hops = networkx.utils.pairwise(networkx.shortest_path(self.graph, *ends))
            shortest.append(m.fixed([self.graph.edges[hop]["name"] for hop in hops], *window))
            routed.append(m.fixed([], *window, ends=m.ends(*ends)))
        for requests in routed, shortest:
            began = time.perf_counter()
            answers = self.stub.BatchReserve(
                pb.BatchReserveRequest(requests=requests, dry_run=True)
            ).responses
            yield (
                time.perf_counter() - began,
                sum(a.HasField("reservation") for a in answers) / count,
            )


def rows(scale: int = 1) -> Iterator[Row]:
    with Server("--workers", "0") as server, grpc.insecure_channel(server.address) as channel:
        # Ten times the links get slots ten times as long, so that their calendars fit in memory.
        network = Network(channel, "p", scale, SLOT * scale, SLOTS // scale)
        where, baseline = f"{len(network.capacities):,} paths, median", "the same route, named"
        yield Row(
            f"A fixed booking between two ends, {where}",
            baseline,
            *network.compare(400, network.fixed),
            within=2,
        )
        (seconds, share), (named_seconds, named_share) = network.shares_admitted(1000)
        note = f"{share:.1%} admitted, against {named_share:.1%}"
        yield Row(
            "1,000 windows in one day, between random ends",
            "always the shortest route",
            seconds,
            named_seconds,
            note=note,
        )
    with Server("--workers", "0") as server, grpc.insecure_channel(server.address) as channel:
        network = Network(channel, "p", scale, SLOT * scale, SLOTS // scale)
        network.crowd()
        times = network.compare(80 if scale == 1 else 40, network.flexible)
        yield Row(f"A flexible one, on a crowded year, {where}", baseline, *times, within=10)

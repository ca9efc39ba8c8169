"""A neighbour's worst booking during each of the heaviest calls, against its p99 when idle.

Each case prepares, then yields the work to be timed. The work returns a remark, or fails with a
refusal or a deadline, which is as legal an end as any.
"""

import time
from contextlib import ExitStack

import grpc
import numpy as np
import psutil

from lanebook.v1 import paths_pb2, plans_pb2, series_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook.v1._columns import fill
from lanebook.v1.paths_pb2_grpc import PathServiceStub
from lanebook.v1.plans_pb2_grpc import PlanServiceStub
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from lanebook.v1.series_pb2_grpc import SeriesServiceStub
from tests.benchmarks.harness import Row
from tests.benchmarks.neighbour import neighbour
from tests.server import messages as m
from tests.server.operation.calls import channel_to, post, run
from tests.stack import Server

SLOT, YEAR, GBPS = 300, 365 * 86400, 10**9
IDLE_SECONDS = 2
# A call that would run on is given up after this long, and watched for as long again.
PATIENCE_SECONDS = 1
AFTERMATH_SECONDS = 0.3
LEGAL_ENDS = (grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.RESOURCE_EXHAUSTED)


class Cases:
    def __init__(self, server, channel):
        self.server, self.channel = server, channel
        self.paths, self.bookings = PathServiceStub(channel), ReservationServiceStub(channel)
        self.start = (int(time.time()) // SLOT + 12) * SLOT

    def all(self):
        for group in (self.searches, self.watches, self.large_things, self.large_messages):
            yield from group()

    def path(self, name, slot=SLOT, horizon=YEAR):
        self.paths.CreatePath(m.new_path(name, 100 * GBPS, slot, horizon))

    def bulk(self, path, count, rate=1, first=0, stride=1):
        starts = (self.start + (first + row * stride) * SLOT for row in range(count))
        request = m.bulk([("", path, rate, start, start + SLOT) for start in starts])
        request.ClearField("reservation_ids")
        return lambda: f"{sum(map(bool, self.bookings.BulkReserve(request).states)):,} booked"

    def batch(self, requests, **options):
        request = pb.BatchReserveRequest(requests=requests, **options)

        def work():
            try:
                self.bookings.BatchReserve(request, timeout=PATIENCE_SECONDS)
            finally:
                time.sleep(PATIENCE_SECONDS)

        return work

    def searches(self):
        for first, name in enumerate(("even", "odd")):
            self.path(name)
            self.bulk(name, 50_000, 100 * GBPS, first, 2)()
        volume = m.volume("even", 900 * 10**15, constant=True)
        yield "a dry run of 10,000 volumes of 900 PB", self.batch([volume] * 10_000, dry_run=True)
        both = m.flexible(["even", "odd"], GBPS, SLOT, self.start)
        yield "10,000 flexible requests on two fragmented paths", self.batch([both] * 10_000)
        tiny = m.volume("odd", 19_000 * SLOT, 8, self.start)

        def volumes():
            for _ in range(91):
                self.bookings.Reserve(tiny)

        yield "91 volumes of 19,000 steps", volumes

    def watching(self, stack, count, path):
        channel = stack.enter_context(channel_to(self.server))
        watch, request = ReservationServiceStub(channel).Watch, pb.WatchRequest(path=path)
        streams = []
        for _ in range(count):
            streams.append(watch(request))
            next(streams[-1])
        return streams

    def watches(self):
        for name in ("quiet", "busy"):
            self.path(name)
        with ExitStack() as stack:
            _streams = self.watching(stack, 50, "paths/quiet")
            yield "a bulk of 50,000, with 50 watches that match nothing", self.bulk("busy", 50_000)
        with ExitStack() as stack:
            _streams = self.watching(stack, 200, "paths/busy")
            memory, bulk = psutil.Process(self.server.pid).memory_info, self.bulk("busy", 50_000)

            def unread():
                before = memory().rss
                bulk()
                time.sleep(2 * PATIENCE_SECONDS)
                return f"the server grew by {(memory().rss - before) / 1e6:,.0f} MB"

            yield "a bulk of 50,000, with 200 watches that nobody reads", unread
        with ExitStack() as stack:

            def crowd():
                streams = self.watching(stack, 900, "paths/quiet")
                time.sleep(PATIENCE_SECONDS)
                return f"{len(streams)} open"

            yield "900 watches being opened and held", crowd
        cut = m.set_capacity("busy", 0, force=True)
        yield "a capacity of 0 over 100,000 reservations", lambda: self.paths.SetCapacity(cut)
        delete = paths_pb2.DeletePathRequest(name="paths/busy", force=True)
        yield "deleting that path", lambda: self.paths.DeletePath(delete)

    def large_things(self):
        self.path("long", slot=1, horizon=2**24)
        reserve = self.bookings.Reserve
        yield "the first booking on 2^24 slots", lambda: reserve(m.flexible("long", 1, 60))
        yield "a volume on them", lambda: reserve(m.volume("long", 900 * 10**15, constant=True))
        yield "a backup", lambda: self.admin("backup", self.server.folder / "all.backup")

    def admin(self, *words):
        run("admin", *words, "--data-dir", self.server.data_dir).check_returncode()

    def large_messages(self):
        series = series_pb2.CreateSeriesRequest(
            parent="paths/long", series_id="large", series={"cell_type": "CELL_TYPE_INT64"}
        )
        series.series.length = 2**24
        fill(series.values, int64_values=np.arange(2**24))
        yield "a series of 2^24 cells", lambda: SeriesServiceStub(self.channel).CreateSeries(series)
        plan = plans_pb2.SubmitProfitPlanRequest(capacities={"capacities_bytes": [10**12]})
        fill(plan.files, sizes_bytes=np.arange(1, 10**7 + 1), profits=np.arange(1, 10**7 + 1))
        submit = PlanServiceStub(self.channel).SubmitProfitPlan
        yield "a plan of 10^7 files", lambda: submit(plan)
        small = plans_pb2.SubmitProfitPlanRequest(
            capacities=plan.capacities, files={"sizes_bytes": [1], "profits": [1]}
        )

        def fill_queue():
            for _ in range(50):
                for answer in [submit.future(small) for _ in range(20)]:
                    answer.result()

        yield "1,000 plans being queued, 20 at a time", fill_queue
        raw = self.channel.unary_unary("/lanebook.v1.ReservationService/BatchReserve")
        yield "16 MB of empty requests", lambda: raw(b"\n\0" * 2**23)
        rates, listing = {"ratesBps": [1] * 10**6}, {"pageSize": 5000, "path": "paths/even"}
        yield "a million numbers as JSON", lambda: self.json("BulkReserve", rates)
        yield "5,000 reservations as JSON", lambda: self.json("ListReservations", listing)

    def json(self, method, request):
        return f"HTTP {post(self.server, f'lanebook.v1.ReservationService/{method}', request)[0]}"


def outcome(work):
    try:
        remark = work()
    except grpc.RpcError as error:
        if error.code() not in LEGAL_ENDS:
            raise
        return error.details()
    return remark if isinstance(remark, str) else "done"


def rows(scale=1):
    """The calls are at their limits already, so there is no larger size."""
    if scale != 1:
        return
    with (
        Server("--workers", 0, "--http-listen", "127.0.0.1:0") as server,
        channel_to(server) as channel,
        neighbour(server) as times,
    ):
        time.sleep(IDLE_SECONDS)
        idle = float(np.percentile([seconds for seconds, _ in times()], 99))
        for name, work in Cases(server, channel).all():
            times()
            began = time.perf_counter()
            note = f"{outcome(work)}, in {time.perf_counter() - began:.1f} s"
            time.sleep(AFTERMATH_SECONDS)
            worst, busy = map(max, zip(*times(), strict=True))
            note += f"; the server computed for at most {busy * 1000:,.0f} ms during a booking"
            work = f"A neighbour's worst booking during {name}"
            yield Row(work, "the same when idle, p99", worst, idle, within=100, note=note)

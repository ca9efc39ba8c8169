"""From the start of the process to a first booking, with an empty cache and with a full one."""

import tempfile
import time

import lanebook
from tests.benchmarks.harness import Row
from tests.server.operation.calls import channel_to, profit_of, submit_plan
from tests.stack import Server

WARM_STARTS = 3


def start(cache):
    """Returns the seconds to a first booking, and to a series call and a plan made right after."""
    began = time.perf_counter()
    with (
        Server(env={"NUMBA_CACHE_DIR": cache}) as server,
        lanebook.Client(server.address) as client,
    ):
        client.create_path("link", "100Gbps")
        assert client.reserve("link", lanebook.Flexible("40Gbps", "1h")).rate_bps == 40 * 10**9
        booked = time.perf_counter() - began
        client.create_series("link", "load", "int64", values=[1, 2, 3])
        assert client.query_series("link", "load", "sum") == 6
        summed = time.perf_counter() - began
        with channel_to(server) as channel:
            assert profit_of(channel, submit_plan(channel)) == 7
        return booked, summed, time.perf_counter() - began


def rows(scale=1):
    if scale != 1:
        return
    with tempfile.TemporaryDirectory() as cache:
        cold, series, plan = start(cache)
        warm = min(start(cache)[0] for _ in range(WARM_STARTS))
    note = f"an early series call returned after {series:.0f} s, and a plan after {plan:.0f} s"
    work = "First start to first booking, empty cache"
    yield Row(work, "the same with a warm cache", cold, warm, within=6, note=note)

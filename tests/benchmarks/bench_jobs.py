"""Jobs end to end through the SDK: what a tiny one costs, and the largest."""

import statistics
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from celery import Celery

import lanebook
from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.benchmarks.argsort import argsort_seconds
from tests.benchmarks.harness import WITH_BENCHMARKS, Row, best_of
from tests.stack import Process, Server, Store, Worker

TINY_JOBS = 200


def empty_task(url):
    app = Celery("baseline", broker=url, backend=url, set_as_current=False)

    @app.task(name="empty", shared=False)
    def empty():
        pass

    return empty


class PlainCelery(Process):
    ready_pattern = r"consuming"

    def __init__(self, url):
        super().__init__(WITH_BENCHMARKS)
        self.command = [sys.executable, "-m", "tests.benchmarks.bench_jobs", url]


def rows(scale: int = 1) -> Iterator[Row]:
    with (
        Store() as store,
        Server("--redis-url", store.url) as server,
        lanebook.Client(server.address) as client,
    ):
        if scale == 1:
            yield tiny_job(client, store.url)
        yield large_plans(client, store.url, scale)


def tiny_job(client, url):
    """Both sides use one durable store, and take turns so that they meet the same noise."""
    task = empty_task(url)

    def ours():
        job = client.submit_profit_plan([24, 24, 4, 12, 2, 12, 2], [6, 1, 1, 19, 14, 11, 19], [30])
        assert job.result().total_profit == 63

    def theirs():
        assert task.delay().get(timeout=30) is None

    with Worker(url), PlainCelery(url):
        times = [[best_of(1, work)[0] for work in (ours, theirs)] for _ in range(TINY_JOBS)]
    seconds, baseline = map(statistics.median, zip(*times, strict=True))
    return Row(
        "A tiny job, submit to result, median", "empty Celery task", seconds, baseline, within=3
    )


def large_plans(client, url, scale):
    files, paths, providers = 10**6 * scale, 1000 * scale, 10**4 * scale
    random = np.random.default_rng(0)
    sizes, profits = 2 ** random.integers(10, 30, files), random.integers(1, 10**9, files)
    capacities = (sizes.sum() / paths * random.uniform(0.25, 0.75, paths)).astype(np.int64)
    link_costs, prices = random.integers(1, 100, files), random.integers(1, 100, providers)
    longest, starts = random.integers(1, 10**4, providers), random.integers(0, files, providers)
    terms = (prices, longest, starts, starts + random.integers(0, longest + 1))

    def profit():
        job = client.submit_profit_plan(sizes, profits, capacities)
        plan = job.result()
        schedule = plan.schedule
        return job, plan, [schedule.files, schedule.paths, schedule.starts, schedule.rejected_files]

    def cost():
        return client.submit_cost_plan(link_costs, lanebook.Providers(*terms)).result()

    seconds = float("inf")
    with Worker(url) as worker:
        profit_megabytes, _ = peak_megabytes(worker, profit)
        for _ in range(5 if scale == 1 else 1):
            took, (job, plan, columns) = best_of(1, profit)
            seconds = min(seconds, took)
            job.delete()
    with Worker(url) as worker:
        cost_megabytes, cost_plan = peak_megabytes(worker, cost)

    expected = solve_profit(ProfitProblem(sizes, profits, capacities))
    assert plan.total_profit == expected.total_profit == profits[columns[0]].sum()
    for found, column in zip(columns, ("files", "paths", "starts", "rejected"), strict=True):
        assert np.array_equal(found, getattr(expected, column))
    assert cost_plan.total_cost == solve_cost(CostProblem(link_costs, *terms)).total_cost
    return Row(
        f"Exact profit through the SDK, {files:,} files, {paths:,} paths",
        "numpy.argsort of the profits",
        seconds,
        argsort_seconds(profits),
        within=25,
        note=f"worker's peak memory {profit_megabytes} MB; {cost_megabytes} MB on the cost plan "
        f"of {files:,} files and {providers:,} providers (target: 600 MB at 1,000,000 files)",
    )


def peak_megabytes(worker, work):
    """Returns the peak of the process that does `work`, with the pages that it shares with its
    parent, and the work's result. It is sampled, since a large process is replaced after its job.
    """
    (child,) = worker.descendants()
    peak = "unknown"
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(work)
        while not result.done():
            time.sleep(0.002)
            with suppress(OSError, IndexError):
                status = Path(f"/proc/{child.pid}/status").read_text()
                peak = int(status.split("VmHWM:")[1].split()[0]) * 1024 // 10**6
    return peak, result.result()


if __name__ == "__main__":
    app = empty_task(sys.argv[1]).app
    app.WorkController(
        concurrency=1,
        pool_cls="prefork",
        ready_callback=lambda _: print("consuming", flush=True),
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()

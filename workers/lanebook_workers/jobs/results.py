"""Turns a solver's plan into the API's messages: a summary, and a schedule in parts."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from google.protobuf.message import Message

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import fill
from lanebook_workers.jobs.clock_times import micros_to_send
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.jobs.store import CHUNK_BYTES
from lanebook_workers.solvers.problems import (
    DEFAULT_LINK,
    CostPlan,
    Ints,
    ProfitPlan,
    ProfitProblem,
)

# A plan carries its schedule if that has no more rows than this.
INLINE_ROWS = 1000
_PART_ROWS = 50_000


class Result(NamedTuple):
    plan: plans_pb2.ProfitPlan | plans_pb2.CostPlan
    # At least one part, each serialized and made only when asked for.
    parts: Iterator[bytes]


def profit_result(
    request: plans_pb2.SubmitProfitPlanRequest,
    snapshot: Snapshot,
    problem: ProfitProblem,
    plan: ProfitPlan,
) -> Result:
    names = request.files.names
    ends = plan.starts + problem.sizes[plan.files]
    rates = np.array([path.rate_bps for path in snapshot.paths], np.int64)
    origins = np.array([path.start_time.ToMicroseconds() for path in snapshot.paths], np.int64)
    sent = len(plan.files)

    def schedule(first: int, stop: int) -> plans_pb2.ProfitSchedule:
        """The rows are the transfers, and then the rejected files."""
        files, paths = plan.files[first:stop], plan.paths[first:stop]
        start_bytes, end_bytes = plan.starts[first:stop], ends[first:stop]
        rejected = plan.rejected[max(first - sent, 0) : max(stop - sent, 0)]
        part = plans_pb2.ProfitSchedule()
        fill(part, files=files, paths=paths, start_bytes=start_bytes, end_bytes=end_bytes)
        fill(part, rejected_files=rejected)
        if snapshot.paths:
            fill(
                part,
                start_micros=origins[paths] + micros_to_send(start_bytes, rates[paths]),
                end_micros=origins[paths] + micros_to_send(end_bytes, rates[paths]),
            )
        if names:
            part.file_names.extend(_pick(names, files))
            part.rejected_file_names.extend(_pick(names, rejected))
        return part

    summary = plans_pb2.ProfitPlan(
        total_profit=plan.total_profit,
        upper_bound=plan.upper_bound,
        optimal=plan.optimal,
        money_scale=request.money_scale,
        method=plans_pb2.ProfitMethod.Name(plan.method),
        transfer_count=sent,
        rejected_count=len(plan.rejected),
        paths=snapshot.paths,
    )
    if not snapshot.paths:
        path_names = request.capacities.names or [""] * len(problem.capacities)
        for name, capacity in zip(path_names, problem.capacities.tolist(), strict=True):
            summary.paths.add(name=name, capacity_bytes=capacity)
    for last in np.flatnonzero(np.diff(plan.paths, append=-1)).tolist():
        summary.paths[int(plan.paths[last])].used_bytes = int(ends[last])
    return _result(summary, schedule, len(problem.sizes))


def cost_result(request: plans_pb2.SubmitCostPlanRequest, files: int, plan: CostPlan) -> Result:
    names = request.providers.names

    def schedule(first: int, stop: int) -> plans_pb2.CostSchedule:
        rows = slice(first, stop)
        part = plans_pb2.CostSchedule()
        fill(part, providers=plan.providers[rows], costs=plan.costs[rows])
        fill(part, starts=plan.starts[rows], ends=plan.ends[rows])
        if names:
            part.provider_names.extend(
                "" if provider == DEFAULT_LINK else names[provider]
                for provider in plan.providers[rows].tolist()
            )
        return part

    summary = plans_pb2.CostPlan(
        total_cost=plan.total_cost,
        link_only_cost=plan.link_only_cost,
        saving=plan.link_only_cost - plan.total_cost,
        money_scale=request.money_scale,
        file_count=files,
        lease_count=int(np.count_nonzero(plan.providers != DEFAULT_LINK)),
    )
    return _result(summary, schedule, len(plan.providers))


def _pick(names: Sequence[str], indexes: Ints) -> list[str]:
    return list(map(names.__getitem__, indexes.tolist()))


def _result(
    summary: plans_pb2.ProfitPlan | plans_pb2.CostPlan,
    schedule: Callable[[int, int], Message],
    rows: int,
) -> Result:
    if rows > INLINE_ROWS:
        return Result(summary, _parts(schedule, rows))
    whole = schedule(0, rows).SerializeToString()
    summary.schedule.SetInParent()
    summary.schedule.MergeFromString(whole)
    return Result(summary, iter([whole]))


def _parts(schedule: Callable[[int, int], Message], rows: int) -> Iterator[bytes]:
    """Sizes each part by the bytes that a row took in the last, as names vary in length."""
    first, step = 0, INLINE_ROWS
    while first < rows:
        part = schedule(first, first + step).SerializeToString()
        taken = min(step, rows - first)
        if len(part) <= CHUNK_BYTES:
            yield part
            first += taken
        step = min(_PART_ROWS, int(0.8 * CHUNK_BYTES * taken / len(part)))

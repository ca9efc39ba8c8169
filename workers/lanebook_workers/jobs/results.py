"""Turns a solver's plan into the API's messages: a summary, and a schedule in parts."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from google.protobuf.message import Message

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import fill
from lanebook_workers.jobs.inputs import free_steps
from lanebook_workers.jobs.layout import CHUNK_BYTES
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.solvers.problems import (
    DEFAULT_LINK,
    CostPlan,
    Ints,
    ProfitPlan,
    ProfitProblem,
)
from lanebook_workers.solvers.stretches import Stretches

# A plan carries its schedule if that has no more rows, and no more bytes, than this.
INLINE_ROWS = 1000
INLINE_BYTES = 2**21
_PART_ROWS = 50_000

_Name = TypeVar("_Name", str, bytes)


class Result(NamedTuple):
    plan: plans_pb2.ProfitPlan | plans_pb2.CostPlan
    # At least one part, each serialized and made only when asked for.
    parts: Iterator[bytes]


def profit_result(
    request: plans_pb2.SubmitProfitPlanRequest,
    snapshot: Snapshot,
    stretches: Stretches | None,
    problem: ProfitProblem,
    plan: ProfitPlan,
) -> Result:
    """With `stretches`, the solver's paths are those, and the result joins each path's own."""
    names, raw_names = request.files.names, request.files.raw_names
    sizes = problem.sizes[plan.files]
    loads = np.zeros_like(problem.capacities)
    np.add.at(loads, plan.paths, sizes)
    paths = stretches.paths if stretches else np.arange(len(loads))
    # Offsets run on from one stretch of a path to the next.
    origins = np.cumsum(loads) - loads
    origins -= origins[np.searchsorted(paths, paths)]
    sent = len(plan.files)

    def schedule(first: int, stop: int) -> plans_pb2.ProfitSchedule:
        """The rows are the transfers, and then the rejected files."""
        files, places = plan.files[first:stop], plan.paths[first:stop]
        starts = plan.starts[first:stop]
        ends = starts + sizes[first:stop]
        rejected = plan.rejected[max(first - sent, 0) : max(stop - sent, 0)]
        part = plans_pb2.ProfitSchedule()
        fill(part, files=files, paths=paths[places], rejected_files=rejected)
        fill(part, start_bytes=origins[places] + starts, end_bytes=origins[places] + ends)
        fill(part, profits=problem.profits[files], rejected_profits=problem.profits[rejected])
        fill(part, rejected_sizes_bytes=problem.sizes[rejected])
        if stretches:
            fill(part, start_micros=stretches.times(places, starts))
            fill(part, end_micros=stretches.times(places, ends))
        if names:
            part.file_names.extend(_pick(names, files))
            part.rejected_file_names.extend(_pick(names, rejected))
        if raw_names:
            part.raw_file_names.extend(_pick(raw_names, files))
            part.raw_rejected_file_names.extend(_pick(raw_names, rejected))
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
    if stretches:
        _describe_live_paths(summary.paths, snapshot.slot_seconds, stretches, loads)
    else:
        path_names = request.capacities.names or [""] * len(loads)
        columns = path_names, problem.capacities.tolist(), loads.tolist()
        for name, capacity, load in zip(*columns, strict=True):
            summary.paths.add(name=name, capacity_bytes=capacity, used_bytes=load)
    return _result(summary, schedule, len(problem.sizes))


def _describe_live_paths(
    paths: Sequence[plans_pb2.PlannedPath], slots: Sequence[int], stretches: Stretches, loads: Ints
) -> None:
    """Writes each path's capacity and load, and the whole slots that its transfers need."""
    finishes = stretches.times(np.arange(len(loads)), loads)
    edges = np.searchsorted(stretches.paths, np.arange(len(paths) + 1))
    for index, path in enumerate(paths):
        own = slice(edges[index], edges[index + 1])
        path.capacity_bytes = int(stretches.capacities[own].sum())
        path.used_bytes = int(loads[own].sum())
        if not (slots and path.used_bytes):
            continue
        slot = slots[index] * 10**6
        needed_until = dict(
            zip(stretches.starts[own].tolist(), finishes[own].tolist(), strict=True)
        )
        finish = 0
        for start, end, rate in free_steps(path):
            finish = needed_until.get(start, finish)
            if start < finish:
                step = path.steps.add(rate_bps=rate)
                step.start_time.FromMicroseconds(start // slot * slot)
                step.end_time.FromMicroseconds(min(end, -(-finish // slot) * slot))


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


def _pick(names: Sequence[_Name], indexes: Ints) -> list[_Name]:
    return list(map(names.__getitem__, indexes.tolist()))


def _result(
    summary: plans_pb2.ProfitPlan | plans_pb2.CostPlan,
    schedule: Callable[[int, int], Message],
    rows: int,
) -> Result:
    if rows > INLINE_ROWS or len(whole := schedule(0, rows).SerializeToString()) > INLINE_BYTES:
        return Result(summary, _parts(schedule, rows))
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

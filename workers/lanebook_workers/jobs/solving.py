"""From a job's input to its checked result."""

import time
from collections.abc import Callable

from lanebook.v1 import plans_pb2
from lanebook_workers.jobs.inputs import cost_problem, profit_problem, stretches_of
from lanebook_workers.jobs.records_pb2 import JobSpec, Snapshot
from lanebook_workers.jobs.results import Result, cost_result, profit_result
from lanebook_workers.solvers.check import check_cost_plan, check_profit_plan
from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import Method
from lanebook_workers.solvers.profit import solve_profit

Progress = Callable[[float], None]


def solve(spec: JobSpec, stored_input: bytes, progress: Progress) -> Result:
    request = stored_input[: spec.request_bytes]
    snapshot = Snapshot.FromString(stored_input[spec.request_bytes :])
    return _SOLVERS[spec.kind](spec, request, snapshot, progress)


def _profit(spec: JobSpec, data: bytes, snapshot: Snapshot, progress: Progress) -> Result:
    request = plans_pb2.SubmitProfitPlanRequest.FromString(data)
    stretches = stretches_of(snapshot)
    problem = profit_problem(request, stretches)
    began = time.perf_counter_ns()
    plan = solve_profit(
        problem, Method(request.method), spec.time_limit_seconds, progress, stretches=stretches
    )
    took = time.perf_counter_ns() - began
    check_profit_plan(problem, plan)
    result = profit_result(request, snapshot, stretches, problem, plan)
    result.plan.solve_duration.FromNanoseconds(took)
    return result


def _cost(spec: JobSpec, data: bytes, snapshot: Snapshot, progress: Progress) -> Result:
    request = plans_pb2.SubmitCostPlanRequest.FromString(data)
    problem = cost_problem(request, snapshot)
    began = time.perf_counter_ns()
    plan = solve_cost(problem, progress)
    took = time.perf_counter_ns() - began
    check_cost_plan(problem, plan)
    result = cost_result(request, len(problem.link_costs), plan)
    result.plan.solve_duration.FromNanoseconds(took)
    return result


_SOLVERS = {plans_pb2.JOB_KIND_PROFIT: _profit, plans_pb2.JOB_KIND_COST: _cost}

"""Turns a submit request into the solvers' problem, alike for the server and the worker."""

from collections.abc import Sequence

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import int64s
from lanebook.v1.reservations_pb2 import RateStep
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.solvers.problems import CostProblem, ProfitProblem
from lanebook_workers.solvers.stretches import Stretches


def free_steps(path: plans_pb2.PlannedPath) -> list[tuple[int, int, int]]:
    """In microseconds. A path with no room, or from format 1, has one step: its whole window."""
    steps: Sequence[RateStep | plans_pb2.PlannedPath] = path.free_steps or [path]
    return [
        (step.start_time.ToMicroseconds(), step.end_time.ToMicroseconds(), step.rate_bps)
        for step in steps
    ]


def stretches_of(snapshot: Snapshot) -> Stretches | None:
    return Stretches(list(map(free_steps, snapshot.paths))) if snapshot.paths else None


def profit_problem(
    request: plans_pb2.SubmitProfitPlanRequest, stretches: Stretches | None
) -> ProfitProblem:
    capacities = stretches.capacities if stretches else int64s(request.capacities.capacities_bytes)
    files = request.files
    return ProfitProblem(int64s(files.sizes_bytes), int64s(files.profits), capacities)


def cost_problem(request: plans_pb2.SubmitCostPlanRequest, snapshot: Snapshot) -> CostProblem:
    from_series = request.HasField("series_costs")
    providers = request.providers
    return CostProblem(
        int64s(snapshot.link_costs if from_series else request.link_costs.costs),
        int64s(providers.prices),
        int64s(providers.max_leases),
        int64s(providers.required_starts),
        int64s(providers.required_ends),
    )

"""Turns a submit request into the solvers' problem, alike for the server and the worker."""

import numpy as np

from lanebook.v1 import plans_pb2
from lanebook.v1._columns import int64s
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.solvers.problems import CostProblem, ProfitProblem


def profit_problem(request: plans_pb2.SubmitProfitPlanRequest, snapshot: Snapshot) -> ProfitProblem:
    if request.HasField("live_paths"):
        capacities = np.array([path.capacity_bytes for path in snapshot.paths], np.int64)
    else:
        capacities = int64s(request.capacities.capacities_bytes)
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

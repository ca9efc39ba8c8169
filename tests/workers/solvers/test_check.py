from dataclasses import replace

import numpy as np
import pytest

from lanebook_workers.solvers.check import InvalidPlan, check_cost_plan, check_profit_plan
from lanebook_workers.solvers.problems import (
    CostPlan,
    CostProblem,
    Method,
    ProfitPlan,
    ProfitProblem,
)

PROFIT_PROBLEM = ProfitProblem([3, 4, 5, 9, 0, 9], [1, 2, 3, 4, 5, 6], [7, 6])
PROFIT_PLAN = ProfitPlan(
    *map(np.array, ([0, 1, 4, 2], [0, 0, 1, 1], [0, 3, 0, 0], [3, 5])), 11, 11, True, Method.GENERAL
)
COST_PROBLEM = CostProblem([1, 9, 9, 1, 9], [2, 3, 50], [2, 3, 2], [1, 5, 4], [3, 6, 4])
COST_PLAN = CostPlan(
    *map(np.array, ([-1, 0, -1, 1], [0, 1, 3, 4], [1, 3, 4, 6], [1, 4, 1, 6])), 12, 29
)


def planted(plan, fault):
    columns = {name: np.array(value) for name, value in fault.items() if isinstance(value, list)}
    return replace(plan, **(fault | columns))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"starts": [0, 3, 0]}, "differ in length"),
        ({"starts": [0, 3.0, 0, 0]}, "64-bit"),
        ({"files": [0, 1, 4, 6]}, "transfer 3 names an unknown file"),
        ({"files": [-6, 1, 4, 2]}, "transfer 0 names an unknown file"),
        ({"paths": [0, 0, 1, 2]}, "unknown path"),
        ({"paths": [-1, 0, 1, 1]}, "unknown path"),
        ({"rejected": [3, 6]}, "rejection 1 names an unknown file"),
        ({"rejected": [5, 3]}, "out of order"),
        ({"rejected": [3]}, "file 5 is neither"),
        ({"rejected": [2, 3, 5]}, "file 2 is listed more than once"),
        ({"files": [0, 1, 4, 0]}, "file 0 is listed more than once"),
        ({"paths": [1, 1, 0, 0]}, "out of path order"),
        ({"starts": [0, 2, 0, 0]}, "transfer 1 overlaps"),
        ({"starts": [0, 3, 1, 1]}, "transfer 2 overlaps .* or leaves a gap"),
        ({"files": [0, 2, 4, 1]}, "transfer 1 ends beyond"),
        (
            {"files": [0, 1, 2], "paths": [0, 0, 1], "starts": [0, 3, 0], "rejected": [3, 4, 5]},
            "empty file",
        ),
        ({"total_profit": 12}, "total_profit is 12, but should be 11"),
        ({"upper_bound": 10}, "below the profit"),
        ({"upper_bound": 12}, "optimal is True"),
        ({"optimal": False}, "optimal is False"),
    ],
)
def test_a_fault_in_a_profit_plan_is_caught(fault, message):
    check_profit_plan(PROFIT_PROBLEM, PROFIT_PLAN)
    with pytest.raises(InvalidPlan, match=message):
        check_profit_plan(PROFIT_PROBLEM, planted(PROFIT_PLAN, fault))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"costs": [1, 4, 1]}, "differ in length"),
        ({"providers": [-1, 3, -1, 1]}, "unknown provider"),
        ({"providers": [-2, 0, -1, 1]}, "unknown provider"),
        ({"starts": [0, 1, 2, 4]}, "stretch 2 overlaps"),
        ({"ends": [1, 3, 3, 6]}, "stretch 3 overlaps .* or leaves a gap"),
        ({"starts": [0, 1, 3, 3], "ends": [1, 3, 3, 6]}, "stretch 2 carries no file"),
        ({"starts": [0, 1, 3, 5], "ends": [1, 3, 5, 6]}, "stretch 3 carries no file"),
        ({"providers": [-1], "starts": [0], "ends": [4], "costs": [20]}, "file 4 is never sent"),
        ({"providers": [-1, -1, 2, 1]}, "both on the default link"),
        ({"providers": [-1, 0, -1, 0]}, "provider 0 is leased more than once"),
        (
            {"providers": [0, -1], "starts": [0, 3], "ends": [3, 5], "costs": [6, 10]},
            "too long a lease",
        ),
        ({"ends": [1, 3, 4, 5]}, "stretch 3 does not cover"),
        ({"starts": [0, 2, 3, 4], "ends": [2, 3, 4, 6]}, "stretch 1 does not cover"),
        ({"ends": [1, 3, 4, 7]}, "past the last file"),
        ({"costs": [2, 4, 1, 6]}, "stretch 0 has the wrong cost"),
        ({"costs": [1, 4, 1, 3]}, "stretch 3 has the wrong cost"),
        ({"total_cost": 11}, "total_cost is 11"),
        ({"link_only_cost": 30}, "link_only_cost is 30"),
        (
            {"providers": [-1, 0, 2, 1], "costs": [1, 4, 50, 6], "total_cost": 61},
            "more than the default link alone",
        ),
    ],
)
def test_a_fault_in_a_cost_plan_is_caught(fault, message):
    check_cost_plan(COST_PROBLEM, COST_PLAN)
    with pytest.raises(InvalidPlan, match=message):
        check_cost_plan(COST_PROBLEM, planted(COST_PLAN, fault))

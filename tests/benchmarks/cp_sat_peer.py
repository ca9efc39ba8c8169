"""Solves one profit problem with OR-Tools CP-SAT: JSON on standard input and output.

Runs in an environment of its own, because OR-Tools pins a protobuf that the service cannot use.
"""

import json
import sys
import time
from collections import Counter

from ortools.sat.python import cp_model


def main():
    problem = json.load(sys.stdin)
    model = cp_model.CpModel()
    # Files of one size and profit share a variable, which counts them.
    kinds = Counter(zip(problem["sizes"], problem["profits"], strict=True))
    sizes, profits = zip(*kinds, strict=True)
    sends = [
        [
            model.new_int_var(0, min(count, capacity // size), "")
            for (size, _), count in kinds.items()
        ]
        for capacity in problem["capacities"]
    ]
    for choices, count in zip(zip(*sends, strict=True), kinds.values(), strict=True):
        model.add(sum(choices) <= count)
    for files, capacity in zip(sends, problem["capacities"], strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(files, sizes) <= capacity)
    profit = sum(cp_model.LinearExpr.weighted_sum(files, profits) for files in sends)
    model.maximize(profit)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = problem["time_limit"]
    solver.parameters.num_workers = problem["workers"]
    began = time.perf_counter()
    status = solver.solve(model)
    answer = {
        "seconds": time.perf_counter() - began,
        "profit": solver.value(profit) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else 0,
        "optimal": status == cp_model.OPTIMAL,
    }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()

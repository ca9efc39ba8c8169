"""Solves one profit problem with OR-Tools CP-SAT: JSON on standard input and output.

Runs in an environment of its own, because OR-Tools pins a protobuf that the service cannot use.
"""

import json
import sys
import time

from ortools.sat.python import cp_model


def main():
    problem = json.load(sys.stdin)
    model = cp_model.CpModel()
    sends = [[model.new_bool_var("") for _ in problem["sizes"]] for _ in problem["capacities"]]
    for choices in zip(*sends, strict=True):
        model.add_at_most_one(choices)
    for files, capacity in zip(sends, problem["capacities"], strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(files, problem["sizes"]) <= capacity)
    model.maximize(
        sum(cp_model.LinearExpr.weighted_sum(files, problem["profits"]) for files in sends)
    )

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = problem["time_limit"]
    began = time.perf_counter()
    status = solver.solve(model)
    answer = {
        "seconds": time.perf_counter() - began,
        "profit": round(solver.objective_value),
        "optimal": status == cp_model.OPTIMAL,
    }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()

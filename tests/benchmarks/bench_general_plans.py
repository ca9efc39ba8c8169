"""The general planner on three hard kinds of problem, beside CP-SAT with the same time limit.

`python -m tests.benchmarks.bench_general_plans FILE` runs it on other problems instead. Each line
of the file is JSON with `name`, `sizes`, `profits`, `capacities` and `best_known`.
"""

import json
import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from lanebook_workers.solvers import warm_up
from lanebook_workers.solvers.check import check_profit_plan
from lanebook_workers.solvers.problems import ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.benchmarks import peers
from tests.benchmarks.bench_solvers import PEER_PYTHON, run_cp_sat
from tests.benchmarks.harness import Row, best_of
from tests.workers.solvers.cases import equal_files, few_files_a_path, triples

SECONDS = 5
KINDS = {
    "equal files": lambda random, scale: equal_files(random, 3000 * scale, 601 * scale),
    "three files a path": lambda random, scale: few_files_a_path(random, 225 * scale, 75 * scale),
    "a perfect packing": lambda random, scale: triples(random, 83 * scale, 1000),
}


def rows(scale: int = 1) -> Iterator[Row]:
    warm_up()
    for kind, generate in KINDS.items():
        problem = generate(np.random.default_rng(0), scale)
        seconds, plan = solved(problem)
        work = (
            f"General profit, {kind}: {len(problem.sizes):,} on {len(problem.capacities):,} paths"
        )
        note = outcome(plan.total_profit, plan.upper_bound)
        if scale > 1:
            # CP-SAT's model would have millions of variables.
            plain, _ = solved(generate(np.random.default_rng(0), 1))
            yield Row(work, "the same at the plain size", seconds, plain, note=note)
        elif PEER_PYTHON.exists():
            # With fewer than eight workers, CP-SAT leaves out its local searches.
            peer = run_cp_sat(problem, SECONDS, workers=8)
            assert peer["profit"] <= plan.upper_bound
            note += f"; CP-SAT {outcome(peer['profit'], plan.upper_bound)}"
            yield Row(work, "OR-Tools CP-SAT", seconds, peer["seconds"], note=note)
        else:
            yield Row(work, "OR-Tools CP-SAT", seconds, math.nan, note=f"{note}; {peers.ABSENT}")


def solved(problem):
    seconds, plan = best_of(1, partial(solve_profit, problem, time_limit=SECONDS))
    check_profit_plan(problem, plan)
    return seconds, plan


def outcome(profit, bound):
    return "optimal" if profit == bound else f"{1 - profit / bound:.3%} below the bound"


if __name__ == "__main__":
    warm_up()
    for case in map(json.loads, Path(sys.argv[1]).read_text().splitlines()):
        seconds, plan = solved(ProfitProblem(case["sizes"], case["profits"], case["capacities"]))
        assert plan.upper_bound >= case["best_known"]
        print(
            f"{case['name']}: {plan.total_profit / case['best_known'] - 1:+.4%} on the best known, "
            f"{outcome(plan.total_profit, plan.upper_bound)}, {seconds:.2f} s"
        )

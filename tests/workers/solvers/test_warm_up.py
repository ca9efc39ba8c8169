"""What a fresh process loads, starts and compiles."""

import subprocess
import sys
from pathlib import Path

LIGHT = """
import sys
import lanebook_workers.solvers.check, lanebook_workers.solvers.problems
print(sorted({"numba", "highspy", "llvmlite"} & sys.modules.keys()))
"""

WARM = """
import sys
import highspy, numba, numpy as np
from lanebook_workers.solvers import warm_up

def loaded():
    return {
        (value.py_func.__qualname__, signature)
        for name, module in sys.modules.items() if name.startswith("lanebook_workers.solvers")
        for value in vars(module).values() if isinstance(value, numba.core.dispatcher.Dispatcher)
        for signature in value.signatures
    }

# HiGHS is the only part that could start a thread.
highs, highspy.Highs = highspy.Highs, None
warm_up()
highspy.Highs = highs
before = loaded()

from lanebook_workers.solvers.cost import solve_cost
from lanebook_workers.solvers.problems import CostProblem, Method, ProfitProblem
from lanebook_workers.solvers.profit import solve_profit
from tests.workers.solvers.cases import MODELS, correlated, heavy_tailed

read_only = np.frombuffer(np.array([1, 2, 4, 4]).tobytes(), np.int64)
strided = np.arange(8)[::2]
narrow = np.array([5, 3], np.int32)
for method in Method:
    solve_profit(ProfitProblem(read_only, strided, narrow), method)
solve_cost(CostProblem(read_only, strided, read_only, strided, strided))
random = np.random.default_rng(0)
for sizes, profits in [
    (heavy_tailed(random, 300),) * 2, *(correlated(random, model, 100, 10**9) for model in MODELS)
]:
    for paths in (1, 20):
        solve_profit(ProfitProblem(sizes, profits, [sizes.sum() // 3 // paths] * paths), 0, 0.15)
print(sorted(map(str, loaded() - before)))
"""


def output_of(script):
    root = Path(__file__).parents[3]
    return subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).strip()


def test_validating_and_checking_need_no_compiler():
    assert output_of(LIGHT) == "[]"


def test_after_warming_up_nothing_more_is_compiled():
    assert output_of(WARM) == "[]"

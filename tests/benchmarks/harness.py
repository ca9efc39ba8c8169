"""What every benchmark reports, and how it is timed."""

import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Lets a process in a scratch folder import the benchmarks.
WITH_BENCHMARKS = {"PYTHONPATH": str(ROOT)}


@dataclass(frozen=True)
class Row:
    """One piece of work, timed beside its baseline in the same run.

    Give `faster` for a target of the form "N times faster than the baseline", `within` for "at
    most N times the baseline's time", or neither for a figure that has no target.
    """

    work: str
    baseline: str
    seconds: float
    baseline_seconds: float
    faster: float | None = None
    within: float | None = None
    note: str = ""


def best_of(runs, work, setup=None):
    """Returns the least time that `work` took, and its last result.

    If given, `setup` runs untimed before each run and its result is passed to `work`.
    """
    best = float("inf")
    for _ in range(runs):
        arguments = (setup(),) if setup else ()
        began = time.perf_counter()
        result = work(*arguments)
        best = min(best, time.perf_counter() - began)
    return best, result

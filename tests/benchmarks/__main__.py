"""Runs the benchmarks, and prints a Markdown table for each size.

Each benchmark has a process of its own, so that its peak memory can be told apart.
"""

import argparse
import dataclasses
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.harness import Row

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
# A row with no target is called faster only by this factor, since less may be noise.
CLEARLY = 1.2


def spelled(seconds):
    unit, name = next(u for u in [(1, "s"), (1e-3, "ms"), (0, "µs")] if seconds >= u[0])
    return f"{float(f'{seconds / (unit or 1e-6):.3g}'):,g} {name}"


def is_met(row):
    if row.faster:
        return row.baseline_seconds >= row.faster * row.seconds
    return row.seconds <= row.within * row.baseline_seconds


def table_line(row, scale):
    """Targets are set for the plain size, so a larger one gets no verdict."""
    if not (row.seconds > 0 and row.baseline_seconds > 0):
        return f"| {row.work} | | {row.baseline} | | | | not run | {row.note} |"
    ratio, target, verdict = f"{row.seconds / row.baseline_seconds:,.2f}× its time", "", ""
    if row.faster or (not row.within and CLEARLY * row.seconds < row.baseline_seconds):
        ratio = f"{row.baseline_seconds / row.seconds:,.1f}× faster"
    if scale == 1 and (row.faster or row.within):
        target = f"{row.faster:,g}× faster" if row.faster else f"at most {row.within:g}×"
        verdict = "met" if is_met(row) else "MISSED"
    cells = [row.work, spelled(row.seconds), row.baseline, spelled(row.baseline_seconds)]
    return f"| {' | '.join([*cells, ratio, target, verdict, row.note])} |"


def run(name, scale):
    """Prints one benchmark's rows. Returns whether it ran through, and its peak memory."""
    command = [sys.executable, "-m", "tests.benchmarks", "--child", "--scale", str(scale), name]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    for line in child.stdout:
        print(table_line(Row(**json.loads(line)), scale), flush=True)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return child.returncode == 0, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--scale", type=int, choices=[1, 10], help="one size only")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if options.child:
        module = importlib.import_module(f"tests.benchmarks.bench_{options.names[0]}")
        for row in module.rows(options.scale):
            print(json.dumps(dataclasses.asdict(row)), flush=True)
        return

    failed = []
    for scale in [options.scale] if options.scale else [1, 10]:
        print(f"\n## {'Plain size' if scale == 1 else 'Ten times the size'}\n")
        print("| Work | Time | Baseline | Its time | Ratio | Target | Verdict | Note |")
        print("|---" * 8 + "|", flush=True)
        peaks = []
        for name in options.names or NAMES:
            passed, peak = run(name, scale)
            failed += [] if passed else [name]
            peaks.append(f"{name} {peak / 1e6:,.0f} MB")
        print(f"\nPeak memory of the largest process, baselines included: {', '.join(peaks)}.")
    if failed:
        sys.exit(f"These failed, or disagreed with their baseline: {', '.join(failed)}")


main()

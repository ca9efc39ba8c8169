"""The time of `numpy.argsort` at its best.

On some processors NumPy's AVX-512 sort is much slower than its AVX2 one. The choice is made when
NumPy is imported, so the second is timed in another process.
"""

import os
import subprocess
import sys

import numpy as np

from tests.benchmarks.harness import best_of


def argsort_seconds(values):
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    wide = [name for name in features if name.startswith(("X86_V4", "AVX512"))]
    without = subprocess.check_output(
        [sys.executable, "-m", __name__],
        input=values.astype(np.int64).tobytes(),
        env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(wide)},
    )
    return min(_seconds(values), float(without))


def _seconds(values):
    return best_of(5, lambda: np.argsort(values))[0]


if __name__ == "__main__":
    print(_seconds(np.frombuffer(sys.stdin.buffer.read(), np.int64).copy()))

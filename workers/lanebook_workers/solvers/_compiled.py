"""How the solvers' loops are compiled, and the exact arithmetic that they share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lanebook_runtime.numba_internals import cached_jit, leading_zeros, source_fingerprint

__all__ = ["compiled", "compiled_for_vectors", "leading_zeros", "product_exceeds", "share"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: Any) -> _Function:
    """Compiles on first use, caches on disk, and lets other threads run meanwhile."""
    fingerprint = source_fingerprint(Path(__file__).parent)
    options |= {"nogil": True, "error_model": "numpy"}
    return cast(_Function, cached_jit(function, fingerprint, **options))


def compiled_for_vectors(function: _Function) -> _Function:
    """Like `compiled`, but may add floats in any order, so that a sum uses vector instructions."""
    return compiled(function, fastmath={"reassoc", "contract"})


def _type_product_exceeds(context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        wide = [builder.sext(operand, ir.IntType(128)) for operand in operands]
        return builder.icmp_signed(">", builder.mul(*wide[:2]), builder.mul(*wide[2:]))

    return types.boolean(*[types.int64] * 4), emit


product_exceeds = cast(Callable[[int, int, int, int], bool], intrinsic(_type_product_exceeds))
"""Whether a·b > c·d, in 128 bits. For compiled code only."""


@compiled
def share(profit: int, part: int, size: int) -> int:
    """Returns profit·part / size rounded down, exactly, for 0 <= part <= size."""
    estimate = float(profit) * (float(part) / float(size))
    result = profit if estimate >= float(profit) else int(estimate)
    while product_exceeds(result, size, profit, part):
        result -= 1
    while result < profit and not product_exceeds(result + 1, size, profit, part):
        result += 1
    return result

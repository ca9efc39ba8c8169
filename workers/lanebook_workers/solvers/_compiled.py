"""How the solvers' loops are compiled, and the exact arithmetic that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compiles on first use, caches on disk, and lets other threads run meanwhile."""
    return cast(_Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def _lower_product_exceeds(_context: Any, *_operands: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        a, b, c, d = (builder.sext(operand, ir.IntType(128)) for operand in operands)
        return builder.icmp_signed(">", builder.mul(a, b), builder.mul(c, d))

    return types.boolean(*[types.int64] * 4), emit


product_exceeds: Callable[[int, int, int, int], bool] = intrinsic(
    lambda context, a, b, c, d: _lower_product_exceeds(context)
)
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

"""Processor instructions that Python has no spelling for. Only compiled code can call them."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

instruction = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)


@instruction
def trailing_zeros(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@instruction
def quotient(_: Any, dividend: Any, divisor: Any) -> Any:
    """`dividend // divisor` without the corrections for negative operands."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.udiv(*arguments)

    return types.int64(types.int64, types.int64), emit


@instruction
def view(_: Any, array: Any, start: Any, end: Any) -> Any:
    """`array[start:end]` for bounds within the array. Loops over a view vectorise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = context.make_array(array)(context, builder, arguments[0])
        result.data = builder.gep(result.data, [arguments[1]], inbounds=True)
        result.nitems = builder.sub(arguments[2], arguments[1])
        result.shape = builder.insert_value(result.shape, result.nitems, 0)
        return result._getvalue()

    return array(array, types.intp, types.intp), emit

"""Processor instructions that Python cannot express. Only compiled code can call them."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

instruction = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)

_WIDE = ir.IntType(128)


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


@instruction
def count_ones(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), emit


@instruction
def reinterpret(_: Any, number: Any) -> Any:
    """The bits of a double as an int64, or the double that has the bits of an int64."""
    other = types.int64 if isinstance(number, types.Float) else types.float64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(number), emit


def _arithmetic(on_integers: Callable[..., Any], on_doubles: Callable[..., Any]) -> Any:
    """An instruction on two int64s, or on two doubles if either operand is one."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        is_double = isinstance(left, types.Float) or isinstance(right, types.Float)
        number = types.float64 if is_double else types.int64

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return (on_doubles if is_double else on_integers)(builder, *arguments)

        return number(number, number), emit

    return instruction(typed)


def _select(comparison: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(builder.icmp_signed(comparison, x, y), x, y)


def _call_without_nan(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        function = builder.module.declare_intrinsic(
            name, [x.type], ir.FunctionType(x.type, [x.type, x.type])
        )
        return builder.call(function, [x, y], fastmath=("nnan", "nsz"))

    return emit


# Integers wrap modulo 2**64, where the operators leave overflow undefined. Doubles round as usual.
plus = _arithmetic(ir.IRBuilder.add, ir.IRBuilder.fadd)
times = _arithmetic(ir.IRBuilder.mul, ir.IRBuilder.fmul)

# These let a loop over doubles vectorise: a total may be regrouped, and an operand is never NaN.
accumulate = _arithmetic(
    ir.IRBuilder.add, lambda builder, x, y: builder.fadd(x, y, flags=("reassoc", "nsz"))
)
lesser = _arithmetic(_select("<"), _call_without_nan("llvm.minnum"))
greater = _arithmetic(_select(">"), _call_without_nan("llvm.maxnum"))


@instruction
def overflows(_: Any, factor: Any, number: Any, term: Any) -> Any:
    """Whether `factor * number + term` lies outside int64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, x, b = (builder.sext(argument, _WIDE) for argument in arguments)
        exact = builder.add(builder.mul(a, x), b)
        wrapped = builder.sext(builder.trunc(exact, ir.IntType(64)), _WIDE)
        return builder.icmp_signed("!=", exact, wrapped)

    return types.boolean(types.int64, types.int64, types.int64), emit


@instruction
def steeper(_: Any, rise: Any, run: Any, other_rise: Any, other_run: Any) -> Any:
    """Whether `rise / run > other_rise / other_run`, for positive runs. Exact for integers."""
    is_double = isinstance(rise, types.Float)
    number = types.float64 if is_double else types.int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if is_double:
            a, b, c, d = arguments
            return builder.fcmp_ordered(">", builder.fmul(a, d), builder.fmul(c, b))
        a, b, c, d = (builder.sext(argument, _WIDE) for argument in arguments)
        return builder.icmp_signed(">", builder.mul(a, d), builder.mul(c, b))

    return types.boolean(number, number, number, number), emit

"""Turns Python functions into machine code, cached on disk under a key that cannot go stale.

Numba's own cache watches only the file of the outermost function, so it would miss an edit to an
algebra. Here the key covers this package's source and all that a plugged-in function refers to.
"""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from lanebook_runtime.numba_internals import NO_ALLOCATION, cached_jit, source_fingerprint

Kernel = Callable[..., Any]
_Function = TypeVar("_Function", bound=Kernel)

_OPTIONS: dict[str, Any] = {**NO_ALLOCATION, "error_model": "numpy"}
_LIBRARIES = ("numba", "numpy", "math")


def kernel(function: _Function) -> _Function:
    """Returns a copy of the function that compiled code can call."""
    return _register(function)


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a function that must be inlined into its caller's loop."""
    return _register(function, forceinline=True)


def inlined_once(function: _Function) -> _Function:
    """Like `inlined`, for a large function with one caller. It is not also compiled by itself."""
    return cast(_Function, numba.njit(inline="always")(function))


def compile_entry(function: Kernel, *examples: object, release_gil: bool = False) -> Kernel:
    """Compiles or loads the function for arguments of the same types as `examples`.

    The result skips Numba's dispatch. It can therefore never start the compiler again, and it
    trusts its caller to pass contiguous arrays of the right types.
    """
    signature = tuple(map(numba.typeof, examples))
    named = _named_copy(function, source_fingerprint(Path(__file__).parent), str(signature))
    dispatcher = cached_jit(named, named.__qualname__, nogil=release_gil, **_OPTIONS)
    return cast(Kernel, dispatcher.compile(signature))


def _register(function: _Function, **options: bool) -> _Function:
    named = _named_copy(function)
    cast(Any, register_jitable)(**_OPTIONS, **options)(named)
    return cast(_Function, named)


def _named_copy(function: Kernel, *context: str) -> FunctionType:
    """Puts the fingerprint in the name, and so in the cache's file name and the linker's symbol.

    Two closures of one function would otherwise share both, and two processes that compile at once
    could each take the other's file for its own.
    """
    source: Any = getattr(function, "py_func", function)
    copy = FunctionType(
        source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
    )
    description = "\n".join([*context, *_describe(source, set())])
    fingerprint = hashlib.sha256(description.encode()).hexdigest()
    copy.__qualname__ = f"{source.__name__}_{fingerprint[:16]}"
    copy.__module__ = __name__  # A load from disk imports it, and a user's may not be importable.
    copy.__dict__["fingerprint"] = fingerprint
    return copy


def _describe(value: Any, seen: set[object], names: tuple[str, ...] = ()) -> Iterator[str]:
    """Yields text for everything in a value that affects the machine code, alike in any process."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in _LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from _describe_members(vars(value), names, seen)
    elif isinstance(value := getattr(value, "py_func", value), FunctionType):
        yield from _describe_function(value, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', '')} {len(value)}"
        for item in value:
            yield from _describe(item, seen, names)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, type):
        yield f"{value} {getattr(value, '_fields', '')} {getattr(value, '__members__', '')}"
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: set[object]) -> Iterator[str]:
    yield getattr(function, "fingerprint", f"{function.__module__}.{function.__qualname__}")
    if hasattr(function, "fingerprint") or function in seen:
        return
    seen.add(function)
    names = tuple(_names(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), seen, names)
    if function.__globals__.get("__package__") != __package__:
        yield from _describe_members(function.__globals__, names, seen)


def _describe_members(
    members: dict[str, Any], names: tuple[str, ...], seen: set[object]
) -> Iterator[str]:
    for name in names:
        if name in members:
            yield from _describe(members[name], seen, names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)

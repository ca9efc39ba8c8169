"""Every use of Numba's private parts, so that an upgrade has one file to check.

Numba's own disk cache watches only the file of the outermost function, and would miss an edit to a
function that it calls. The cache here is keyed by a fingerprint that the caller supplies.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.cpython.unsafe import numbers

NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
"""Options for code that never allocates. Passing an array then costs no atomic reference count."""

leading_zeros = cast(Callable[[int], int], numbers.leading_zeros)
"""The number of zero bits above the highest set bit. Only compiled code can call it."""

item_pointer = cast(Callable[..., Any], cgutils.get_item_pointer)
"""Emits the address of an array's item, given (context, builder, array type, array, indices)."""


@functools.cache
def source_fingerprint(package: Path) -> str:
    """Returns a hash of all the Python source in a folder."""
    sources = sorted(package.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def cached_jit(function: Callable[..., Any], fingerprint: str, **options: Any) -> Any:
    """Like `numba.njit(cache=True)`, but machine code is reused only under the same fingerprint."""
    dispatcher: Any = numba.njit(**options)(function)
    # Numba raises this if no folder is writable. The function is then compiled at every start.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _FingerprintCache(function, fingerprint)
    return dispatcher


class _FingerprintCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._fingerprint = fingerprint

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except ImportError:  # The function calls into a module that cannot be imported by name.
            return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba's key includes the pickled closure, whose bytes differ in each process.
        return sig, codegen.magic_tuple(), self._fingerprint

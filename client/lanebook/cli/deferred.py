"""Heavy modules, loaded on first use so that help and completion never wait for them."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["files", "np", "plots"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = vars(self)[name] = getattr(importlib.import_module(self._module), name)
        return value


if TYPE_CHECKING:
    import numpy as np

    from lanebook import _files as files
    from lanebook import _plots as plots
else:
    np = _Deferred("numpy")
    files = _Deferred("lanebook._files")
    plots = _Deferred("lanebook._plots")

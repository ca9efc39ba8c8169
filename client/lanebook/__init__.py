"""The Lanebook client: the Python SDK, the generated stubs (`lanebook.v1`) and the command line.

Each part of the SDK loads when one of its names is first used, so importing this package costs
nothing, and a simple call loads neither NumPy nor the stubs of other services.
"""

from typing import TYPE_CHECKING

from lanebook._sdk import names as _names

if TYPE_CHECKING:
    from lanebook._sdk.blocking import *  # noqa: F403
    from lanebook._sdk.names import *  # noqa: F403
else:
    __all__ = sorted(["Client", "Job", *_names.__all__])

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'lanebook' has no attribute {name!r}")
        if name in _names.__all__:
            home = _names
        else:
            from lanebook._sdk import blocking as home
        value = globals()[name] = getattr(home, name)
        return value

    def __dir__():
        return __all__

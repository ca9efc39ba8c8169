"""The Lanebook client: the Python SDK, the generated stubs (`lanebook.v1`) and the command line.

The SDK loads when one of its names is first used, so importing this package costs nothing.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lanebook._sdk.public import *  # noqa: F403
else:

    def __getattr__(name):
        # Importing a submodule asks for its name first, and must not load the SDK.
        if name[:1].isupper() or name == "__all__":
            from lanebook._sdk import public

            globals().update({each: getattr(public, each) for each in ["__all__", *public.__all__]})
        if name not in globals():
            raise AttributeError(f"module 'lanebook' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return __getattr__("__all__")

"""The SDK. Each call is written once, as a coroutine; `blocking.py` runs it without a loop.

A module's `__all__` lists what `lanebook` exports from it. After a change to that list, or to a
call's signature or docstring, run `client/generate.py`.
"""
